"""First passage in exact batches of events.

Every state that a batch passes through lies in the run's box. So a box is shrunk until interval
arithmetic proves all conditions false in it, and they need be checked only when the run leaves it.
Where not even a small box is clear, the run takes single events and each state is checked.
Times are in units of 1/N, and LEFT is the time to the cap.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.model.process import player_unit
from qcyc.native.compiler import kernel
from qcyc.native.routines import call
from qcyc.simulation.batch_sizes import box_size, half_width
from qcyc.simulation.batched import batches
from qcyc.simulation.batched.box import Box, renew, rows_for
from qcyc.simulation.exact.conditions import ConditionCode, address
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
from qcyc.simulation.lanes.uniform import GENERATOR_ROWS
from qcyc.simulation.lanes.vectors import Rows, inlined
from qcyc.simulation.passage_spec import End, PassageSpec, proved_false

_SMALLEST_BOX = 8.0  # players in the half-width; in a smaller one single events are cheaper

_half_width = kernel(half_width)


class _Test(NamedTuple):
    """Conditions in machine code."""

    routine: int
    numbers: Array


class _Passage(NamedTuple):
    box: Box
    met: _Test  # of the amounts
    clear: _Test  # of a box's lowest amounts, and then its highest
    most_events: float
    end: Array  # (run,): an End for each
    amounts: Array  # (2 M,), scratch
    answer: Array  # (1,), scratch


@inlined
def _holds(test: _Test, passage: _Passage) -> bool:
    call(test.routine, passage.amounts, test.numbers, passage.answer)
    return passage.answer[0] != 0


@inlined
def _renew_clear_box(lane: Rows, events: Events, passage: _Passage) -> None:
    """Give the run a box in which no condition is true, or else one that holds only its state."""
    box, corners, M, unit = passage.box, passage.amounts, events.strategies, events.unit
    while True:
        for i in range(M):
            amount = lane[AMOUNTS + i]
            half = _half_width(lane[box.size], amount / unit, box.players[i]) * unit
            corners[i], corners[M + i] = amount - half, amount + half
        if _holds(passage.clear, passage):
            renew(lane, events, box)
            for i in range(M):  # with no batches, `renew` sets no edges
                lane[box.low + i] = max(lane[box.low + i], corners[i])
                lane[box.high + i] = min(lane[box.high + i], corners[M + i])
            return
        if lane[box.size] * events.N <= _SMALLEST_BOX:
            break
        lane[box.size] = max(lane[box.size] / 2, _SMALLEST_BOX / events.N)
    lane[box.rise], lane[box.life] = 0.0, 1.0
    for event in range(len(events.source)):
        lane[box.budget + event], lane[box.pace + event], lane[box.fall + event] = 0.0, 0.0, np.inf
    for i in range(M):
        lane[box.low + i] = lane[box.high + i] = lane[AMOUNTS + i]


@inlined
def _step(rows: Rows, events: Events, passage: _Passage) -> int:
    return batches.step(rows, events, passage.box)


@inlined
def _service(lane: Rows, run: int, events: Events, passage: _Passage, _: Samples) -> bool:
    """End the run, or give it a new box if it needs one. True if it goes on."""
    total = ensemble.total_rate(lane, events)
    if not total < np.inf:
        lane[FAULT] = float(Fault.OVERFLOW.value)
    if lane[FAULT] or passage.end[run] != End.RUNNING.value:
        return False
    inside = batches.may_start(lane, events, passage.box)
    if inside and lane[LEFT] > 0 and total > 0:  # it was only paused
        return True
    for i in range(events.strategies):
        passage.amounts[i] = lane[AMOUNTS + i]
    if _holds(passage.met, passage):
        passage.end[run] = End.MET.value
    elif total <= 0:
        passage.end[run] = End.ABSORBED.value
    elif lane[LEFT] <= 0 or lane[EVENTS] >= passage.most_events:
        passage.end[run] = End.CUT_OFF.value
    else:
        if not inside:
            _renew_clear_box(lane, events, passage)
        return True
    return False


def begin(spec: PassageSpec, runs: range) -> Arrays:
    M = len(spec.start)
    rows = rows_for(M, len(spec.kinetics.process.events))
    states = np.zeros((len(runs), rows["sure"]))
    states[:, :GENERATOR_ROWS] = spec.generators(runs).view(float)
    states[:, AMOUNTS : AMOUNTS + M] = spec.start * player_unit(spec.N)
    states[:, rows["size"]] = box_size(spec.N)
    states[:, LEFT] = min(spec.cap * spec.N, np.finfo(float).max)
    return {"states": states}


@lru_cache(maxsize=1)
def _tests(spec: PassageSpec) -> tuple[_Test, _Test]:
    clear = proved_false(spec.conditions, len(spec.start))
    compiled = (
        ConditionCode.of(spec.conditions, spec.wholes),
        ConditionCode.of([clear], np.tile(spec.wholes, 2)),
    )
    met, clear_box = (_Test(address(code), numbers) for code, numbers in compiled)
    return met, clear_box


def proceed(spec: PassageSpec, block: Arrays, effort: int) -> None:
    """Work as long as `effort` single events would take, or until every run has ended."""
    box, M, states = Box.of(spec.sampled), len(spec.start), block["states"]
    limit, scratch = float(spec.most_events), np.zeros(2 * M)
    passage = _Passage(box, *_tests(spec), limit, block["end"], scratch, np.zeros(1))
    method = ensemble.Method(_step, _service, passage, box.sure + len(box.cost))
    no_samples = Samples(np.zeros((0, 0, M), np.int64), np.zeros(0, np.int64), np.zeros(0), 0, 0.0)
    ensemble.advance(spec.sampled, block, method, no_samples, effort)
    elapsed = np.minimum(states[:, CLOCK] / spec.N, spec.cap)
    block["time"][:] = np.where(states[:, LEFT] > 0, elapsed, spec.cap)
    block["n"][:] = states[:, AMOUNTS : AMOUNTS + M] / player_unit(spec.N)
