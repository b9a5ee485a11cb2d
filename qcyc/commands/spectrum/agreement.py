"""The ensemble's part of a spectrum's result, and the verdict on whether it fits the theory."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Arrays
from qcyc.commands.common.runs import record_totals
from qcyc.commands.spectrum.ensemble import Ensemble
from qcyc.commands.spectrum.prediction import add_by_strategy
from qcyc.commands.spectrum.spectral_tables import add_correlations, add_spectra
from qcyc.commands.spectrum.validity import TOLERANCE
from qcyc.noise.periodogram import Estimate, in_band
from qcyc.results.table import Table

_STANDARD_ERRORS = 4


def add_ensemble(table: Table, ensemble: Ensemble, total: Arrays) -> None:
    estimate, runs = Estimate.of(total, ensemble.window), ensemble.runs
    record_totals(table, float(total["events"]), int(total["halved"]))
    add_spectra(table, "simulated", estimate.cross, phase="simulated_phase_lag")
    table.add("error", ("omega", "strategy"), estimate.error, long_name="standard error")
    add_correlations(table, "simulated_", estimate.correlation)
    add_by_strategy(
        table,
        simulated_mean=ensemble.centre + estimate.mean / np.sqrt(ensemble.spec.N),
        simulated_variance=estimate.correlation[0].diagonal(),
    )
    left, absorbed = int(total["left"]), int(total["absorbed"])
    tallies = {"runs_left_basin": left, "runs_absorbed": absorbed}
    table.attrs |= tallies
    table.summary |= tallies
    if left:
        table.warnings.append(
            f"{left} of {runs} runs left the basin of the fixed point, and are counted in the "
            "spectrum; raise N to keep them in"
        )
    if absorbed:
        table.warnings.append(
            f"{absorbed} of {runs} runs were absorbed and stopped changing, and are counted in "
            "the spectrum; raise N, or the mutation rate"
        )
    _judge(table, ensemble, estimate)


def _judge(table: Table, ensemble: Ensemble, estimate: Estimate) -> None:
    inside = in_band(ensemble.window.omega, ensemble.bands)
    spectrum = table.variables["expected"].data
    expected = (spectrum * inside).sum(axis=0)
    divisor = np.where(expected > 0, expected, np.nan)
    ratio, error = estimate.band / divisor, estimate.band_error / divisor
    add_by_strategy(table, band_ratio=ratio, band_error=error)
    table.add("band_low", "strategy", ensemble.bands[:, 0])
    table.add("band_high", "strategy", ensemble.bands[:, 1])

    names = np.array(list(table.summary["strategies"]), dtype=object)
    unjudged = (spectrum > 0).any(axis=0) & ~inside.any(axis=0)
    if unjudged.any():
        table.warnings.append(
            f"no frequency of the window lies in the band of {', '.join(names[unjudged])}, so "
            "agreement is not judged there; lengthen `duration`, or shorten `dt`"
        )
    if ensemble.runs == 1:
        table.warnings.append("one run gives no standard error, so agreement is not judged")
    off = np.abs(ratio - 1) > np.maximum(TOLERANCE, _STANDARD_ERRORS * error)
    table.summary["agrees"] = bool(not off.any()) if np.isfinite(error).any() else None
    if off.any():
        gaps = (f"{names[i]} {ratio[i] - 1:+.1%} ± {error[i]:.1%}" for i in np.flatnonzero(off))
        table.warnings.append(
            f"the ensemble disagrees with the theory; its band power is off by: {', '.join(gaps)}"
        )
