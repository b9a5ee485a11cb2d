"""How large batches and boxes are made, and so what a run costs. None of this bears on the law."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.model import JumpProcess, Kinetics
from qcyc.model.process import player_unit
from qcyc.simulation.slope_bounds import slopes_program

CANDIDATES = 1.5  # expected in a batch of the greatest length
SPARE = 1.03  # of `budget_for`
LARGEST_BOX = 0.25  # as `box_size`
_LOOSENESS = 1.25  # of bounds over a box, beside the slopes at its centre
_MOST_EVENTS = 600  # kinds; the slopes are a table of their square
_MOST_STEPS = 6000  # in the formulas of the rates; those of the slopes are 20 times as long


def deviations_for(kinds: int) -> float:
    """How far out a budget must lie, so that a batch seldom breaks any of that many."""
    return max(2.0, float(np.sqrt(2 * np.log(kinds))) + 0.1)


def budget_for(mean: Array | float, deviations: float) -> Array:
    """A count that a Poisson number with that mean seldom exceeds."""
    return np.floor(SPARE * mean + deviations * np.sqrt(mean) + 0.5)


def box_size(N: int) -> float:
    """The first half-width of a box, as a share; runs then adapt it."""
    return min(0.5 * N**-0.4, LARGEST_BOX)


def half_width(size: float, count: Array | float, players: Array | float) -> Array:
    """In players. It follows the fluctuations, as √count, and never reaches a face."""
    return np.floor(np.minimum(size * np.sqrt(count * players), count / 2))


def can_batch(process: JumpProcess) -> bool:
    """Whether the slopes of this process take a reasonable time and memory."""
    return len(process.events) <= _MOST_EVENTS and len(process.rates_program.steps) <= _MOST_STEPS


def jumps(process: JumpProcess) -> Array:
    """(event, M): the change in the counts."""
    source, target = process.event_ends
    eye = np.eye(process.strategies, dtype=np.int64)
    return eye[target] - eye[source]


def _near_a_jump(kinetics: Kinetics, n: Array) -> Array:
    """For states (point, M), whether some rate may be discontinuous in a small box about each."""
    process, N = kinetics.hoisted.process, sum(kinetics.players)
    if not process.may_jump:
        return np.zeros(len(n), dtype=bool)
    half = half_width(N**-0.5, n, np.array(kinetics.players)[kinetics.space.population])
    ends = np.hstack([n - half, n + half, np.ones_like(n)]).T * player_unit(kinetics.N)
    with np.errstate(all="ignore"):
        bounds = slopes_program(process)(*kinetics.hoisted.constants, *ends)
        return ~np.isfinite(sum(bounds, np.zeros(len(n))))


def events_per_batch(kinetics: Kinetics, n: Array, dt: float) -> float:
    """A forecast for runs that pass evenly through the states n (point, M), sampled every dt."""
    assert kinetics.N is not None
    rates, after = np.maximum(kinetics.propensities(n), 0.0), n[:, None] + jumps(kinetics.process)
    after = np.where((after < 0).any(axis=-1, keepdims=True), n[:, None], after)
    change = kinetics.propensities(after) - rates[:, None]  # (point, event, rate)
    cost = _LOOSENESS * (np.maximum(-change, 0).sum(axis=-1) + np.maximum(change.sum(axis=-1), 0))
    total = rates.sum(axis=-1)
    with np.errstate(all="ignore"):
        span = np.minimum(np.sqrt(CANDIDATES / (rates * cost).sum(axis=-1)), kinetics.N * dt)
        budget = budget_for(rates * span[:, None], deviations_for(rates.shape[-1]))
        candidates = np.where(budget > 0, budget * cost, rates).sum(axis=-1) + 1e-9 / span
        batches = candidates / -np.expm1(-candidates * span)  # in a unit of time
        batches = np.where(_near_a_jump(kinetics, n), total, np.minimum(batches, total))
        return float(np.nan_to_num(total.sum() / (batches.sum() + len(n) / (kinetics.N * dt))))
