"""Bifurcations along one parameter. Only the ends of each range are given."""

import numpy as np
import pytest

import qcyc
from flow.helpers import config, fixedpoints, located, only, skyrms_game, span
from qcyc.errors import InputError
from qcyc.flow.continuation import cycle_steps
from qcyc.flow.continuation.diagram import Diagram
from qcyc.flow.continuation.family import Family, Scale
from qcyc.model import Model, Payoffs


@pytest.mark.parametrize(
    ("rule", "hopf", "fold", "digits"),
    [
        ("moran", 0.001601289559, 0.004987213837, 1e-9),
        ("linear_moran", 0.00228678722, 0.002611133587, 3e-9),
        ("local", 0.004398828406, 0.005022924073, 1e-9),
        ("fermi", 0.0414974, 0.0745061, 1.3e-6),
    ],
)
def test_the_hopf_and_fold_points_of_each_rule(rule, hopf, fold, digits):
    data, warnings = only(fixedpoints(rule=rule, follow={"u": [0.0015, 0.3]}))
    assert data.sizes["bifurcation"] == 2 and not warnings
    assert located(data, "hopf") == pytest.approx([hopf], digits)
    assert located(data, "fold") == pytest.approx([fold], digits)
    if rule == "moran":
        assert data.bifurcation_frequency.values[0] == pytest.approx(0.0445706, abs=1e-7)


@pytest.mark.parametrize(
    ("rule", "c", "ends", "expected"),
    [
        ("moran", 0.8, (1e-8, 0.01), 2.2754316e-8),
        ("moran", 2, (1e-4, 0.1), 3.2211116e-3),
        ("moran", 2.5, (1e-4, 0.1), 1.1269621e-2),
        ("fermi", 0.5, (1e-5, 0.1), 3.1800495e-5),
        ("fermi", 0.8, (1e-4, 0.1), 1.3158326e-3),
    ],
)
def test_the_cycle_dies_on_the_saddle(rule, c, ends, expected):
    data, warnings = only(fixedpoints(rule=rule, c=c, follow={"u": span(*ends, 2)}))
    assert located(data, "homoclinic") == pytest.approx([expected], 1e-6) and not warnings


@pytest.mark.parametrize(
    ("rule", "name", "parameters", "expected"),
    [
        ("local", "u", {}, 2 / 57),
        ("linear_moran", "u", {}, 1 / 39),
        ("fermi", "u", {}, 2 / 39),
        ("moran", "u", {"w": 0.2}, 1 / 69),
        ("local", "mu", {"u": 0}, 1 / 54),
    ],
)
def test_the_hopf_point_of_rock_paper_scissors(rule, name, parameters, expected):
    data, _ = only(fixedpoints("rps", rule, s=2, follow={name: [0.005, 0.2]}, **parameters))
    assert located(data, "hopf") == pytest.approx([expected], 1e-9)


def test_the_hopf_point_of_four_strategies():
    data, _ = only(fixedpoints("ipd_errors", epsilon=1e-4, follow={"u": [0.005, 0.25]}))
    assert located(data, "hopf") == pytest.approx([0.01339747915], 1e-9)


def test_a_branch_point_where_a_mixture_leaves_through_a_corner():
    """Hawks have the share V/C until that is 1."""
    game = [["(V - C)/2", "V"], [0, "V/2"]]
    data, _ = only(fixedpoints(game, "fermi", C=3, u=0, follow={"V": [1, 2, 4.7]}))
    assert located(data, "branch") == pytest.approx([3], 1e-7)
    assert data.x.values[data.mixed.values > 0, 0] == pytest.approx([1 / 3, 2 / 3, 1])


def test_a_pitchfork_in_a_symmetric_game():
    """At the centre, J = (1 - 2u)/2 - 2u for the replicator-mutator flow of this game."""
    data, _ = only(fixedpoints([[1, 0], [0, 1]], "replicator_mutator", follow={"u": [0.01, 0.4]}))
    assert data.bifurcation_kind.values.tolist() == ["branch"]
    assert located(data, "branch") == pytest.approx([1 / 4], 1e-6)


def test_the_expansion_is_wrong_only_in_second_order():
    data, _ = only(fixedpoints(follow={"u": [1e-5, 1e-4]}))
    assert np.bincount(data.branch.values).tolist() == [2, 2, 2]
    for _, branch in data.groupby("branch"):
        error = np.abs(branch.x - branch.expansion).max("strategy").values
        assert error[1] / error[0] == pytest.approx(100, 0.05)


def test_cycles_are_given_at_the_values_asked_for():
    data, _ = only(fixedpoints(follow={"u": [0.001, 0.003]}))
    assert data.cycle_value.values.tolist() == [0.001]
    assert data.cycle_period.values == pytest.approx([156.61211], 1e-7)


def test_a_range_that_makes_the_model_unsound_is_refused():
    with pytest.raises(InputError, match=r"w = .*negative"):
        fixedpoints("rps", s=2, u=0.01, follow={"w": [0.1, 1]})


def test_two_pairs_that_cross_together_are_two_hopf_points():
    """The game is circulant, so each pair belongs to a fifth root of unity."""
    game = [np.roll([0, -1.5, 1, -1.5, 1], k).tolist() for k in range(5)]
    job = config(game, "fermi", follow={"u": [0.005, 0.05]}) | {"fixedpoints": {"cycles": False}}
    data, _ = only(qcyc.fixedpoints(job, jobs=1))
    assert data.bifurcation_kind.values.tolist() == ["hopf", "hopf"] and not data.sizes["cycle"]
    assert data.bifurcation_value.values == pytest.approx([2 / 205] * 2, 1e-8)
    assert sorted(data.bifurcation_frequency.values) == pytest.approx(
        [0.088603, 0.375327], abs=1e-6
    )


def skyrms(low, high):
    line = Family(lambda a: Model(Payoffs.matrix(skyrms_game(*a)), "local"), (Scale(low, high),))
    diagram = Diagram(line)
    diagram.trace_points(np.array([0.5]))
    diagram.trace_cycles(1e-6, doublings=1)
    return diagram


def test_the_period_doubles_in_skyrms_game():
    """tests/verification/flow.py finds this value with another integrator."""
    diagram = skyrms(3.5, 3.7)
    (doubling,) = diagram.bifurcations
    assert doubling.kind == "period_doubling" and not diagram.cycle_ends
    assert diagram.line.values([doubling.s]) == pytest.approx([3.608174], abs=1e-6)
    single, double = (points[-1].cycle for points in diagram.cycles)
    assert not single.stable and double.stable
    assert double.period == pytest.approx(2 * single.period, 0.02)


def test_a_trace_that_gives_out_is_lost_and_no_bifurcation(monkeypatch):
    monkeypatch.setattr(cycle_steps, "_MOST_ATTEMPTS", 0)
    assert [end.kind for end in skyrms(3.0, 3.5).cycle_ends] == ["lost", "lost"]
