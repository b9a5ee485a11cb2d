"""One fixed point from cell to cell of a grid of models, or along a line of them."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.mixed import choose_rows, distances_from, may_hold
from qcyc.flow.equilibria.points import Points
from qcyc.flow.equilibria.scales import Ruler
from qcyc.model import Kinetics

_CLEARLY = 0.5  # nearer by this factor; the two branches of a pitchfork are equally near


def keep_to_branch(
    kinetics: Kinetics, points: Points, shape: Sequence[int], near: Array
) -> dict[int, Array]:
    """The cells in which `near` (M,) alone would leave its branch, each with the branch's point.

    The branch is that of the point which `near` picks where it comes closest, so the order of the
    cells does not matter. It is followed for as long as it could hold a population. `kinetics` is
    any model of the grid.
    """
    space, cells = kinetics.space, int(np.prod(shape))
    chosen = choose_rows(kinetics, points, cells, near).row
    if (chosen < 0).all():
        return {}
    distance = np.where(chosen >= 0, distances_from(space, points, cells, near)[chosen], np.inf)
    marks = Ruler.fitted(kinetics, points.x).marks(points.x)
    holding = np.flatnonzero(may_hold(points))
    rows_of = np.split(holding, np.searchsorted(points.cell[holding], np.arange(1, cells)))
    first = int(distance.argmin())
    on_branch = {first: chosen[first]}
    waiting = deque([first] if chosen[first] in holding else [])
    while waiting:
        cell = waiting.popleft()
        for other in _neighbours(cell, shape):
            if other in on_branch or not rows_of[other].size:
                continue
            row = _continued(marks, on_branch[cell], rows_of[cell], rows_of[other], chosen[other])
            if row is not None:
                on_branch[other] = row
                waiting.append(other)
    return {cell: points.x[row] for cell, row in on_branch.items() if row != chosen[cell]}


def _neighbours(cell: int, shape: Sequence[int]) -> list[int]:
    steps = np.eye(len(shape), dtype=int)
    places = np.array(np.unravel_index(cell, shape)) + np.vstack([steps, -steps])
    inside = ((places >= 0) & (places < shape)).all(axis=1)
    return np.ravel_multi_index(tuple(places[inside].T), shape).tolist()


def _continued(x: Array, row: int, here: Array, there: Array, preferred: int) -> int | None:
    """Which of the rows `there` continues `row`, one of those `here`. None if its branch ends."""
    apart = np.linalg.norm(x[here, None] - x[there], axis=-1)
    from_row = apart[here == row][0]
    nearest = from_row.argmin()
    if preferred in there and _CLEARLY * from_row[there == preferred][0] <= from_row[nearest]:
        nearest = np.flatnonzero(there == preferred)[0]
    return int(there[nearest]) if _CLEARLY * from_row[nearest] <= apart[:, nearest].min() else None


def changes_of_point(x: Array, runner_up: Array) -> Array:
    """(...): the cells of a grid next to one that studies another point, though both points go on.

    x (..., M) is the point that each cell studies, and `runner_up` its next best, both in the
    marks of a `Ruler`; NaN for none.
    """
    marked = np.zeros(x.shape[:-1], dtype=bool)
    for axis in range(marked.ndim):
        own, second, marks = (np.moveaxis(each, axis, 0) for each in (x, runner_up, marked))
        jump = np.linalg.norm(own[1:] - own[:-1], axis=-1)
        forwards = np.linalg.norm(second[1:] - own[:-1], axis=-1)
        backwards = np.linalg.norm(own[1:] - second[:-1], axis=-1)
        swapped = np.maximum(forwards, backwards) < _CLEARLY * jump
        marks[1:] |= swapped
        marks[:-1] |= swapped
    return marked
