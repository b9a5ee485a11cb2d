"""Which fixed point is studied: the mixed one, or the one nearest to a given mix."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.fixed_points import FixedPoint
from qcyc.flow.equilibria.multistart import Points
from qcyc.flow.equilibria.stability import index

NO_MIXED_POINT = "no fixed point has det(-J) > 0, so none is the mixed one; `near` can pick one"
_TIE = 1e-9


def tie(near: Array | None) -> str:
    claim = "have the highest entropy" if near is None else "are nearest to `near`"
    return (
        f"several fixed points {claim}; the one with more of the earlier strategy is taken, "
        "and `near` can pick another"
    )


def choose_rows(points: Points, cells: int, near: Array | None) -> tuple[Array, Array]:
    """For each cell, the row of its chosen point (-1 for none), and whether it won a tie."""
    return _choose(points.cell, points.x, points.eigenvalues, points.extent, cells, near)


def _choose(
    cell: Array,
    x: Array,
    eigenvalues: Array,
    extents: Iterable[Array | None],
    cells: int,
    near: Array | None,
) -> tuple[Array, Array]:
    if near is None:
        entropy = -(x * np.log(np.where(x > 0, x, 1.0))).sum(axis=1)
        merit = np.where(index(eigenvalues) > 0, entropy, -np.inf)
    else:
        merit = -np.linalg.norm(x - near, axis=1)
        for row, extent in enumerate(extents):
            if extent is not None:
                merit[row] = -np.linalg.norm(extent - near, axis=1).min()
    best = np.full(cells, -np.inf)
    np.maximum.at(best, cell, merit)
    rows = np.flatnonzero(np.isfinite(merit) & (merit >= best[cell] - _TIE))
    rows = rows[np.lexsort(-x[rows].round(7).T[::-1])]
    owners, first, count = np.unique(cell[rows], return_index=True, return_counts=True)
    chosen, tied = np.full(cells, -1), np.zeros(cells, dtype=bool)
    chosen[owners], tied[owners] = rows[first], count > 1
    return chosen, tied


def choose(
    points: Sequence[FixedPoint], near: Array | None = None
) -> tuple[FixedPoint | None, list[str]]:
    """The point of highest entropy among those with det(-J) > 0, or that nearest to `near`."""
    if not points:
        return None, []
    x = np.array([point.x for point in points])
    eigenvalues = np.array([point.eigenvalues for point in points])
    extents = [point.extent for point in points]
    (row,), (tied,) = _choose(np.zeros(len(x), dtype=int), x, eigenvalues, extents, 1, near)
    return (points[row] if row >= 0 else None), [tie(near)] if tied else []
