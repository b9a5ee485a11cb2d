"""The phase of each cell in a patch of a two-parameter grid."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow import map_orbits
from qcyc.flow.equilibria.kinds import KINDS, KINK, classify, for_kinds, modes_on_clock
from qcyc.flow.equilibria.mixed import choose_rows
from qcyc.flow.equilibria.multistart import search_grid
from qcyc.flow.equilibria.points import Points
from qcyc.flow.equilibria.scales import separation
from qcyc.flow.orbits.field import Field
from qcyc.flow.periodic.cycles import Cycle, extrapolate, faster_point, with_minimal_period
from qcyc.flow.periodic.landmarks import Landmarks
from qcyc.flow.periodic.limit_sets import Ending, LimitSet, OrbitFollower
from qcyc.flow.periodic.search import DOUBTS, beside_kink, outer_starts, unstable_directions
from qcyc.flow.runaway import FEW_STARTS, runaway_start
from qcyc.model import Kinetics

# `failed` is a cell that a solver could not decide, and `invalid` one whose model is unsound.
PHASES = (*KINDS, "limit_cycle", "none", "failed", "invalid", KINK, "unbounded")
LIMIT_CYCLE, NONE, FAILED, INVALID, AT_KINK, UNBOUNDED = range(len(KINDS), len(PHASES))
# In discrete generations these follow: what the orbit does that leaves an unstable point.
ORBIT_PHASES = ("periodic_orbit", "invariant_circle", "chaos", "unclassified")
_LONGEST_STRETCH = 2**17  # rounds

_TOLERANCE = 1e-8  # of a step, which gives a period to six digits
_STRIDE = 8  # one cell in so many each way gets the full search for fixed points
_MOST_SOURCES = 4
_IN_LINE = 0.1  # of a cycle's size: two neighbours' starts that are this close can be extrapolated


class Phases(NamedTuple):
    """What is found in a batch of cells. Arrays have an entry for each."""

    phase: Array  # positions in PHASES
    points: Points  # all fixed points
    incomplete: Array  # whether the search missed one
    mixed: Points  # the point of each cell that has one
    tied: Array  # whether it won a tie
    runner_up: Points  # the next best point of each cell that has one
    cycles: dict[int, Cycle]  # the stable cycle round it, by cell
    undecided: Array  # whether an orbit had no known end
    orbits: dict[int, map_orbits.Orbit]  # in discrete generations, those in ORBIT_PHASES


def find_phases(
    kinetics: Kinetics, rows: Array, shape: tuple[int, int], near: Array | None
) -> Phases:
    """Classify the cells of a phase diagram by the fixed point that each studies.

    `kinetics` is a batch of infinite populations, which stand at the flat positions `rows` of a
    grid of that `shape`. `near` (M,) picks the point, as in `mixed.choose_rows`. Where the point is
    unstable, the phase is that of the cycle or orbit round it, if there is one.
    """
    count, points = len(rows), search_grid(kinetics, rows, shape, _STRIDE).finish()
    chosen, tied, runner_up = choose_rows(kinetics, points, count, near)
    unbalanced = points.missing(count) | (np.bincount(points.cell, minlength=count) == 0)
    incomplete = unbalanced & kinetics.space.is_bounded
    in_rounds = kinetics.process.is_synchronous  # then the multipliers decide
    studied = chosen[(chosen >= 0) & ~incomplete]
    kinds = classify(for_kinds(points.eigenvalues[studied], in_rounds))
    points = replace(points, eigenvalues=modes_on_clock(points.eigenvalues, in_rounds))
    mixed, phase = points[studied], np.where(incomplete, FAILED, NONE)
    phase[mixed.cell] = np.where(mixed.smooth, kinds, AT_KINK)
    cycles, orbits, undecided = {}, {}, np.zeros(count, dtype=bool)
    if in_rounds:
        orbits = _orbits(kinetics, mixed)
        phase[list(orbits)] = [len(PHASES) + ORBIT_PHASES.index(o.ending) for o in orbits.values()]
    elif kinetics.space.dimension > 1:
        search = _CycleSearch(kinetics, points, np.column_stack(np.unravel_index(rows, shape)))
        unstable = mixed[(mixed.eigenvalues[:, 0].real > 0) | ~mixed.smooth]
        for cell, end in search.run(unstable).items():
            if isinstance(end, Cycle):
                phase[cell], cycles[cell] = LIMIT_CYCLE, end
            else:
                phase[cell], undecided[cell] = FAILED, True
    if not kinetics.space.is_bounded:
        held = np.isin(np.arange(count), [*mixed.cell[mixed.eigenvalues[:, 0].real <= 0], *cycles])
        for cell in np.flatnonzero(~held).tolist():
            landmarks = Landmarks.of(kinetics.space, points.of(cell))
            if runaway_start(kinetics.select(cell), landmarks, FEW_STARTS) is not None:
                phase[cell], undecided[cell] = UNBOUNDED, False
            elif unbalanced[cell]:
                phase[cell], incomplete[cell] = FAILED, True
    second = points[runner_up[runner_up >= 0]]
    return Phases(phase, points, incomplete, mixed, tied, second, cycles, undecided, orbits)


def _orbits(kinetics: Kinetics, mixed: Points) -> dict[int, map_orbits.Orbit]:
    """By cell: where the orbit from an unstable point goes, unless to a point or the boundary."""
    found = {}
    unstable = mixed[(mixed.eigenvalues[:, 0].real > 0) & mixed.smooth]
    for cell, x in zip(unstable.cell.tolist(), unstable.x, strict=True):
        model = kinetics.select(cell)
        found[cell] = map_orbits.long_run(model, map_orbits.beside(model, x), _LONGEST_STRETCH)
    return {cell: orbit for cell, orbit in found.items() if orbit.ending in ORBIT_PHASES}


def _starts(field: Field, own: Points, x: Array, smooth: bool) -> list[Array]:
    """Beside the point x, near the corners, and beside the nearest other unstable points."""
    beside = unstable_directions(field, x) if smooth else [beside_kink(field.space, x)]
    starts = [*beside, *outer_starts(field.kinetics, own.x)]
    if field.space.dimension == 2:  # in a plane, a cycle round x traps the orbits that leave x
        return starts
    apart = separation(field.space, own.x, x)
    others = [row for row in np.argsort(apart)[1:] if own.eigenvalues[row, 0].real > 0]
    for row in others[:_MOST_SOURCES]:
        starts += unstable_directions(field, own.x[row])
    return starts


class _CycleSearch:
    """Finds the stable cycle round each unstable point, from a neighbour's cycle where it can."""

    def __init__(self, kinetics: Kinetics, points: Points, positions: Array) -> None:
        self.kinetics, self.space = kinetics, kinetics.space
        self.points, self.positions = points, positions.tolist()
        self.known: dict[tuple[int, int], Cycle] = {}

    def run(self, mixed: Points) -> dict[int, LimitSet]:
        """For each cell that has one, the cycle, or else why an orbit's end is not known."""
        found: dict[int, LimitSet] = {}
        columns = mixed.cell.tolist(), mixed.x, self.space.reduce(mixed.gradient), mixed.smooth
        jobs = list(zip(*columns, strict=True))
        # The way back lets a cycle that orbits from the point missed spread from a later cell.
        for way in (1, -1):
            for cell, x, J, smooth in jobs[::way]:
                if isinstance(found.get(cell), Cycle):
                    continue
                field, (i, j) = Field(self.kinetics.select(cell)), self.positions[cell]
                end: LimitSet | None = self._from_neighbours(field, i, j, way, x, J)
                if end is None:
                    own = self.points.of(cell)
                    starts = _starts(field, own, x, smooth) if way > 0 else []
                    # Past a period doubling, only orbits near the old cycle may reach the new one.
                    behind = [(i, j - way), (i - way, j)] if self.space.dimension > 2 else []
                    starts += [self.known[at].x for at in behind if at in self.known]
                    end = self._from_orbits(field, starts, own, x, J) if starts else None
                if end is not None:
                    found[cell] = end
                if isinstance(end, Cycle):
                    self.known[i, j] = end
        return found

    def _encloses(self, end: LimitSet | None, x: Array, J: Array) -> bool:
        return isinstance(end, Cycle) and end.stable and end.winds_round(self.space, x, J)

    def _from_neighbours(
        self, field: Field, i: int, j: int, way: int, x: Array, J: Array
    ) -> Cycle | None:
        for down, across in ((0, way), (way, 0)):
            if (last := self.known.get((i - down, j - across))) is None:
                continue
            if (guess := faster_point(last.orbit)) is None:
                guess, before = last.x, self.known.get((i - 2 * down, j - 2 * across))
                if before and np.abs(before.x - last.x).max() < _IN_LINE * last.size:
                    guess = extrapolate(self.space, before.x, last.x)
            cycle = with_minimal_period(field, last.continued(field, guess, _TOLERANCE), _TOLERANCE)
            if self._encloses(cycle, x, J):
                return cycle
        return None

    def _from_orbits(
        self, field: Field, starts: list[Array], own: Points, x: Array, J: Array
    ) -> LimitSet | None:
        follower, unresolved = (
            OrbitFollower(field, Landmarks.of(self.space, own), 1.0, _TOLERANCE),
            None,
        )
        for start in starts:
            end = follower.omega_limit(start)
            if self._encloses(end, x, J) or end is Ending.IRREGULAR:
                return end
            if end in DOUBTS:
                unresolved = end
        return unresolved
