"""A law of the master equation as a map: on a triangle, or over two shares or densities."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize

from qcyc.arrays import Array
from qcyc.plots import lattices, marginals, simplex
from qcyc.plots.datasets import leading, names
from qcyc.plots.lettering import share_label
from qcyc.plots.maps import overflow
from qcyc.plots.simplex import Projection

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.plots.sheet import Sheet

_DECADES = 5  # of probability, below the highest, that the colours tell apart
_COLOURS = "YlGnBu"


def draw(sheet: Sheet, axes: Axes, data: Dataset, view: Projection, law: Array) -> Array:
    """Paint the law (state,), and return the matrix (M, 2) that takes a state to the page."""
    return (_rectangle if view.square else _triangle)(sheet, axes, data, view, law)


def _rectangle(sheet: Sheet, axes: Axes, data: Dataset, view: Projection, law: Array) -> Array:
    view.frame(sheet, axes, data)
    own = list(view.strategies)
    counts, p = marginals.summed(data["n"].values[:, own], law)
    norm = _scale(sheet, p)
    if view.densities:  # the states reach far beyond the law, to make its truncation harmless
        likely = counts[p >= min(norm.vmin or 0, p.max())]
        near = ((counts >= likely.min(axis=0)) & (counts <= likely.max(axis=0))).all(axis=1)
        counts, p = counts[near], p[near]
    sizes = simplex.players(data, data["n"].values[0])[own]
    image = lattices.paint_rectangle(
        axes, counts, _floored(p, norm), sizes, norm=norm, cmap=_COLOURS
    )
    _colourbar(sheet, axes, image, overflow(p, norm))
    return view.matrix(data.sizes["strategy"])


def _triangle(sheet: Sheet, axes: Axes, data: Dataset, view: Projection, law: Array) -> Array:
    """Beyond three strategies, all but the two most abundant share the third corner."""
    own, n = np.array(view.strategies), data["n"].values
    kept = own[leading((law @ n)[own], 2)] if len(own) > 3 else own[:2]
    rest = np.setdiff1d(own, kept)
    lumps = np.zeros((data.sizes["strategy"], 3), dtype=int)
    lumps[kept, [0, 1]] = lumps[rest, 2] = 1
    labels = [simplex.corner_name(sheet, names(data)[i], view.title) for i in (*kept, *rest[:2])]
    labels[2:] = [" + ".join(labels[2:]) if len(rest) <= 2 else "all others"]
    counts, p = marginals.summed(n @ lumps[:, :2], law)
    table = np.zeros((n[0, own].sum() + 1,) * 2)
    table[tuple(counts.T)] = p
    norm = _scale(sheet, p)
    image = lattices.paint_triangle(axes, _floored(table, norm), norm=norm, cmap=_COLOURS)
    _colourbar(sheet, axes, image, overflow(p, norm))
    # A corner's cell can be too small to see, and still hold nearly all of the law.
    pure = np.array([table[-1, 0], table[0, -1], table[0, 0]])
    tails = [f"\n({share_label(q)})" * bool(q >= 0.01) for q in pure]
    simplex.frame(axes, [label + tail for label, tail in zip(labels, tails, strict=True)])
    if any(tails):
        sheet.remarks.append("In brackets: the probability of that corner")
    return np.asarray(lumps @ simplex.corners(3))


def _scale(sheet: Sheet, p: Array) -> Normalize:
    top = p.max()
    return sheet.norm(LogNorm(min(max(p.min(), top * 10.0**-_DECADES), top / 100), top))


def _floored(p: Array, norm: Normalize) -> Array:
    """A logarithmic scale would leave a probability of 0 blank, as if there were no such state."""
    return np.asarray(np.maximum(p, (norm.vmin or 0) / 2))


def _colourbar(sheet: Sheet, axes: Axes, image: ScalarMappable, beyond: str) -> None:
    sheet.colourbar(image, axes, "probability", shrink=0.7, extend=beyond)
