"""A limit cycle's part of a spectrum's result."""

from __future__ import annotations

import math

import numpy as np

from qcyc.commands.common.facts import add_facts, add_numbers
from qcyc.commands.spectrum.observed_theory import add_observed_mean_on_cycle, add_observed_on_cycle
from qcyc.commands.spectrum.prediction import add_no_prediction
from qcyc.commands.spectrum.spectral_tables import (
    PAIR,
    Grids,
    add_autocorrelation,
    add_by_strategy,
    add_multipliers,
    add_power,
)
from qcyc.config import Case
from qcyc.noise.cycle_noise import LEAST_HARMONIC, CycleNoise
from qcyc.noise.cycle_spectrum import CycleSpectrum
from qcyc.noise.stable_cycle import StudiedCycle
from qcyc.noise.window import Window
from qcyc.results.table import Table

HARMONICS = 4  # that are stored, and judged
_DRAWN = 256  # phases of the cycle and its band that are stored, at most
_MOST_VALUES = 2**19  # in the band's covariance
_PERIODS_SHOWN, _LAGS_IN_PERIOD = 16, 32  # of an autocorrelation with no ensemble


def add_cycle(table: Table, case: Case, studied: StudiedCycle) -> None:
    """What does not depend on N."""
    noise, grid = studied.noise, studied.noise.grid
    add_facts(table, regime="limit cycle", coherence=math.nan)  # that of the point is not its own
    add_numbers(
        table,
        cycle_period=grid.period,
        phase_diffusion=noise.phase_diffusion,
        frequency_shift=noise.frequency_shift,
    )
    add_by_strategy(table, cycle_mean=noise.mean, cycle_amplitude=grid.x.std(axis=0))
    multipliers = studied.cycle.resolved_multipliers
    add_multipliers(table, "multiplier", multipliers, long_name="Floquet multipliers")
    table.add("harmonic", "harmonic", np.arange(1, HARMONICS + 1))
    sizes = 2 * np.abs(noise.harmonics[:HARMONICS])
    sizes[sizes < LEAST_HARMONIC * noise.mean_field.space.sizes(noise.mean)] = 0.0
    table.add("harmonic_amplitude", ("harmonic", "strategy"), sizes, long_name="2 |c_k|")
    for row, values in zip(table.summary["strategies"].values(), sizes.T, strict=True):
        row["harmonic_amplitude"] = values.tolist()

    drawn = min(_DRAWN, max(_MOST_VALUES // len(case.columns) ** 2, 64))
    nodes = np.arange(0, len(grid.x), len(grid.x) // 2 ** int(math.log2(drawn)))
    table.add("phase", "phase", 2 * np.pi * nodes / len(grid.x), units="radian")
    table.add("cycle_x", ("phase", "strategy"), grid.x[nodes])
    meaning = "covariance of xi at right angles to the cycle"
    table.add("cycle_covariance", ("phase", *PAIR), noise.covariance[nodes], long_name=meaning)
    if case.observe:
        add_observed_mean_on_cycle(table, case, noise)


def add_cycle_spectrum(table: Table, case: Case, noise: CycleNoise, window: Window | None) -> None:
    """`window` is the ensemble's, whose frequencies and lags are then the result's."""
    period, frequency = noise.grid.period, noise.grid.frequency
    shown = Window(4 * _PERIODS_SHOWN * _LAGS_IN_PERIOD, period / _LAGS_IN_PERIOD)
    if not case.N:
        fine = frequency * np.arange(1, 8 * (HARMONICS + 1)) / 8
        add_no_prediction(table, case, Grids.of(case, fine, shown, None))
        return
    spectrum = CycleSpectrum(noise, case.N)
    grids = Grids.of(case, spectrum.frequencies(coarse=bool(case.point)), shown, window)
    add_no_prediction(table, case, grids)
    add_numbers(
        table,
        cycle_coherence=case.N * frequency / noise.phase_diffusion,
        line_width=-spectrum.poles[0].real,
    )
    if case.observe:
        add_observed_on_cycle(table, case, noise, grids)
    P = spectrum.power(grids.omega)
    fine = P if grids.omega is grids.fine else spectrum.power(grids.fine)
    autocovariance = spectrum.autocovariance(grids.sampling.dt, grids.lags_needed)
    add_autocorrelation(table, "cycle_", autocovariance[: grids.sampling.lags])
    spectra = {"cycle_theory": P, "fine_cycle_theory": fine}
    if window:
        spectra["cycle_expected"] = window.expected(autocovariance)
    for name, power in spectra.items():
        axis = "fine_omega" if name.startswith("fine") else "omega"
        add_power(table, name, np.where(power < 0, np.nan, power), axis)
    if any((power < 0).any() for power in spectra.values()):
        table.warnings.append(
            "the cycle's spectrum is NaN at frequencies where its series in 1/N gives no positive "
            "power"
        )
