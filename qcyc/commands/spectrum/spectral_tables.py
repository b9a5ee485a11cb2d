"""How spectra, correlations and single numbers are laid out in a result."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.config import Case
from qcyc.noise.linear_noise import diagonal
from qcyc.noise.run_means import Measured
from qcyc.noise.window import Window
from qcyc.results.table import Table

PAIR = ("strategy", "other_strategy")
CONVENTION = "two-sided in angular frequency, of xi = sqrt(N) (n/N - x)"

_MOST_VALUES = 2**20  # in a cross-spectrum or a correlation, where the theory chooses the grid
_FEWEST = 256  # frequencies or lags, however many strategies there are
_SWEPT_LAGS = 64


def add_spectra(table: Table, source: str, cross: Array, phase: str | None = None) -> None:
    """The diagonal as `source`, the whole matrix, and its angle as `phase`."""
    add_power(table, source, diagonal(cross))
    table.add(f"{source}_cross_real", ("omega", *PAIR), cross.real)
    table.add(f"{source}_cross_imag", ("omega", *PAIR), cross.imag)
    if phase:
        meaning = "how far other_strategy lags behind strategy"
        table.add(phase, ("omega", *PAIR), phase_lag(cross), units="radian", long_name=meaning)


def phase_lag(cross: Array) -> Array:
    return np.where(cross != 0, np.angle(cross), np.nan)


def add_correlations(table: Table, prefix: str, correlation: Array) -> None:
    meaning = "mean of xi[strategy] at t + lag, times xi[other_strategy] at t"
    table.add(f"{prefix}correlation", ("lag", *PAIR), correlation, long_name=meaning)
    add_autocorrelation(table, prefix, diagonal(correlation))


def add_autocorrelation(table: Table, prefix: str, autocovariance: Array) -> None:
    table.add(f"{prefix}autocorrelation", ("lag", "strategy"), normalised(autocovariance))


def normalised(autocovariance: Array) -> Array:
    """(lag, quantity), over its value at the lag 0; NaN where nothing fluctuates."""
    first = autocovariance[0]
    return autocovariance / np.where(first > 0, first, np.nan)


def add_power(table: Table, name: str, power: Array, axis: str = "omega") -> None:
    table.add(name, (axis, "strategy"), power, convention=CONVENTION)


def add_by_strategy(table: Table, **columns: Array) -> None:
    """Each (M,) array as a dataset, and in each strategy's row of the summary."""
    for key, values in columns.items():
        table.add(key, "strategy", values)
        for row, value in zip(table.summary["strategies"].values(), values.tolist(), strict=True):
            row[key] = value


def add_multipliers(table: Table, dim: str, multipliers: Array, **attrs: str) -> None:
    """The real and imaginary parts of complex multipliers, as datasets and in the summary."""
    for part, values in {"real": multipliers.real, "imag": multipliers.imag}.items():
        table.add(f"multiplier_{part}", dim, values, **attrs)
        table.summary[f"multiplier_{part}"] = values.tolist()


def with_errors(**measured: Measured) -> dict[str, Array]:
    """Each value under its name, and its standard error under that name and `_error`."""
    columns: dict[str, Array] = {}
    for name, (value, error) in measured.items():
        columns |= {name: value, f"{name}_error": error}
    return columns


class Grids(NamedTuple):
    """The coordinates of a result."""

    omega: Array
    fine: Array  # frequencies that resolve every peak
    sampling: Window  # whose lags are the result's
    simulated: bool  # whether `sampling` is an ensemble's, and `omega` its frequencies

    @classmethod
    def of(cls, case: Case, fine: Array, shown: Window, window: Window | None) -> Grids:
        """Those of the ensemble's `window`, or else `fine` and the lags of `shown`.

        The cross-spectra of many strategies are large, and so is a sweep, so those get fewer.
        """
        if window is not None:
            return cls(window.omega, fine, window, True)
        most = max(_MOST_VALUES // len(case.columns) ** 2, _FEWEST)
        samples = min(shown.samples, 4 * (_SWEPT_LAGS if case.point else most))
        stretch = shown.samples // samples if case.is_synchronous else shown.samples / samples
        sampling = Window(samples, shown.dt * min(4, stretch))
        stride = math.ceil(len(fine) / most)
        return cls(fine if stride == 1 else fine[::stride], fine, sampling, False)

    def add_to(self, table: Table) -> None:
        table.add("omega", "omega", self.omega, long_name="angular frequency")
        meaning = "frequencies that resolve every peak"
        table.add("fine_omega", "fine_omega", self.fine, long_name=meaning)
        table.add("lag", "lag", np.arange(self.sampling.lags) * self.sampling.dt)

    @property
    def lags_needed(self) -> int:
        """An ensemble's expected periodogram takes the correlation across its whole window."""
        return self.sampling.samples if self.simulated else self.sampling.lags
