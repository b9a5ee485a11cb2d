"""The observables' part of a spectrum's result. Each is treated like a share: ξ = √N (f - mean)."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.facts import by_name
from qcyc.commands.spectrum.spectral_tables import Grids, normalised, with_errors
from qcyc.config import Case
from qcyc.noise.linear_noise import diagonal
from qcyc.noise.measured_lines import measured_peak
from qcyc.noise.run_means import Measured
from qcyc.noise.run_totals import Totals
from qcyc.noise.window import Window
from qcyc.results.table import Table

_CONVENTION = "two-sided in angular frequency, of xi = sqrt(N) (observable - its mean)"


def add_numbers_by_observable(table: Table, case: Case, **columns: Array) -> None:
    """Each (observable,) array as a dataset, and in the summary."""
    table.add("observable", "observable", list(case.observe))
    for name, values in columns.items():
        table.add(name, "observable", values)
        table.summary[name] = by_name(list(case.observe), values)


def add_observed_power(table: Table, name: str, power: Array) -> None:
    axis = "fine_omega" if "fine" in name else "omega"
    table.add(name, (axis, "observable"), power, convention=_CONVENTION)


def add_observed_theory(
    table: Table, case: Case, grids: Grids, power: Array, fine: Array, autocovariance: Array
) -> None:
    """From the spectra on the two grids of frequencies, and at all `lags_needed`."""
    add_observed_power(table, "observed_theory", power)
    add_observed_power(table, "observed_fine_theory", fine)
    if grids.simulated:
        add_observed_power(table, "observed_expected", grids.sampling.expected(autocovariance))
    shown = normalised(autocovariance[: grids.sampling.lags])
    table.add("observed_autocorrelation", ("lag", "observable"), shown)
    variance = np.maximum(autocovariance[0], 0.0)
    amplitude = np.sqrt(variance / (case.N or np.nan))
    add_numbers_by_observable(table, case, observed_variance=variance, observed_amplitude=amplitude)


def add_no_observed_theory(table: Table, case: Case, grids: Grids) -> None:
    """The theory's datasets, as NaN."""
    lengths = len(grids.omega), len(grids.fine), grids.lags_needed
    add_observed_theory(
        table, case, grids, *(np.full((n, len(case.observe)), np.nan) for n in lengths)
    )


def add_observed_in_runs(table: Table, case: Case, window: Window, totals: Totals) -> None:
    """The ensemble's means, variances and spectra."""
    assert case.N is not None and totals.observed is not None
    sums, runs = totals.observed, int(totals.observed.runs)
    power, error = diagonal(sums.cross), sums.error
    add_observed_power(table, "observed_simulated", power)
    table.add(
        "observed_simulated_error", ("omega", "observable"), error, long_name="standard error"
    )
    autocorrelation = normalised(diagonal(sums.correlation(window)))
    table.add("simulated_observed_autocorrelation", ("lag", "observable"), autocorrelation)
    mean = totals.means["observed"].estimate()
    _, variance, amplitude = totals.moments(mean.value, case.N, "observed_moments")
    peaks = np.full((len(case.observe), 2, 2), np.nan)
    for k in np.flatnonzero(np.isfinite(mean.value)):
        peaks[k] = measured_peak(window.omega, power[:, k], error[:, k], runs)
    measured = with_errors(
        simulated_observed=mean,
        simulated_observed_variance=variance,
        simulated_observed_amplitude=amplitude,
        simulated_observed_peak_frequency=Measured(*peaks[:, 0].T),
        simulated_observed_peak_height=Measured(*peaks[:, 1].T),
    )
    add_numbers_by_observable(table, case, **measured)
    table.warnings += [
        f"`observe.{name}` is undefined or infinite in some state that the runs met, so it has no "
        "mean"
        for name, value in zip(case.observe, mean.value, strict=True)
        if np.isnan(value)
    ]
