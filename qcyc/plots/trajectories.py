"""Reading runs for a figure, a piece at a time, as they may be far larger than memory."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from qcyc.arrays import Array
from qcyc.plots.style import population

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

COMMANDS = ("simulate",)
_PIECE = 2**20
_COLUMNS = 4000  # finer than print


def caption(name: str, case: Dataset, runs: int | None = None) -> str:
    """`runs` is how many are drawn."""
    total = case.sizes["run"]
    return population(name, case) + (f", {runs} of {total} runs" if runs and runs < total else "")


def pieces(case: Dataset) -> Iterator[Array]:
    """All samples of all runs, as rows of counts."""
    runs, samples, M = case.n.shape
    height, length = max(_PIECE // (samples * M), 1), _PIECE // M
    for run in range(0, runs, height):
        for first in range(0, samples, length):
            yield case.n[run : run + height, first : first + length].values.reshape(-1, M)


def outline(case: Dataset, series: DataArray) -> tuple[Array, Array, Array]:
    """Times, values (time, strategy), and the mean. A long series keeps each stretch's extremes."""
    count, dt = len(series), float(case.attrs["dt"])
    if count <= 2 * _COLUMNS:
        values = series.values
        return np.arange(count) * dt, values, values.mean(axis=0)
    stretch = -(-count // _COLUMNS)
    length, extremes, total = stretch * max(_PIECE // stretch, 1), [], 0.0
    for first in range(0, count, length):
        piece = series[first : first + length].values
        cuts = np.arange(0, len(piece), stretch)
        both = np.minimum.reduceat(piece, cuts), np.maximum.reduceat(piece, cuts)
        extremes.append(np.stack(both, axis=1).reshape(-1, piece.shape[1]))
        total = total + piece.sum(axis=0, dtype=float)
    times = np.repeat(np.arange(0, count, stretch) * dt, 2)
    return times, np.concatenate(extremes), np.asarray(total) / count
