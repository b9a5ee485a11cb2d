"""Where the population spends its time: on the triangle, or else as a law of each share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from qcyc.plots import simplex, trajectories
from qcyc.plots.choice import shown
from qcyc.plots.style import legend, line, literal, panels

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.results.result import Result

COMMANDS = trajectories.COMMANDS
_BINS = 120


def rank(result: Result) -> int:
    return 3


def draw(result: Result) -> Figure:
    titles = [trajectories.caption(name, case) for name, case in result.items()]
    figure, panes = panels(titles, aspect=0.85)
    for axes, case in zip(panes, result.values(), strict=True):
        N = int(case.attrs["N"])
        # Bins of a whole number of states, as others would beat against the lattice.
        width = -(-(N + 1) // _BINS)
        edges = (np.arange(N // width + 2) * width - 0.5) / N
        (_triangle if case.sizes["strategy"] == 3 else _marginals)(axes, case, width, edges)
    return figure


def _triangle(axes: Axes, case: Dataset, width: int, edges: np.ndarray) -> None:
    size = len(edges) - 1
    visits = np.zeros(size**2)
    for counts in trajectories.pieces(case):
        visits += np.bincount(counts[:, 1:] // width @ [size, 1], minlength=size**2)
    shares = np.ma.masked_equal(visits.reshape(size, size) / visits.sum(), 0)
    second, third = np.meshgrid(edges, edges, indexing="ij")
    corners = simplex.project(np.stack([1 - second - third, second, third], axis=-1))
    norm = LogNorm(min(shares.min(), shares.max() / 10), shares.max())
    mesh = axes.pcolormesh(*corners, shares, norm=norm, cmap="cividis_r", rasterized=True)
    simplex.frame(axes, shown(case, ()))
    mesh.set_clip_path(Polygon(simplex.corners(3), transform=axes.transData))
    axes.figure.colorbar(mesh, ax=axes, shrink=0.75, label="share of time in each cell")


def _marginals(axes: Axes, case: Dataset, width: int, edges: np.ndarray) -> None:
    names = shown(case, ())
    visits = np.zeros((len(names), len(edges) - 1))
    for counts in trajectories.pieces(case):
        for row, column in zip(visits, counts.T, strict=True):
            row += np.bincount(column // width, minlength=len(row))
    laws = visits / visits[0].sum()
    steps = [axes.stairs(law, edges, lw=1.2, **line(index)) for index, law in enumerate(laws)]
    axes.set(xlabel="share $x$", ylabel="share of time in each bin", xlim=(edges[0], edges[-1]))
    legend(axes, steps, [literal(name) for name in names])
