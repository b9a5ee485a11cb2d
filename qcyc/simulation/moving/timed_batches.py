"""Exact batches of events whose rates depend on the time.

Within a batch, a rate changes through the events and through the time. The box bounds the first
part as in `batched/`, with slopes that hold over a *window* of time. The second part is bounded
over a horizon, in the state in which the batch begins. So a batch starts from each rate's lowest
value over the horizon, and what the rates may exceed that by is added to the rate of candidates.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.model import JumpProcess, arithmetic
from qcyc.model.arithmetic import less, total, where
from qcyc.model.process import player_unit
from qcyc.simulation.batched import batches
from qcyc.simulation.batched.batches import Batches, may_start
from qcyc.simulation.batched.box import commonest_count, renew
from qcyc.simulation.batched.layout import BatchRows
from qcyc.simulation.lanes import samples
from qcyc.simulation.lanes.faults import Fault, checked, has_fault
from qcyc.simulation.lanes.routines import Assignments, into, row, rows_from
from qcyc.simulation.lanes.samples import Samples, record_samples
from qcyc.simulation.lanes.scheduler import Method
from qcyc.simulation.lanes.table import AMOUNTS, CLOCK, DEADLINE, FAULT, TOTAL
from qcyc.simulation.lanes.vectors import (
    Rows,
    filled,
    inlined,
    lane_bits,
    maximum,
    minimum,
    select,
)
from qcyc.simulation.moving import horizon
from qcyc.simulation.moving.enclosure import Span, enclose
from qcyc.simulation.moving.horizon import CANDIDATES, NO_RATE, instant_at, next_horizon
from qcyc.simulation.run_spec import RunSpec

_WINDOW = 512.0  # horizons
# Events in an instant, over √count. A batch then lasts about five times the clock's round-off.
_MOST_IN_AN_INSTANT = 4.0
_SOON_OUTGROWN = 2.0**14  # a count that such rates pass within the round-off in a pulse's length
_USED = 0.97  # of a horizon, so that the clock's round-off never passes its end


class TimedBatches(NamedTuple):
    batches: Batches
    tick: float  # t's amount in one unit of the clock
    # Rows of a run's state:
    horizon: int  # its length
    spread: int  # how far the total rate may exceed the sum of the `rates` rows; or infinity
    expires: int  # the end of the box's window


def _own_rows(process: JumpProcess) -> range:
    """Those of `TimedBatches`."""
    at = BatchRows.of(process)
    return range(at.timing, at.rates)


def _finish(process: JumpProcess) -> Assignments:
    """Set the time, make the batch's events, and bound the rates over the next horizon."""
    at, (ahead, spread_row, _) = BatchRows.of(process), _own_rows(process)
    *counted, time = rows_from(AMOUNTS, process.strategies)
    yield {AMOUNTS + len(counted): (row(CLOCK) + row(at.span)) * horizon.tick(process)}
    yield from batches.make_events(process)
    moving = horizon.time_ahead(process, time, row(ahead))
    spans = enclose(process, [*map(Span.still, counted), moving])
    rates, radii, _ = zip(*(spans[rate] for rate in process.propensities), strict=True)
    spread = arithmetic.minimum(2.0 * total(radii), math.inf)  # NaN becomes infinite
    lowest = (rate - radius for rate, radius in zip(rates, radii, strict=True))
    yield {
        **into(at.rates, [where(less(spread, math.inf), rate, 0.0) for rate in lowest]),
        spread_row: spread,
        TOTAL: checked(arithmetic.maximum(NO_RATE, total(rates)), process, rates),
    }


@inlined
def step(rows: Rows, timed: TimedBatches) -> int:
    """Make one batch in each lane. Gives the lanes that need a service, as bits."""
    box, at = timed.batches.box, timed.batches.box.at
    now, ahead, spread = rows[CLOCK], rows[timed.horizon], rows[timed.spread]
    deadline, rise = rows[DEADLINE], rows[at.rise]
    candidates, pace = rise + spread, filled(rows, 0.0)
    for event in range(box.jumps.kinds):
        rate = maximum(rows[at.rates + event], 0.0)
        candidates += minimum(rate, rows[at.fall + event])
        pace = maximum(rate * rows[at.pace + event], pace)
    # At a jump in a rate, even the shortest horizon may hold too many candidates to get across.
    skips = (ahead <= instant_at(now)) & (spread * ahead > CANDIDATES)
    bounded = (spread < np.inf) & ~skips
    suited = select(skips, np.inf, 1.0 / maximum(candidates / CANDIDATES, pace))
    rows[timed.horizon] = next_horizon(ahead, suited, now)

    # For this batch alone, the horizon stands in for the deadline, and the spread adds to the rise.
    end = now + select(bounded | skips, _USED * ahead, 0.0)
    rows[DEADLINE] = minimum(minimum(end, rows[timed.expires]), deadline)
    rows[at.rise] = rise + select(bounded, spread, 0.0)
    batches.step(rows, timed.batches)
    rows[DEADLINE], rows[at.rise] = deadline, rise
    rows[FAULT] = select(bounded, rows[FAULT], 0.0)

    in_time = rows[CLOCK] < minimum(deadline, rows[timed.expires])
    sound = (rows[TOTAL] < np.inf) & (rows[FAULT] <= 0.0)
    return lane_bits(~(in_time & sound & may_start(rows, box)))


@inlined
def open_window(lane: Rows, timed: TimedBatches) -> bool:
    """If the run needs a new box, give that box its window of time. Says whether it does.

    A run whose batches would be too short for the clock to count gets a fault.
    """
    box, at = timed.batches.box, timed.batches.box.at
    if lane[CLOCK] < lane[timed.expires] and may_start(lane, box):
        return False
    most = _MOST_IN_AN_INSTANT * math.sqrt(commonest_count(lane, box) + _SOON_OUTGROWN)
    if most < lane[TOTAL] * instant_at(lane[CLOCK]) < np.inf:
        lane[FAULT] = float(Fault.TOO_FAST.value)
    lane[timed.expires] = lane[CLOCK] + _WINDOW * lane[timed.horizon]
    lane[at.low + box.jumps.M] = lane[CLOCK] * timed.tick
    lane[at.high + box.jumps.M] = (lane[timed.expires] + lane[timed.horizon]) * timed.tick
    return True


@inlined
def _service(lane: Rows, run: int, timed: TimedBatches, samples: Samples) -> bool:
    if not record_samples(lane, run, samples, lane[CLOCK]):
        return False
    if open_window(lane, timed):
        renew(lane, timed.batches.box)
    return not has_fault(lane)


def prepared(spec: RunSpec, common: Array) -> Array:
    """The states (run, row) of runs that have only their common rows. They have no bounds yet."""
    states = batches.prepared(spec, horizon.never_at_rest(spec, common))
    ahead, spread, _ = _own_rows(spec.kinetics.process)
    states[:, ahead], states[:, spread] = horizon.FIRST, np.inf
    return states


def method(spec: RunSpec, runs: int) -> Method:
    """Batches for a block of that many sampled runs."""
    plain, tick = batches.method(spec, runs, _finish), player_unit(spec.N) / spec.N
    timed = TimedBatches(Batches(*plain.settings), tick, *_own_rows(spec.kinetics.process))
    return plain._replace(step=step, service=_service, settings=timed)


def begin(spec: RunSpec, runs: range) -> Arrays:
    return {"states": prepared(spec, samples.at_start(spec, runs))}


def proceed(spec: RunSpec, block: Arrays, effort: int) -> None:
    """Work as long as `effort` single events would take, or until the window of samples is full."""
    samples.sample(spec, block, method(spec, len(block["states"])), effort)
