"""Limit cycles of one model: fixed points of the return map, with their Floquet multipliers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.orbits.field import Field, Orbit, ReturnMap
from qcyc.flow.orbits.paths import path
from qcyc.flow.orbits.poincare import RETURNED
from qcyc.model import Kinetics

MOST_STEPS = 200_000  # of one lap
TOLERANCE = 1e-10
_CLOSED = 3e4  # tolerances: the error after a last Newton step is about its square
NEUTRAL = 1e-7  # a multiplier this near the unit circle has no known side


@dataclass(frozen=True, eq=False)
class Cycle:
    x: Array  # a point on it
    period: float
    multipliers: Array  # all but the trivial one, for time running forwards
    orbit: Orbit  # for time running forwards

    @property
    def stable(self) -> bool:
        return bool(np.abs(self.multipliers).max() < 1)

    @property
    def time_direction(self) -> float:
        """The direction of time in which it is best approached."""
        return -1.0 if np.abs(self.multipliers).min() > 1 else 1.0

    @cached_property
    def bounds(self) -> Array:
        """The lowest and highest shares, roughly."""
        return np.array([self.orbit.x.min(axis=0), self.orbit.x.max(axis=0)])

    @property
    def size(self) -> float:
        return float((self.bounds[1] - self.bounds[0]).max())

    def continued(self, field: Field, x: Array, tolerance: float = TOLERANCE) -> Cycle | None:
        """This cycle in a neighbouring model, where it should pass near x."""
        steps = min(3 * len(self.orbit.x) + 100, MOST_STEPS)
        return shoot(field, x, steps, 0.7 * self.period, self.time_direction, tolerance)

    def resembles(self, other: Cycle, within: float) -> bool:
        """Whether period and range are that close, and both are on one side of any fold."""
        return bool(
            abs(np.log(self.period / other.period)) < within
            and np.abs(self.bounds - other.bounds).max() < max(within, 0.05) * self.size
            and np.prod(1 - self.multipliers).real * np.prod(1 - other.multipliers).real > 0
        )

    def orbits(self, x: Array, jacobian: Array) -> bool:
        """Whether it winds round a fixed point.

        Beyond three strategies, that is as seen in the cycle's own plane, or in the plane in
        which orbits spiral out from the point.
        """
        present = self.orbit.x[0] > 0
        if (x[present] == 0).any():
            return False
        logs = np.log(np.maximum(self.orbit.x[:, present], 1e-300) / x[present])
        logs = logs[:, :-1] - logs[:, -1:]
        if logs.shape[1] == 2:
            return _winds(logs @ [1, 1j])
        plane = np.linalg.svd(logs - logs.mean(axis=0), full_matrices=False)[2]
        values, left = np.linalg.eig(jacobian.T)
        spirals = np.flatnonzero((values.imag > 0) & (values.real > 0))
        views = [
            logs @ (plane[0] + 1j * plane[1]),
            *((self.orbit.x - x)[:, :-1] @ left[:, spirals]).T,
        ]
        return any(map(_winds, views))


def _winds(points: Array) -> bool:
    return bool(abs(np.angle(points[1:] * points[:-1].conj()).sum()) > np.pi)


def shifted(x: Array, free: list[int], change: Array) -> Array:
    """x with the logarithms of some shares changed. The commonest of the rest makes room."""
    moved, rest = x.copy(), x.copy()
    moved[free], rest[free] = x[free] * np.exp(change), 0.0
    commonest = rest.argmax()
    moved[commonest] = max(moved[commonest] + 1 - moved.sum(), 0.3 * x[commonest])
    return moved / moved.sum()


def extrapolate(a: Array, b: Array, ratio: float = 1.0) -> Array:
    """Onwards from a through b, by that ratio of the way between them, in logarithms."""
    present = (a > 0) & (b > 0)
    x = b.copy()
    x[present] *= np.exp((ratio * np.log(b[present] / a[present])).clip(-2, 2))
    return x / x.sum()


def relative_size(orbit: Orbit) -> float:
    """The most that a share varies, as a part of its highest value."""
    high = orbit.x.max(axis=0)
    return float(((high - orbit.x.min(axis=0)) / (high + 1e-300)).max())


def anchor(orbit: Orbit) -> Array | None:
    """A faster point of the orbit if its start is slow, since a section must avoid saddles."""
    speed = np.abs(orbit.x[1:] - orbit.x[:-1]).max(axis=1) / (
        orbit.time[1:] - orbit.time[:-1] + 1e-300
    )
    return orbit.x[speed.argmax()].copy() if speed[0] < 0.2 * speed.max() else None


def multipliers(lap: ReturnMap) -> Array:
    return lap.slope[0] if len(lap.slope) == 1 else np.linalg.eigvals(lap.slope)


def newton_step(lap: ReturnMap, shift: float = 0.0) -> Array:
    """The change of start that closes the lap, if the return map is linear."""
    if len(lap.slope) == 1:
        return lap.change / ((1 + shift - lap.slope[0, 0]) or 1e-16)
    return np.linalg.lstsq((1 + shift) * np.eye(len(lap.slope)) - lap.slope, lap.change, 1e-14)[0]


def shoot(
    field: Field,
    x: Array,
    steps: int,
    earliest: float = 0.0,
    time_direction: float = 1.0,
    tolerance: float = TOLERANCE,
    centre: Array | None = None,
) -> Cycle | None:
    """The cycle that passes near x, stable or not, by Newton's method.

    `centre` is a fixed point inside it, which is divided out so that it cannot attract the method.
    """
    enough = _CLOSED * tolerance
    for _ in range(8 if centre is None else 25):
        lap = field.lap(x, steps, earliest, time_direction, tolerance)
        if lap.orbit.status != RETURNED or not np.isfinite(lap.slope).all():
            return None
        step, time = newton_step(lap), lap.orbit.time[-1]
        length, delay, size = np.abs(step).max(), lap.delay @ step, relative_size(lap.orbit)
        if size < 1e-7:
            return None
        if length < enough * size and abs(delay) < 3 * enough * time:
            values = multipliers(lap) if time_direction > 0 else 1 / (multipliers(lap) + 1e-300)
            if np.abs(np.abs(values) - 1).min() < NEUTRAL:
                return None
            orbit = lap.orbit
            if time_direction < 0:
                orbit = Orbit(RETURNED, orbit.x[::-1], time - orbit.time[::-1])
            return Cycle(shifted(x, lap.free, step), float(time + delay), values, orbit)
        if centre is not None:
            away = x - centre
            step /= 1 + away @ (shifted(x, lap.free, 1e-3 * step) - x) * 1e3 / (away @ away)
        x = shifted(x, lap.free, step * min(1, size / (np.abs(step).max() + 1e-300)))
    return None


def with_minimal_period(field: Field, cycle: Cycle | None, tolerance: float) -> Cycle | None:
    """The cycle with its least period: near a doubling, `shoot` may close two laps of it."""
    if cycle is None or field.M < 4:  # no cycle in a plane can double
        return cycle
    steps, earliest = len(cycle.orbit.x) + 100, 0.4 * cycle.period
    half = field.lap(cycle.x, steps, earliest, cycle.time_direction, tolerance)
    if half.orbit.status != RETURNED or half.orbit.time[-1] > 0.6 * cycle.period:
        return cycle
    if np.abs(half.change).max() > _CLOSED * tolerance * relative_size(half.orbit):
        return cycle
    return with_minimal_period(
        field, shoot(field, cycle.x, steps, earliest, cycle.time_direction, tolerance), tolerance
    )


def _between(kinetics: Kinetics, orbit: Orbit, steps: Iterable[int], parts: int) -> list[Array]:
    """Each step starts afresh, so that an unstable cycle has no time to throw the path off."""
    cuts, lengths = np.arange(parts) / parts, np.diff(orbit.time)
    return [path(kinetics, orbit.x[k], lengths[k] * cuts) for k in steps]


def outline(kinetics: Kinetics, orbit: Orbit, parts: int = 6) -> Array:
    """The orbit with each of the integrator's steps cut into parts, smooth enough to draw."""
    return np.concatenate(
        [*_between(kinetics, orbit, range(len(orbit.x) - 1), parts), orbit.x[-1:]]
    )


def extremes(kinetics: Kinetics, cycle: Cycle) -> Array:
    """The lowest and the highest shares on the cycle."""
    turns = np.flatnonzero(np.diff(kinetics.flow(cycle.orbit.x) > 0, axis=0).any(axis=1))
    x = np.concatenate([cycle.orbit.x, *_between(kinetics, cycle.orbit, turns, 128)])
    return np.array([x.min(axis=0), x.max(axis=0)])
