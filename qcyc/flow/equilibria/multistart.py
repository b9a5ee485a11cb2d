"""The fixed points of a batch of models, as arrays with a row for each point."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria import starts
from qcyc.flow.equilibria.continua import SMALLEST_CONTINUUM, connected_sets
from qcyc.flow.equilibria.newton import newton, take
from qcyc.flow.equilibria.stability import index, linear_stability
from qcyc.model import JumpProcess, Kinetics

MOST_STRATEGIES = 8  # up to here every face is searched
_SAME = 1e-9
_RETRIES = 4


@dataclass(frozen=True, eq=False)
class Points:
    cell: Array  # the model that a point belongs to, in rising order
    x: Array
    gradient: Array
    eigenvalues: Array
    extent: Array  # of objects: None, or samples of the continuum that the point stands for

    def __getitem__(self, rows: Array | slice) -> Points:
        return Points(*(getattr(self, field.name)[rows] for field in fields(self)))

    def of(self, cell: int) -> Points:
        return self[slice(*np.searchsorted(self.cell, [cell, cell + 1]))]

    @property
    def degenerate(self) -> Array:
        return (self.eigenvalues == 0).any(axis=1)

    @property
    def continuous(self) -> Array:
        return np.array([extent is not None for extent in self.extent], dtype=bool)

    @property
    def stable(self) -> Array:
        return self.eigenvalues[:, 0].real < 0

    def missing(self, cells: int) -> Array:
        """Whether the index check proves, for each model, that a fixed point was missed.

        The signs of det(-J) sum to 1 over the points that no absent strategy can invade, which
        with full mutation is all of them. A degenerate point leaves the sum open.
        """
        counts = index(self.eigenvalues)
        edge = np.flatnonzero((self.x == 0).any(axis=1))
        absent = self.x[edge] == 0
        outside = np.where(absent[:, :, None] & absent[:, None, :], self.gradient[edge], 0.0)
        outside -= np.eye(self.x.shape[1]) * ~absent[:, None, :]
        counts[edge] *= np.linalg.eigvals(outside).real.max(axis=1) < 0
        total = np.bincount(self.cell, counts, cells)
        return (total != 1) & (np.bincount(self.cell, self.degenerate, cells) == 0)


def distinct(cell: Array, x: Array, reach: Array | float = _SAME) -> Array:
    """The rows, by rising cell, that are not within reach of an earlier one in the same cell."""
    left, kept = np.argsort(cell, kind="stable"), [np.zeros(0, dtype=int)]
    reach = np.broadcast_to(reach, cell.shape)
    while left.size:
        first = np.diff(cell[left], prepend=-1) != 0
        kept.append(left[first])
        leader = kept[-1][np.cumsum(first) - 1]
        apart = np.abs(x[left] - x[leader]).max(axis=1)
        left = left[apart > np.minimum(reach[left], reach[leader])]
    rows = np.concatenate(kept)
    return rows[np.argsort(cell[rows], kind="stable")]


def lattice_size(process: JumpProcess) -> int:
    """How many evenly spread starts a full search takes."""
    if process.strategies > MOST_STRATEGIES:
        return process.strategies
    return min(
        1000,
        (12 if starts.degree(process) == 1 else 60)
        * process.strategies ** (process.strategies - 1),
    )


class MultistartSearch:
    """A search that gathers the fixed points of a batch of models."""

    def __init__(self, kinetics: Kinetics) -> None:
        self.kinetics, self.M = kinetics, kinetics.process.strategies
        self.cells = len(np.atleast_2d(kinetics.constants))
        self.cell, self.x = np.zeros(0, dtype=int), np.zeros((0, self.M))

    def attempt(
        self, x: Array, cell: Array, patience: int = 60, damped: bool = False
    ) -> tuple[Array, Array]:
        """Run Newton's method from each x in its cell. Returns what is new, and its cells."""
        x, found = newton(self.kinetics, x, cell, patience=patience, damped=damped)
        known = len(self.cell)
        cell, x = np.concatenate([self.cell, cell[found]]), np.concatenate([self.x, x[found]])
        rows = distinct(cell, x)
        self.cell, self.x = cell[rows], x[rows]
        return self.x[rows >= known], self.cell[rows >= known]

    def _everywhere(self, x: Array, cells: Array, patience: int = 60, damped: bool = False) -> None:
        self.attempt(np.tile(x, (len(cells), 1)), np.repeat(cells, len(x)), patience, damped)

    def _faces(self, cells: Array, masks: Array, patience: int) -> None:
        if starts.degree(self.kinetics.process) > 1:
            return self._everywhere(starts.centres(masks), cells, patience)
        x, model = starts.equal_payoffs(take(self.kinetics, cells), masks)
        self.attempt(x, cells[model], patience)
        return self._everywhere(starts.centres(masks[:1]), cells, patience)

    def coarse_search(self, cells: Array) -> None:
        """A few starts, for cells whose neighbours are searched in full."""
        self._faces(cells, starts.faces(self.M, 64), 16)

    def search(self, cells: Array) -> None:
        M, many = self.M, self.M > MOST_STRATEGIES
        masks = starts.faces(M, 700 if M <= 16 else 0)
        self._faces(cells, masks, 40)
        spread = [starts.scattered(M, 64 if many else 4 * M * M, 0)]
        if not many:
            spread += [
                starts.centres(masks),
                starts.lattice(M, lattice_size(self.kinetics.process)),
            ]
        self._everywhere(np.concatenate(spread), cells, 48)
        inner = 0.9 * np.eye(M) + 0.1 / M
        self._everywhere(np.concatenate([inner, spread[0][:: 2 * M]]), cells, 80, damped=True)

    def spread(self, neighbours: Array) -> None:
        """Try every point in the cells `neighbours[cell]` (-1 for none), until nothing is new."""
        x, cell = self.x, self.cell
        for _ in range(self.cells):
            # The points of a continuum are all different, and would never stop spreading.
            isolated = np.bincount(self.cell, minlength=self.cells)[cell] <= 4 * 2**self.M
            row, side = np.nonzero((neighbours[cell] >= 0) & isolated[:, None])
            x, cell = self.attempt(x[row], neighbours[cell[row], side], 12)
            if len(x):
                regular = (linear_stability(take(self.kinetics, cell), x)[1] != 0).all(axis=1)
                x, cell = x[regular], cell[regular]
            if not len(x):
                return

    def finish(self) -> Points:
        """The points, after a harder search wherever the index check fails."""
        points = self._points()
        for attempt in range(1, _RETRIES + 1):
            cells = np.flatnonzero(points.missing(self.cells))
            if not cells.size:
                break
            if attempt == 1 and self.cells > 1:
                self.search(cells)
            count = min(100 * 3**attempt, 60_000 // self.M**2, 200_000 // len(cells) + 20)
            self._everywhere(starts.scattered(self.M, count, attempt), cells, 100, attempt == 2)
            points = self._points()
        return points

    def _points(self) -> Points:
        gradient, eigenvalues, position_error = linear_stability(
            take(self.kinetics, self.cell), self.x
        )
        points = Points(self.cell, self.x, gradient, eigenvalues, np.full(len(self.x), None))
        flat = points.degenerate
        regular = np.flatnonzero(~flat)
        kept = [
            regular[distinct(self.cell[regular], self.x[regular], position_error[regular] + _SAME)]
        ]
        for cell in np.unique(self.cell[flat]):
            rows = np.flatnonzero(flat & (self.cell == cell))
            for members in connected_sets(take(self.kinetics, cell), self.x[rows]):
                kept.append(rows[members[:1]])
                if np.ptp(self.x[rows[members]], axis=0).max() > SMALLEST_CONTINUUM:
                    points.extent[rows[members[0]]] = self.x[rows[members]]
        points = points[np.concatenate(kept)]
        return points[np.lexsort((*(-points.x.round(9).T[::-1]), points.cell))]


def completeness_warnings(process: JumpProcess) -> list[str]:
    """Why a search that passes the index check may still have missed a pair of points."""
    M = process.strategies
    if M > MOST_STRATEGIES:
        reason = f"with more than {MOST_STRATEGIES} strategies not every face is searched"
    elif starts.resolution(M, lattice_size(process)) <= starts.degree(process) > 1:
        reason = f"the search is coarse for {M} strategies and rates of so high a degree"
    else:
        return []
    return [f"the list of fixed points may be incomplete: {reason}"]


def search_all(kinetics: Kinetics) -> Points:
    """Search one model, or each of a batch, in full."""
    survey = MultistartSearch(kinetics)
    survey.search(np.arange(survey.cells))
    return survey.finish()


def search_grid(
    kinetics: Kinetics, rows: Array, shape: tuple[int, int], stride: int
) -> MultistartSearch:
    """Survey the models at those flat positions of a grid.

    Every `stride`-th cell each way is searched in full, and what it holds spreads to the rest.
    """
    survey, (i, j) = MultistartSearch(kinetics), np.unravel_index(rows, shape)
    cell = np.full((shape[0] + 1, shape[1] + 1), -1)  # the spare row and column serve both edges
    cell[i, j] = np.arange(len(rows))
    full = (i % stride == min(stride, shape[0]) // 2) & (j % stride == min(stride, shape[1]) // 2)
    full[0] |= not full.any()
    survey.search(np.flatnonzero(full))
    if not full.all():
        survey.coarse_search(np.flatnonzero(~full))
    survey.spread(np.column_stack([cell[i - 1, j], cell[i + 1, j], cell[i, j - 1], cell[i, j + 1]]))
    return survey
