"""A run's box of states, and the bounds on the rates that hold for every batch inside it.

A batch may hold `budget[f]` sure events of each kind f. By the slopes over the box, rate e then
falls by at most `fall[e]`, and the total rises by at most `rise`. Only those sums and the margins
of the box bear on the law. Every constant here sets the speed alone.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.native.compiler import kernel
from qcyc.simulation.batch_sizes import (
    CANDIDATES,
    LARGEST_BOX,
    SPARE,
    budget_for,
    deviations_for,
    half_width,
)
from qcyc.simulation.batched.slopes import Slopes, bound_slopes
from qcyc.simulation.lanes.ensemble import AMOUNTS, Events, lay_out
from qcyc.simulation.lanes.vectors import Rows, inlined
from qcyc.simulation.run_spec import RunSpec

_REACH = 0.6  # the part of the box's half-width that one batch may cross
_LIFETIME = 4096.0  # batches, after which a box is renewed in any case
_SINGLES = 64.0  # times a renewal's cost in single events, and then batches are tried again
_RENEWAL = 6.0  # for each vector of directions; found by trial
_MOST_UNROLLED, _LOOPED = 250, 5  # beyond so many steps in the rates, slopes are that much slower
_GROWTH = 1.2  # of the box's size at a renewal, up or down
_FEWEST_PLAYERS = 8.0  # in the half-width of the smallest box
_ROUND_OFF = 1e-7  # of the total rate. A rate that passes its bound by more stops the job

_budget_for, _half_width = kernel(budget_for), kernel(half_width)


class Box(NamedTuple):
    players: Array  # (M,): N_p of each strategy's population
    slopes: Slopes
    tolerance: float
    renewal: float  # what a renewal costs, in batches
    deviations: float  # of a budget
    # Scratch for `renew`:
    least: Array  # (event, event)
    most: Array
    cost: Array  # (event,): how much one such event widens the bounds, summed over the rates
    room: Array  # (M,): players that a batch may add or take
    reach: Array  # (2, M): players that it can take, and add
    # Rows of a run's state:
    size: int  # the box's half-width in strategy i is size √(n_i N_p) players
    life: int  # batches before the next renewal
    rise: int
    low: int  # M rows, and M more: where a batch may start
    high: int
    fall: int  # a row for each event, as have all below
    budget: int
    pace: int  # 1 / the greatest mean that suits the budget
    # Rows of scratch:
    sure: int  # the rate of sure events

    @classmethod
    def of(cls, spec: RunSpec) -> Box:
        space, slopes = spec.kinetics.space, Slopes.of(spec)
        M, E = space.strategies, len(slopes.direction)
        players = np.array(spec.kinetics.players)[space.population].astype(float)
        steps = len(spec.kinetics.hoisted.process.rates_program.steps)
        return cls(
            players,
            slopes,
            _ROUND_OFF,
            _RENEWAL * len(slopes.table) * (_LOOPED if steps > _MOST_UNROLLED else 1),
            deviations_for(E),
            least=np.zeros((E, E)),
            most=np.zeros((E, E)),
            cost=np.zeros(E),
            room=np.zeros(M),
            reach=np.zeros((2, M)),
            **rows_for(M, E),
        )


def rows_for(M: int, E: int) -> dict[str, int]:
    """The rows of `Box`, for M strategies and E kinds of event."""
    sizes = dict.fromkeys(("size", "life", "rise"), 1) | dict.fromkeys(("low", "high"), M)
    return lay_out(AMOUNTS + M, sizes | dict.fromkeys(("fall", "budget", "pace", "sure"), E))[0]


@inlined
def _set_budgets(lane: Rows, events: Events, box: Box, span: float) -> tuple[float, bool]:
    """Budget for batches of that length. Gives the rate of candidates, and whether they fit."""
    candidates, fits = 0.0, True
    for i in range(events.strategies):
        box.reach[0, i] = box.reach[1, i] = 0.0
    for f in range(len(events.source)):
        rate = max(lane[events.rates + f], 0.0)
        mean = rate * span if box.cost[f] < np.inf else 0.0
        budget = lane[box.budget + f] = _budget_for(mean, box.deviations)
        candidates += budget * box.cost[f] if budget else rate
        box.reach[0, events.source[f]] += budget
        box.reach[1, events.target[f]] += budget
    for i in range(events.strategies):
        fits &= max(box.reach[0, i], box.reach[1, i]) <= box.room[i]
    return candidates, fits


@inlined
def _choose_budgets(lane: Rows, events: Events, box: Box) -> float:
    """Budget for the length that gives most events a batch. Gives the events that one may hold."""
    kinds, total, widening = len(events.source), 0.0, 0.0
    for f in range(kinds):
        cost, rise = 0.0, 0.0
        for e in range(kinds):
            cost += 0.0 if box.least[f, e] >= 0 else -box.least[f, e]  # keeps NaN
            rise += box.most[f, e]
        box.cost[f] = cost + max(rise, 0.0) if cost + abs(rise) < np.inf else np.inf
        rate = max(lane[events.rates + f], 0.0)
        total += rate
        widening += rate * box.cost[f] if box.cost[f] < np.inf else 0.0
    longest = 0.0
    for i in range(events.strategies):
        longest += box.room[i] / total
    span = min(math.sqrt(CANDIDATES / widening), longest)
    candidates, _ = _set_budgets(lane, events, box, span)
    if candidates > 0:
        span = min(math.sqrt(CANDIDATES * span / candidates), longest)
    while not _set_budgets(lane, events, box, span)[1]:
        span *= 0.8
    held = 0.0
    for f in range(kinds):
        held += lane[box.budget + f]
    return held


@inlined
def _set_bounds(lane: Rows, events: Events, box: Box) -> float:
    """Set `fall`, `rise` and `pace`. Gives the part of their width that the box's size causes."""
    kinds, rise, width, width_at_centre = len(events.source), 0.0, 0.0, 0.0
    for e in range(kinds):
        budget = lane[box.budget + e]
        root = (math.sqrt(box.deviations**2 + 4 * SPARE * budget) - box.deviations) / (2 * SPARE)
        lane[box.fall + e], lane[box.pace + e] = (0.0, 1 / root**2) if budget else (np.inf, 0.0)
    for f in range(kinds):
        budget, most, middle = lane[box.budget + f], 0.0, 0.0
        for e in range(kinds if budget else 0):
            lane[box.fall + e] += budget * max(-box.least[f, e], 0.0)
            centre = (box.least[f, e] + box.most[f, e]) / 2
            most, middle = most + box.most[f, e], middle + centre
            width_at_centre += budget * max(-centre, 0.0)
        rise += budget * max(most, 0.0)
        width += budget * box.cost[f] if budget else 0.0
        width_at_centre += budget * max(middle, 0.0)
    lane[box.rise] = rise
    return 1 - width_at_centre / width if width > 0 else 0.0


@inlined
def renew(lane: Rows, events: Events, box: Box) -> None:
    """Give the run a new box about its state, whose total rate must be positive.

    Where the slopes have no bound, or allow no batch, every budget is 0. Each event is then a
    candidate, which is Gillespie's direct method.
    """
    M, unit, size = events.strategies, events.unit, lane[box.size]
    for i in range(M):
        amount = lane[AMOUNTS + i]
        half = _half_width(size, amount / unit, box.players[i])
        lane[box.low + i], lane[box.high + i] = amount - half * unit, amount + half * unit
        box.room[i] = np.floor(_REACH * half)
    bound_slopes(box.slopes, lane + box.low, M, box.least, box.most)
    batches = _choose_budgets(lane, events, box) > 0
    looseness = _set_bounds(lane, events, box)
    for i in range(M):
        lane[box.low + i] = lane[box.low + i] + box.reach[0, i] * unit if batches else -np.inf
        lane[box.high + i] = lane[box.high + i] - box.reach[1, i] * unit if batches else np.inf

    # A larger box lasts longer, and a smaller one has tighter slopes: balance the two losses.
    proved = True
    for f in range(len(events.source)):
        proved &= box.cost[f] < np.inf
    lasted = _LIFETIME - lane[box.life]
    if batches:
        size *= _GROWTH if 4 * box.renewal > looseness * lasted else 1 / _GROWTH
    else:
        size *= 2.0 if proved else 0.25
    lane[box.size] = min(max(size, _FEWEST_PLAYERS / events.N), LARGEST_BOX)
    lane[box.life] = _LIFETIME if batches else _SINGLES * box.renewal
