"""Limit cycles of one model, found by single shooting, with their Floquet multipliers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.scales import distances_to_chords
from qcyc.flow.orbits.chart import TINY, with_totals
from qcyc.flow.orbits.compiled import CompiledKinetics
from qcyc.flow.orbits.field import Field, Orbit, ReturnMap
from qcyc.flow.orbits.paths import path
from qcyc.model import Kinetics, StateSpace

MOST_STEPS = 200_000  # of one lap
TOLERANCE = 1e-10  # of a step, which gives a period to eight digits
NEUTRAL = 1e-7  # a multiplier this near the unit circle has no known side
_LEAST_MULTIPLIER = 1e-14  # a smaller one is lost in the round-off of the trivial multiplier
POINT_SIZE = 1e-7  # an orbit of a smaller relative size has shrunk to a fixed point
LOOP_MARGIN = 0.3  # of one loop's time; a return that is further off ends some other loop
_CLOSED = 3e4  # tolerances: the error after a last Newton step is about its square
_BOUNDS_ERROR = 0.05  # of a cycle's size, since its bounds are read at the integrator's steps
_SLOW = 0.2  # of an orbit's top speed; a section is not put where it is slower
_SINGULAR = 1e-14  # relative size of a singular value that is round-off
_DEFLATION_STEP = 1e-3  # of a Newton step, for a finite difference along it


@dataclass(frozen=True, eq=False)
class Cycle:
    """An isolated closed orbit, stable or not."""

    x: Array  # (M,): a point on it
    period: float
    multipliers: Array  # (d - 1,): all but the trivial one, for time running forwards
    orbit: Orbit  # one lap, for time running forwards

    @property
    def stable(self) -> bool:
        return bool(np.abs(self.multipliers).max() < 1)

    @property
    def time_direction(self) -> float:
        """The direction of time in which it is best approached."""
        return -1.0 if np.abs(self.multipliers).min() > 1 else 1.0

    @property
    def resolved_multipliers(self) -> Array:
        """For results, largest first. One lost in round-off is 0, or inf if the cycle repels."""
        values = np.sort_complex(self.multipliers)
        values = values[np.argsort(-np.abs(values), kind="stable")]
        sizes = np.abs(values)
        if self.time_direction < 0:
            return np.where(sizes * _LEAST_MULTIPLIER > 1, np.inf, values)
        return np.where(sizes < _LEAST_MULTIPLIER, 0.0, values)

    @cached_property
    def bounds(self) -> Array:
        """(2, M): the lowest and highest shares, roughly."""
        return np.array([self.orbit.x.min(axis=0), self.orbit.x.max(axis=0)])

    @property
    def size(self) -> float:
        return float((self.bounds[1] - self.bounds[0]).max())

    @cached_property
    def loops(self) -> int:
        """How often it goes round before it closes, judged by the rises of its shares."""
        if len(self.multipliers) == 1:
            return 1
        high = self.orbit.x > self.bounds.mean(axis=0)
        return max(int((high[1:] & ~high[:-1]).sum(axis=0).max()), 1)

    @property
    def earliest_return(self) -> float:
        """The time before which a return to a section is not the end of the lap."""
        return (1 - LOOP_MARGIN / self.loops) * self.period

    @property
    def step_budget(self) -> int:
        """Enough steps for a lap of this cycle, or of one like it."""
        return min(3 * len(self.orbit.x) + 100, MOST_STEPS)

    def continued(self, field: Field, x: Array, tolerance: float = TOLERANCE) -> Cycle | None:
        """This cycle in a neighbouring model, where it should pass near x."""
        return shoot(
            field, x, self.step_budget, self.earliest_return, self.time_direction, tolerance
        )

    def resembles(self, other: Cycle, within: float) -> bool:
        """Whether period and range are that close, and both are on one side of any fold."""
        return bool(
            abs(np.log(self.period / other.period)) < within
            and np.abs(self.bounds - other.bounds).max() < max(within, _BOUNDS_ERROR) * self.size
            and np.prod(1 - self.multipliers).real * np.prod(1 - other.multipliers).real > 0
        )

    def distance(self, space: StateSpace, x: Array) -> float:
        """From the shares x (M,) to the nearest of the chords between the orbit's steps."""
        units = _distance_units(space, x, self.bounds[1])
        return float(distances_to_chords(x[None] / units, self.orbit.x / units)[0])

    def is_nearer_than(self, space: StateSpace, point: Array, x: Array) -> bool:
        """Whether the shares x (M,) are nearer to the cycle than to the `point` (M,)."""
        to_point = np.linalg.norm((point - x) / _distance_units(space, x, self.bounds[1]))
        return bool(self.distance(space, x) < to_point)

    def winds_round(self, space: StateSpace, x: Array, jacobian: Array) -> bool:
        """Whether it goes round the fixed point x (M,), whose Jacobian is (d, d).

        Beyond two dimensions, that is as seen in the cycle's own plane, or in the plane in which
        orbits spiral out from the point.
        """
        present = space.sizes(self.orbit.x[0]) > 0
        if (space.sizes(x)[present] == 0).any():
            return False
        logs = space.log_ratios(self.orbit.x, x, TINY)
        if space.is_simplices:
            blocks = (logs[:, block][:, present[block]] for block in space.slices)
            ratios = np.hstack([block[:, :-1] - block[:, -1:] for block in blocks])
        else:
            ratios = logs[:, np.setdiff1d(np.flatnonzero(present), space.commonest(x))]
        if ratios.shape[1] == 2:
            return _winds(ratios @ [1, 1j])
        plane = np.linalg.svd(ratios - ratios.mean(axis=0), full_matrices=False)[2]
        values, left = np.linalg.eig(jacobian.T)
        spirals = np.flatnonzero((values.imag > 0) & (values.real > 0))
        views = [
            ratios @ (plane[0] + 1j * plane[1]),
            *((self.orbit.x - x)[:, space.free] @ left[:, spirals]).T,
        ]
        return any(map(_winds, views))


def _distance_units(space: StateSpace, a: Array, b: Array) -> Array | float:
    """Those in which two states (M,) are compared: 1 for shares, and for a density the larger."""
    return np.maximum(space.sizes(a), space.sizes(b)) + TINY if space.has_scales else 1.0


def _winds(points: Array) -> bool:
    """Whether a closed path in the complex plane goes round 0."""
    return bool(abs(np.angle(points[1:] * points[:-1].conj()).sum()) > np.pi)


def extrapolate(space: StateSpace, a: Array, b: Array, ratio: float = 1.0) -> Array:
    """Onwards from the shares a through b, by that ratio of the way between them, in logarithms."""
    present = (space.sizes(a) > 0) & (space.sizes(b) > 0)
    x = space.magnified(b, present * (ratio * space.log_ratios(b, a, TINY)).clip(-2, 2))
    return with_totals(space, x, space.totals(b + ratio * (b - a)))


def faster_point(orbit: Orbit) -> Array | None:
    """The orbit's fastest point if its start is slow, since a section must avoid saddles."""
    speed = np.abs(orbit.x[1:] - orbit.x[:-1]).max(axis=1) / (np.diff(orbit.time) + TINY)
    return orbit.x[speed.argmax()].copy() if speed[0] < _SLOW * speed.max() else None


def newton_step(lap: ReturnMap, shift: float = 0.0) -> Array:
    """(d - 1,): the change of start that closes the lap, if the return map is linear."""
    if len(lap.jacobian) == 1:
        return lap.residual / ((1 + shift - lap.jacobian[0, 0]) or np.finfo(float).eps)
    system = (1 + shift) * np.eye(len(lap.jacobian)) - lap.jacobian
    return np.linalg.lstsq(system, lap.residual, _SINGULAR)[0]


def shoot(
    field: Field,
    x: Array,
    steps: int,
    earliest: float = 0.0,
    time_direction: float = 1.0,
    tolerance: float = TOLERANCE,
    centre: Array | None = None,
) -> Cycle | None:
    """The cycle that passes near x (M,), stable or not, by Newton's method on the return map.

    `steps`, `earliest`, `time_direction` and `tolerance` are those of `Field.return_map`. `centre`
    is a fixed point inside it, which is deflated so that it cannot attract the method. The result
    is None if the method does not converge, or the orbit is a point or one of a neutral family.
    """
    x = with_totals(field.space, x, field.kinetics.totals)  # a neighbouring model may have others
    enough = _CLOSED * tolerance
    for _ in range(8 if centre is None else 25):
        lap = field.return_map(x, steps, earliest, time_direction, tolerance)
        if not lap.orbit.returned or not np.isfinite(lap.jacobian).all():
            return None
        step, time, size = newton_step(lap), lap.orbit.time[-1], lap.orbit.relative_size
        delay = lap.return_time_gradient @ step
        if size < POINT_SIZE:
            return None
        if np.abs(step).max() < enough * size and abs(delay) < 3 * enough * time:
            values, orbit = lap.multipliers, lap.orbit
            if time_direction < 0:
                values = 1 / (values + TINY)
                orbit = orbit._replace(x=orbit.x[::-1], time=time - orbit.time[::-1])
            doubling = (values.real < 0) & (values.imag == 0)  # such a cycle is still isolated
            if ((np.abs(np.abs(values) - 1) < NEUTRAL) & ~doubling).any():
                return None
            return Cycle(lap.section.shifted(x, step), float(time + delay), values, orbit)
        if centre is not None:
            away, moved = x - centre, lap.section.shifted(x, _DEFLATION_STEP * step) - x
            step /= 1 + away @ moved / _DEFLATION_STEP / (away @ away)
        x = lap.section.shifted(x, step * min(1, size / (np.abs(step).max() + TINY)))
    return None


def half_lap(field: Field, cycle: Cycle, tolerance: float = TOLERANCE) -> ReturnMap | None:
    """The return after about half the period, if there is one, as on a doubled cycle."""
    margin = LOOP_MARGIN / max(cycle.loops, 3) * cycle.period
    earliest, direction = cycle.period / 2 - margin, cycle.time_direction
    half = field.return_map(cycle.x, len(cycle.orbit.x) + 100, earliest, direction, tolerance)
    return half if half.orbit.returned and half.orbit.time[-1] < cycle.period / 2 + margin else None


def with_minimal_period(field: Field, cycle: Cycle | None, tolerance: float) -> Cycle | None:
    """The cycle gone round once: near a period doubling, `shoot` may close two laps of it."""
    if cycle is None or field.space.dimension < 3:  # no cycle in a plane can double
        return cycle
    half = half_lap(field, cycle, tolerance)
    if half is None or np.abs(half.residual).max() > _CLOSED * tolerance * half.orbit.relative_size:
        return cycle
    earliest = cycle.earliest_return / 2
    single = shoot(field, cycle.x, cycle.step_budget, earliest, cycle.time_direction, tolerance)
    return with_minimal_period(field, single, tolerance)


def _between(kinetics: Kinetics, orbit: Orbit, steps: Iterable[int], parts: int) -> list[Array]:
    """Each step starts afresh, so that an unstable cycle has no time to throw the path off."""
    cuts, lengths = np.arange(parts) / parts, np.diff(orbit.time)
    return [path(kinetics, orbit.x[k], lengths[k] * cuts) for k in steps]


def outline(kinetics: Kinetics, orbit: Orbit, parts: int = 6) -> Array:
    """(sample, M): the orbit with each of the integrator's steps cut into parts, for drawing."""
    pieces = _between(kinetics, orbit, range(len(orbit.x) - 1), parts)
    return np.concatenate([*pieces, orbit.x[-1:]])


def extremes(kinetics: Kinetics, cycle: Cycle) -> Array:
    """(2, M): the lowest and the highest shares on the cycle."""
    rising = CompiledKinetics.of(kinetics).flow(cycle.orbit.x) > 0
    turns = np.flatnonzero(np.diff(rising, axis=0).any(axis=1))
    x = np.concatenate([cycle.orbit.x, *_between(kinetics, cycle.orbit, turns, 128)])
    return np.array([x.min(axis=0), x.max(axis=0)])
