"""Continua, neutral points, kinks, and rates that round-off nearly hides."""

import numpy as np
import pytest

import qcyc
from flow.helpers import config, fixedpoints, only, phase_names, phasediagram, points
from flow.supports import degenerate_game, mismatch
from qcyc.errors import InputError


def at(data, x):
    (row,) = np.flatnonzero(np.abs(data.x.values - x).max(axis=1) < 1e-6)
    return data.isel(point=row)


@pytest.mark.parametrize("seed", range(12))
def test_degenerate_games_against_support_enumeration(seed):
    A = degenerate_game(np.random.default_rng(seed), 3 + (seed % 4 == 0))
    assert not mismatch(A, ("local", "moran", "fermi")[seed % 3])


def test_a_small_eigenvalue_beside_a_huge_one():
    job = config(w=2, u=0) | {"fitness": "exponential", "fixedpoints": {"cycles": False}}
    corner = at(only(qcyc.fixedpoints(job, jobs=1))[0], [1, 0, 0])
    assert corner.kind == "saddle"
    # Under moran, a rare strategy grows at half its excess of fitness.
    assert corner.eigenvalue_real.values == pytest.approx(np.expm1([40, -1.6]) / 2, 1e-9)


def test_a_short_segment_is_a_continuum():
    result = fixedpoints([[1, 1.02, 1.02], [0.995, 3, 3], [0.995, 3, 3]])
    segment = result.groups("moran")["continua/continuum_1"].x.values
    assert segment[:, 0] == pytest.approx(1.98 / 1.985)
    assert [segment[:, 1].min(), segment[:, 1].max()] == pytest.approx([0, 0.005 / 1.985])


@pytest.mark.parametrize(
    ("low", "high", "power"),
    [(0.495, 0.505, 1), (0.4321, 0.4322, 1), (0.3, 0.301, 2), (0, 0.01, 1)],
)
def test_a_narrow_continuum_between_kinks_is_one_segment(low, high, power):
    rates = {"B -> A": f"B*max(low - A, 0)^{power}", "A -> B": f"A*max(A - high, 0)^{power}"}
    game = {"strategies": ["A", "B"], "transitions": rates}
    result = qcyc.fixedpoints({"game": game, "parameters": {"low": low, "high": high}}, jobs=1)
    assert only(result)[0].continuum.values.tolist() == [1]
    segment = result.groups(*result)["continua/continuum_1"].x.values[:, 0]
    assert [segment.min(), segment.max()] == pytest.approx([low, high], abs=1e-7)


@pytest.mark.parametrize("power", [2, 3, 5])
def test_a_multiple_root_is_no_continuum(power):
    rates = {"B -> A": f"A*B*(1 + (0.4 - A)^{power})", "A -> B": "A*B"}
    data, _ = only(qcyc.fixedpoints({"game": {"transitions": rates}}, jobs=1))
    assert data.sizes["point"] == 3 and not data.continuum.any()


def test_two_fixed_edges_that_meet_are_listed_apart():
    game = [[-100, 0, 0, -100], [0, 0, 0, -100], [-100, 0, 0, 0], [0, 0, 0, -50]]
    data, warnings = only(fixedpoints(game, "fermi"))
    assert data.continuum.values.tolist() == [1, 1, 0]
    assert at(data, [0.5, 0, 0.5, 0]).stability == "unstable"
    assert at(data, [0, 0.5, 0.5, 0]).stability == "neutral"
    assert not any("cycles" in text for text in warnings)


def test_a_centre_that_can_be_invaded_is_unstable_and_is_not_studied():
    game = [[0, -1, 1, -1], [1, 0, -1, -1], [-1, 1, 0, -1], [1, 1, 1, 0]]
    data, warnings = only(fixedpoints(game, "fermi"))
    centre, better = at(data, [1 / 3, 1 / 3, 1 / 3, 0]), at(data, [0, 0, 0, 1])
    assert (centre.kind, centre.stability, centre.nash) == ("centre", "unstable", 0)
    assert (better.mixed, better.stability, better.nash, better.ess) == (1, "stable", 1, 1)
    assert not warnings


def test_mutation_that_round_off_hides_is_a_failure_of_the_search():
    zeros = [[0] * 3] * 3
    with pytest.raises(InputError, match="search for fixed points failed"):
        qcyc.spectrum(config(zeros, "fermi", u=1e-14), jobs=1)
    data, warnings = points(zeros, u=1e-12)
    assert data.kind == "stable_node" and "round-off may show" in warnings[0]


def test_a_kink_has_no_eigenvalues_but_may_have_a_cycle():
    data, warnings = only(fixedpoints("rps", "bnn", s=3))
    assert (data.kind, data.stability, data.mixed, data.nash) == ("kink", "undecided", 1, 1)
    assert np.isnan(data.eigenvalue_real).all() and "kink" in warnings[0]
    assert data.cycle_stable.values.tolist() == [1]
    # The equilibrium attracts under this rule just where a loss costs less than a win earns.
    plane, _ = only(phasediagram("rps", "bnn", grid={"s": [0.5, 3], "w": [1]}))
    assert phase_names(plane).ravel().tolist() == ["kink", "limit_cycle"]
    assert np.isnan(plane.growth_rate).all()


def test_labels_are_given_only_without_mutation():
    hawk_dove = [[-1, 4], [0, 2]]
    data, _ = points(hawk_dove)
    assert data.nash.values.tolist() == data.ess.values.tolist() == [0, 1, 0]
    assert "nash" not in points(hawk_dove, u=0.01)[0]


def test_a_branch_is_followed_along_a_kink():
    """Under smith the one fixed point is the equilibrium, with (V - 2)/(V - 1) hawks."""
    data, warnings = points([[-1, "V"], [0, 2]], "smith", follow={"V": [2.5, 4, 6]})
    assert data.x.values[:, 0] == pytest.approx([1 / 3, 2 / 3, 4 / 5])
    assert data.branch.values.tolist() == [0, 0, 0] and not data.sizes["bifurcation"]
    assert len(warnings) == 1 and "kink" in warnings[0]


@pytest.mark.parametrize(
    ("config", "shares"),
    [
        (
            {"game": {"payoffs": [[2, -1], [3, 0]]}, "rule": "fermi", "parameters": {"w": 1e-6}},
            [1, 0],
        ),
        ({"game": {"transitions": {"A -> B": "min(A, 0.2)", "B -> A": "min(B, 0.1)"}}}, [0.1]),
    ],
)
def test_a_singular_jacobian_makes_no_fixed_point(config, shares):
    (data,) = qcyc.fixedpoints(config, jobs=1).values()
    assert data.x.values[:, 0] == pytest.approx(shares)


def test_follow_says_that_it_leaves_out_a_degenerate_point():
    config = {"game": {"payoffs": [["a", 1], [0, 1]]}, "rule": "replicator"}
    (summary,) = qcyc.fixedpoints(config | {"follow": {"a": [-2, -1]}}, jobs=1).summary.values()
    assert any("a degenerate fixed point cannot be traced" in w for w in summary["warnings"])
