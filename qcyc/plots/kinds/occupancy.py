"""Where the population spends its time: on the triangle or the square, or else share by share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.patches import Polygon

from qcyc.arrays import Array
from qcyc.plots import simplex, trajectories
from qcyc.plots.selection import Selection, names
from qcyc.plots.sheet import Sheet
from qcyc.plots.simplex import Projection
from qcyc.plots.style import line

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = trajectories.COMMANDS
_BINS = 120


def rank(selection: Selection) -> int:
    return 3 * trajectories.are_kept(selection)


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = trajectories.cases(selection)
    plan = [(case, view) for case in cases for view in simplex.projections(case.data, lines=True)]
    titles = [trajectories.caption(sheet, c, None, sheet.text(view.title)) for c, view in plan]
    for axes, (case, view) in zip(sheet.panels(titles, aspect=0.85), plan, strict=True):
        planar = view.square or len(view.strategies) == 3
        (_plane if planar else _marginals)(sheet, axes, case.data, view)


def _bins(case: Dataset, strategy: int) -> tuple[int, Array]:
    """A bin's width in whole players, so as not to beat with the lattice, and the edges."""
    N = int(trajectories.players(case)[strategy])
    width = -(-(N + 1) // _BINS)
    return width, (np.arange(N // width + 2) * width - 0.5) / N


def _plane(sheet: Sheet, axes: Axes, case: Dataset, view: Projection) -> None:
    i, j = view.strategies[-2:]
    (wide, across), (tall, up) = _bins(case, i), _bins(case, j)
    visits = np.zeros((len(across) - 1, len(up) - 1))
    for counts in trajectories.pieces(case):
        cells = counts[:, i] // wide * visits.shape[1] + counts[:, j] // tall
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
    width, edges = _bins(case, view.strategies[0])
    visits = np.zeros((len(view.strategies), len(edges) - 1))
    for counts in trajectories.pieces(case):
        for row, i in zip(visits, view.strategies, strict=True):
            row += np.bincount(counts[:, i] // width, minlength=len(row))
    for law, i in zip(visits / visits[0].sum(), view.strategies, strict=True):
        name = names(case)[i]
        steps = axes.stairs(law, edges, lw=1.2, **line(sheet.index(name)))
        sheet.entries[sheet.text(name)] = steps
    axes.set(xlabel="share $x$", ylabel="share of time in each bin", xlim=(edges[0], edges[-1]))
