"""The strip under a spectrum: how far the ensemble lies from the theory, and how far it should."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qcyc.arrays import Array
from qcyc.plots.datasets import has
from qcyc.plots.observed import observable_of
from qcyc.plots.style import GUIDE, line, symbol

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.plots.sheet import Sheet

_POINTS = 28  # at most, for each strategy; neighbouring frequencies are averaged down to this


def are_shown(sheet: Sheet, case: Dataset) -> bool:
    """Whether the figure has both an ensemble and a theory to hold it against."""
    defined = has(case, "simulated") and "expected" in case and bool((case["theory"] > 0).any())
    return defined and sheet.shows("theory") and sheet.shows("runs")


def draw(sheet: Sheet, strip: Axes, case: Dataset, strategies: Sequence[str]) -> None:
    """Simulated over theory, less 1, in per cent, with the same of the prediction as a curve."""
    predicted = "expected_next_order" if has(case, "expected_next_order") else "expected"
    low, high = strip.get_xlim()
    omega = case["omega"].values
    seen = np.flatnonzero((omega >= low) & (omega <= high))
    places = np.log(omega[seen]) if strip.get_xscale() == "log" else None
    starts = _starts(len(seen), places)
    counts = np.diff([*starts, len(seen)])

    def mean(values: Array) -> Array:
        return np.asarray(np.add.reduceat(values[seen], starts) / counts)

    for name in strategies if seen.size else ():
        one, index = case.sel(strategy=name), sheet.index(name)
        scale = 100 / np.where(one["theory"].values > 0, one["theory"].values, np.nan)
        strip.plot(mean(omega), mean(one[predicted].values * scale) - 100, lw=0.9, **line(index))
        # The periodogram's errors at different frequencies are independent.
        error = np.sqrt(mean((one["error"].values * scale) ** 2) / counts)
        residual = mean(one["simulated"].values * scale) - 100
        bars = None if np.isnan(error).all() else error
        strip.errorbar(mean(omega), residual, bars, elinewidth=0.5, ms=2.5, **symbol(index))
    strip.axhline(0, **GUIDE)
    strip.yaxis.set_major_locator(MaxNLocator(4, steps=(1, 2, 5, 10)))
    strip.set_ylabel("residual\n(%)")
    cause = "the window" + " and 1/N term" * (predicted != "expected")
    whose = " of observables" * bool(observable_of(case))
    sheet.remarks.append(f"Lower curves{whose}: predicted from {cause}")


def _starts(count: int, logarithms: Array | None) -> Array:
    """The first frequency of each group. Groups are equally wide on the page."""
    if logarithms is None or not count:
        return np.arange(0, count, max(math.ceil(count / _POINTS), 1))
    edges = np.linspace(logarithms[0], logarithms[-1], _POINTS, endpoint=False)
    return np.unique(np.searchsorted(logarithms, edges))
