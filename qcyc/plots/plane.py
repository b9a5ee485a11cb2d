"""What the figures of `phasediagram` share: the plane of two parameters, its cells and curves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from qcyc.arrays import Array
from qcyc.plots import points
from qcyc.plots.style import parameter

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

    from qcyc.results.result import Result

COMMANDS = ("phasediagram",)
# Cells without an answer: colours that no phase and no scale has.
UNDECIDED = {"failed": "#FF00C8", "invalid": "#3A2A20"}
_SPECIAL = {"cusp": ("cusp", "^"), "bogdanov_takens": ("Bogdanov–Takens", "D")}


def axes_of(case: Dataset) -> list[str]:
    return [str(name) for name in case.phase.dims]


def phases(case: Dataset) -> list[str]:
    """The name of each value of `phase`."""
    return str(case.phase.attrs["flag_meanings"]).split()


def _edges(axis: DataArray) -> Array:
    """Midway between the values, so that a cell holds what lies nearest to its own."""
    log, values = axis.attrs["scale"] == "log", np.sort(axis.values)
    places = np.log(values) if log else values
    if len(places) == 1:
        edges = places + np.array([-0.05, 0.05]) * (abs(places[0]) or 1)
    else:
        edges = np.concatenate([places[:1], (places[1:] + places[:-1]) / 2, places[-1:]])
    return np.exp(edges) if log else edges


def frame(axes: Axes, case: Dataset) -> None:
    across, up = (case[name] for name in axes_of(case))
    axes.set(xscale=across.attrs["scale"], xlabel=parameter(str(across.name)))
    axes.set(yscale=up.attrs["scale"], ylabel=parameter(str(up.name)))
    axes.set(xlim=_edges(across)[[0, -1]], ylim=_edges(up)[[0, -1]], axisbelow=False)


def paint(axes: Axes, cells: DataArray, **look: Any) -> QuadMesh:
    """Colour each cell by its value, and leave those blank that have none."""
    values = np.ma.masked_invalid(cells.sortby(list(cells.dims)).values.T)
    edges = [_edges(cells[name]) for name in cells.dims]
    return axes.pcolormesh(*edges, values, rasterized=True, **look)


def fill(axes: Axes, case: Dataset, colours: dict[str, str]) -> dict[str, Patch]:
    """Colour the cells of these phases. Returns a legend's entries for those that occur."""
    entries = {}
    for phase, shade in colours.items():
        if (cells := case.phase == phases(case).index(phase)).any():
            paint(axes, cells.where(cells), cmap=ListedColormap([shade]))
            entries[phase.replace("_", " ")] = Patch(fc=shade, ec="black", lw=0.4)
    return entries


def curves(result: Result, name: str, kind: str) -> list[Array]:
    """The case's curves of one kind, each as two rows of values."""
    folder = "borders" if kind == "spiral" else "curves"
    found = points.below(result, name, f"{folder}/{kind}_").values()
    return [np.array([curve[axis].values for axis in axes_of(result[name])]) for curve in found]


def borders(axes: Axes, result: Result, name: str, halo: bool = False) -> None:
    """The bifurcation curves and their special points. A halo sets them off from dark cells."""
    effects = [withStroke(linewidth=1.9, foreground="white")] * halo
    for kind, look in points.BIFURCATIONS.items():
        for curve in curves(result, name, kind):
            axes.plot(*curve, color="black", lw=1, path_effects=effects, **look)
    for point in result.summary[name]["special_points"]:
        label, marker = _SPECIAL[point["kind"]]
        at = [point["at"][axis] for axis in axes_of(result[name])]
        axes.plot(*at, marker, mfc="white", mec="black", mew=0.7, ms=4, label=label, zorder=4)
    frame(axes, result[name])
