"""The ensemble's part of a spectrum's result."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.facts import add_facts, add_numbers
from qcyc.commands.common.runs import record_totals
from qcyc.commands.spectrum.ensemble import Ensemble
from qcyc.commands.spectrum.observables import add_observed_in_runs
from qcyc.commands.spectrum.spectral_tables import (
    add_by_strategy,
    add_correlations,
    add_spectra,
    with_errors,
)
from qcyc.commands.spectrum.validity import ESCAPE
from qcyc.config import Case
from qcyc.noise.linear_noise import diagonal
from qcyc.noise.measured_lines import NOT_MEASURED, has_faded, measured_coherence, measured_peak
from qcyc.noise.peaks import between_valleys
from qcyc.noise.phase_meter import Motion
from qcyc.noise.run_means import Measured
from qcyc.noise.run_totals import Totals
from qcyc.results.table import Table
from qcyc.simulation.run_spec import RunSpec


def add_measurements(table: Table, case: Case, ensemble: Ensemble, totals: Totals) -> None:
    design, sums, N = ensemble.design, totals.periodograms, ensemble.spec.N
    record_totals(table, float(totals.tallies.events), int(totals.tallies.halved))
    cross, error = sums.cross, sums.error
    add_spectra(table, "simulated", cross, phase="simulated_phase_lag")
    table.add("error", ("omega", "strategy"), error, long_name="standard error")
    add_correlations(table, "simulated_", sums.correlation(design.window))

    mean, variance, amplitude = totals.moments(design.centre, N)
    peaks = _peaks(table, design.window.omega, diagonal(cross), error, ensemble.runs)
    columns = with_errors(
        simulated_mean=mean,
        simulated_variance=variance,
        simulated_amplitude=amplitude,
        simulated_peak_frequency=Measured(*peaks[:, 0].T),
        simulated_peak_height=Measured(*peaks[:, 1].T),
    )
    add_by_strategy(table, **columns)
    if case.observe:
        add_observed_in_runs(table, case, design.window, totals)
    _add_coherence(table, ensemble, totals)
    _add_losses(table, ensemble, totals)


def _peaks(table: Table, omega: Array, power: Array, error: Array, runs: int) -> Array:
    """(M, 2, 2): each spectrum's peak frequency and height, each with its error.

    Chance could decide which of two like peaks is the higher, so where a sound theory has two,
    the one that it names is measured.
    """
    peak, second, theory = (
        table.variables[name].data for name in ("peak_frequency", "second_peak_frequency", "theory")
    )
    found = []
    for i in range(len(peak)):
        part = slice(None)
        if second[i] > 0 and table.summary["theory_holds"]:
            part = between_valleys(omega, theory[:, i], peak[i])
        found.append(measured_peak(omega[part], power[part, i], error[part, i], runs))
    return np.array(found)


def _add_coherence(table: Table, ensemble: Ensemble, totals: Totals) -> None:
    """From the decay of the leading spiral, or on a cycle from the diffusion of the phase.

    Where the cycle's theory fails the phase may be ill defined, so the decay is used if it shows.
    """
    meter, lagged = ensemble.design.meter, totals.means.get("lagged")
    coherence = NOT_MEASURED if lagged is None else measured_coherence(lagged)
    if meter is not None:
        motion = Motion(NOT_MEASURED, NOT_MEASURED, NOT_MEASURED)
        if meter.lag and ensemble.runs > 1:
            motion = meter.motion(totals.means["increments"], ensemble.spec.N)
        if table.summary["theory_holds"] or lagged is None or not has_faded(lagged):
            coherence = motion.coherence
        numbers = with_errors(
            simulated_phase_diffusion=motion.diffusion, simulated_frequency=motion.frequency
        )
        add_numbers(table, **numbers)
    if not coherence.value > 0 or coherence.error > coherence.value:
        coherence = NOT_MEASURED  # no decay shows, as when the runs were absorbed
    add_numbers(table, **with_errors(simulated_coherence=coherence))


def _add_losses(table: Table, ensemble: Ensemble, totals: Totals) -> None:
    left, absorbed, runs = int(totals.tallies.left), int(totals.tallies.absorbed), ensemble.runs
    add_facts(table, runs_left_basin=left)
    if left:
        attractor = "fixed point" if ensemble.design.meter is None else "cycle"
        attractor = attractor if ensemble.design.orbit is None else "orbit, or slipped by a period"
        table.warnings.append(
            f"{left} of {runs} runs left the basin of the {attractor}, and are counted in the "
            f"spectrum; raise N to keep them in; {ESCAPE}"
        )
    add_absorbed(table, ensemble.spec, absorbed, runs)


def add_absorbed(table: Table, spec: RunSpec, absorbed: int, runs: int) -> None:
    """Record how many of the runs stopped changing, and warn if any did."""
    add_facts(table, runs_absorbed=absorbed)
    if absorbed:
        remedy = "raise N" + ", or the mutation rate" * (not spec.kinetics.space.has_densities)
        table.warnings.append(
            f"{absorbed} of {runs} runs were absorbed and stopped changing, and are counted in "
            f"the spectrum; {remedy}"
        )
