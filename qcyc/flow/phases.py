"""The phase of each cell in a patch of a two-parameter grid."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.flow.continuation.family import Family
from qcyc.flow.equilibria.mixed import choose_rows
from qcyc.flow.equilibria.multistart import Points, search_grid
from qcyc.flow.equilibria.newton import take
from qcyc.flow.equilibria.stability import KINDS, classify, coherence
from qcyc.flow.orbits.compiled import batch
from qcyc.flow.orbits.field import Field
from qcyc.flow.periodic.attractors import near_corners, omega_limit, sink_balls, unstable_directions
from qcyc.flow.periodic.cycles import Cycle, anchor, extrapolate, with_minimal_period
from qcyc.model import Kinetics
from qcyc.noise.linear import covariance, diagonal, diffusion

# `failed` is a cell that a solver could not decide, and `invalid` one whose model is unsound.
PHASES = (*KINDS, "limit_cycle", "none", "failed", "invalid")
LIMIT_CYCLE, NONE, FAILED, INVALID = range(len(KINDS), len(PHASES))

_TOLERANCE = 1e-8
_STRIDE = 8
_MOST_SOURCES = 4


def blank(shape: Sequence[int], M: int) -> Arrays:
    """What is kept of each cell, before anything is known."""
    return {
        "phase": np.full(shape, INVALID, np.int8),
        **{
            name: np.full(shape, np.nan)
            for name in ("growth_rate", "frequency", "coherence", "period")
        },
        **{name: np.full((*shape, M), np.nan) for name in ("x", "variance")},
        **{
            name: np.full(shape, -1, np.int16)
            for name in ("stable_points", "fixed_points", "unstable_modes")
        },
        **{name: np.zeros(shape, bool) for name in ("tied", "undecided")},
    }


def classify_patch(family: Family, axes: Sequence[Array], M: int, near: Array | None) -> Arrays:
    """The arrays of `blank`, on the grid of those values."""
    shape = len(axes[0]), len(axes[1])
    patch = blank(shape, M)
    flat = {name: array.reshape(-1, *array.shape[2:]) for name, array in patch.items()}
    kinetics, rows = batch([family.kinetics(pair) for pair in product(*(a.tolist() for a in axes))])
    if kinetics is None:
        return patch
    try:
        with np.errstate(all="ignore"):
            for name, values in _classify(kinetics, rows, shape, near).items():
                flat[name][rows] = values
    except np.linalg.LinAlgError:
        flat["phase"][rows] = FAILED
        # One bad cell must not take the others with it.
        for i, j in zip(*np.unravel_index(rows, shape), strict=True) if len(rows) > 1 else ():
            single = classify_patch(family, (axes[0][[i]], axes[1][[j]]), M, near)
            for name, values in single.items():
                patch[name][i, j] = values[0, 0]
    return patch


def _classify(
    kinetics: Kinetics, rows: Array, shape: tuple[int, int], near: Array | None
) -> Arrays:
    count, M = len(rows), kinetics.process.strategies
    points, cells = search_grid(kinetics, rows, shape, _STRIDE).finish(), blank([count], M)
    chosen, cells["tied"] = choose_rows(points, count, near)
    failed = points.missing(count) | (np.bincount(points.cell, minlength=count) == 0)
    cells["phase"][:] = np.where(failed, FAILED, NONE)
    for name, counted in (
        ("fixed_points", None),
        ("stable_points", points.stable),
        ("unstable_modes", (points.eigenvalues.real > 0).sum(axis=1)),
    ):
        cells[name][~failed] = np.bincount(points.cell, counted, count)[~failed]

    mixed = points[chosen[(chosen >= 0) & ~failed]]
    cell, leading = mixed.cell, mixed.eigenvalues[:, 0]
    cells["phase"][cell], cells["x"][cell] = classify(mixed.eigenvalues), mixed.x
    cells["growth_rate"][cell], cells["frequency"][cell] = leading.real, leading.imag
    cells["coherence"][cell] = coherence(mixed.eigenvalues)
    calm = mixed[mixed.stable]
    if len(calm.x):
        noise = diffusion(take(kinetics, calm.cell).rates(calm.x))
        cells["variance"][calm.cell] = diagonal(
            covariance(kinetics.space.reduce(calm.gradient), noise)
        )

    if M > 2:
        search = _CycleSearch(kinetics, points, np.column_stack(np.unravel_index(rows, shape)))
        for cell_, cycle in search.run(mixed[leading.real > 0]).items():
            cells["phase"][cell_], cells["undecided"][cell_] = (
                (LIMIT_CYCLE, False) if cycle else (FAILED, True)
            )
            cells["period"][cell_] = cycle.period if cycle else np.nan
    return cells


def _starts(field: Field, own: Points, x: Array) -> list[Array]:
    """Beside the point x, near the corners, and beside the nearest other unstable points."""
    starts = [*unstable_directions(field, x), *near_corners(field.M)]
    if field.M == 3:  # in a plane, a cycle round x traps the orbits that leave x
        return starts
    apart = np.abs(own.x - x).max(axis=1)
    others = [row for row in np.argsort(apart)[1:] if own.eigenvalues[row, 0].real > 0]
    beside = [
        start for row in others[:_MOST_SOURCES] for start in unstable_directions(field, own.x[row])
    ]
    return starts + beside


class _CycleSearch:
    """Finds the stable cycle round each unstable point, from a neighbour's cycle where it can."""

    def __init__(self, kinetics: Kinetics, points: Points, positions: Array) -> None:
        self.kinetics, self.points, self.positions = kinetics, points, positions.tolist()
        self.known: dict[tuple[int, int], Cycle] = {}

    def run(self, mixed: Points) -> dict[int, Cycle | None]:
        """The cells that have a cycle, and with None those that could not be decided."""
        found: dict[int, Cycle | None] = {}
        jobs = list(
            zip(
                mixed.cell.tolist(),
                mixed.x,
                self.kinetics.space.reduce(mixed.gradient),
                strict=True,
            )
        )
        # The way back lets a cycle that orbits from the point missed spread from a later cell.
        for way in (1, -1):
            for cell, x, J in jobs[::way]:
                if found.get(cell):
                    continue
                field, (i, j) = Field(take(self.kinetics, cell)), self.positions[cell]
                cycle, decided = self._from_neighbours(field, i, j, way, x, J), True
                if cycle is None:
                    own = self.points.of(cell)
                    starts = _starts(field, own, x) if way > 0 else []
                    # Past a period doubling, only orbits near the old cycle may reach the new one.
                    behind = [(i, j - way), (i - way, j)] * (field.M > 3)
                    starts += [self.known[at].x for at in behind if at in self.known]
                    cycle, decided = self._from_orbits(field, starts, own, x, J)
                if cycle or not decided:
                    found[cell] = cycle
                if cycle:
                    self.known[i, j] = cycle
        return found

    def _from_neighbours(
        self, field: Field, i: int, j: int, way: int, x: Array, J: Array
    ) -> Cycle | None:
        for down, across in ((0, way), (way, 0)):
            if (last := self.known.get((i - down, j - across))) is None:
                continue
            guess, before = anchor(last.orbit), self.known.get((i - 2 * down, j - 2 * across))
            if guess is None:
                smooth = before and np.abs(before.x - last.x).max() < 0.1 * last.size
                guess = extrapolate(before.x, last.x) if before and smooth else last.x
            cycle = with_minimal_period(field, last.continued(field, guess, _TOLERANCE), _TOLERANCE)
            if cycle is not None and cycle.stable and cycle.orbits(x, J):
                return cycle
        return None

    @staticmethod
    def _from_orbits(
        field: Field, starts: Iterable[Array], own: Points, x: Array, J: Array
    ) -> tuple[Cycle | None, bool]:
        sinks = sink_balls(own.x, own.eigenvalues)
        for start in starts:
            fate = omega_limit(field, start, sinks, 1.0, _TOLERANCE)
            if isinstance(fate, Cycle) and fate.orbits(x, J):
                return fate, True
            if fate == "irregular":
                return None, False
        return None, True
