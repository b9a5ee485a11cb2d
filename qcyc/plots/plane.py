"""The plane of two parameters: its cells, and a phase diagram's curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.patheffects import AbstractPathEffect, withStroke

from qcyc.arrays import Array
from qcyc.plots import points
from qcyc.plots.datasets import groups
from qcyc.plots.lettering import typeset
from qcyc.plots.regions import nearest_in_sight
from qcyc.plots.ticks import scale_of

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

    from qcyc.plots.origins import Origin
    from qcyc.plots.sheet import Sheet
    from qcyc.results.result import Result

COMMANDS = ("phasediagram",)
# Cells without an answer: colours that no phase and no scale has.
UNDECIDED = {"failed": "#FF00C8", "invalid": "#3A2A20"}
# Sets a curve off from dark cells.
HALO: list[AbstractPathEffect] = [withStroke(linewidth=1.9, foreground="white")]
_COARSE = 6  # values along an axis, up to which each has a whole cell and a tick
_MOST_PARTS = 75  # along a side of one cell
_TILES = 720  # along an axis: about one to a dot of a printed panel
_SPECIAL = {"cusp": ("cusp", "^"), "bogdanov_takens": ("Bogdanov–Takens", "D")}


class Tiles(NamedTuple):
    """The rectangles that cover the plane, and the cell that gives each its colour."""

    edges: list[Array]  # along each axis
    cells: tuple[Array, ...]  # an index into the cells, taken in rising order of the parameters


def _on_paper(axis: DataArray, values: Array) -> Array:
    """Values of a parameter, as they are spaced along its axis."""
    return np.log(values) if scale_of(axis) == "log" else values


def _from_paper(axis: DataArray, places: Array) -> Array:
    return np.exp(places) if scale_of(axis) == "log" else places


def _in_steps(axis: DataArray, values: Array) -> Array:
    """Values of a parameter in steps of its grid, from 0 at the lowest."""
    places = _on_paper(axis, np.sort(axis.values))
    return np.interp(_on_paper(axis, values), places, np.arange(len(places)))


def _edges(axis: DataArray) -> Array:
    """Midway between the values, so that a cell holds what lies nearest to its own."""
    places = _on_paper(axis, np.sort(axis.values))
    if len(places) == 1:
        edges = places + np.array([-0.05, 0.05]) * (abs(places[0]) or 1)
    else:
        edges = np.concatenate([places[:1], (places[1:] + places[:-1]) / 2, places[-1:]])
        if len(places) <= _COARSE:  # then each value lies within its cell, and none on the frame
            edges[[0, -1]] += edges[[0, -1]] - edges[[1, -2]]
    return _from_paper(axis, edges)


def tiles(cells: DataArray, diagram: Origin | None = None) -> Tiles:
    """One for each cell; or small ones, whose colours end at the curves of a phase diagram."""
    axes = [cells[name] for name in cells.dims]
    edges = [_edges(axis) for axis in axes]
    traced: list[Array] = []
    if diagram is not None:
        for kind in (*points.BIFURCATIONS, "spiral"):
            traced += curves(diagram.result, diagram.case, kind, cells.dims)
    if not traced or min(cells.shape) < 2 or min(cells.shape) > _TILES // 2:
        return Tiles(edges, np.ix_(*map(np.arange, cells.shape)))
    centres = []
    for k, axis in enumerate(axes):
        own = _on_paper(axis, edges[k])
        parts = min(max(_TILES // axis.size, 1), _MOST_PARTS)  # of each cell
        fine = np.interp(np.arange(axis.size * parts + 1) / parts, np.arange(len(own)), own)
        edges[k] = _from_paper(axis, fine)
        centres.append(_in_steps(axis, _from_paper(axis, (fine[1:] + fine[:-1]) / 2)))
    on_grid = [np.column_stack(list(map(_in_steps, axes, curve))) for curve in traced]
    return Tiles(edges, nearest_in_sight(cells.shape, centres[0], centres[1], on_grid))


def level_curves(cells: DataArray, level: float) -> list[Array]:
    """The curves (2, vertex) along which a map has that value, interpolated between its cells."""
    ordered = cells.sortby(list(cells.dims))
    across, up = (ordered[name] for name in cells.dims)
    if min(cells.shape) < 2:
        return []
    x, y = (_on_paper(axis, axis.values) for axis in (across, up))
    found: Any = contour_generator(x, y, np.ma.masked_invalid(ordered.values.T)).lines(level)
    return [np.array([_from_paper(across, c[:, 0]), _from_paper(up, c[:, 1])]) for c in found]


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


def paint(axes: Axes, cells: DataArray, cover: Tiles, **look: Any) -> QuadMesh:
    """Colour each tile by its cell's value, and leave those blank that have none."""
    values = cells.sortby(list(cells.dims)).values[cover.cells]
    return axes.pcolormesh(*cover.edges, np.ma.masked_invalid(values.T), rasterized=True, **look)


def fill(sheet: Sheet, axes: Axes, case: Dataset, cover: Tiles, colours: dict[str, str]) -> None:
    """Colour the cells of these phases, and put those that occur in the legend."""
    codes = {name: code for code, name in enumerate(case.phase.attrs["flag_meanings"].split())}
    seen = np.unique(case.phase.sortby(list(case.phase.dims)).values[cover.cells])
    shown = {
        phase: shade for phase, shade in colours.items() if phase in codes and codes[phase] in seen
    }
    if not shown:
        return
    which = np.full(case.phase.shape, np.nan)
    for index, (phase, shade) in enumerate(shown.items()):
        which[case.phase.values == codes[phase]] = index
        label = phase.replace("_", " ").replace("turing", "Turing")
        sheet.entries[label] = Patch(fc=shade, ec="black", lw=0.4)
    look = {"cmap": ListedColormap(list(shown.values())), "vmin": -0.5, "vmax": len(shown) - 0.5}
    paint(axes, case.phase.copy(data=which), cover, **look)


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
