"""The loop that gives each run of a block a SIMD lane, for the batches and for the leap.

A run's state is a column of a table. A method supplies `step`, which moves all lanes on and says
which of them need attention, and `service`, which attends to one in scalar code. A run leaves its
lane when its window of samples is full, and the next takes its place. No number depends on the
lane, on the neighbours or on where a pause falls.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from enum import IntEnum
from functools import cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.errors import JobError
from qcyc.model.process import player_unit
from qcyc.native.compiler import kernel
from qcyc.simulation.lanes.routines import Routine, evaluate, rates_program, routine
from qcyc.simulation.lanes.uniform import GENERATOR_ROWS
from qcyc.simulation.lanes.vectors import (
    PACKED,
    Rows,
    Vector,
    aligned_table,
    column,
    inlined,
    lane_count,
    lowest_lane,
    rows_of_width,
)
from qcyc.simulation.run_spec import RunSpec

WIDTH = 16  # lanes: several hardware vectors, which hide each other's latency
_FEWEST_FOR_VECTORS = 4  # runs; fewer go faster one at a time
_SPARE_ROWS = 2  # after those of the events, for further outputs of a routine
_EFFORT_OF_A_DRAW = 3  # in single events

# The first rows of every method's table, after the generator. The population's amounts follow.
# LEFT counts down to the next sample, and CLOCK is the time since the start, in units of 1/N.
LEFT, CLOCK, EVENTS, FAULT, AMOUNTS = range(GENERATOR_ROWS, GENERATOR_ROWS + 5)

_rows: Any = None  # these are set for each method and width
_step: Any = None
_service: Any = None


class Fault(IntEnum):
    """Why a run cannot go on."""

    NONE = 0
    OVERFLOW = 1
    BROKEN_BOUND = 2
    NO_STEP = 3


_MESSAGES = {
    Fault.OVERFLOW: "a transition rate overflowed; lower w or the payoffs",
    Fault.BROKEN_BOUND: (
        "a transition rate left its bounds within a batch of events, so the runs would not be "
        "exact; write the rates so that they lose fewer digits to round-off"
    ),
    Fault.NO_STEP: "the leap found no sound step; lower w, or use `method: gillespie`",
}


class Events(NamedTuple):
    """The kinds of event, and the rows that hold a number for each."""

    source: Array  # (event,): the strategy that loses a player
    target: Array  # (event,): the one that gains it
    strategies: int
    N: float
    unit: float  # the amount of one player
    propensities: Routine
    rates: int  # T in the present state; times are in units of 1/N, so that it is the rate
    means: int  # these three are for `poisson`
    uniforms: int
    counts: int


class Samples(NamedTuple):
    """Where the runs' samples go; see `run_block`."""

    counts: Array  # (run, sample, strategy)
    taken: Array
    absorbed: Array
    first: int
    interval: float  # between samples, as LEFT counts it


def lay_out(first: int, sizes: Mapping[str, int]) -> tuple[dict[str, int], int]:
    """The first row of each named group of rows, from `first` on; and the row after the last."""
    *starts, end = accumulate(sizes.values(), initial=first)
    return dict(zip(sizes, starts, strict=True)), end


def width_of(block: Arrays) -> int:
    return WIDTH if len(block["states"]) >= _FEWEST_FOR_VECTORS else 1


def _events_of(spec: RunSpec, width: int, first_row: int) -> tuple[Events, int]:
    """The events, with their rows from `first_row` on; and the row after those."""
    kinetics, M = spec.kinetics, len(spec.start)
    source, target = kinetics.process.event_ends
    padded = -(-(len(source) + _SPARE_ROWS) // PACKED) * PACKED
    rows, end = lay_out(first_row, dict.fromkeys(("rates", "means", "uniforms", "counts"), padded))
    code = routine(rates_program, kinetics, width, spec.moderate)
    return Events(source, target, M, float(spec.N), player_unit(spec.N), code, **rows), end


def begin(spec: RunSpec, runs: range, rows: int) -> Array:
    """The runs' states (run, row) at time 0, with zeros in the method's own rows."""
    states = np.zeros((len(runs), rows))
    states[:, :GENERATOR_ROWS] = spec.generators(runs).view(float)
    states[:, AMOUNTS : AMOUNTS + len(spec.start)] = spec.start * player_unit(spec.N)
    return states


@inlined
def update_rates(rows: Rows, events: Events) -> Vector:
    """Compute the rates in each lane's state, and give their sum."""
    code = events.propensities
    evaluate(code.code, code.constants, rows + AMOUNTS, rows + events.rates)
    return total_rate(rows, events)


@inlined
def total_rate(rows: Rows, events: Events) -> Vector:
    total = rows[events.rates]
    for event in range(1, len(events.source)):
        total += rows[events.rates + event]
    return total


@inlined
def apply_counts(rows: Rows, events: Events) -> Vector:
    """Change the amounts by the counts of events, and give their sum."""
    happened = rows[events.counts] * 0.0
    for event in range(len(events.source)):
        count = rows[events.counts + event]
        rows[AMOUNTS + events.source[event]] -= count * events.unit
        rows[AMOUNTS + events.target[event]] += count * events.unit
        happened += count
    return happened


@inlined
def record_samples(lane: Rows, run: int, events: Events, samples: Samples) -> bool:
    """Write the sample that is due, if any, and say whether the run can and must go on.

    A run that nothing can change gives all its samples at once.
    """
    total, end = total_rate(lane, events), samples.first + samples.counts.shape[1]
    if not total < np.inf:
        lane[FAULT] = float(Fault.OVERFLOW.value)
    if lane[FAULT]:
        return False
    if total <= 0:
        samples.absorbed[run] = lane[CLOCK] / events.N
    while (total <= 0 or lane[LEFT] <= 0) and samples.taken[run] < end:
        for i in range(events.strategies):
            count = lane[AMOUNTS + i] / events.unit
            samples.counts[run, samples.taken[run] - samples.first, i] = count
        samples.taken[run] += 1
        lane[LEFT] = samples.interval
    return samples.taken[run] < end


@kernel
def _copy(source: Rows, target: Rows, rows: int) -> None:
    for row in range(rows):
        target[row] = source[row]


_one_column = rows_of_width(1)


def _advance(
    table: int,
    run_of_lane: Array,
    states: Array,
    events: Events,
    settings: Any,
    samples: Samples,
    steps: int,
) -> None:
    rows, saved = _rows(table), _one_column(np.intp(states.ctypes.data))
    runs, size = states.shape
    due, busy, waiting = (1 << lane_count(rows)) - 1, 0, 0
    while True:
        while due:
            at = lowest_lane(due)
            run, lane = run_of_lane[at], column(rows, at)
            if run >= 0 and _service(lane, run, events, settings, samples):
                due &= due - 1
                continue
            if run >= 0:
                _copy(lane, saved + run * size, size)
            if waiting < runs:  # the lane stays due, so that its new run is serviced
                _copy(saved + waiting * size, lane, size)
                update_rates(rows, events)
                run_of_lane[at], busy, waiting = waiting, busy | 1 << at, waiting + 1
            else:  # with no time left, a lane stands still
                lane[LEFT], run_of_lane[at], busy, due = 0.0, -1, busy & ~(1 << at), due & due - 1
        if not busy or steps == 0:
            break
        due, steps = _step(rows, events, settings) & busy, steps - 1
    for at in range(lane_count(rows)):
        if run_of_lane[at] >= 0:
            _copy(column(rows, at), saved + run_of_lane[at] * size, size)


@cache
def _compiled(step: Any, service: Any, width: int) -> Any:
    variant = (
        step.__qualname__,
        service.__qualname__,
        width,
    )  # the names hold their sources' digest
    return kernel(_advance, variant, _step=step, _service=service, _rows=rows_of_width(width))


class Method(NamedTuple):
    step: Callable[..., int]  # (rows, events, settings) → the lanes that need `service`, as bits
    service: Callable[..., bool]  # (lane, run, events, settings, samples) → whether the run goes on
    settings: tuple[Any, ...]
    rows: int  # how many it uses, with the common ones


def advance(spec: RunSpec, block: Arrays, method: Method, samples: Samples, effort: int) -> None:
    """Work for about as long as `effort` single events take, or until no run must go on."""
    states, width = block["states"], width_of(block)
    events, rows = _events_of(spec, width, method.rows)
    table = aligned_table(rows, width)
    table[: states.shape[1]] = states[0, :, None]
    steps = -(-effort // (_EFFORT_OF_A_DRAW * len(events.source) * max(width, _FEWEST_FOR_VECTORS)))
    loop, run_of_lane = _compiled(method.step, method.service, width), np.full(width, -1)
    loop(table.ctypes.data, run_of_lane, states, events, method.settings, samples, steps)
    if fault := Fault(int(states[:, FAULT].max())):
        raise JobError(_MESSAGES[fault])
    block["events"][:] = states[:, EVENTS]


def sample(spec: RunSpec, block: Arrays, method: Method, interval: float, effort: int) -> None:
    """`advance`, filling the block's window with samples that LEFT counts as `interval` apart."""
    states, buffers = block["states"], (block["samples"], block["taken"], block["absorbed"])
    advance(spec, block, method, Samples(*buffers, int(block["first"]), float(interval)), effort)
    sampled = np.where(block["taken"] > 0, spec.burn_in + (block["taken"] - 1) * spec.dt, 0.0)
    block["clock"][:] = np.maximum(states[:, CLOCK] / spec.N, sampled)
