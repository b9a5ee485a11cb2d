"""`simulate` and `escape` in demes, with their starts and figures."""

import numpy as np
import pytest
from scipy.linalg import expm

import qcyc
from demes.models import BRUSSELATOR, IPD, IRREGULAR
from qcyc.commands.common.starts import counts_by_deme
from qcyc.commands.registry import COMMANDS
from qcyc.commands.simulate import ensemble, in_demes
from qcyc.config import reader
from qcyc.errors import InputError, JobError
from qcyc.plots import available_kinds, draw
from qcyc.simulation import growth
from qcyc.simulation.demes import runs as deme_engine

# Individuals arrive, die and hop independently, so each deme's law is known.
ARRIVALS = {
    "game": {"reactions": {"-> A": "a", "A ->": "A"}},
    "parameters": {"a": 2, "N": 10},
    "space": {"ring": 6, "migration": 0.5},
    "seed": 1,
}
TORUS = {"torus": [4, 5], "migration": 0.5}
NEUTRAL = {
    "game": {"strategies": ["A", "B"], "payoffs": [[1, 1], [1, 1]]},
    "parameters": {"N": 3},
    "space": {"edges": [["west", "mid"], ["mid", "east"]], "migration": 0.2},
    "simulation": {"start": {"B": 1}, "start_in": {"west": {"A": 1, "B": "N - 1"}}},
    "seed": 1,
}


def case_of(config, *overrides):
    return reader.read(COMMANDS["simulate"], config, overrides).cases[0]


@pytest.mark.parametrize(
    ("name", "demes"),
    [("centre", [12]), ("7", [7]), ("3-5", [3, 4, 5]), ("1, 2", [7]), ("0..1 x 3-4", [3, 4, 8, 9])],
)
def test_a_start_differs_in_the_demes_and_species_that_are_named(name, demes):
    start = {"start_in": {name: {"Y": "3/N"}}}
    case = case_of(BRUSSELATOR | {"space": TORUS, "simulation": start}, "N=10")
    expected = np.tile([15, 13], (20, 1))
    expected[demes, 1] = 3
    assert np.array_equal(counts_by_deme(case, np.array([15, 13])), expected)


@pytest.mark.parametrize(
    ("config", "override", "message"),
    [
        (ARRIVALS, "simulation.start_in={6: {A: 1}}", "start_in.6: .* from 0 to 5"),
        (ARRIVALS, "simulation.start_in={1 x 2: {A: 1}}", "names no deme"),
        (ARRIVALS, "simulation.start_in={1: {A: 0.01}}", "leaves no individual of A"),
        (ARRIVALS, "simulation={runs: 0, start_in: {1: [1]}}", "start_in: needs runs"),
        (ARRIVALS, "simulation.method=leap", "`leap`, which cannot take demes"),
        (NEUTRAL, "simulation.start_in={wets: [1, 2]}", "did you mean `west`"),
        (NEUTRAL, "simulation.start_in={west: [1, 1]}", "start_in.west: sums to 2"),
    ],
)
def test_refusals(config, override, message):
    with pytest.raises(InputError, match=message):
        qcyc.simulate(config, [override], jobs=1)


def test_a_seed_spreads_as_the_mean_of_independent_individuals(monkeypatch):
    monkeypatch.setattr(ensemble, "PIECE", 200)  # so that the samples come in several windows
    runs = {"runs": 400, "duration": 2, "dt": 0.25, "burn_in": 0, "start": [0]}
    config = ARRIVALS | {"simulation": runs | {"start_in": {1: [9]}}, "observe": {"half": "A/2"}}
    (data,) = qcyc.simulate(config, jobs=1).values()
    assert data.n.dims == ("run", "time", "deme", "strategy") and "deterministic" not in data
    ring = np.roll(np.eye(6), 1, axis=0) + np.roll(np.eye(6), -1, axis=0) - 2 * np.eye(6)
    expected = 20 + expm(2 * (0.5 * ring - np.eye(6))) @ (90 * np.eye(6)[1] - 20)
    assert data.n[:, -1, :, 0].mean("run").values == pytest.approx(expected, abs=0.9)
    assert np.array_equal(data.n_total, data.n.sum("deme"))
    assert np.allclose(data.path_mean, data.n_total.mean("run") / 60)
    assert np.allclose(data.observed_series, data.n_total / 120)


@pytest.mark.parametrize("start", [{}, {"start": [0], "start_in": {0: [40]}}])
def test_averages_are_those_of_the_long_run(start):
    """By the linear theory, and by trial runs. The total is Poisson, with the mean a N demes."""
    (data,) = qcyc.simulate(ARRIVALS | {"simulation": {"runs": 8} | start}, jobs=1).values()
    assert data.attrs["averages"] == "one attractor" and data.attrs["averaged_from"] > 5
    for name in ("mean", "variance"):
        error = data[f"{name}_error"].item()
        assert error < 0.3 and data[name].item() == pytest.approx(2, abs=4 * error)


def test_the_errors_of_a_short_run_are_at_least_those_of_the_linear_theory():
    """The total has the autocorrelation 2 exp(-t) in ξ, so ∫ C dt = ∫ C² dt = 2."""
    runs = {"duration": 13, "dt": 0.25}
    (data,) = qcyc.simulate(ARRIVALS | {"simulation": runs}, jobs=1).values()
    time = 13.25 - data.attrs["averaged_from"]
    assert data.mean_error.item() == pytest.approx(np.sqrt(2 * 2 / time / 60))
    assert data.variance_error.item() == pytest.approx(np.sqrt(4 * 2 / time))


def test_trial_runs_that_cost_too_much_are_not_made_and_the_disk_is_spared(monkeypatch):
    monkeypatch.setattr(in_demes, "_COUNTS_KEPT", 100_000)
    runs = {"runs": 3, "duration": 0.002, "dt": 0.001, "start_in": {"centre": [0]}}
    space = {"torus": [128, 128], "migration": 4}
    result = qcyc.simulate(ARRIVALS | {"space": space, "simulation": runs}, jobs=1)
    (data,), (summary,) = result.values(), result.summary.values()
    assert data.n.shape == (2, 3, 128**2, 1) and data.n[0, 0, 64 * 128 + 64] == 0
    assert np.isnan(data["mean"]).all() and "trial runs" in summary["averages_note"]
    assert any("holds 2 of the 3 runs" in text for text in summary["warnings"])


def test_a_short_run_on_a_lattice_is_not_dwarfed_by_its_trial_runs():
    """They would make few events, but take 508 samples of every deme in 24 runs."""
    runs = {"duration": 1, "start": [0], "start_in": {0: [1]}}
    config = ARRIVALS | {"space": {"torus": [64, 64], "migration": 0.01}, "simulation": runs}
    (summary,) = qcyc.simulate(config, ["a=1e-6"], jobs=1).summary.values()
    assert "longer than the runs" in summary["averages_note"]


def test_growth_is_an_explosion_only_far_beyond_what_the_flow_foresees(monkeypatch):
    monkeypatch.setattr(deme_engine, "_MOST_GAINED", 100)
    config = ARRIVALS | {"simulation": {"duration": 3, "burn_in": 0, "start": [0]}}
    (data,) = qcyc.simulate(config, ["a=200"], jobs=1).values()
    assert data.n_total[0, -1].item() == pytest.approx(12_000 * (1 - np.exp(-3)), rel=0.05)
    monkeypatch.setattr(growth, "_UNFORESEEN", 0.5)
    with pytest.raises(JobError, match="explodes"):
        qcyc.simulate(config, ["a=200"], jobs=1)


def test_a_neutral_mutant_fixes_with_its_share_of_all_demes_by_either_method():
    (exact,) = qcyc.escape(NEUTRAL, jobs=1).values()
    result = qcyc.escape(NEUTRAL, ["escape.method=simulation", "simulation.runs=4000"], jobs=1)
    (runs,) = result.values()
    assert exact.attrs["method"] == "exact" and exact.n.dims == ("state", "deme", "strategy")
    assert exact.probability.values == pytest.approx([1 / 9, 8 / 9])
    assert runs.probability[0] == pytest.approx(1 / 9, abs=4 * runs.probability_error[0].item())
    assert abs(runs.mean_time - exact.mean_time) < 4 * runs.mean_time_error
    assert {*map(tuple, runs.passage_state.values.tolist())} == {(9, 0), (0, 9)}
    assert {"survival", "final_state"} == set(available_kinds(result))


def test_a_condition_is_on_the_shares_over_all_demes():
    """1/9 is no share of one deme, and 1/10 is none of all three."""
    (data,) = qcyc.escape(NEUTRAL, {"escape.until": "A == 2/9 or A == 0"}, jobs=1).values()
    assert data.probability.item() == pytest.approx(1) and data.mean_time > 0
    with pytest.raises(InputError, match="true in no state"):
        qcyc.escape(NEUTRAL, {"escape.until": "A == 0.1"}, jobs=1)
    with pytest.raises(InputError, match="8 demes at N = 50 have too many states"):
        qcyc.escape(IPD, ["N=50", "escape.method=exact"], jobs=1)


@pytest.mark.parametrize(
    ("space", "default"),
    [
        (ARRIVALS["space"], "space_time"),
        (TORUS, "snapshot"),
        ({"edges": IRREGULAR, "migration": 1}, "series"),
    ],
)
def test_figures_show_the_densities_of_each_deme_and_of_all(space, default):
    runs = {"runs": 2, "duration": 2, "dt": 0.5, "burn_in": 0}
    result = qcyc.simulate(ARRIVALS | {"space": space, "simulation": runs}, jobs=1)
    (data,) = result.values()
    assert next(iter(available_kinds(result))) == default
    axes = draw(result, "snapshot", at={"time": 1, "run": 1}).axes[0]
    shown = (
        (axes.images or axes.collections)[-1].get_array()
        if axes.has_data() and not axes.lines
        else axes.lines[0].get_ydata()
    )
    assert np.allclose(np.ravel(shown), data.n[1, 2, :, 0] / 10)
    assert np.allclose(
        draw(result, "series").axes[0].lines[0].get_ydata(), data.n[0].mean("deme")[:, 0] / 10
    )
    if default == "space_time":
        assert np.allclose(
            draw(result).axes[0].collections[0].get_array(), data.n[0, ..., 0].T / 10
        )
