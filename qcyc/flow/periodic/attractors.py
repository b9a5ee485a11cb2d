"""Where orbits end: the search for the stable cycles of one model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.orbits.field import Field, Lap
from qcyc.flow.orbits.poincare import ESCAPED, RESTED, RETURNED
from qcyc.flow.periodic import cycles
from qcyc.flow.periodic.cycles import (
    MOST_STEPS,
    TOLERANCE,
    Cycle,
    once_round,
    refine,
    relative_size,
)

# A neutral orbit is closed, but so are its neighbours. An irregular one may be chaotic.
Fate = Cycle | Literal["rest", "neutral", "irregular"]
IRREGULAR = "an orbit neither came to rest nor closed, as when it is chaotic or extremely slow"

_EXTINCT = 1e-60
_MOST_LAPS = 16


def resting_places(x: Array, eigenvalues: Array) -> Array:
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


def departures(field: Field, x: Array, sense: float = 1.0) -> Iterator[Array]:
    """Starts along the directions in which orbits leave a fixed point."""
    values, vectors = np.linalg.eig(sense * field.kinetics.space.reduce(field.linearise(x)[1]))
    for mode in np.argsort(-values.real)[:3]:
        if values[mode].real > 0 and values[mode].imag >= 0:
            turns = (
                (1, -1) if values[mode].imag == 0 else (1,) if field.M == 3 else (1, 1j, -1, -1j)
            )
            yield from (beside(x, (vectors[:, mode] * turn).real, 0.02) for turn in turns)


def outskirts(M: int) -> Array:
    """Starts near the corners, from which orbits reach the outermost cycles."""
    weights = np.eye(M)[:8] + 0.01 * (1 + np.arange(M) / M)  # uneven, to lie on no line of symmetry
    return weights / weights.sum(axis=1, keepdims=True)


def _leap(lap: Lap, trust: float) -> Array | None:
    """Where many more laps would lead, or None if the return map is no guide."""
    values, end = cycles.multipliers(lap), lap.trail.x[-1]
    outside = values[np.abs(values) > 1]
    if trust < 0.01 or (np.abs(outside - 1) > 0.3).any() or (outside.imag != 0).any():
        return None
    # The shift turns Newton's step away from a repeller, where plain Newton would head for it.
    change = lap.slope @ cycles.newton_step(lap, max(2 * (values.real.max() - 1), 0) + 1e-12)
    shares = end[lap.free]
    room = np.minimum(
        0.5 - 0.5 * np.log(shares + 1e-300),
        np.log1p(0.3 * np.ptp(lap.trail.x[:, lap.free], axis=0) / (shares + 1e-300)) + 1e-300,
    )
    excess = (np.abs(change) * (shares > 0) / (trust * room)).max()
    return cycles.shifted(end, lap.free, change / max(excess, 1))


def settle(
    field: Field, x: Array, rests: Array, sense: float = 1.0, tolerance: float = TOLERANCE
) -> Fate:
    """What becomes of the orbit from x. A slow spiral is hurried along, and is not a cycle."""
    steps, trust, safe = 150, 1.0, None
    for _ in range(80):
        x = np.where(x < _EXTINCT, 0.0, x)
        lap = field.lap(x, steps, 0.0, sense, tolerance, rests)
        trail = lap.trail
        if trail.status != RETURNED and safe is not None:
            # The leap may have overshot the cycle's basin.
            x, safe, trust = safe, None, trust / 3
            continue
        size, x, safe = relative_size(trail), trail.x[-1].copy(), None
        if trail.status in (RESTED, ESCAPED) or size < 1e-7:
            return "rest"
        if trail.status != RETURNED:
            if len(trail.x) > MOST_STEPS:
                break
            steps = min(2 * steps, MOST_STEPS) if len(trail.x) > steps else steps
            continue
        steps = min(max(steps, 3 * len(trail.x)), MOST_STEPS)
        if not np.isfinite(lap.slope).all():
            continue
        if (faster := cycles.anchor(trail)) is not None:
            x = faster
            continue
        radius, gap = np.abs(cycles.multipliers(lap)).max(), np.abs(lap.change).max() / size
        if gap < 100 * tolerance and abs(radius - 1) < 1e4 * tolerance:
            return "neutral"
        if radius < 1 and gap < 0.01 * (1 - radius):
            cycle = refine(field, x, steps, 0.0, sense, tolerance)
            if cycle is not None and _attracts(cycle, sense):
                return cycle
        if (ahead := _leap(lap, trust)) is not None:
            x, safe = ahead, x
    return _wander(field, x, rests, steps, sense, tolerance)


def _attracts(cycle: Cycle, sense: float) -> bool:
    return cycle.stable if sense > 0 else cycle.sense < 0


def _wander(
    field: Field, x: Array, rests: Array, steps: int, sense: float, tolerance: float
) -> Fate:
    """Let a long transient pass, then look for a cycle of several laps."""
    for _ in range(3):
        trail = field.roam(np.where(x < _EXTINCT, 0.0, x), 30_000, sense, tolerance, rests)
        if trail.status in (RESTED, ESCAPED) or np.ptp(trail.x[-10_000:], axis=0).max() < 1e-7:
            return "rest"
        x, earliest = trail.x[-1].copy(), 0.0
        for laps in range(1, _MOST_LAPS + 1):
            budget = min(laps * steps, MOST_STEPS)
            lap = field.lap(x, budget, earliest, sense, tolerance)
            if lap.trail.status != RETURNED:
                break
            earliest = 1.001 * lap.trail.time[-1]
            if np.abs(lap.change).max() < 1e-2 * relative_size(lap.trail):
                cycle = refine(field, x, budget, (1 - 0.3 / laps) * earliest, sense, tolerance)
                cycle = once_round(field, cycle, tolerance)
                if cycle is not None and _attracts(cycle, sense):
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
    for sense in senses:
        growing = sense * eigenvalues.real > 0
        spirals = (growing & (eigenvalues.imag != 0)).any(axis=1)
        # Spirals first, then the most mixed points: a large game has too many to try them all.
        order = np.lexsort(((x**2).sum(axis=1), ~spirals))
        sources = order[(growing.any(axis=1) if thorough else spirals)[order]][:8]
        starts = [start for row in sources for start in departures(field, x[row], sense)]
        rests = resting_places(x, sense * eigenvalues)
        for start in [*starts, *(outskirts(field.M) if thorough and sense > 0 else [])]:
            fate = settle(field, start, rests, sense)
            if isinstance(fate, Cycle) and not any(fate.resembles(old, 1e-4) for old in found):
                found.append(fate)
            if fate == "irregular":
                irregular = irregular or sense > 0
                break
    return sorted(found, key=lambda cycle: cycle.size), irregular
