"""The observables in the theory: about a fixed point, a limit cycle or a forced orbit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.spectrum.observables import (
    add_no_observed_theory,
    add_numbers_by_observable,
    add_observed_power,
    add_observed_theory,
)
from qcyc.commands.spectrum.spectral_tables import Grids
from qcyc.config import Case
from qcyc.model.formula import Formula
from qcyc.model.shares import on_shares
from qcyc.noise.linear_noise import LinearNoise, diagonal
from qcyc.noise.observed import about_orbit, is_smooth, observed_noise
from qcyc.results.table import Table

if TYPE_CHECKING:
    from qcyc.noise.cycle_noise import CycleNoise
    from qcyc.noise.forced_noise import ForcedNoise

_TOLERANCE = 0.05  # of an observable's root mean square for its mean, and of its variance
_ROUND_OFF = 1e-13  # of an observable's size
_FROM_RUNS = "an ensemble or `qcyc exact` gives"


def add_observed_at_point(
    table: Table, case: Case, theory: LinearNoise, grids: Grids, correlation: Array
) -> None:
    """The linear theory. `correlation` (lag, M, M) is that of the shares, at all `lags_needed`."""
    formulas = list(case.observe_in_flow.values())
    values = np.array(on_shares(formulas, theory.x))
    own, smooth = observed_noise(theory, formulas)
    defined = np.where(smooth, 1.0, np.nan)
    assert own.readout is not None
    autocovariance = diagonal(own.readout @ correlation @ own.readout.T)
    autocovariance = np.where(own.variance > 0, autocovariance, 0.0)
    spectra = own.power(grids.omega) * defined, own.power(grids.fine) * defined
    add_observed_theory(table, case, grids, *spectra, autocovariance * defined)
    add_numbers_by_observable(
        table,
        case,
        observed=values,
        observed_peak_frequency=own.peaks.frequency * defined,
        observed_peak_height=own.peaks.height * defined,
    )
    states = theory.typical_states(case.N or np.inf)
    linear = values[:, None] + own.readout @ (states - theory.x[:, None])
    for k, (name, sampled) in enumerate(
        zip(case.observe, on_shares(formulas, states), strict=True)
    ):
        if warning := _why_not_linear(name, values[k], bool(smooth[k]), sampled, linear[k]):
            table.warnings.append(warning)


def _why_not_linear(
    name: str, value: float, smooth: bool, sampled: Array, linear: Array
) -> str | None:
    """Why the theory may not describe an observable, whose `value` is that at the fixed point.

    `sampled` are its values over the theory's Gaussian law, and `linear` those of its tangent.
    """
    if not np.isfinite(value):
        return f"`observe.{name}` is undefined or infinite at the fixed point"
    sampled, linear = sampled[np.isfinite(sampled)], linear[np.isfinite(sampled)]
    size = np.sqrt(np.mean(sampled**2)) if sampled.size else 0.0
    if sampled.size and abs(sampled.mean() - value) > _TOLERANCE * size:
        return (
            f"the theory gives `observe.{name}` at the fixed point, and that is not its mean: "
            f"the fluctuations at this N move it from {value:.3g} to about {sampled.mean():.2g}; "
            f"{_FROM_RUNS} its mean and spectrum"
        )
    if not smooth:
        return (
            f"`observe.{name}` has no slope at the fixed point, so the theory has no spectrum or "
            f"variance for it; {_FROM_RUNS} them"
        )
    allowed = _TOLERANCE * linear.var() + (_ROUND_OFF * size) ** 2 if sampled.size else 0.0
    if sampled.size and max(np.var(sampled - linear), abs(sampled.var() - linear.var())) > allowed:
        return (
            f"`observe.{name}` is far from linear across the fluctuations at this N, so its "
            f"spectrum and variance differ from the theory's; {_FROM_RUNS} them"
        )
    return None


def add_observed_mean_on_cycle(table: Table, case: Case, noise: CycleNoise) -> None:
    """What does not depend on N: the mean and the standard deviation round the cycle."""
    values = np.array(on_shares(case.observe_in_flow.values(), noise.grid.x.T))
    values[~np.isfinite(values).all(axis=1)] = np.nan
    mean, deviation = values.mean(axis=1), values.std(axis=1)
    add_numbers_by_observable(table, case, observed=mean, cycle_observed_amplitude=deviation)


def add_observed_on_cycle(table: Table, case: Case, noise: CycleNoise, grids: Grids) -> None:
    """The spectra about the cycle, of the observables that are smooth all round it."""
    from qcyc.noise.cycle_spectrum import CycleSpectrum
    from qcyc.noise.observed_cycle import ObservedCycle

    assert case.N is not None
    smooth = _smooth_along(table, case, noise.grid.x)
    if not smooth:
        return
    spectrum = CycleSpectrum(ObservedCycle.of(noise, list(smooth.values())), case.N)

    # As for the shares, the series in 1/N can fail far out in a line's wings.
    spectra = (np.where(P < 0, np.nan, P) for P in map(spectrum.power, (grids.omega, grids.fine)))
    autocovariance = spectrum.autocovariance(grids.sampling.dt, grids.lags_needed)
    add_observed_theory(
        table, case, grids, *(_of_all(case, smooth, each) for each in (*spectra, autocovariance))
    )


def add_observed_on_orbit(table: Table, case: Case, theory: ForcedNoise, grids: Grids) -> None:
    """Means over a forced orbit, and the fluctuations about their values along it."""
    steps = theory.fine
    values = np.array(on_shares(case.observe_in_flow.values(), steps.x.T))
    add_numbers_by_observable(table, case, observed=values @ steps.h / theory.orbit.period)
    if not (smooth := _smooth_along(table, case, steps.x)):
        add_no_observed_theory(table, case, grids)
        return
    omega = np.union1d(grids.omega, grids.fine)
    power, variance = (
        _of_all(case, smooth, each) for each in about_orbit(theory, list(smooth.values()), omega)
    )
    add_observed_power(table, "observed_theory", power[np.searchsorted(omega, grids.omega)])
    add_observed_power(table, "observed_fine_theory", power[np.searchsorted(omega, grids.fine)])
    amplitude = np.sqrt(variance / (case.N or np.nan))
    add_numbers_by_observable(table, case, observed_variance=variance, observed_amplitude=amplitude)


def _smooth_along(table: Table, case: Case, orbit: Array) -> dict[str, Formula]:
    """The observables that are smooth at all the states (phase, M). Warns of the others."""
    smooth = {name: f for name, f in case.observe_in_flow.items() if is_smooth(f, orbit.T)}
    table.warnings += [
        f"`observe.{name}` has a kink, a jump or no value somewhere on the cycle, so the theory "
        f"has no spectrum or variance for it; {_FROM_RUNS} them"
        for name in case.observe
        if name not in smooth
    ]
    return smooth


def _of_all(case: Case, smooth: dict[str, Formula], columns: Array) -> Array:
    """(..., observable), from the columns of the `smooth` ones, with NaN for the rest."""
    whole = np.full((*columns.shape[:-1], len(case.observe)), np.nan)
    whole[..., [name in smooth for name in case.observe]] = columns
    return whole
