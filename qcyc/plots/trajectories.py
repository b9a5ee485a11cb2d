"""Reading runs for a figure, a piece at a time, as they may be far larger than memory."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.plots import simplex
from qcyc.plots.captions import simulated
from qcyc.plots.observed import observable_of
from qcyc.plots.selection import Selection, Snapshot

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

    from qcyc.plots.sheet import Sheet

COMMANDS = ("simulate",)
_PIECE = 2**20
_MOST_SAMPLES = 2**22  # of the runs, that are read for a histogram
_COLUMNS = 4000  # finer than print
# Runs as curves in a plane: the colour of each, which leaves black to the flow; and their samples.
CURVE_COLOURS, CURVE_SAMPLES = (0, 1, 3), 200_000


class Outline(NamedTuple):
    time: Array
    values: Array  # (time, strategy)
    mean: Array  # (strategy,), over all the samples


def are_kept(selection: Selection) -> bool:
    return selection.holds("start") and any("n" in data for data in selection.values())


def cases(selection: Selection, most: int = 4) -> list[Snapshot]:
    """The cases, or the points of their sweeps, that have runs."""
    found = selection.snapshots("start", most=most)
    return [case for case in found if "n" in case.data and case.data.sizes["run"]]


def caption(sheet: Sheet, case: Snapshot, drawn: int | None = None, *more: str) -> str:
    """`drawn` is the most runs that the figure shows."""
    total = int(case.data.attrs["runs"])
    drawn = min(total if drawn is None else drawn, case.data.sizes.get("run", 0))
    runs = f"{drawn} of {total} runs" if drawn else f"{total} runs"
    return simulated(sheet, case, runs * (drawn < total), *more)


def caption_of_curves(sheet: Sheet, case: Snapshot, *more: str) -> str:
    """For runs as curves in a plane, of which a long one is cut short."""
    cut = f"first {CURVE_SAMPLES:,} samples" * (case.data.sizes["time"] > CURVE_SAMPLES)
    if "n" not in case.data:
        return sheet.title(case, cut, *more)
    return caption(sheet, case, len(CURVE_COLOURS), cut, *more)


def players(case: Dataset) -> DataArray:
    """(strategy): the count that makes a share or a density of 1."""
    if observable_of(case):
        return case["strategy"].copy(data=np.ones(1))
    return case["start"].copy(data=simplex.players(case, case["start"].values))


def pieces(case: Dataset) -> Iterator[Array]:
    """All samples of all runs, as rows of counts."""
    runs, samples, M = case.n.shape
    height, length = max(_PIECE // (samples * M), 1), _PIECE // M
    for run in range(0, runs, height):
        for first in range(0, samples, length):
            piece = case.n[run : run + height, first : first + length].values
            yield piece.reshape(-1, M).astype(np.int64, copy=False)


def settled(case: Dataset, strategy: int) -> Array:
    """(run, sample): the stored counts from the time when the averages begin, evenly thinned."""
    late = case["time"].values >= np.nan_to_num(case.attrs.get("averaged_from", 0.0))
    first = min(int((~late).sum()), len(late) - 1)
    stride = case.sizes["run"] * (len(late) - first) // _MOST_SAMPLES + 1
    return np.asarray(case["n"][:, first::stride, strategy].values)


def outline(case: Dataset, series: DataArray, span: tuple[float, float] | None = None) -> Outline:
    """A series (time, strategy) within a span of time. A long one keeps each stretch's extremes."""
    dt = float(case.attrs["dt"])
    start = 0 if span is None else int(np.clip(span[0] // dt, 0, len(series) - 1))
    series = series[start : None if span is None else max(int(span[1] // dt) + 2, start + 1)]
    count = len(series)
    if count <= 2 * _COLUMNS:
        values = series.values
        return Outline((start + np.arange(count)) * dt, values, values.mean(axis=0))
    stretch = math.ceil(count / _COLUMNS)
    length, extremes, total = stretch * max(_PIECE // stretch, 1), [], 0.0
    for first in range(0, count, length):
        piece = series[first : first + length].values
        cuts = np.arange(0, len(piece), stretch)
        both = np.minimum.reduceat(piece, cuts), np.maximum.reduceat(piece, cuts)
        extremes.append(np.stack(both, axis=1).reshape(-1, piece.shape[1]))
        total = total + piece.sum(axis=0, dtype=float)
    times = np.repeat((start + np.arange(0, count, stretch)) * dt, 2)
    return Outline(times, np.concatenate(extremes), np.asarray(total) / count)


def duration(case: Dataset) -> float:
    return float(case.attrs["dt"]) * (case.sizes["time"] - 1)
