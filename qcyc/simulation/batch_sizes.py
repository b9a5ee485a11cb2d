"""How large batches and boxes are made, and so what a run costs. None of this bears on the law."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.model import JumpProcess, Kinetics
from qcyc.simulation.slope_bounds import slope_bounds

CANDIDATES = 1.5  # expected in a batch of the greatest length
SPARE = 1.03  # of `budget_for`
REACH = 0.6  # the part of the box's half-width that one batch may cross
FEWEST_JUMPS = 2.0  # that a batch must have room for, or else no event of that kind is sure
_LOOSENESS = 1.25  # of bounds over a box, beside the slopes at its centre
_MOST_EVENTS = 600  # kinds; the slopes are a table of their square
_MOST_STEPS = 6000  # in the formulas of the rates; those of the slopes are 20 times as long
_RENEWAL = 12.0  # batches, for the slopes along four directions; found by trial
_MOST_UNROLLED, _LOOPED = 250, 5  # beyond so many steps in the rates, slopes are that much slower


def deviations_for(kinds: int) -> float:
    """How far out a budget must lie, so that a batch seldom breaks any of that many."""
    return max(2.5, float(np.sqrt(2 * np.log(kinds))) + 0.6)


def budget_for(mean: Array | float, deviations: float) -> Array:
    """A count that a Poisson number with that mean seldom exceeds."""
    return np.floor(SPARE * mean + deviations * np.sqrt(mean) + 0.5)


def first_size(counts: Array) -> Array:
    """(...): the size of the first box about the counts (..., M); runs then adapt it."""
    return 0.5 * np.maximum(counts.sum(axis=-1), 1.0) ** 0.1


def half_width(size: Array | float, count: Array | float) -> Array:
    """Of a box, in players. It follows the fluctuations, as √count, and never reaches a face."""
    return np.floor(np.minimum(size * np.sqrt(count), count / 2))


def half_widths(kinetics: Kinetics, size: Array | float, n: Array) -> Array:
    """(..., M): of a box about the states n. It has no width in the environment's columns."""
    is_species = np.arange(n.shape[-1]) < kinetics.space.counted_species
    return np.where(is_species, half_width(size, np.where(is_species, n, 1.0)), 0.0)


def renewal_cost(process: JumpProcess) -> float:
    """What a new box costs, in batches."""
    # An event and its reverse lie along one direction.
    directions = {
        frozenset((change, tuple((species, -gain) for species, gain in change)))
        for change in process.stoichiometry
    }
    looped = len(process.hoisted.rates_program.steps) > _MOST_UNROLLED
    return float(_RENEWAL * np.ceil(len(directions) / 4) * (_LOOPED if looped else 1))


def can_batch(process: JumpProcess) -> bool:
    """Whether the slopes of this process exist, and take a reasonable time and memory."""
    if process.space.variables.continuous:  # they need the time of each event
        return False
    few_events = len(process.stoichiometry) <= _MOST_EVENTS
    return few_events and len(process.rates_program.steps) <= _MOST_STEPS


def _near_a_jump(kinetics: Kinetics, n: Array) -> Array:
    """For states (point, M), whether some rate may be discontinuous in a small box about each."""
    if not kinetics.process.may_jump:
        return np.zeros(len(n), dtype=bool)
    half, hoisted = half_widths(kinetics, 1.0, n), kinetics.hoisted
    box = map(kinetics.amounts, (n - half, n + half, np.ones_like(n)))
    with np.errstate(all="ignore"):
        least, most = slope_bounds(hoisted.process, hoisted.constants, *box)
        return ~np.isfinite(sum(least + most, np.zeros(len(n))))


def _renewals(kinetics: Kinetics, n: Array, rates: Array) -> Array:
    """(point,): the rate at which runs leave their boxes because a species is rare."""
    changes, half = kinetics.process.changes, half_widths(kinetics, np.inf, n + 1e-9)
    return (rates @ changes**2 / (half + 1) ** 2).sum(axis=-1)


def events_per_batch(kinetics: Kinetics, n: Array, dt: float) -> float:
    """A forecast for runs that pass evenly through the states n (point, M), sampled every dt."""
    assert kinetics.N is not None
    rates, after = np.maximum(kinetics.propensities(n), 0.0), n[:, None] + kinetics.process.changes
    after = np.where((after < 0).any(axis=-1, keepdims=True), n[:, None], after)
    with np.errstate(all="ignore"):
        change = kinetics.propensities(after) - rates[:, None]  # (point, event, rate)
        fall, rise = np.maximum(-change, 0).sum(axis=-1), np.maximum(change.sum(axis=-1), 0)
        cost, total = _LOOSENESS * (fall + rise), rates.sum(axis=-1)
        span = np.minimum(np.sqrt(CANDIDATES / (rates * cost).sum(axis=-1)), kinetics.N * dt)
        budget = budget_for(rates * span[:, None], deviations_for(rates.shape[-1]))
        candidates = np.where(budget > 0, budget * cost, rates).sum(axis=-1) + 1e-9 / span
        batches = candidates / -np.expm1(-candidates * span)  # in a unit of time
        batches += renewal_cost(kinetics.process) * _renewals(kinetics, n, rates)
        batches = np.where(_near_a_jump(kinetics, n), total, np.minimum(batches, total))
        return float(np.nan_to_num(total.sum() / (batches.sum() + len(n) / (kinetics.N * dt))))
