"""The stationary law: a curve for two strategies, and a map of the simplex for more.

Two populations of two strategies share a square. Otherwise each has its marginal law in a panel.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from qcyc.arrays import Array
from qcyc.plots import lattices, simplex
from qcyc.plots.lettering import percent
from qcyc.plots.maps import overflow
from qcyc.plots.selection import Selection, has, leading, names
from qcyc.plots.sheet import Sheet
from qcyc.plots.simplex import Projection
from qcyc.plots.style import Look, colour

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = ("exact",)
_DECADES = 5  # of probability, below the highest, that the colours tell apart
_MARKS: dict[str, Look] = {
    "abundance": {"label": "mean", "marker": "o", "mfc": "white", "mec": "black", "ms": 4},
    "fixed_point": {"label": "fixed point", "marker": "X", "mfc": "black", "mec": "white"},
}


def rank(selection: Selection) -> int:
    return 3 * selection.holds("probability")


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = selection.snapshots("probability")
    plan = [(case, view) for case in cases for view in simplex.projections(case.data, lines=True)]
    titles = [sheet.title(case, sheet.text(view.title)) for case, view in plan]
    for axes, (case, view) in zip(sheet.panels(titles, aspect=0.82), plan, strict=True):
        data = lattices.states(case.data)
        (_square if view.square else _curve if view.is_line else _triangle)(sheet, axes, data, view)


def _marginal(data: Dataset, counts: Array) -> Array:
    """The law of some counts (state, k), as a table with an axis for each."""
    table = np.zeros(counts.max(axis=0) + 1)
    np.add.at(table, tuple(counts.T), 10 ** data["log10_probability"].values)
    return table


def _curve(sheet: Sheet, axes: Axes, data: Dataset, view: Projection) -> None:
    first = view.strategies[0]
    p = _marginal(data, data["n"].values[:, [first]])
    x = np.linspace(0, 1, len(p))
    axes.plot(x, p, color=colour(0), marker="o" if len(p) <= 61 else None, ms=2.5)
    axes.fill_between(x, p, color=colour(0), alpha=0.15, lw=0, rasterized=len(p) > 5000)
    for (name, mark), dashes, height in zip(_MARKS.items(), ("--", ":"), (0.95, 0.88), strict=True):
        if has(data, name):
            look: Look = {"color": "black", "lw": 0.7, "ls": dashes, "mew": 0.5, "ms": 6.5} | mark
            axes.axvline(data[name].values[first], ymax=height, markevery=[1], **look)
    view.frame(sheet, axes, data)
    axes.set(ylim=(0, None), ylabel="probability")


def _square(sheet: Sheet, axes: Axes, data: Dataset, view: Projection) -> None:
    view.frame(sheet, axes, data)
    p = _marginal(data, data["n"].values[:, list(view.strategies)])
    _paint(sheet, axes, p, p.ravel(), lattices.paint_square)
    _mark(axes, data, view.matrix(data.sizes["strategy"]))


def _triangle(sheet: Sheet, axes: Axes, data: Dataset, view: Projection) -> None:
    """Beyond three strategies, all but the two most abundant share the third corner."""
    own = np.array(view.strategies)
    kept = own[leading(data["abundance"].values[own], 2)] if len(own) > 3 else own[:2]
    rest = np.setdiff1d(own, kept)
    lumps = np.zeros((data.sizes["strategy"], 3), dtype=int)
    lumps[kept, [0, 1]] = lumps[rest, 2] = 1
    labels = [simplex.corner_name(sheet, names(data)[i], view.title) for i in (*kept, *rest[:2])]
    labels[2:] = [" + ".join(labels[2:]) if len(rest) <= 2 else "all others"]
    counts = data["n"].values @ lumps[:, :2]
    p = _marginal(data, counts)
    _paint(sheet, axes, p, p[tuple(counts.T)], lattices.paint_triangle)
    # A corner's cell can be too small to see, and still hold nearly all of the law.
    pure = np.array([p[-1, 0], p[0, -1], p[0, 0]])
    tails = [f"\n({percent(q)})" * bool(q >= 0.01) for q in pure]
    simplex.frame(axes, [label + tail for label, tail in zip(labels, tails, strict=True)])
    if any(tails):
        sheet.remarks.append("In brackets: the probability of that corner")
    _mark(axes, data, lumps @ simplex.corners(3))


def _paint(sheet: Sheet, axes: Axes, table: Array, values: Array, paint: lattices.Painter) -> None:
    """`values` are the entries of the table that are states."""
    top = values.max()
    norm = sheet.norm(LogNorm(min(max(values.min(), top * 10.0**-_DECADES), top / 100), top))
    image = paint(axes, np.maximum(table, (norm.vmin or 0) / 2), norm=norm, cmap="YlGnBu")
    sheet.colourbar(image, axes, "probability", shrink=0.7, extend=overflow(values, norm))


def _mark(axes: Axes, data: Dataset, to_page: Array) -> None:
    for name, mark in reversed(_MARKS.items()):
        if has(data, name):
            look: Look = {"ls": "none", "mew": 0.5, "ms": 6.5, "zorder": 4, "clip_on": False} | mark
            axes.plot(*data[name].values @ to_page, **look)
