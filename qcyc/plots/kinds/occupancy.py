"""Where the population spends its time: on the triangle or a plane, or else share by share.

Each observable has its histogram beside that.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.patches import Polygon

from qcyc.arrays import Array
from qcyc.plots import observed_laws, simplex, trajectories
from qcyc.plots.datasets import has_densities, names, words
from qcyc.plots.observed import observable_of
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.simplex import Projection
from qcyc.plots.style import line

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = trajectories.COMMANDS
BY_SPECIES = BY_OBSERVABLE = True
_BINS = 120


def rank(selection: Selection) -> int:
    return 3 * trajectories.are_kept(selection)


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = selection.and_observables(trajectories.cases(selection), unasked=True)
    plan = [(case, view) for case in cases for view in _views(selection, case.data)]
    titles = [trajectories.caption(sheet, c, None, sheet.text(view.title)) for c, view in plan]
    for axes, (case, view) in zip(sheet.panels(titles, aspect=0.85), plan, strict=True):
        planar = view.square or len(view.strategies) == 3
        if observable_of(case.data):
            observed_laws.draw(sheet, axes, [("", case.data)], "probability")
        else:
            (_plane if planar else _marginals)(sheet, axes, case.data, view)


def _views(selection: Selection, data: Dataset) -> list[Projection]:
    if observable_of(data):
        return [Projection("", (0,))]
    return simplex.projections(
        data, True, selection.strategies(data) if selection.options.strategies else ()
    )


class _Bins(NamedTuple):
    """Of one strategy. Each holds the same whole number of counts, so as not to beat with them."""

    strategy: int
    lowest: int  # count
    width: int
    edges: Array  # as shares or densities

    @classmethod
    def of(cls, case: Dataset, strategy: int) -> _Bins:
        size = int(trajectories.players(case)[strategy])
        low, high = 0, size
        if has_densities(case):
            ends = [(n[:, strategy].min(), n[:, strategy].max()) for n in trajectories.pieces(case)]
            low, high = int(np.min(ends)), int(np.max(ends))
        width = (high - low) // _BINS + 1
        edges = low + np.arange((high - low) // width + 2) * width - 0.5
        return cls(strategy, low, width, edges / size)

    def holding(self, counts: Array) -> Array:
        """The bin of each row of counts."""
        return (counts[:, self.strategy] - self.lowest) // self.width


def _plane(sheet: Sheet, axes: Axes, case: Dataset, view: Projection) -> None:
    i, j = view.strategies[-2:]
    first, second = _Bins.of(case, i), _Bins.of(case, j)
    across, up = first.edges, second.edges
    visits = np.zeros((len(across) - 1, len(up) - 1))
    for counts in trajectories.pieces(case):
        cells = first.holding(counts) * visits.shape[1] + second.holding(counts)
        visits += np.bincount(cells, minlength=visits.size).reshape(visits.shape)
    shares = np.ma.masked_equal(visits / visits.sum(), 0)
    x = np.zeros((len(across), len(up), case.sizes["strategy"]))
    x[..., i], x[..., j] = np.meshgrid(across, up, indexing="ij")
    if not view.square:
        x[..., view.strategies[0]] = 1 - x[..., i] - x[..., j]
    norm = sheet.norm(LogNorm(min(shares.min(), shares.max() / 10), shares.max()))
    mesh = axes.pcolormesh(*view(x), shares, norm=norm, cmap="cividis_r", rasterized=True)
    view.frame(sheet, axes, case)
    if not view.square:
        mesh.set_clip_path(Polygon(simplex.corners(3), transform=axes.transData))
    sheet.colourbar(mesh, axes, "share of time in each cell", shrink=0.75)


def _marginals(sheet: Sheet, axes: Axes, case: Dataset, view: Projection) -> None:
    for i in view.strategies:
        bins, name = _Bins.of(case, i), names(case)[i]
        pieces = trajectories.pieces(case)
        visits = np.sum(
            [np.bincount(bins.holding(n), None, len(bins.edges) - 1) for n in pieces], 0
        )
        steps = axes.stairs(visits / visits.sum(), bins.edges, lw=1.2, **line(sheet.index(name)))
        sheet.entries[sheet.text(name)] = steps
    axes.set(xlabel=f"{words(case).share} $x$", ylabel="share of time in each bin")
    axes.set_xlim(bins.edges[0], bins.edges[-1])
