"""Games with two attractors, where a number can be right for one and mislead about the other."""

import numpy as np
import pytest

import qcyc
from plots.parts import curves
from qcyc import plots
from qcyc.commands.escape import simulation_method

STAG_HUNT = {
    "game": {"strategies": ["A", "B"], "payoffs": [["a", 0], [2, 2]]},
    "rule": "fermi",
    "parameters": {"u": 0.01, "N": 60, "a": 3},
    "seed": 1,
}
ACROSS = {"sweep": {"a": [3, 3.5, 4.5, 5]}, "escape": {"until": "0.4 < A < 0.6"}}


def warned(result, words):
    return any(words in text for case in result.summary.values() for text in case["warnings"])


@pytest.mark.parametrize("command", [qcyc.escape, qcyc.spectrum])
def test_a_sweep_says_where_it_changes_fixed_point(command):
    result = command(STAG_HUNT | ACROSS, jobs=1)
    assert result["fermi"].jump.values.tolist() == [0, 0, 1, 0]
    assert warned(result, "at a = 3.5 to [0.00")
    kept = command(STAG_HUNT | ACROSS | {"near": [0.99, 0.01]}, jobs=1)
    assert "jump" not in kept["fermi"] and not warned(kept, "jumps")


def test_no_line_joins_two_branches():
    figure = plots.draw(qcyc.escape(STAG_HUNT | ACROSS, jobs=1))
    pieces = [line[np.isfinite(line[:, 1]), 0].tolist() for line in curves(figure.axes[0])]
    assert pieces == [[3, 3.5], [4.5, 5]]


def test_a_pitchfork_is_no_jump():
    config = STAG_HUNT | {"sweep": {"a": [0.01, 0.1, 1, 2]}, "near": [0.9, 0.1]}
    config["game"] = {"payoffs": [["a", 0], [0, "a"]]}
    result = qcyc.spectrum(config, jobs=1)
    assert result["fermi"].x.values[[0, -1], 0] == pytest.approx([0.5, 1], abs=0.02)
    assert not warned(result, "jumps")


def simulated(until, **simulation):
    section = {"until": until, "method": "simulation"}
    return qcyc.escape(STAG_HUNT | {"escape": section, "simulation": simulation}, jobs=1)


def test_default_runs_are_enough_to_meet_a_well_that_few_of_them_reach():
    job = STAG_HUNT | {"escape": {"until": "A <= 0.2"}, "simulation": {"start": [27, 33]}}
    exact, found = qcyc.escape(job, jobs=1)["fermi"], simulated("A <= 0.2", start=[27, 33])["fermi"]
    for name in ("mean_time", "time_deviation"):
        assert abs(found[name] - exact[name]) < 4 * found[f"{name}_error"] < exact[name]
    few = simulated("A <= 0.2", start=[27, 33], runs=20)["fermi"]
    assert few.passage_time.max() < exact.mean_time < few.mean_time + few.mean_time_error
    beyond_the_target = simulated("A >= 0.05", start=[0, 60]).summary["fermi"]
    assert beyond_the_target["runs"] == 1000 and not beyond_the_target["warnings"]


def test_a_well_that_no_run_would_leave_gives_no_mean_time(monkeypatch):
    monkeypatch.setattr(simulation_method, "FAIR_SECONDS", 0.02)
    job = STAG_HUNT | {"escape": {"until": "A <= 0.2", "method": "simulation"}}
    result = qcyc.escape(job | {"simulation": {"start": [0.55, 0.45]}}, ["N=1000"], jobs=1)
    assert np.isnan(result["fermi"].mean_time) and warned(result, "may stray to [0.9")
    assert "above" in result.report


def test_a_long_tail_is_warned_of_and_leaves_the_fall_of_the_curve_in_view():
    result = simulated("A <= 0.2", start=[27, 33], runs=1000)
    data = result["fermi"]
    assert data.passage_time.max() > 100 * data.passage_time.median()
    assert warned(result, "hangs on rare long runs")
    assert np.diff(data.survival).min() > -0.15 and (np.diff(data.time) > 0).all()
