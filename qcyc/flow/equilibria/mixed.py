"""Which fixed point is studied: the mixed one, or the one nearest to a given mix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.fixed_points import FixedPoint
from qcyc.flow.equilibria.kinds import index
from qcyc.flow.equilibria.points import Points

NO_MIXED_POINT = "no fixed point has det(-J) > 0, so none is the mixed one; `near` can pick one"
INVADABLE = (
    "an absent strategy can invade the mixed point, and every other with det(-J) > 0; "
    "`near` can pick another point"
)
_TIE = 1e-9  # in entropy or distance: well above the error of a position


class Choice(NamedTuple):
    row: Array  # (cell,): of the chosen point, or -1 for none
    tied: Array  # (cell,): whether another was as good


class _Candidates(NamedTuple):
    """The columns of `Points` that the choice reads."""

    cell: Array
    x: Array
    eigenvalues: Array
    invadable: Array
    smooth: Array
    extent: Sequence[Array | None]


def tie(near: Array | None) -> str:
    claim = "have the highest entropy" if near is None else "are nearest to `near`"
    return (
        f"several fixed points {claim}; the one with more of the earlier strategy is taken, "
        "and `near` can pick another"
    )


def choose_rows(points: Points | _Candidates, cells: int, near: Array | None) -> Choice:
    """In each cell, the point nearest to `near` (M,), or else the mixed point.

    That has the highest entropy among those with det(-J) > 0 or a kink. Those that an absent
    strategy can invade count only where there are no others.
    """
    cell, x = points.cell, points.x
    if near is None:
        eligible = (index(points.eigenvalues) > 0) | ~points.smooth
        has_uninvadable = np.bincount(cell, eligible & ~points.invadable, cells) > 0
        eligible &= ~(points.invadable & has_uninvadable[cell])
        entropy = -(x * np.log(np.where(x > 0, x, 1.0))).sum(axis=1)
        merit = np.where(eligible, entropy, -np.inf)
    else:
        merit = -np.linalg.norm(x - near, axis=1)
        for row, extent in enumerate(points.extent):
            if extent is not None:
                merit[row] = -np.linalg.norm(extent - near, axis=1).min()
    best = np.full(cells, -np.inf)
    np.maximum.at(best, cell, merit)
    rows = np.flatnonzero(np.isfinite(merit) & (merit >= best[cell] - _TIE))
    rows = rows[np.lexsort(-x[rows].round(7).T[::-1])]
    owners, first, count = np.unique(cell[rows], return_index=True, return_counts=True)
    chosen, tied = np.full(cells, -1), np.zeros(cells, dtype=bool)
    chosen[owners], tied[owners] = rows[first], count > 1
    return Choice(chosen, tied)


def choose(
    points: Sequence[FixedPoint], near: Array | None = None
) -> tuple[FixedPoint | None, list[str]]:
    """As `choose_rows` for one model: the chosen point, if any, and warnings."""
    if not points:
        return None, []
    if len(points) == 1 and points[0].stable:  # the commonest case in a sweep, where time counts
        return points[0], []
    candidates = _Candidates(
        cell=np.zeros(len(points), dtype=int),
        x=np.array([point.x for point in points]),
        eigenvalues=np.array([point.eigenvalues for point in points]),
        invadable=np.array([point.invadable for point in points]),
        smooth=np.array([point.smooth for point in points]),
        extent=[point.extent for point in points],
    )
    (row,), (tied,) = choose_rows(candidates, 1, near)
    if row < 0:
        return None, []
    invadable = near is None and points[row].invadable
    return points[row], [tie(near)] * bool(tied) + [INVADABLE] * invadable
