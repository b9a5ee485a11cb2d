"""One exact batch of events in each SIMD lane. `reference.py` spells out the method for one run.

While a batch keeps to its budgets, rate e stays above `sure[e]`, and the total stays under a bound.
Events at the sure rates happen whatever the state, so only their Poisson counts matter. The rest
of the bound is the rate of *candidates*. The first ends the batch, and the true rates in the state
that it finds decide which event it is, if any. Times are in units of 1/N, and LEFT is the time to
the next sample.
"""

from __future__ import annotations

import math

import numpy as np

from qcyc.arrays import Arrays
from qcyc.simulation.batch_sizes import box_size
from qcyc.simulation.batched.box import Box, renew, rows_for
from qcyc.simulation.lanes import ensemble
from qcyc.simulation.lanes.ensemble import (
    AMOUNTS,
    CLOCK,
    EVENTS,
    FAULT,
    LEFT,
    Events,
    Fault,
    Samples,
)
from qcyc.simulation.lanes.poisson import poisson
from qcyc.simulation.lanes.uniform import exponential, uniform
from qcyc.simulation.lanes.vectors import (
    Mask,
    Rows,
    column,
    filled,
    inlined,
    lane_bits,
    lowest_lane,
    maximum,
    minimum,
    select,
)
from qcyc.simulation.run_spec import RunSpec


@inlined
def _cut_short(lane: Rows, events: Events, box: Box) -> float:
    """End the batch at the event that first broke a budget. Gives the part of its time kept.

    The sure events lie in random order at uniform times, so they are taken back from the last.
    """
    kinds, drawn, excess, shrinkage = len(events.source), 0.0, 0.0, 0.0
    for event in range(kinds):
        drawn += lane[events.counts + event]
        excess += max(lane[events.counts + event] - lane[box.budget + event], 0.0)
    while True:
        shrinkage += exponential(uniform(lane)) / drawn
        pick, last = min(np.floor(uniform(lane) * drawn), drawn - 1), 0
        for event in range(kinds):
            pick -= lane[events.counts + event]
            last += pick >= 0
        excess -= lane[events.counts + last] > lane[box.budget + last]
        if excess == 0:
            return math.exp(-shrinkage)
        lane[events.counts + last] -= 1.0
        drawn -= 1


@inlined
def may_start(rows: Rows, events: Events, box: Box) -> Mask:
    """Where the box holds the next batch."""
    inside = rows[box.life] > 0.0
    for i in range(events.strategies):
        amount = rows[AMOUNTS + i]
        inside &= (amount >= rows[box.low + i]) & (amount <= rows[box.high + i])
    return inside


@inlined
def step(rows: Rows, events: Events, box: Box) -> int:
    """Make one batch in each lane. Gives the lanes that need `service`, as bits."""
    kinds, candidates, pace = len(events.source), rows[box.rise], filled(rows, 0.0)
    for event in range(kinds):
        rate = maximum(rows[events.rates + event], 0.0)
        unsure = minimum(rate, rows[box.fall + event])
        rows[box.sure + event] = rate - unsure
        candidates += unsure
        pace = maximum((rate - unsure) * rows[box.pace + event], pace)
    horizon = minimum(1.0 / pace, rows[LEFT])
    wait, pick = exponential(uniform(rows)) / candidates, uniform(rows) * candidates
    for event in range(kinds):
        rows[events.uniforms + event] = uniform(rows)
    span = minimum(wait, horizon)
    for event in range(kinds):
        rows[events.means + event] = rows[box.sure + event] * span
    poisson(rows + events.means, rows + events.uniforms, rows + events.counts, kinds)

    over = rows[events.counts] > rows[box.budget]
    for event in range(1, kinds):
        over |= rows[events.counts + event] > rows[box.budget + event]
    rows[events.means], lanes = span, lane_bits(over)  # the means are spent, so their row is free
    while lanes:
        lane = column(rows, lowest_lane(lanes))
        lane[events.means] *= _cut_short(lane, events, box)
        lanes &= lanes - 1
    rows[LEFT] -= rows[events.means]
    rows[CLOCK] += rows[events.means]
    happened = ensemble.apply_counts(rows, events)

    total = ensemble.update_rates(rows, events)
    pick = select((wait < horizon) & ~over, pick, np.inf)
    cumulative, lowest = filled(rows, 0.0), filled(rows, 0.0)
    for event in range(kinds):
        excess = rows[events.rates + event] - rows[box.sure + event]
        cumulative, lowest = cumulative + excess, minimum(excess, lowest)
        chosen = pick < cumulative
        rows[events.counts + event] = select(chosen, filled(rows, 1.0), 0.0)
        pick = select(chosen, np.inf, pick)
    # A rate that is a small difference has the round-off of its terms, which are about N slopes.
    slack = box.tolerance * (total + candidates * (events.N * box.tolerance))
    broken = ~over & ((lowest + slack < 0.0) | (cumulative - slack > candidates))
    rows[FAULT] = select(broken, filled(rows, float(Fault.BROKEN_BOUND.value)), 0.0)
    rows[EVENTS] += happened + ensemble.apply_counts(rows, events)
    rows[box.life] -= 1.0

    total = ensemble.update_rates(rows, events)
    going = (rows[LEFT] > 0.0) & (total > 0.0) & (total < np.inf) & ~broken
    return lane_bits(~(going & may_start(rows, events, box)))


@inlined
def service(lane: Rows, run: int, events: Events, box: Box, samples: Samples) -> bool:
    """Write the run's samples that are due, and renew its box if need be. Says if it must go on."""
    if not ensemble.record_samples(lane, run, events, samples):
        return False
    if not may_start(lane, events, box):
        renew(lane, events, box)
    return True


def begin(spec: RunSpec, runs: range) -> Arrays:
    rows = rows_for(len(spec.start), len(spec.kinetics.process.events))
    states = ensemble.begin(spec, runs, rows["sure"])
    states[:, LEFT], states[:, rows["size"]] = spec.burn_in * spec.N, box_size(spec.N)
    return {"states": states}


def proceed(spec: RunSpec, block: Arrays, effort: int) -> None:
    """Work as long as `effort` single events would take, or until the window of samples is full."""
    box = Box.of(spec)
    method = ensemble.Method(step, service, box, box.sure + len(box.cost))
    ensemble.sample(spec, block, method, spec.dt * spec.N, effort)
