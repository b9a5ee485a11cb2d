import logging
from pathlib import Path

import numpy as np
import pytest

import qcyc
from qcyc.commands.reading import read_experiment
from qcyc.commands.spectrum import command as spectrum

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


def test_a_job_of_hours_says_so_and_names_the_leap(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("qcyc"), "propagate", True)
    plan = spectrum.prepare(read_experiment("spectrum", ipd(N=10**8, runs=1000)).cases[0])
    assert "hours" in caplog.text and "leap" in caplog.text
    assert plan.table.attrs["method"] == "gillespie"


def test_compare_takes_the_four_rules_and_survives_unstable_ones():
    result = qcyc.compare({"game": "ipd", "parameters": {"u": 0.01, "N": 10**5}})
    assert list(result) == ["moran", "linear_moran", "local", "fermi"]
    assert "is not stable" in " ".join(result.summary["fermi"]["warnings"])
    assert np.isnan(result["fermi"].theory).all()
    amplitude = result["moran"].amplitude.sel(strategy="AllC")
    assert float(amplitude) == pytest.approx((4.27231 / 1e5) ** 0.5, rel=1e-5)
