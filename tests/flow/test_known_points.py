"""Fixed points and cycles of single models, against values computed by other programs."""

import numpy as np
import pytest

import qcyc
from flow.helpers import config, fixedpoints, integrate, only
from qcyc.errors import InputError
from qcyc.flow.equilibria.fixed_points import find_fixed_points
from qcyc.flow.periodic.adjoint import phase_noise
from qcyc.flow.periodic.search import limit_cycles
from qcyc.model import Model
from qcyc.model.games import GAMES, ipd


def mixed(data):
    (row,) = np.flatnonzero(data.mixed.values)
    return data.isel(point=row)


def test_the_spiral_of_figure_6():
    data, warnings = only(fixedpoints(u=0.01))
    assert data.kind.values.tolist() == ["stable_spiral"] and not warnings
    assert data.x.values[0] == pytest.approx([0.3170083279, 0.1418764469, 0.5411152253], abs=1e-10)
    assert data.eigenvalue_real.values[0] == pytest.approx([-0.01634087378] * 2, abs=1e-11)
    assert data.eigenvalue_imag.values[0] == pytest.approx([0.04991825489, -0.04991825489], 1e-9)


def test_the_point_of_figure_11():
    point = mixed(only(fixedpoints("ipd_errors", epsilon=0.01, u=0.02))[0])
    assert point.x.values == pytest.approx([0.057775, 0.428456, 0.189987, 0.323782], abs=1e-6)


def test_rare_mutation_leaves_three_points_and_two_hug_the_boundary():
    data, warnings = only(fixedpoints(u=1e-8))
    assert sorted(data.kind.values) == ["saddle", "stable_node", "unstable_spiral"]
    nearest = np.sort(data.x.values.min(axis=1))
    assert 0 < nearest[0] < nearest[1] < 1e-7 and not warnings
    assert data.sizes["cycle"] == 0  # it died on the saddle at u = 2.3e-8


def test_full_mutation_leaves_only_the_centre():
    data, _ = only(fixedpoints(u="1/3"))
    assert data.x.values == pytest.approx(np.full((1, 3), 1 / 3))
    assert data.kind.values.tolist() == ["stable_node"]
    assert data.eigenvalue_real.values[0] == pytest.approx([-0.5, -0.5])


def test_full_mutation_under_fermi_still_favours_those_who_are_seldom_replaced():
    """Every strategy is born equally often, so each must die equally often."""
    (x,) = only(fixedpoints(rule="fermi", u="1/3"))[0].x.values
    f = np.array([[30, 1, 30], [50, 10, 14], [29.2, 8.3, 29.2]]) @ x
    deaths = x * (x / (1 + np.exp(f[:, None] - f))).sum(axis=1)
    assert deaths == pytest.approx([1 / 6] * 3, 1e-10)


def test_a_line_of_fixed_points_is_listed_once():
    result = fixedpoints(c=0, u=0)
    data, warnings = only(result)
    assert data.sizes["point"] < 6 and any("continuum" in text for text in warnings)
    assert data.kind.values[data.continuum.values > 0].tolist() == ["degenerate"]
    edge = result.groups("moran")["continua/continuum_1"].x
    assert edge.sel(strategy="AllD").max() < 1e-9 and np.ptp(edge.values[:, 0]) > 0.99


def test_without_mutation_every_face_is_searched():
    """A game of pure coordination rests at the centre of each of its 2^M - 1 faces."""
    data, _ = only(fixedpoints(np.eye(8).tolist(), "fermi", u=0))
    present = data.x.values > 0
    assert len(present) == len(np.unique(present, axis=0)) == 255
    assert data.x.values == pytest.approx(present / present.sum(axis=1, keepdims=True))
    assert (data.kind.values == "stable_node").sum() == 8


def test_more_than_eight_strategies_get_a_warning():
    payoffs = np.random.default_rng(1).uniform(0, 1, (9, 9)).tolist()
    assert "may be incomplete" in " ".join(only(fixedpoints(payoffs, "fermi", u=0.05))[1])


def test_closed_orbits_round_a_centre_are_not_limit_cycles():
    data, _ = only(fixedpoints("rps", "local", s=1, u=0))
    assert mixed(data).kind == "centre" and data.sizes["cycle"] == 0


def test_near_picks_another_point():
    point = mixed(only(fixedpoints(u=0.003, near=[0, 1, 0]))[0])
    assert point.kind == "stable_node" and point.x.sel(strategy="AllD") > 0.95


@pytest.mark.parametrize(
    ("rule", "u", "period"), [("moran", 0.001, 156.61211), ("fermi", 0.01, 10.566043)]
)
def test_the_period_and_range_of_the_limit_cycle(rule, u, period):
    result = fixedpoints(rule=rule, u=u)
    data, _ = only(result)
    assert data.cycle_period.values == pytest.approx([period], 1e-7) and data.cycle_stable.all()
    start = result.groups(rule)["cycles/cycle_1"].x.values[0]
    kinetics = Model(ipd(**GAMES["ipd"].defaults), rule, u).kinetics()
    lap = integrate(kinetics, start, period, t_eval=np.linspace(0, period, 4000))
    assert lap[-1] == pytest.approx(start, abs=1e-5)
    assert lap.min(axis=0) == pytest.approx(data.cycle_min.values[0], abs=1e-5)
    assert lap.max(axis=0) == pytest.approx(data.cycle_max.values[0], abs=1e-5)


def test_negative_fitness_is_refused():
    with pytest.raises(InputError, match="negative"):
        fixedpoints("rps", s=2, u=0.01)


def drifting(u):
    """Mutation carries TFT to AllC, and meanwhile AllD all but dies out."""
    job = config([[1, 1, 5], [0.99, 2.99, 2.99], [0, 3, 3]], w=1e-3)
    mutation = [[1, 0, 0], [0, 1 - u, u], [0, 0, 1]]
    return only(qcyc.fixedpoints(job | {"mutation": mutation}, jobs=1))


def test_a_cycle_that_hugs_a_face_is_found_or_warned_of():
    data, warnings = drifting(1e-6)
    assert data.cycle_period.values == pytest.approx([968404], 1e-6) and not warnings
    assert data.cycle_stable.all() and data.cycle_min.min() < 1e-100
    data, warnings = drifting(1e-8)
    assert data.sizes["cycle"] == 0 and "a share fell too low" in warnings[0]


def test_a_heteroclinic_loop_is_no_cycle_and_no_cause_for_doubt():
    data, warnings = only(fixedpoints("rps", "local", s=2, u=0))
    assert data.sizes["cycle"] == 0 and not warnings


def test_with_N_the_report_and_the_result_say_that_the_population_is_infinite():
    result = fixedpoints(u=0.01, N=100)
    assert "infinite population" in result.report
    assert "infinite population" in result["moran"].attrs["notes"]
    assert "notes" not in fixedpoints(u=0.01)["moran"].attrs


def test_cycles_can_be_skipped():
    result = qcyc.fixedpoints(config(u=0.001) | {"fixedpoints": {"cycles": False}}, jobs=1)
    assert result["moran"].sizes["cycle"] == 0 and "no search for limit cycles" in result.report


@pytest.mark.parametrize(
    ("rule", "u", "diffusion"), [("moran", 0.001, 92.05549), ("fermi", 0.02, 612.9744)]
)
def test_the_diffusion_of_a_cycles_phase(rule, u, diffusion):
    kinetics = Model(ipd(**GAMES["ipd"].defaults), rule, u).kinetics()
    (cycle,), _ = limit_cycles(kinetics, find_fixed_points(kinetics).points)
    assert phase_noise(kinetics, cycle).diffusion == pytest.approx(diffusion, 1e-6)
