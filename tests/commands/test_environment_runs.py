"""`simulate` and `escape` by simulation with an environment, against closed forms."""

import numpy as np
import pytest

import qcyc
from qcyc import InputError

# These have the shapes of tests/simulation/test_environments.py, so they compile nothing more.
ARRIVALS = {
    "game": {
        "reactions": {
            "-> X": "base + swing*sin(t) + (dose if start < t < start + width else 0)",
            "X ->": "X",
        }
    },
    "parameters": {"base": 1, "swing": 0.5, "dose": 0, "start": 0, "width": 0, "N": 40},
    "seed": 1,
}
SWITCHING = {
    "game": {"strategies": ["A", "B"], "payoffs": [["r", "r"], [1, 1]]},
    "environment": {"r": {"values": [2, 0.5], "switching": [[0, 0.3], [0.1, 0]]}},
    "parameters": {"N": 10},
    "seed": 1,
}


def run(command, config, *overrides):
    (case,) = command(config, overrides=overrides, jobs=1).values()
    return case


def within_errors(case, name, expected):
    return (np.abs(case[name] - expected) < 4 * case[f"{name}_error"]).all()


def test_long_run_averages_under_a_period_cover_whole_periods():
    overrides = "period=2*pi", "simulation.runs=32", "observe.lagged=X*cos(t)"
    case = run(qcyc.simulate, ARRIVALS, *overrides)
    assert case.attrs["averages"] == "long run"
    averaged = case.time[-1] + case.attrs["dt"] - case.attrs["averaged_from"]
    assert np.cos(averaged) == pytest.approx(1.0)
    # The count is Poisson, about N (1 + (sin t - cos t)/4).
    assert within_errors(case, "mean", 1.0)
    assert within_errors(case, "variance", 1 + 40 / 16)
    assert within_errors(case, "observed", -1 / 8)


def test_a_schedule_has_plain_averages_and_a_duration_that_holds_its_pulse():
    pulse = "base=0", "swing=0", "dose=1000", "start=900", "width=0.001"
    case = run(qcyc.simulate, ARRIVALS, *pulse, "simulation.runs=32")
    assert case.attrs["averages"] == "recorded window"
    assert not case.n.sel(time=slice(900)).any()
    assert case.n.sel(time=slice(900, None)).any()
    assert case.fixation_time.isnull().all()


def test_long_run_averages_under_switching():
    case = run(qcyc.simulate, SWITCHING, "u=0.05", "simulation.runs=32")
    assert case.attrs["averages"] == "long run"
    assert set(np.unique(case.environment)) == {0.5, 2.0}
    assert within_errors(case, "environment_mean", 0.25 * 2 + 0.75 * 0.5)
    assert within_errors(case, "mean", run(qcyc.exact, SWITCHING, "u=0.05").abundance)


def test_a_switch_that_the_duration_does_not_reach_gives_no_long_run():
    slow = "environment.r.switching=[[0, 1e-6], [1e-6, 0]]"
    case = run(qcyc.simulate, SWITCHING, "u=0.05", slow, "simulation={runs: 32, duration: 200}")
    assert case.attrs["averages"] == "none"
    assert case["mean"].isnull().all()


def test_a_run_that_can_never_end_is_not_followed_through_its_switches():
    overrides = "simulation={start: [1, 9], runs: 20000}", "escape.method=simulation"
    case = run(qcyc.escape, SWITCHING, *overrides, "escape.until=A == 1 and r > 1")
    assert within_errors(case, "probability", 0.109049785)
    assert (case.passage_environment[case.passage_outcome == 0] == 2).all()
    assert np.isinf(case.mean_time)


def test_runs_that_the_clock_ends_have_its_time_and_no_scatter():
    overrides = "simulation={start: [0], runs: 32}", "escape.until=t >= 3.5"
    case = run(qcyc.escape, ARRIVALS, *overrides)
    assert case.mean_time == pytest.approx(3.5, rel=1e-12)
    assert case.mean_time_error == case.time_deviation == case.conditional_time_error == 0


def test_a_chosen_window_ends_with_the_runs_however_slow_the_environment():
    slow = "environment.r.switching=[[0, 0.003], [0.001, 0]]"
    case = run(qcyc.simulate, SWITCHING, slow, "simulation={start: [1, 9], runs: 32}")
    assert case.fixation_time.notnull().all() and case.time[-1] < 1.5 * case.fixation_time.max()


def test_the_leap_is_refused_by_name():
    with pytest.raises(InputError, match=r"simulation.method.*cannot take an environment"):
        run(qcyc.simulate, SWITCHING, "simulation.method=leap")
