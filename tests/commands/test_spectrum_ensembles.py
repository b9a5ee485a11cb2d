from pathlib import Path

import numpy as np
import pytest

import qcyc
from qcyc.commands.reading import read_experiment
from qcyc.commands.spectrum import command as spectrum
from qcyc.commands.spectrum.report import describe

MORAN = Path(__file__).parents[2] / "configs" / "moran.yaml"


def ipd(rule="moran", u=0.05, N=2000, seed=3, **simulation):
    parameters = {"u": u, "N": N}
    model = {"game": "ipd", "rule": rule, "parameters": parameters}
    return model | {"seed": seed, "simulation": simulation}


def run(config, *overrides, jobs=1):
    result = qcyc.spectrum(config, list(overrides), jobs=jobs)
    (data,), (summary,) = result.values(), result.summary.values()
    return data, summary, " ".join(summary["warnings"])


def test_the_main_job_agrees_and_gets_no_warning():
    data, summary, warnings = run(MORAN, "simulation.runs=256")
    assert not warnings and summary["agrees"] and not summary["simulation"]["approximate"]
    assert (abs(data.band_ratio - 1) < 0.03 + 3 * data.band_error).all()
    assert (data.band_error < 0.02).all()
    assert abs(data.simulated_autocorrelation - data.autocorrelation).max() < 0.06
    lag = (data.simulated_phase_lag - data.phase_lag).sel(omega=0.05, method="nearest")
    assert abs(lag).max() < 0.1
    top = data.where(data.theory > data.peak_height / 2)
    residual = (top.simulated - top.expected_next_order).sum("omega")
    assert (abs(residual) < 4 * np.sqrt((top.error**2).sum("omega"))).all()
    assert data.simulated_peak_frequency.values == pytest.approx(data.peak_frequency, rel=0.05)


def test_the_number_of_workers_changes_nothing():
    config = ipd(runs=200, duration=512, dt=2)
    one, two = (run(config, jobs=jobs)[0] for jobs in (1, 2))
    assert one.equals(two)
    assert not np.isin(run(config, "seed=4")[0].simulated, one.simulated).any()


def test_fermi_disagrees_at_ten_thousand():
    _, summary, warnings = run(ipd("fermi", N=10**4, runs=128, duration=384, dt=0.5))
    assert "linear theory does not hold" in warnings and "disagrees" in warnings
    assert summary["agrees"] is False


def test_fermi_agrees_at_a_million_by_leaps():
    data, summary, warnings = run(
        ipd("fermi", N=10**6, runs=1000, method="leap", duration=512, dt=0.5)
    )
    assert not warnings and summary["simulation"]["approximate"] and data.attrs["approximate"]
    assert (abs(data.band_ratio - 1) < 0.03).all()


@pytest.mark.parametrize(
    ("sampling", "warning"),
    [
        ({"duration": 64, "dt": 1}, "window is too short"),
        ({"duration": 1280, "dt": 40}, "too coarse"),
        ({"duration": 8, "dt": 1, "burn_in": 0}, "burn-in is too short"),
    ],
)
def test_poor_sampling_is_warned_of(sampling, warning):
    assert warning in run(ipd(runs=20, **sampling))[2]


def test_runs_that_leave_the_basin_are_counted():
    game = {"payoffs": [[2, 1], [1, 2]]}
    config = ipd("fermi", u=0.14, N=40, runs=40, duration=2000) | {"game": game, "near": [0.9, 0.1]}
    _, summary, warnings = run(config, "w=1.5")
    assert summary["runs_left_basin"] > 0
    assert "left the basin" in warnings and "another basin" in warnings


@pytest.mark.parametrize("u", [0.05, 0.001])
def test_a_job_of_hours_says_so_and_names_the_leap(u):
    plan = spectrum.prepare(read_experiment("spectrum", ipd(u=u, N=10**12, runs=1000)).cases[0])
    assert any("hours" in text and "leap" in text for text in plan.table.warnings)
    assert plan.table.attrs["method"] == "gillespie" and plan.seconds > 3600


def test_a_shifted_peak_is_warned_of_before_and_after():
    parameters = {"s": 1, "w": 5, "u": 0.01, "N": 1500}
    data, summary, warnings = run(ipd("fermi", runs=32) | {"game": "rps", "parameters": parameters})
    assert "does not hold" in warnings and "half of the peak" in warnings
    assert summary["agrees"] is False
    assert data.simulated_peak_frequency.values == pytest.approx([1.2] * 3, abs=0.05)
    assert data.simulated_peak_height.values == pytest.approx([60] * 3, rel=0.15)


def test_of_two_like_peaks_both_are_named_and_the_same_one_is_measured():
    ring = [np.roll([0, 1, -1, 1, -1], k).tolist() for k in range(5)]
    result = qcyc.spectrum(ipd("fermi", u=0.01, N=6000, runs=48) | {"game": {"payoffs": ring}})
    data = result["fermi"]
    # A circulant game's modes are plane waves, and fermi's slope at a tie is 1/4.
    slow, fast = (1 - 5 * 0.01) / 5 * np.tan(np.pi * np.array([1, 2]) / 5) / 2
    modes, damping = np.array([slow, -slow, fast, -fast]), 5 * 0.01 / 2
    lines = 2 * damping / (damping**2 + (modes[::2, None] - modes) ** 2)
    heights = data.variance.values[0] * lines.mean(axis=1)
    for name, frequency, height in zip(("peak", "second_peak"), (slow, fast), heights, strict=True):
        assert data[f"{name}_frequency"].values == pytest.approx([frequency] * 5, rel=0.04)
        assert data[f"{name}_height"].values == pytest.approx([height] * 5, rel=0.01)
    gap = abs(data.simulated_peak_frequency - data.peak_frequency)
    assert (gap < 4 * data.simulated_peak_frequency_error).all()
    assert "second peak ω" in describe(result.summary)


def test_two_populations_agree_with_their_cross_spectrum():
    row = {"strategies": ["H", "T"], "payoffs": {"B": [[1, -1], [-1, 1]]}}
    column = {"strategies": ["L", "R"], "payoffs": {"A": [[-1, 1], [1, -1]]}, "size": 0.5}
    config = ipd("fermi", u=0.1, N=4000, runs=128) | {"observe": {"heads": "H*L"}}
    data, summary, warnings = run(config | {"game": {"populations": {"A": row, "B": column}}})
    assert not warnings and summary["agrees"]
    for name in ("variance", "coherence", "observed"):
        theory = summary["coherence"] if name == "coherence" else data[name]
        gap, error = data[f"simulated_{name}"] - theory, data[f"simulated_{name}_error"]
        assert (abs(gap) < 4 * error).all() and (error < 0.03 * theory).all()
    ratio = data.simulated_cross_imag.sum("omega") / data.expected_cross_imag.sum("omega")
    assert ratio.values[0, 2] == pytest.approx(1, abs=0.05)


def test_compare_takes_the_four_rules_on_both_sides_of_the_hopf_point():
    result = qcyc.compare({"game": "ipd", "parameters": {"u": 0.01, "N": 10**5}}, jobs=1)
    assert list(result) == ["moran", "linear_moran", "local", "fermi"]
    assert [case["regime"] for case in result.summary.values()][::3] == [
        "quasi-cycle",
        "limit cycle",
    ]
    assert np.isnan(result["fermi"].theory).all()
    amplitude = result["moran"].amplitude.sel(strategy="AllC")
    assert float(amplitude) == pytest.approx((4.27231 / 1e5) ** 0.5, rel=1e-5)


@pytest.mark.parametrize("u", [0.05, 0.001])
def test_a_window_that_misses_the_peak_gives_no_verdict(u):
    _, summary, warnings = run(ipd(u=u, runs=3, duration=2, dt=1))
    assert summary["agrees"] is None and "not judged" in warnings
