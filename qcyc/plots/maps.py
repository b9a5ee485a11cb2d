"""Quantities across the plane of two parameters, each with a colour bar, under the curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, Colormap, LogNorm, Normalize
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from qcyc.arrays import Array
from qcyc.errors import InputError
from qcyc.plots import axis_options, plane
from qcyc.plots.datasets import swept
from qcyc.plots.lettering import typeset
from qcyc.plots.quantities import spiral_growth
from qcyc.plots.selection import Selection, Snapshot
from qcyc.plots.style import Look, line
from qcyc.results.result import Result

if TYPE_CHECKING:
    from xarray import DataArray

    from qcyc.plots.sheet import Sheet

DIVERGING = "PuOr_r"
OPTIONS = ("contour", "centre")
_CONTOUR = "#C0002A"  # bifurcation curves are black
_HATCH: Look = {"hatch": "/////", "edgecolor": "0.8", "facecolor": "white"}


class Map(NamedTuple):
    case: Snapshot
    title: str
    cells: DataArray  # (across, up)
    label: str  # of the colour bar
    norm: Normalize
    cmap: str | Colormap | None = None
    holds: DataArray | None = None  # (across, up): False where the values' theory fails


def bulk_scale(values: Array) -> Normalize:
    """A scale for the bulk of the positive values, as some diverge at a bifurcation."""
    positive = values[np.isfinite(values) & (values > 0)]
    ends = [0.005, 0.995] if positive.size > 1000 else [0, 1]
    low, high = np.quantile(positive, ends) if positive.size else (0.1, 1)
    # A narrow range has no power of ten to label.
    return LogNorm(low, high) if high > 10 * low else Normalize(0, high)


def overflow(values: Array, norm: Normalize) -> Literal["neither", "min", "max", "both"]:
    """The ends of a colour bar beyond which some values lie."""
    if (values < norm.vmin).any():
        return "both" if (values > norm.vmax).any() else "min"
    return "max" if (values > norm.vmax).any() else "neither"


def draw(selection: Selection, sheet: Sheet, maps: Sequence[Map], blank: str) -> None:
    """A panel for each map. `blank` says what a cell without a value means."""
    panels = sheet.panels([sheet.title(one.case, one.title) for one in maps])
    diagram = Result(selection.options.curves) if selection.options.curves else None
    for axes, (case, _, cells, label, own, cmap, holds) in zip(panels, maps, strict=True):
        if not np.isfinite(cells.values).all():
            axes.patch.set(**_HATCH)
            sheet.entries[blank] = Patch(**_HATCH)
        norm = own if isinstance(own, BoundaryNorm) else sheet.norm(own)
        if (centre := sheet.options.centre) is not None and not isinstance(own, BoundaryNorm):
            norm = axis_options.centred(norm, centre, whole=sheet.options.clim is not None)
            cmap = DIVERGING
        origin = selection.origins[case.case]
        is_diagram = origin.command in plane.COMMANDS
        tiles = plane.tiles(cells, origin if is_diagram else None)
        shades = plane.paint(axes, cells, tiles, norm=norm, cmap=cmap)
        bar = sheet.colourbar(shades, axes, label, extend=overflow(cells.values, norm))
        if isinstance(norm, BoundaryNorm):
            bar.set_ticks(MaxNLocator(integer=True))
            bar.minorticks_off()
        if holds is not None and (fails := (~holds & cells.notnull()).values).any():
            at = [
                cells[dim].values[rows]
                for dim, rows in zip(cells.dims, fails.nonzero(), strict=True)
            ]
            look: Look = {"ms": 2.5, "mfc": "white", "mec": "black", "mew": 0.3, "clip_on": False}
            axes.plot(*at, "o", label="the theory fails", **look)
        _contours(sheet, axes, cells, sheet.options.clabel or label)
        if is_diagram:
            plane.fill(sheet, axes, case.data, tiles, plane.UNDECIDED)
            plane.borders(axes, origin.result, origin.case, cells.dims, halo=True)
        if diagram is not None:
            plane.borders(
                axes,
                diagram,
                _matching(diagram, case._replace(case=origin.case)),
                cells.dims,
                halo=True,
            )
        elif (growth := spiral_growth(case.data)) is not None:
            _interpolated_hopf(axes, growth.transpose(*cells.dims))
        plane.frame(sheet, axes, cells)


def _matching(diagram: Result, case: Snapshot) -> str:
    """The case of a phase diagram whose curves belong on this case's map."""
    axes = swept(case.data)
    name = next(iter(diagram)) if len(diagram) == 1 and case.alone else case.case
    if diagram.command not in plane.COMMANDS or name not in diagram:
        raise InputError(f"must be a phase diagram with the case {case.case}", "--curves")
    if set(swept(diagram[name])) != set(axes):
        raise InputError(f"must be a phase diagram over {' and '.join(axes)}", "--curves")
    return name


def _interpolated_hopf(axes: Axes, growth: DataArray) -> None:
    """Where the growth rate (across, up) changes sign between the points of a sweep."""
    for curve in plane.level_curves(growth, 0):
        look: Look = {"color": "black", "lw": 1, "path_effects": plane.HALO}
        axes.plot(*curve, label="Hopf line, interpolated", **look)


def _contours(sheet: Sheet, axes: Axes, cells: DataArray, quantity: str) -> None:
    """A line at each value that `--contour` names."""
    for index, level in enumerate(sheet.options.contour):
        label = f"{quantity or 'value'} = ${typeset(level)}$"
        look: Look = line(index) | {"color": _CONTOUR, "lw": 1.2, "path_effects": plane.HALO}
        curves = plane.level_curves(cells, level)
        for curve in curves:
            axes.plot(*curve, label=label, **look)
        if not curves:
            sheet.remarks.append(f"A map without the line {label} does not cross that value")
