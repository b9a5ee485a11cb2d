"""Quantities across the plane of a phase diagram, each with a colour bar, under the curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from matplotlib.colors import BoundaryNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from qcyc.arrays import Array
from qcyc.plots import plane, points
from qcyc.plots.style import case_titles, panels

if TYPE_CHECKING:
    from xarray import DataArray

    from qcyc.results.result import Result

_HATCH: dict[str, Any] = {"hatch": "/////", "edgecolor": "0.8", "facecolor": "white"}


class Map(NamedTuple):
    case: str
    title: str
    cells: DataArray
    label: str  # of the colour bar
    look: dict[str, Any]


def logarithmic(cells: DataArray) -> dict[str, Any]:
    """A scale for the bulk of the values, as some diverge at a bifurcation."""
    positive = cells.values[np.isfinite(cells.values) & (cells.values > 0)]
    low, high = np.quantile(positive, [0.005, 0.995]) if positive.size else (0.1, 1)
    # A narrow range has no power of ten to label.
    norm = LogNorm(low, high) if high > 10 * low else Normalize(0, high)
    return {"norm": norm, "cmap": "viridis"}


def _overflow(values: Array, norm: Normalize) -> Literal["neither", "min", "max", "both"]:
    if (values < norm.vmin).any():
        return "both" if (values > norm.vmax).any() else "min"
    return "max" if (values > norm.vmax).any() else "neither"


def draw(result: Result, maps: Sequence[Map], blank: str) -> Figure:
    """A panel for each map. `blank` says what a cell without a value means."""
    cases = dict(zip(result, case_titles(list(result)), strict=True))
    titles = [", ".join(filter(None, [cases[m.case], m.title])) for m in maps]
    figure, panes = panels(titles)
    entries = {}
    for axes, (name, _, cells, label, look) in zip(panes, maps, strict=True):
        if cells.isnull().any():
            axes.patch.set(**_HATCH)
            entries[blank] = Patch(**_HATCH)
        norm, shades = look["norm"], plane.paint(axes, cells, **look)
        bar = figure.colorbar(shades, ax=axes, label=label, extend=_overflow(cells.values, norm))
        if isinstance(norm, BoundaryNorm):
            bar.set_ticks(MaxNLocator(integer=True))
            bar.minorticks_off()
        entries |= plane.fill(axes, result[name], plane.UNDECIDED)
        plane.borders(axes, result, name, halo=True)
    points.key(figure, panes, entries)
    return figure
