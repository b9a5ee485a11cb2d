"""An observable is treated like a strategy, by every command that takes one."""

import numpy as np
import pytest
from scipy.stats import hypergeom

import qcyc
from flow.helpers import only

WEIGHTS = np.array([2.0, -1.0, 0.5])
IPD = {
    "game": "ipd",
    "parameters": {"u": 0.05, "N": 2000},
    "observe": {
        "linear": "2*AllC - AllD + 0.5*TFT + 7",
        "same": "AllD",
        "one": "AllC + AllD + TFT",
    },
    "seed": 1,
}
CYCLING = {"game": "rps", "rule": "local", "parameters": {"s": 2, "u": 0.004, "N": 10**5}}


def run(command, config, *overrides):
    return only(getattr(qcyc, command)(config, overrides, jobs=1))


def form(data, source):
    """The linear observable's spectrum, from the cross-spectra."""
    return WEIGHTS @ data[f"{source}_cross_real"].values @ WEIGHTS


def test_a_linear_observable_has_the_spectrum_that_the_cross_spectra_give():
    data, warnings = run("spectrum", IPD, "simulation.runs=16")
    linear, same, one = (data.sel(observable=name) for name in IPD["observe"])
    for source in ("theory", "expected", "simulated"):
        np.testing.assert_allclose(linear[f"observed_{source}"], form(data, source), rtol=1e-8)
    assert linear.observed_variance == pytest.approx(WEIGHTS @ data.covariance.values @ WEIGHTS)
    share = data.sel(strategy="AllD")
    for name in ("fine_theory", "amplitude", "autocorrelation", "peak_frequency", "peak_height"):
        np.testing.assert_allclose(same[f"observed_{name}"], share[name], atol=1e-9)
    for name in ("variance", "variance_error", "autocorrelation"):
        np.testing.assert_allclose(same[f"simulated_observed_{name}"], share[f"simulated_{name}"])
    np.testing.assert_allclose(same.observed_simulated_error, share.error)
    assert not one.observed_theory.any() and one.observed_variance == 0
    assert not [text for text in warnings if "observe" in text]


def test_the_theory_takes_the_mean_field_and_says_where_it_has_no_slope():
    observe = {"payoff": "mean_payoff", "top": "max(Rock, Paper)", "flat": "Rock*Paper*Scissors"}
    config = {
        "game": "rps",
        "parameters": {"s": 0.5, "u": 0.05, "w": 0.5, "N": 2000},
        "observe": observe,
    }
    data, warnings = run("spectrum", config)
    np.testing.assert_allclose(data.observed, [1 / 6, 1 / 3, 1 / 27])
    np.testing.assert_allclose(data.observed_variance, [0, np.nan, 0], atol=1e-20)
    assert [text for text in warnings if "observe.top" in text]
    assert [text for text in warnings if "`observe.flat` is far from linear" in text]


def test_about_a_cycle_an_observable_is_one_more_coordinate():
    observe = {
        "same": "3*Rock - 1",
        "bent": "Rock^2",
        "step": "Rock > 0.3",
        "one": "Rock + Paper + Scissors",
    }
    data, warnings = run("spectrum", CYCLING | {"observe": observe})
    same, bent, step, one = (data.sel(observable=name) for name in observe)
    np.testing.assert_allclose(same.observed_theory, 9 * data.cycle_theory[:, 0], rtol=1e-3)
    cycle_variance = (data.cycle_x[:, 0].values ** 2).var()
    assert bent.observed_variance / 10**5 == pytest.approx(cycle_variance, rel=0.02)
    assert step.observed_theory.isnull().all() and 0 < step.observed < 1
    assert one.observed_variance == 0
    assert [text for text in warnings if "`observe.step` has a kink, a jump" in text]


def test_runs_store_each_observable_and_its_spread_over_all_of_them():
    times = ("simulation.runs=40", "simulation.duration=20", "simulation.burn_in=0")
    config = IPD | {"observe": IPD["observe"] | {"payoff": "mean_payoff"}}
    data, _ = run("simulate", config, *times)
    series = data.n.values / 2000 @ WEIGHTS + 7
    linear = data.sel(observable="linear")
    np.testing.assert_allclose(linear.observed_series, series)
    np.testing.assert_allclose(linear.observed_path_mean, series.mean(axis=0))
    np.testing.assert_allclose(
        linear.observed_path_deviation, series.std(axis=0, ddof=1), atol=1e-12
    )
    np.testing.assert_allclose(
        linear.observed_deterministic, data.deterministic.values @ WEIGHTS + 7
    )
    assert linear.observed_variance == pytest.approx(2000 * series.var())
    few, _ = run("simulate", config, *times, "simulation.keep=0")
    np.testing.assert_array_equal(few.observed_path_mean, data.observed_path_mean)
    alone, _ = run("simulate", config, *times[1:], "simulation.runs=0")
    assert alone.observed_deterministic[0, -1].item() == pytest.approx(
        data.observed_deterministic[0, -1].item(), rel=1e-2
    )


def test_exact_gives_the_law_and_the_spectrum_of_an_observable():
    data, _ = run("exact", IPD, "N=12")
    values, p = data.n.values / 12 @ WEIGHTS + 7, data.probability.values
    np.testing.assert_allclose(data.observed_value[:, 0], values)
    variance = 12 * p @ (values - p @ values) ** 2
    np.testing.assert_allclose(data.observed_variance, [variance, data.variance[1], 0])
    for own, shares in (("observed_spectrum", "spectrum"), ("observed_theory", "theory")):
        np.testing.assert_allclose(data[own][:, 1], data[shares][:, 1], rtol=1e-6)


def test_groups_that_reach_a_target_under_the_stationary_law_and_as_a_condition():
    config = {
        "game": {"group_size": 4, "payoffs": {"C": "2*(C >= 2) - 0.5", "D": "2*(C >= 2)"}},
        "rule": "fermi",
        "parameters": {"N": 15, "u": 0.02},
        "observe": {"reach": "groups(C >= 2)"},
        "simulation": {"start": {"C": 9, "D": 6}},
    }
    data, _ = run("exact", config)
    reach = hypergeom.sf(1, 15, data.n[:, 0], 4)
    assert data.observed.item() == pytest.approx(data.probability.values @ reach)
    assert data.observed_rare_mutation.item() == pytest.approx(data.rare_mutation[0].item())
    times = [
        run("escape", config, f"escape.until={text}")[0].mean_time
        for text in ("groups(C >= 2) == 0", "C*N <= 1")
    ]
    assert times[0] == pytest.approx(times[1])


@pytest.mark.parametrize("strategies", [3, 11])  # the second takes the engine for many strategies
def test_runs_end_where_a_rate_of_cooperation_is_first_passed(strategies):
    chances = np.linspace(1, 0, strategies).tolist()  # of C, whatever went before
    config = {
        "game": {"memory_one": {f"S{k}": [p] * 4 for k, p in enumerate(chances)}},
        "rule": "fermi",
        "parameters": {"N": 6, "u": 0.01, "epsilon": 0},
        "simulation": {"runs": 100, "start": {"S0": 1}},
        "seed": 1,
    }
    as_a_sum = " + ".join(f"{p}*S{k}" for k, p in enumerate(chances))
    first, second = (
        run("escape", config | {"escape": {"until": f"{rate} <= 0.5", "method": "simulation"}})[0]
        for rate in ("cooperation_rate", as_a_sum)
    )
    np.testing.assert_array_equal(first.passage_state, second.passage_state)
    assert (first.passage_state.values @ chances == 3).any()


def test_about_a_forced_orbit_the_slope_turns_with_the_time():
    # Immigration and death leave a Poisson law, so ξ has the variance x(t) at each phase.
    config = {
        "game": {"reactions": {"-> X": "2 + sin(t)", "X ->": "X"}},
        "period": "2*pi",
        "parameters": {"N": 1000},
        "observe": {"twice": "2*X", "turning": "X*cos(t)"},
    }
    data, _ = run("spectrum", config)
    np.testing.assert_allclose(data.observed_variance, [8, 1], rtol=1e-4)
    omega = data.omega.values
    np.testing.assert_allclose(data.observed_theory[:, 0], 16 / (1 + omega**2), rtol=1e-3)
    sidebands = 1 / (1 + (omega - 1) ** 2) + 1 / (1 + (omega + 1) ** 2)
    np.testing.assert_allclose(data.observed_theory[:, 1], sidebands, rtol=1e-3)
