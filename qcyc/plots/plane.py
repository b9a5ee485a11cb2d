"""The plane of two parameters: its cells, and a phase diagram's curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.patheffects import AbstractPathEffect, withStroke

from qcyc.arrays import Array
from qcyc.plots import points
from qcyc.plots.lettering import typeset
from qcyc.plots.selection import groups
from qcyc.plots.ticks import scale_of

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

    from qcyc.plots.sheet import Sheet
    from qcyc.results.result import Result

COMMANDS = ("phasediagram",)
# Cells without an answer: colours that no phase and no scale has.
UNDECIDED = {"failed": "#FF00C8", "invalid": "#3A2A20"}
# Sets a curve off from dark cells.
HALO: list[AbstractPathEffect] = [withStroke(linewidth=1.9, foreground="white")]
_COARSE = 6  # values along an axis, up to which each has a whole cell and a tick
_SPECIAL = {"cusp": ("cusp", "^"), "bogdanov_takens": ("Bogdanov–Takens", "D")}


def _edges(axis: DataArray) -> Array:
    """Midway between the values, so that a cell holds what lies nearest to its own."""
    log, values = scale_of(axis) == "log", np.sort(axis.values)
    places = np.log(values) if log else values
    if len(places) == 1:
        edges = places + np.array([-0.05, 0.05]) * (abs(places[0]) or 1)
    else:
        edges = np.concatenate([places[:1], (places[1:] + places[:-1]) / 2, places[-1:]])
        if len(places) <= _COARSE:  # then each value lies within its cell, and none on the frame
            edges[[0, -1]] += edges[[0, -1]] - edges[[1, -2]]
    return np.exp(edges) if log else edges


def frame(sheet: Sheet, axes: Axes, cells: DataArray) -> None:
    """Scale and label the axes for the two dimensions of `cells`."""
    across, up = (cells[name] for name in cells.dims)
    axes.set(xscale=scale_of(across), xlabel=sheet.parameter(str(across.name)))
    axes.set(yscale=scale_of(up), ylabel=sheet.parameter(str(up.name)))
    axes.set(xlim=_edges(across)[[0, -1]], ylim=_edges(up)[[0, -1]], axisbelow=False)
    for axis, values in ((axes.xaxis, across.values), (axes.yaxis, up.values)):
        if len(values) <= _COARSE:
            axis.set_ticks(values, [f"${typeset(value)}$" for value in values])
            axis.minorticks_off()


def paint(axes: Axes, cells: DataArray, **look: Any) -> QuadMesh:
    """Colour each cell by its value, and leave those blank that have none."""
    values = np.ma.masked_invalid(cells.sortby(list(cells.dims)).values.T)
    edges = [_edges(cells[name]) for name in cells.dims]
    return axes.pcolormesh(*edges, values, rasterized=True, **look)


def fill(sheet: Sheet, axes: Axes, case: Dataset, colours: dict[str, str]) -> None:
    """Colour the cells of these phases, and put those that occur in the legend."""
    codes = {name: code for code, name in enumerate(case.phase.attrs["flag_meanings"].split())}
    for phase, shade in colours.items():
        if phase in codes and (cells := case.phase == codes[phase]).any():
            paint(axes, cells.where(cells), cmap=ListedColormap([shade]))
            sheet.entries[phase.replace("_", " ")] = Patch(fc=shade, ec="black", lw=0.4)


def curves(result: Result, name: str, kind: str, dims: Sequence[Any]) -> list[Array]:
    """A phase diagram's curves of one kind, each as a row of values for each of `dims`."""
    folder = "borders" if kind == "spiral" else "curves"
    found = groups(result, name, f"{folder}/{kind}_").values()
    return [np.array([curve[dim].values for dim in dims]) for curve in found]


def borders(axes: Axes, result: Result, name: str, dims: Sequence[Any], halo: bool = False) -> None:
    """A phase diagram's curves of bifurcations, and their special points."""
    for kind, look in points.BIFURCATIONS.items():
        for curve in curves(result, name, kind, dims):
            axes.plot(*curve, color="black", lw=1, path_effects=HALO * halo, **look)
    for point in result.summary[name]["special_points"]:
        label, marker = _SPECIAL[point["kind"]]
        at = [point["at"][dim] for dim in dims]
        axes.plot(*at, marker, mfc="white", mec="black", mew=0.7, ms=4, label=label, zorder=4)
