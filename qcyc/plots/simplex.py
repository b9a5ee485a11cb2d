"""The simplex on paper: a line, a triangle, a tetrahedron, or beyond that a polygon."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes

from qcyc.arrays import Array
from qcyc.plots.style import literal

_HEIGHT = np.sqrt(3) / 2
_CORNERS = {
    2: [[0, 0], [1, 0]],
    3: [[0, 0], [1, 0], [0.5, _HEIGHT]],
    4: [[0, 0.2], [0.68, 0], [1, 0.34], [0.46, 0.95]],  # the edge from 0 to 2 is at the back
}


def corners(strategies: int) -> Array:
    if strategies in _CORNERS:
        return np.array(_CORNERS[strategies], dtype=float)
    angles = 2 * np.pi * np.arange(strategies) / strategies
    return 0.5 + 0.5 * np.column_stack([np.sin(angles), np.cos(angles)])


def project(shares: Array) -> tuple[Array, Array]:
    """The horizontal and vertical positions of shares that lie along the last axis."""
    shares = np.asarray(shares)
    points = shares @ corners(shares.shape[-1])
    return points[..., 0], points[..., 1]


def frame(axes: Axes, strategies: Sequence[str]) -> None:
    """Draw the edges, name the corners and hide the axes."""
    M = len(strategies)
    points = corners(M)
    edges = combinations(range(M), 2) if M <= 4 else ((i, (i + 1) % M) for i in range(M))
    for edge in edges:
        dashes = (0, (3, 3)) if M == 4 and edge == (0, 2) else "-"
        axes.plot(*points[list(edge)].T, color="black", lw=0.7, ls=dashes, zorder=3)
    for name, point in zip(strategies, points, strict=True):
        outward = point - points.mean(axis=0)
        below = outward[1] <= 0 and (M <= 3 or point[1] < 0.1)
        sideways = not below and abs(outward[0]) > 0.3
        side = np.sign(outward[0])
        axes.annotate(
            literal(name),
            point,
            xytext=(6 * side, 0) if sideways else (0, -6 if outward[1] <= 0 else 6),
            textcoords="offset points",
            ha=("left" if side > 0 else "right") if sideways else "center",
            va="center" if sideways else "top" if outward[1] <= 0 else "bottom",
            annotation_clip=False,
        )
    axes.set(xlim=(-0.06, 1.06), ylim=(-0.1, points[:, 1].max() + 0.1), aspect="equal")
    axes.set_axis_off()
