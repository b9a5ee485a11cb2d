"""Gillespie's direct method in SIMD lanes: each step is one event, with a waiting time of its own.

A step takes a run to the state that was drawn for it, and there draws how long it stays and where
it goes next. So a service sees a state together with the time for which it is in force.

D. T. Gillespie, J. Phys. Chem. 81, 2340 (1977). `reference.py` spells it out for one run.
"""

from __future__ import annotations

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.model import JumpProcess
from qcyc.simulation.lanes import samples
from qcyc.simulation.lanes.choice import choose, happen, word_count
from qcyc.simulation.lanes.faults import checked
from qcyc.simulation.lanes.routines import (
    Assignments,
    Routine,
    apply,
    into,
    present_rates,
    routine,
    row,
    rows_from,
)
from qcyc.simulation.lanes.samples import Samples, record_samples
from qcyc.simulation.lanes.scheduler import Method
from qcyc.simulation.lanes.table import (
    CLOCK,
    DEADLINE,
    EVENTS,
    TOTAL,
    lay_out,
    widened,
)
from qcyc.simulation.lanes.uniform import exponential, uniform
from qcyc.simulation.lanes.vectors import PART, Rows, inlined, lane_bits, lane_count, part
from qcyc.simulation.run_spec import RunSpec

_WIDTHS = (8, 16, 32)  # lanes: several hardware vectors hide each other's latency


class Direct(NamedTuple):
    next_event: Routine
    # Rows of a run's state:
    until: int  # the time at which it leaves its present state
    coming: int  # the words of the event that it makes then
    review: int  # it leaves its lane at so many events; see `growth.py`
    # Rows of scratch:
    delay: int  # an exponential draw
    pick: int  # a uniform draw
    end: int


def rows_for(process: JumpProcess) -> dict[str, int]:
    """The rows of `Direct`."""
    sizes = {"until": 1, "coming": word_count(process), "review": 1, "delay": 1, "pick": 1}
    return lay_out(process.strategies, sizes)


def _next_event(process: JumpProcess) -> Assignments:
    """Make the event that is coming, and choose the next."""
    at = rows_for(process)
    yield happen(process, rows_from(at["coming"], word_count(process)), row(at["until"]))
    rates = present_rates(process)
    cumulative = list(accumulate(rates))
    words = choose(process, cumulative, row(at["pick"]) * cumulative[-1])
    yield {TOTAL: checked(cumulative[-1], process, rates), **into(at["coming"], words)}


@inlined
def step(rows: Rows, direct: Direct) -> int:
    """Make one event in each lane. Gives the lanes that need a service, as bits."""
    for first in range(0, lane_count(rows), PART):
        some = part(rows, first)
        for_delay, for_pick = uniform(some), uniform(some)
        some[direct.delay], some[direct.pick] = exponential(for_delay), for_pick
    apply(direct.next_event, rows)
    due = 0
    for first in range(0, lane_count(rows), PART):
        some = part(rows, first)
        stay = some[direct.delay] / some[TOTAL]  # not positive, or not finite, if the total is not
        some[CLOCK] = now = some[direct.until]
        some[direct.until] = until = now + stay
        going = (stay > 0.0) & (until < some[DEADLINE]) & (some[EVENTS] < some[direct.review])
        due |= lane_bits(~going) << first
    return due


@inlined
def _service(lane: Rows, run: int, direct: Direct, samples: Samples) -> bool:
    if lane[EVENTS] >= lane[direct.review]:
        return False
    return record_samples(lane, run, samples, lane[direct.until])


def prepared(spec: RunSpec, common: Array) -> Array:
    """The states (run, row) of runs that have only their common rows."""
    at = rows_for(spec.kinetics.process)
    states = widened(common, at["delay"])
    states[:, at["review"]] = np.inf
    return states


def lanes_for_events(runs: int) -> int:
    """The width of table that suits so many runs, in a method of single events."""
    return next((width for width in _WIDTHS if runs <= width), _WIDTHS[-1])


def method(spec: RunSpec, runs: int) -> Method:
    """The direct method for a block of that many sampled runs."""
    width = lanes_for_events(runs)
    next_event = routine(_next_event, spec.kinetics, width, spec.moderate)
    direct = Direct(next_event, **rows_for(spec.kinetics.process))
    return Method(step, _service, direct, direct.end, width)


def begin(spec: RunSpec, runs: range) -> Arrays:
    return {"states": prepared(spec, samples.at_start(spec, runs))}


def proceed(spec: RunSpec, block: Arrays, effort: int) -> None:
    """Simulate about `effort` events, or until the block's window of samples is full."""
    samples.sample(spec, block, method(spec, len(block["states"])), effort)
