"""Runs that end when a condition is true: what any method's service does for them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.model.formula import Formula
from qcyc.native.routines import call
from qcyc.simulation.lanes import faults
from qcyc.simulation.lanes.conditions import ConditionCode, address
from qcyc.simulation.lanes.faults import has_fault
from qcyc.simulation.lanes.routines import call_on_rows
from qcyc.simulation.lanes.scheduler import Method, advance
from qcyc.simulation.lanes.table import (
    AMOUNTS,
    CLOCK,
    DEADLINE,
    EVENTS,
    TOTAL,
    counts_in,
    new_runs,
)
from qcyc.simulation.lanes.vectors import Mask, Rows, inlined, lane_bits
from qcyc.simulation.passage_spec import SLOWEST, End, PassageSpec

MANY_RUNS = 256  # what the lanes are chosen for, so that the trial runs compile nothing else


class Test(NamedTuple):
    """Conditions in machine code, for one state at a time."""

    code: int
    numbers: Array
    amounts: Array  # to be filled before `holds` is called
    answer: Array  # (1,), scratch

    @classmethod
    def of(cls, conditions: tuple[Formula, ...], wholes: Array) -> Test:
        code, numbers = ConditionCode.of(conditions, wholes)
        return cls(address(code), numbers, np.zeros(len(wholes)), np.zeros(1))


class LaneTest(NamedTuple):
    """Conditions in machine code, for all lanes at once. They read the rows from AMOUNTS on."""

    code: int
    numbers: Array
    answer: int  # a row of scratch

    @classmethod
    def of(cls, conditions: Sequence[Formula], wholes: Array, sampled: Method) -> LaneTest:
        """For the table of the method `sampled`, with one more row."""
        code, numbers = ConditionCode.of(conditions, wholes)
        return cls(address(code, sampled.width), numbers, sampled.rows)


class Passage(NamedTuple):
    """The settings of a method that checks the conditions after every step."""

    sampled: Any  # its settings for sampled runs
    met: LaneTest
    work: int  # the row that counts it
    most_work: float


class Endings(NamedTuple):
    end: Array  # (run,): an End for each
    met: Test
    most_work: float
    work: int  # the row that counts it


def at_start(spec: PassageSpec, runs: range) -> Array:
    """(run, row): the common rows of these runs at time 0."""
    return new_runs(spec.kinetics, spec.start, spec.generators(runs), spec.cap)


def checking_each_step(
    spec: PassageSpec,
    sampled: Method,
    step: Callable[..., int],
    service: Callable[..., bool],
    work: int = EVENTS,
) -> Method:
    """The method `sampled`, with a `step` and a `service` whose settings are a `Passage`."""
    met = LaneTest.of(spec.conditions, spec.wholes, sampled)
    passage = Passage(sampled.settings, met, work, float(spec.most_work))
    return sampled._replace(step=step, service=service, settings=passage, rows=met.answer + 1)


@inlined
def where_true(rows: Rows, test: LaneTest) -> Mask:
    """Where any of the conditions is true."""
    call_on_rows(test.code, test.numbers.ctypes.data, rows + AMOUNTS, rows + test.answer)
    return rows[test.answer] > 0.0


@inlined
def lanes_at_an_end(rows: Rows, passage: Passage) -> int:
    """The lanes in which a condition is true or the work is used up, as bits."""
    return lane_bits(where_true(rows, passage.met) | (rows[passage.work] >= passage.most_work))


@inlined
def holds(test: Test) -> bool:
    """Whether any of the conditions is true of `test.amounts`."""
    call(test.code, test.amounts, test.numbers, test.answer)
    return test.answer[0] != 0


@inlined
def record_end(lane: Rows, run: int, endings: Endings, until: float) -> bool:
    """End the run if it is over, given that it keeps its state up to the time `until`.

    Says whether it must go on.
    """
    if has_fault(lane):
        return False
    for i in range(len(endings.met.amounts)):
        endings.met.amounts[i] = lane[AMOUNTS + i]
    if holds(endings.met):
        endings.end[run] = End.MET.value
    elif lane[TOTAL] < SLOWEST:
        endings.end[run] = End.ABSORBED.value
    elif lane[endings.work] >= endings.most_work:
        endings.end[run] = End.CUT_OFF.value
    elif until >= lane[DEADLINE]:
        endings.end[run], lane[CLOCK] = End.CUT_OFF.value, np.inf
    return endings.end[run] == End.RUNNING.value


@lru_cache(maxsize=1)
def _test_of(spec: PassageSpec) -> Test:
    return Test.of(spec.conditions, spec.wholes)


def follow(spec: PassageSpec, block: Arrays, method: Method, work: int, effort: int) -> None:
    """Work as long as `effort` single events take, or until every run of the block has ended.

    `work` is the row in which the method counts what a run has cost.
    """
    live = np.flatnonzero(block["end"] == End.RUNNING)
    if not live.size:
        return
    states, end = block["states"][live], block["end"][live]
    advance(method, states, Endings(end, _test_of(spec), float(spec.most_work), work), effort)
    faults.raise_any(spec.sampled, states)
    block["states"][live], block["end"][live] = states, end
    block["time"][live] = np.minimum(states[:, CLOCK] / spec.N, spec.cap)
    block["n"][live] = counts_in(states, spec.kinetics)
    block["events"][live], block["work"][live] = states[:, EVENTS], states[:, work]
