"""The search for the limit cycles of one model, by following orbits from well-chosen starts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.fixed_points import FixedPoint
from qcyc.flow.equilibria.starts import near_corners
from qcyc.flow.orbits.chart import with_totals
from qcyc.flow.orbits.field import Field
from qcyc.flow.periodic.cycles import Cycle
from qcyc.flow.periodic.landmarks import Landmarks
from qcyc.flow.periodic.limit_sets import (
    Ending,
    LimitSet,
    OrbitFollower,
    affordable_steps,
)
from qcyc.model import Kinetics, StateSpace

DOUBTS = {
    Ending.IRREGULAR: (
        "an orbit neither came to rest nor closed, as when it is chaotic or extremely slow"
    ),
    Ending.UNDERFLOW: "on one orbit a share fell too low to be followed, and would have come back",
}
_OFFSET = 0.02  # of each share, from a fixed point to the start of an orbit
_SPREAD = 30.0  # the most that an outer start differs from the fixed points, as a factor
_ROUND_OFF = 1e-12  # in an eigenvector, beside its largest entry
_MOST_SOURCES, _MOST_MODES = 8, 3
_SCATTERED_PAIRS = 4  # of outer starts, on opposite sides of the fixed points
_STEPS_A_START = 300  # roughly; with `affordable_steps`, it limits the starts of a large game
_SAME = 1e-4  # cycles whose periods agree this well are one


class CycleSearch(NamedTuple):
    cycles: list[Cycle]  # the smallest first
    doubts: list[Ending]  # the keys of DOUBTS that some orbit met

    @property
    def warnings(self) -> list[str]:
        return [f"the list of cycles may be incomplete: {DOUBTS[doubt]}" for doubt in self.doubts]


def perturb(space: StateSpace, x: Array, direction: Array) -> Array:
    """Shares a little way from x (M,) in a direction (d,); small shares change in proportion."""
    full = space.lift @ direction
    sizes, negligible = space.sizes(x), np.abs(full) < _ROUND_OFF * np.abs(full).max()
    full[((x == 0) | space.is_variable) & negligible] = 0.0
    newcomer = sizes[sizes > 0].min() if space.has_scales and sizes.any() else 1.0
    moved = x + full * _OFFSET / np.abs(full / np.where(sizes > 0, sizes, newcomer)).max()
    return with_totals(space, np.where(space.is_signed, moved, np.abs(moved)), space.totals(x))


def within_ranges(kinetics: Kinetics, x: Array) -> Array:
    """x (..., M) with each variable that is just past an end of its range mirrored in that end."""
    if not kinetics.space.variables.names:
        return x
    return kinetics.project(2 * kinetics.project(x) - x)


def unstable_directions(field: Field, x: Array, time_direction: float = 1.0) -> Iterator[Array]:
    """Starts (M,) along the directions in which orbits leave the fixed point x."""
    values, vectors = np.linalg.eig(time_direction * field.jacobian(x))
    spiral = (1,) if field.space.dimension == 2 else (1, 1j, -1, -1j)
    for mode in np.argsort(-values.real)[:_MOST_MODES]:
        if values[mode].real > 0 and values[mode].imag >= 0:
            for turn in spiral if values[mode].imag else (1, -1):
                start = perturb(field.space, x, (vectors[:, mode] * turn).real)
                yield within_ranges(field.kinetics, start)


def beside_kink(space: StateSpace, x: Array) -> Array:
    """A start next to a kink, which has no eigenvectors to follow."""
    return perturb(space, x, np.sqrt(np.arange(1.0, space.dimension + 1)))


def outer_starts(kinetics: Kinetics, fixed_points: Array) -> Array:
    """As `near_corners`, for any model with these fixed points (point, M).

    Where there are no corners, they are `game.start` and seeded states on the scale of the points.
    """
    if kinetics.space.is_simplices:
        return near_corners(kinetics.space)
    largest = np.abs(fixed_points).max(axis=0, initial=0.0)
    typical = np.where(largest > 0, largest, kinetics.centre)
    exponents = np.random.default_rng(0).uniform(-1, 1, (_SCATTERED_PAIRS, len(typical)))
    exponents = np.vstack([exponents, -exponents])
    scattered = kinetics.space.magnified(typical, np.log(_SPREAD) * exponents)
    if kinetics.space.variables.names:  # a range with two ends is covered evenly
        low, high = kinetics.floors, kinetics.ceilings
        bounded = kinetics.space.is_variable & np.isfinite(high - low)
        scattered[:, bounded] = (
            low[bounded] + (high - low)[bounded] * (1 + exponents[:, bounded]) / 2
        )
    scattered = kinetics.project(scattered)
    return scattered if kinetics.start is None else np.vstack([kinetics.start, scattered])


def _starts(
    field: Field, landmarks: Landmarks, time_direction: float, thorough: bool
) -> Iterator[Array]:
    x, eigenvalues, smooth = landmarks
    growing = time_direction * eigenvalues.real > 0
    spirals = (growing & (eigenvalues.imag != 0)).any(axis=1) | ~smooth
    wanted = spirals | (growing.any(axis=1) & thorough)
    # Spirals first, then the most mixed points: a large game has too many to try them all.
    order = np.lexsort(((x**2).sum(axis=1), ~spirals))
    for row in order[wanted[order]][:_MOST_SOURCES]:
        if smooth[row]:
            yield from unstable_directions(field, x[row], time_direction)
        else:
            yield within_ranges(field.kinetics, beside_kink(field.space, x[row]))


def _limit_sets(
    field: Field,
    landmarks: Landmarks,
    time_direction: float,
    thorough: bool,
    given: Sequence[Array] = (),
) -> Iterator[LimitSet]:
    """Where the orbits end, from the `given` starts and then from the search's own."""
    most = affordable_steps(field.kinetics) // _STEPS_A_START
    beside_points = islice(_starts(field, landmarks, time_direction, thorough), most)
    outwards = thorough and time_direction > 0
    outer = outer_starts(field.kinetics, landmarks.x)[:most] if outwards else ()
    follower = OrbitFollower(field, landmarks, time_direction)
    for start in [*given, *beside_points, *outer]:
        yield (end := follower.omega_limit(start))
        if end is Ending.IRREGULAR:  # the next orbits would cost as much, to no purpose
            break


def _distinct(ends: Sequence[LimitSet]) -> list[Cycle]:
    """The cycles among these, each once, and the smallest first."""
    cycles: list[Cycle] = []
    for end in ends:
        if isinstance(end, Cycle) and not any(end.resembles(old, _SAME) for old in cycles):
            cycles.append(end)
    return sorted(cycles, key=lambda cycle: cycle.size)


def find_cycles(field: Field, landmarks: Landmarks, thorough: bool = True) -> CycleSearch:
    """The cycles that orbits reach from the unstable spirals.

    A thorough search also starts from saddles and near the corners and, in a plane, runs time
    backwards to find unstable cycles.
    """
    d = field.space.dimension
    forwards = list(_limit_sets(field, landmarks, 1.0, thorough)) if d >= 2 else []
    backwards = list(_limit_sets(field, landmarks, -1.0, thorough)) if d == 2 and thorough else []
    doubts = [doubt for doubt in DOUBTS if doubt in forwards]
    return CycleSearch(_distinct(forwards + backwards), doubts)


def attracting_cycles(
    kinetics: Kinetics, points: Sequence[FixedPoint], start: Array | None = None
) -> CycleSearch:
    """The stable cycles of the infinite population `kinetics`, whose fixed points are `points`.

    Orbits are followed forwards from `start` (M,) if it is given, from beside the unstable points,
    and from the outskirts of the state space. A cycle that none of them reaches is missed.
    """
    field, landmarks = Field(kinetics), Landmarks.of(kinetics.space, points)
    given = [] if start is None else [kinetics.project(start)]
    ends = list(_limit_sets(field, landmarks, 1.0, True, given))
    cycles = [cycle for cycle in _distinct(ends) if cycle.stable]
    return CycleSearch(cycles, [doubt for doubt in DOUBTS if doubt in ends])


def limit_cycles(kinetics: Kinetics, points: Sequence[FixedPoint]) -> tuple[list[Cycle], list[str]]:
    """The limit cycles of the infinite population `kinetics`, whose fixed points are `points`.

    Returns the cycles, the smallest first, and warnings of orbits whose end was not found. In a
    plane, unstable cycles are among them:

        cycles, warnings = limit_cycles(kinetics, find_fixed_points(kinetics).points)
        periods = [cycle.period for cycle in cycles if cycle.stable]
    """
    if kinetics.space.dimension < 2:
        return [], []
    found = find_cycles(Field(kinetics), Landmarks.of(kinetics.space, points))
    return found.cycles, found.warnings
