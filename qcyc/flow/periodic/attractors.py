"""Where orbits end: the search for the stable cycles of one model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.orbits.field import Field, ReturnMap
from qcyc.flow.orbits.poincare import ESCAPED, RESTED, RETURNED
from qcyc.flow.periodic import cycles
from qcyc.flow.periodic.cycles import (
    MOST_STEPS,
    TOLERANCE,
    Cycle,
    relative_size,
    shoot,
    with_minimal_period,
)

# A neutral orbit is closed, but so are its neighbours. An irregular one may be chaotic.
LimitSet = Cycle | Literal["rest", "neutral", "irregular"]
IRREGULAR = "an orbit neither came to rest nor closed, as when it is chaotic or extremely slow"

_EXTINCT = 1e-60
_MOST_LAPS = 16


def sink_balls(x: Array, eigenvalues: Array) -> Array:
    """Balls, as rows of centre and radius, about the fixed points that nothing leaves."""
    apart = np.abs(x[:, None] - x).max(axis=-1) + np.eye(len(x))
    radius = np.minimum(1e-3, 0.02 * apart.min(axis=1, initial=1.0))
    holds = ((eigenvalues.real < 0) | (eigenvalues == 0)).all(axis=1)
    return np.column_stack([x, radius])[holds]


def beside(x: Array, direction: Array, share: float) -> Array:
    """A point that way from x, in which no strategy present changes by more than a share."""
    full = np.append(direction, -direction.sum())
    full[(x == 0) & (np.abs(full) < 1e-12 * np.abs(full).max())] = 0.0
    moved = np.abs(x + full * share / np.abs(full / np.where(x > 0, x, 1.0)).max())
    return moved / moved.sum()


def unstable_directions(field: Field, x: Array, time_direction: float = 1.0) -> Iterator[Array]:
    """Starts along the directions in which orbits leave a fixed point."""
    values, vectors = np.linalg.eig(
        time_direction * field.kinetics.space.reduce(field.linearise(x)[1])
    )
    for mode in np.argsort(-values.real)[:3]:
        if values[mode].real > 0 and values[mode].imag >= 0:
            turns = (
                (1, -1) if values[mode].imag == 0 else (1,) if field.M == 3 else (1, 1j, -1, -1j)
            )
            yield from (beside(x, (vectors[:, mode] * turn).real, 0.02) for turn in turns)


def near_corners(M: int) -> Array:
    """Starts near the corners, from which orbits reach the outermost cycles."""
    weights = np.eye(M)[:8] + 0.01 * (1 + np.arange(M) / M)  # uneven, to lie on no line of symmetry
    return weights / weights.sum(axis=1, keepdims=True)


def _accelerate(lap: ReturnMap, trust: float) -> Array | None:
    """Where many more laps would lead, or None if the return map is no guide."""
    values, end = cycles.multipliers(lap), lap.orbit.x[-1]
    outside = values[np.abs(values) > 1]
    if trust < 0.01 or (np.abs(outside - 1) > 0.3).any() or (outside.imag != 0).any():
        return None
    # The shift turns Newton's step away from a repeller, where plain Newton would head for it.
    change = lap.slope @ cycles.newton_step(lap, max(2 * (values.real.max() - 1), 0) + 1e-12)
    shares = end[lap.free]
    room = np.minimum(
        0.5 - 0.5 * np.log(shares + 1e-300),
        np.log1p(0.3 * np.ptp(lap.orbit.x[:, lap.free], axis=0) / (shares + 1e-300)) + 1e-300,
    )
    excess = (np.abs(change) * (shares > 0) / (trust * room)).max()
    return cycles.shifted(end, lap.free, change / max(excess, 1))


def omega_limit(
    field: Field, x: Array, sinks: Array, time_direction: float = 1.0, tolerance: float = TOLERANCE
) -> LimitSet:
    """What becomes of the orbit from x. A slow spiral is hurried along, and is not a cycle."""
    steps, trust, safe = 150, 1.0, None
    for _ in range(80):
        x = np.where(x < _EXTINCT, 0.0, x)
        lap = field.lap(x, steps, 0.0, time_direction, tolerance, sinks)
        orbit = lap.orbit
        if orbit.status != RETURNED and safe is not None:
            # The leap may have overshot the cycle's basin.
            x, safe, trust = safe, None, trust / 3
            continue
        size, x, safe = relative_size(orbit), orbit.x[-1].copy(), None
        if orbit.status in (RESTED, ESCAPED) or size < 1e-7:
            return "rest"
        if orbit.status != RETURNED:
            if len(orbit.x) > MOST_STEPS:
                break
            steps = min(2 * steps, MOST_STEPS) if len(orbit.x) > steps else steps
            continue
        steps = min(max(steps, 3 * len(orbit.x)), MOST_STEPS)
        if not np.isfinite(lap.slope).all():
            continue
        if (faster := cycles.anchor(orbit)) is not None:
            x = faster
            continue
        radius, gap = np.abs(cycles.multipliers(lap)).max(), np.abs(lap.change).max() / size
        if gap < 100 * tolerance and abs(radius - 1) < 1e4 * tolerance:
            return "neutral"
        if radius < 1 and gap < 0.01 * (1 - radius):
            cycle = shoot(field, x, steps, 0.0, time_direction, tolerance)
            if cycle is not None and _attracts(cycle, time_direction):
                return cycle
        if (ahead := _accelerate(lap, trust)) is not None:
            x, safe = ahead, x
    return _long_transient(field, x, sinks, steps, time_direction, tolerance)


def _attracts(cycle: Cycle, time_direction: float) -> bool:
    return cycle.stable if time_direction > 0 else cycle.time_direction < 0


def _long_transient(
    field: Field, x: Array, sinks: Array, steps: int, time_direction: float, tolerance: float
) -> LimitSet:
    """Let a long transient pass, then look for a cycle of several laps."""
    for _ in range(3):
        orbit = field.integrate(
            np.where(x < _EXTINCT, 0.0, x), 30_000, time_direction, tolerance, sinks
        )
        if orbit.status in (RESTED, ESCAPED) or np.ptp(orbit.x[-10_000:], axis=0).max() < 1e-7:
            return "rest"
        x, earliest = orbit.x[-1].copy(), 0.0
        for laps in range(1, _MOST_LAPS + 1):
            budget = min(laps * steps, MOST_STEPS)
            lap = field.lap(x, budget, earliest, time_direction, tolerance)
            if lap.orbit.status != RETURNED:
                break
            earliest = 1.001 * lap.orbit.time[-1]
            if np.abs(lap.change).max() < 1e-2 * relative_size(lap.orbit):
                cycle = shoot(
                    field, x, budget, (1 - 0.3 / laps) * earliest, time_direction, tolerance
                )
                cycle = with_minimal_period(field, cycle, tolerance)
                if cycle is not None and _attracts(cycle, time_direction):
                    return cycle
    return "irregular"


def find_cycles(
    field: Field, x: Array, eigenvalues: Array, thorough: bool = True
) -> tuple[list[Cycle], bool]:
    """The cycles that orbits reach from the fixed points x, and whether any orbit was irregular.

    A thorough search also starts from saddles and the outskirts and, with three strategies, runs
    time backwards to find unstable cycles.
    """
    found: list[Cycle] = []
    irregular = False
    senses = () if field.M < 3 else (1.0, -1.0) if field.M == 3 and thorough else (1.0,)
    for time_direction in senses:
        growing = time_direction * eigenvalues.real > 0
        spirals = (growing & (eigenvalues.imag != 0)).any(axis=1)
        # Spirals first, then the most mixed points: a large game has too many to try them all.
        order = np.lexsort(((x**2).sum(axis=1), ~spirals))
        sources = order[(growing.any(axis=1) if thorough else spirals)[order]][:8]
        starts = [
            start for row in sources for start in unstable_directions(field, x[row], time_direction)
        ]
        sinks = sink_balls(x, time_direction * eigenvalues)
        for start in [*starts, *(near_corners(field.M) if thorough and time_direction > 0 else [])]:
            fate = omega_limit(field, start, sinks, time_direction)
            if isinstance(fate, Cycle) and not any(fate.resembles(old, 1e-4) for old in found):
                found.append(fate)
            if fate == "irregular":
                irregular = irregular or time_direction > 0
                break
    return sorted(found, key=lambda cycle: cycle.size), irregular
