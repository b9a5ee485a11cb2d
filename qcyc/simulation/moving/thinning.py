"""Single events by thinning, in SIMD lanes, for rates that change between events.

Over a horizon the total rate stays under a proved bound. *Candidates* come at the rate of that
bound, and the true rates at a candidate's time decide which event it is, if any. So no pulse is
missed, however short it is. P. A. W. Lewis and G. S. Shedler, Nav. Res. Logist. Q. 26, 403 (1979).

A step moves a run towards its next stop, which is a candidate or the end of the horizon. A sample
or the integrator may halt it on the way. Once there, it makes the event and plans the next stop.
"""

from __future__ import annotations

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.model import JumpProcess, arithmetic
from qcyc.model.arithmetic import Number, less, total, where
from qcyc.simulation.exact.direct import lanes_for_events
from qcyc.simulation.lanes import samples
from qcyc.simulation.lanes.choice import choose, happen
from qcyc.simulation.lanes.faults import Fault, checked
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
    AMOUNTS,
    CLOCK,
    DEADLINE,
    EVENTS,
    FAULT,
    TOTAL,
    lay_out,
    widened,
)
from qcyc.simulation.lanes.uniform import exponential, uniform
from qcyc.simulation.lanes.vectors import (
    PART,
    Mask,
    Rows,
    Vector,
    filled,
    inlined,
    lane_bits,
    lane_count,
    maximum,
    minimum,
    part,
    select,
)
from qcyc.simulation.moving import horizon
from qcyc.simulation.moving.enclosure import Span, enclose
from qcyc.simulation.moving.horizon import CANDIDATES, NO_RATE, instant_at, next_horizon
from qcyc.simulation.moving.variables import Continuous, least_errors
from qcyc.simulation.run_spec import RunSpec

_EFFORT = 2.0  # of a step, in events of the direct method
_MOST_IN_AN_INSTANT = 16.0  # events; their waits are then four times the clock's round-off
_LONGER, _AMPLE = 1.3, 0.2  # a stride grows so much if its error was this part of the tolerance
_FEW_STRATEGIES = 3  # up to which sharing exponentials saves nothing
# A run has stalled if so many steps bring so few events, so many setbacks, and so little time.
_WATCH, _FEW, _MANY, _LITTLE = 2.0**17, 0.01, 0.05, 1e-3


class Thinning(NamedTuple):
    advance: Routine
    # Rows of a run's state:
    low: int  # the least and the greatest amount of each moving column, over the next horizon
    high: int
    until: int  # the time of its next stop
    pick: int  # there: uniform up to the bound, or infinite if the stop is no candidate
    horizon: int  # the length of the next one
    stride: int  # the longest step of the integrator
    speed: int  # for each continuous variable: the latest bound on it
    least_error: int  # and see `least_errors`
    work: int  # its steps
    review: int  # it leaves its lane at so many events; see `growth.py`
    setbacks: int  # horizons with no bound and strides with too large an error, since the watch
    watch: int  # the work at which it is next watched
    clock_at_watch: int  # these two, at the last one
    events_at_watch: int
    # Rows of scratch:
    bound: int  # on the total rate, over the next horizon; infinite or NaN if there is none
    end: int


def rows_for(process: JumpProcess) -> dict[str, int]:
    """The rows of `Thinning`."""
    sizes = dict.fromkeys(("low", "high"), len(process.motion))
    sizes |= dict.fromkeys(("until", "pick", "horizon", "stride"), 1)
    sizes |= dict.fromkeys(("speed", "least_error"), len(process.space.variables.continuous))
    sizes |= dict.fromkeys(("work", "review", "setbacks"), 1)
    sizes |= dict.fromkeys(("watch", "clock_at_watch", "events_at_watch", "bound"), 1)
    return lay_out(process.strategies, sizes)


def _variables(process: JumpProcess) -> Continuous:
    count = len(process.space.variables.continuous)
    return Continuous(process, rows_from(rows_for(process)["least_error"], count))


def _move(process: JumpProcess) -> dict[int, Number]:
    """Move the clock and the variables towards the stop. TOTAL is NaN if one leaves its range."""
    at, variables = rows_for(process), _variables(process)
    now, moved = arithmetic.minimum(row(at["until"]), row(DEADLINE)), dict[int, Number]()
    if variables.columns:
        stride, amounts = row(at["stride"]), rows_from(AMOUNTS, process.strategies)
        now = arithmetic.minimum(now, row(CLOCK) + stride)
        length, instant = now - row(CLOCK), horizon.instant(row(CLOCK))
        after, error = variables.step(amounts, length)
        taken = arithmetic.maximum(less(error, 1.0), less(length, 2.0 * instant))
        kept = zip(variables.columns, after, strict=True)
        after, inside = variables.in_range([where(taken, new, amounts[i]) for i, new in kept])
        longer = where(less(error, _AMPLE), arithmetic.maximum(stride, _LONGER * length), stride)
        now = where(taken, now, row(CLOCK))
        moved = {
            **into(AMOUNTS + variables.columns.start, after),
            at["stride"]: where(taken, longer, arithmetic.maximum(0.5 * length, instant)),
            at["setbacks"]: row(at["setbacks"]) + (1.0 - less(error, 1.0)),
            TOTAL: where(inside, 1.0, math.nan),
        }
    if process.space.variables.has_time:
        moved[AMOUNTS + process.strategies - 1] = now * horizon.tick(process)
    return moved | {CLOCK: now}


def _advance(process: JumpProcess) -> Assignments:
    """Move on, make the event if the run has come to one, and bound the rates that follow."""
    at, variables, space = rows_for(process), _variables(process), process.space
    yield _move(process)

    pick = where(less(row(CLOCK), row(at["until"])), math.inf, row(at["pick"]))
    if variables.columns:
        pick = where(less(0.0, row(TOTAL)), pick, math.inf)
    words = choose(process, list(accumulate(present_rates(process))), pick)
    event = happen(process, words, row(CLOCK))
    amounts = [event.get(k, row(k)) for k in range(AMOUNTS, AMOUNTS + process.strategies)]

    ahead, speeds = row(at["horizon"]), rows_from(at["speed"], len(variables.columns))
    moving = variables.guesses(amounts, speeds, ahead)
    if space.variables.has_time:
        moving.append(horizon.time_ahead(process, amounts[-1], ahead))
    spans = enclose(process, [*map(Span.still, amounts[: space.counted]), *moving])
    rates = [spans[rate].value for rate in process.propensities]
    bound = total(rates) + total(spans[rate].radius for rate in process.propensities)
    positive = arithmetic.maximum(NO_RATE, total(rates))
    if variables.columns:
        holds, speeds = variables.confirmed(spans, ahead)
        bound, positive = where(holds, bound, math.inf), positive * row(TOTAL)
    yield {
        **event,
        **into(at["low"], [span.interval.low for span in moving]),
        **into(at["high"], [span.interval.high for span in moving]),
        **into(at["speed"], speeds),
        at["bound"]: bound,
        TOTAL: checked(positive, process, rates, amounts),
    }


@inlined
def _clock_keeps_up(rate: Vector, clock: Vector) -> Mask:
    """Where the total rate is sound, and the clock has the digits to tell its events apart."""
    return rate * instant_at(clock) < _MOST_IN_AN_INSTANT


@inlined
def _plan(rows: Rows, at: Thinning) -> Mask:
    """Where a run has come to its stop, draw the next. Gives where it needs no service."""
    now, rate, ahead, bound = rows[CLOCK], rows[TOTAL], rows[at.horizon], rows[at.bound]
    unbounded = ~(bound < np.inf)
    bound = select(unbounded, np.inf, maximum(bound, NO_RATE))
    at_a_jump = (ahead <= instant_at(now)) & (bound > 2.0 * rate)
    bound = select(at_a_jump, NO_RATE, bound)  # the run steps over it
    mean_wait = 1.0 / bound
    wait, pick = exponential(uniform(rows)) * mean_wait, uniform(rows) * bound
    arrived = now >= rows[at.until]
    rows[at.until] = select(arrived, now + minimum(wait, ahead), rows[at.until])
    rows[at.pick] = select(arrived, select(wait < ahead, pick, np.inf), rows[at.pick])
    rows[at.horizon] = select(arrived, next_horizon(ahead, CANDIDATES * mean_wait, now), ahead)
    rows[at.setbacks] += select(unbounded, filled(rows, 1.0), 0.0)
    rows[at.work] = work = rows[at.work] + 1.0
    sound = (now < rows[DEADLINE]) & _clock_keeps_up(rate, now)
    return sound & (work < rows[at.watch]) & (rows[EVENTS] < rows[at.review])


@inlined
def plan(rows: Rows, thinning: Thinning) -> int:
    """The part of a step that follows `advance`. Gives the lanes that need a service, as bits."""
    due = 0
    for first in range(0, lane_count(rows), PART):
        due |= lane_bits(~_plan(part(rows, first), thinning)) << first
    return due


@inlined
def watch(lane: Rows, at: Thinning) -> None:
    """Give a run a fault if it is too fast for its clock, or has stalled since the last look."""
    if lane[TOTAL] < np.inf and not _clock_keeps_up(lane[TOTAL], lane[CLOCK]):
        lane[FAULT] = float(Fault.TOO_FAST.value)
    if lane[at.work] >= lane[at.watch]:
        slow = lane[CLOCK] - lane[at.clock_at_watch] <= _LITTLE * lane[CLOCK]
        idle = lane[EVENTS] - lane[at.events_at_watch] < _FEW * _WATCH
        if slow and idle and lane[at.setbacks] > _MANY * _WATCH:
            lane[FAULT] = float(Fault.STALLED.value)
        lane[at.watch], lane[at.setbacks] = lane[at.work] + _WATCH, 0.0
        lane[at.clock_at_watch], lane[at.events_at_watch] = lane[CLOCK], lane[EVENTS]


@inlined
def _step(rows: Rows, thinning: Thinning) -> int:
    apply(thinning.advance, rows)
    return plan(rows, thinning)


@inlined
def _service(lane: Rows, run: int, thinning: Thinning, samples: Samples) -> bool:
    if lane[EVENTS] >= lane[thinning.review]:
        return False
    watch(lane, thinning)
    return record_samples(lane, run, samples, lane[CLOCK])


def prepared(spec: RunSpec, common: Array) -> Array:
    """The states (run, row) of runs that have only their common rows."""
    at = rows_for(spec.kinetics.process)
    states = widened(horizon.never_at_rest(spec, common), at["bound"])
    states[:, [at["pick"], at["stride"], at["review"]]] = np.inf
    states[:, at["horizon"]] = horizon.FIRST
    states[:, at["least_error"] : at["work"]] = least_errors(spec.kinetics)
    return states


def method(spec: RunSpec, runs: int) -> Method:
    """Thinning for a block of that many sampled runs."""
    width = lanes_for_events(runs)
    shares_exponentials = spec.moderate and spec.kinetics.space.counted_species > _FEW_STRATEGIES
    advance = routine(_advance, spec.kinetics, width, shares_exponentials)
    thinning = Thinning(advance, **rows_for(spec.kinetics.process))
    return Method(_step, _service, thinning, thinning.end, width, _EFFORT)


def begin(spec: RunSpec, runs: range) -> Arrays:
    return {"states": prepared(spec, samples.at_start(spec, runs))}


def proceed(spec: RunSpec, block: Arrays, effort: int) -> None:
    """Work as long as `effort` single events would take, or until the window of samples is full."""
    samples.sample(spec, block, method(spec, len(block["states"])), effort)
