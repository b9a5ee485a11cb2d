"""Noise about limit cycles, against values computed by a separate program and a closed form."""

import tracemalloc

import numpy as np
import pytest
from pytest import approx

import qcyc
from qcyc.commands.reading import read_experiment
from qcyc.commands.spectrum import attractor
from qcyc.commands.spectrum.prediction import Prediction
from qcyc.flow.equilibria.fixed_points import find_fixed_points
from qcyc.flow.periodic.adjoint import phase_noise
from qcyc.flow.periodic.limit_sets import Ending
from qcyc.flow.periodic.search import CycleSearch, limit_cycles


def run(game, rule, simulation=None, **parameters):
    config = {"game": game, "parameters": parameters, "seed": 1} | ({"rule": rule} if rule else {})
    result = qcyc.spectrum(config | ({"simulation": simulation} if simulation else {}), jobs=1)
    (data,), (summary,) = result.values(), result.summary.values()
    return data, summary, " ".join(summary["warnings"])


@pytest.mark.parametrize(
    ("rule", "u", "period", "diffusion", "harmonics"),
    [
        ("moran", 0.001, 156.612106, 92.05549, [0.102777, 0.0238477]),
        ("fermi", 0.02, 7.780806, 612.9744, [0.105085, 0.0171753]),
    ],
)
def test_the_cycles_of_the_paper(rule, u, period, diffusion, harmonics):
    N = 10**8
    data, summary, warnings = run("ipd", rule, u=u, N=N)
    assert not warnings and summary["regime"] == "limit cycle" and np.isnan(data.theory).all()
    assert float(data.cycle_period) == approx(period, rel=1e-7)
    assert float(data.phase_diffusion) == approx(diffusion, rel=1e-6)
    assert data.harmonic_amplitude.values[:2, 0] == approx(harmonics, rel=1e-5)
    frequency = 2 * np.pi / period
    assert float(data.cycle_coherence) == approx(N * frequency / diffusion, rel=1e-5)
    for k, size in enumerate(harmonics, 1):
        line = data.cycle_theory.sel(omega=slice((k - 0.5) * frequency, (k + 0.5) * frequency))[
            :, 0
        ]
        assert float(line.max()) == approx(N * size**2 / 2 / (k**2 * diffusion / (2 * N)), rel=1e-3)


def test_round_off_is_not_given_as_a_multiplier_or_a_harmonic():
    """May and Leonard's model. A QR iteration round the lap gives 8.7e-21 and 5.9e-49."""
    rates = {}
    for one, prey in ("AB", "BC", "CA"):
        rates[f"{prey} -> E"] = f"{one}*{prey}"
        rates[f"E -> {one}"] = f"({one} + 0.01)*E"
        rates[f"{one} -> {prey}"] = f"0.01*{one}"
    config = {"game": {"strategies": list("ABCE"), "transitions": rates}}
    result = qcyc.spectrum(config, jobs=1)
    (data,), (points,) = result.values(), qcyc.fixedpoints(config, jobs=1).values()
    assert data.multiplier_real.values.tolist() == [0, 0] and points.cycle_multiplier.item() == 0
    assert "Floquet multipliers too small to resolve" in result._repr_html_()
    # By symmetry, the empty sites repeat three times a lap.
    assert (data.harmonic_amplitude.sel(strategy="E") > 0).values.tolist() == [0, 0, 1, 0]


def plane(out, spin):
    """Two shares that spiral out from (½, ½) at those rates, with independent unit noises."""
    a, b, rates = "(A - 0.5)", "(C - 0.5)", {}
    flows = f"({out}*{a} - {spin}*{b})", f"({out}*{b} + {spin}*{a})"
    for (up, down), flow in zip(("AB", "CD"), flows, strict=True):
        # Far from the centre, the rates are cut off so that they stay sound.
        rates[f"{down} -> {up}"] = f"max(1 + {flow}, 0)/2*min(10*{down}, 1)"
        rates[f"{up} -> {down}"] = f"max(1 - {flow}, 0)/2*min(10*{up}, 1)"
    populations = {"P": {"strategies": ["A", "B"]}, "Q": {"strategies": ["C", "D"]}}
    return {"populations": populations, "transitions": rates}


@pytest.mark.parametrize(("growth", "multiplier"), [(0.2, np.exp(4 * np.pi)), (0.8, np.inf)])
def test_the_multiplier_of_a_repelling_cycle(growth, multiplier):
    game = plane(f"({growth / 2}*(((A - 0.5)**2 + (C - 0.5)**2)/0.01 - 1))", 0.1)
    (data,) = qcyc.fixedpoints({"game": game}, jobs=1).values()
    assert data.cycle_multiplier.item() == approx(multiplier, rel=1e-5)


def test_the_whole_spectrum_of_a_circular_cycle():
    """The Hopf normal form, with shear."""
    growth, turn, shear, radius, N = 0.1, 1.0, 2.0, 0.1, 10**8
    excess = f"(((A - 0.5)**2 + (C - 0.5)**2)/{radius**2} - 1)"
    out, spin = f"(-{growth / 2}*{excess})", f"({turn} + {shear * growth / 2}*{excess})"
    game = plane(out, spin)
    result = qcyc.spectrum({"game": game, "parameters": {"N": N}, "near": [0.5] * 4}, jobs=1)
    (data,) = result.values()

    diffusion = (1 + shear**2) / radius**2
    assert float(data.phase_diffusion) == approx(diffusion, rel=1e-6)
    assert float(data.multiplier_real[0]) == approx(np.exp(-growth * 2 * np.pi / turn), rel=1e-5)
    # The stationary law of r² is Gaussian about the cycle's, so the mean frequency does not move.
    assert float(data.frequency_shift) == approx(0, abs=1e-4 * diffusion)

    def one_side(detuning):
        """The linear response of r and of the angle, in the frame that turns with the cycle."""
        radial = (1 + shear * growth / detuning) / (1j * detuning + growth)
        return (np.abs(radial) ** 2 + 1 / detuning**2) / 4

    omega = data.omega.values
    away = np.abs(omega - turn) > 0.01
    wanted = one_side(omega[away] - turn) + one_side(-omega[away] - turn)
    np.testing.assert_allclose(data.cycle_theory.values[away, 0], wanted, rtol=0.01)


def test_an_ensemble_agrees_line_by_line():
    data, summary, warnings = run("rps", "fermi", {"runs": 64}, s=2, u=0.01, N=10**4)
    assert not warnings and summary["agrees"] and summary["lines_resolved"] is False
    assert data.line_ratio.values[:2] == approx(1, abs=0.03)
    gap = data.simulated_phase_diffusion - data.phase_diffusion
    assert abs(gap) < 4 * data.simulated_phase_diffusion_error < 0.4 * data.phase_diffusion
    assert data.simulated_amplitude.values == approx(data.cycle_amplitude.values, rel=0.005)
    assert float(data.simulated_coherence) == approx(float(data.cycle_coherence), rel=0.3)


@pytest.mark.parametrize("start", ["fixed_point", "centre"])
def test_a_huge_population_is_on_its_cycle_when_the_window_opens(start):
    simulation = {"runs": 4, "method": "leap", "start": start, "step": 0.02}
    data, _, _ = run("rps", "fermi", simulation, s=2, u=0.01, N=10**9)
    assert data.simulated_variance.values / 1e9 == approx(0.09524, rel=1e-3)


@pytest.mark.parametrize(
    ("u", "N", "failure"),
    [(0.05, 10**4, "as near a Hopf point"), (1e-4, 10**4, "close to a face")],
)
def test_failures_are_named_with_the_N_that_mends_them(u, N, failure):
    _, summary, warnings = run("rps", "fermi", s=2, u=u, N=N)
    assert failure in warnings and "does not hold" in warnings
    assert run("rps", "fermi", s=2, u=u, N=summary["theory_holds_from_N"])[2] == ""


def test_runs_that_leave_for_another_attractor_are_counted():
    _, summary, warnings = run("ipd", "moran", {"runs": 32, "duration": 4000}, u=0.001, N=1000)
    assert summary["runs_left_basin"] > 0
    assert "another basin" in warnings and "left the basin of the cycle" in warnings


def test_a_sweep_crosses_the_hopf_point():
    config = {"game": "rps", "rule": "fermi", "parameters": {"s": 2, "N": 10**6}}
    result = qcyc.spectrum(config | {"sweep": {"u": [0.01, 0.1]}}, jobs=1)
    (data,) = result.values()
    assert list(data.regime.values) == ["limit cycle", "quasi-cycle"]
    assert np.isfinite(data.cycle_amplitude[:, 0]).values.tolist() == [True, False]
    assert np.isfinite(data.amplitude[:, 0]).values.tolist() == [False, True]
    assert "limit cycle" in result.report and "quasi-cycle" in result.report


@pytest.mark.parametrize("u", [1e-4, 1e-12])
def test_a_cycle_that_hugs_the_faces_has_the_flow_s_own_phase_diffusion(u):
    data, _, warnings = run("rps", "fermi", s=2, u=u, N=10**4)
    config = {"game": "rps", "rule": "fermi", "parameters": {"s": 2, "u": u}}
    kinetics = read_experiment("spectrum", config).cases[0].model().kinetics()
    (cycle,), _ = limit_cycles(kinetics, find_fixed_points(kinetics).points)
    assert float(data.phase_diffusion) == approx(phase_noise(kinetics, cycle).diffusion, rel=1e-4)
    assert "close to a face" in warnings


def test_near_picks_one_of_two_cycles_and_the_other_is_named():
    ring = "((A - 0.5)**2 + (C - 0.5)**2)*100"
    game = plane(f"(-0.05*({ring} - 1)*({ring} - 2)*({ring} - 4)/(1 + {ring}**2))", "1")
    for share, radius in (0.6, 0.1), (0.7, 0.2):
        config = {"game": game, "near": [share, 1 - share, 0.5, 0.5]}
        (summary,) = qcyc.spectrum(config, jobs=1).summary.values()
        assert summary["strategies"]["P.A"]["cycle_amplitude"] == approx(radius / 2**0.5)
        assert len(summary["other_cycles"]) == 1 and "`near` can pick" in summary["warnings"][0]


def test_a_cycle_round_a_stable_point_is_picked_by_near_and_otherwise_named():
    ring = "((A - 0.5)**2 + (C - 0.5)**2)*100"
    config = {"game": plane(f"(-0.05*({ring} - 1)*({ring} - 4)/(1 + {ring}**2))", "1")}

    def studied(**near):
        (summary,) = qcyc.spectrum(config | near, jobs=1).summary.values()
        return summary, " ".join(summary["warnings"])

    summary, warnings = studied(near=[0.69, 0.31, 0.5, 0.5])
    assert summary["regime"] == "limit cycle" and summary["cycle_period"] == approx(2 * np.pi)
    assert summary["strategies"]["P.A"]["cycle_amplitude"] == approx(0.2 / 2**0.5)
    summary, warnings = studied()
    assert summary["regime"] == "quasi-cycle" and "can pick: period 6.28319" in warnings
    assert [cycle["period"] for cycle in summary["other_cycles"]] == approx([2 * np.pi])
    summary, warnings = studied(near=[0.55, 0.45, 0.5, 0.5])
    assert summary["regime"] == "quasi-cycle" and not warnings


def test_an_orbit_with_no_end_beside_a_stable_point_is_reported(monkeypatch):
    """As in Lorenz's flow at r = 24.5, where chaos coexists with two stable spirals."""
    chaos = CycleSearch([], [Ending.IRREGULAR])
    monkeypatch.setattr(attractor, "attracting_cycles", lambda *search: chaos)
    config = {"game": "rps", "rule": "fermi", "parameters": {"u": 0.1}, "near": [0.9, 0.05, 0.05]}
    monkeypatch.setattr(Prediction, "may_have_rival", lambda prediction, near: True)
    (summary,) = qcyc.spectrum(config, jobs=1).summary.values()
    assert "may not be the only attractor" in summary["warnings"][0]


def test_a_cycle_with_corners_needs_little_memory():
    """It has two thousand harmonics, on eight thousand nodes."""
    run("rps", "fermi", s=2, u=0.01, N=10**4)  # so that nothing is imported or compiled below
    tracemalloc.start()
    try:
        data, _, _ = run("rps", "fermi", s=2, u=0.01, w=1000, N=10**6)
        assert tracemalloc.get_traced_memory()[1] < 150e6
    finally:
        tracemalloc.stop()
    assert float(data.phase_diffusion) == approx(14.817, rel=0.01)
