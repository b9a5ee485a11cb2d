"""How spectra and correlations are laid out in a result."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.noise.linear import diagonal
from qcyc.results.table import Table

PAIR = ("strategy", "other_strategy")
CONVENTION = "two-sided in angular frequency, of xi = sqrt(N) (n/N - x)"


def add_spectra(table: Table, source: str, cross: Array, phase: str | None = None) -> None:
    """The diagonal as `source`, the whole matrix, and its angle as `phase`."""
    table.add(source, ("omega", "strategy"), diagonal(cross), convention=CONVENTION)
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
    own = diagonal(correlation)
    scaled = np.divide(own, own[0], out=np.full_like(own, np.nan), where=own[0] > 0)
    table.add(f"{prefix}autocorrelation", ("lag", "strategy"), scaled)
