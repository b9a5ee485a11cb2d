"""First passage by thinning.

The conditions are checked after every step. One that uses the time or a continuous variable can
also come true between steps, so a horizon is shortened until intervals show that none does within
it. A run then closes in on the crossing, and steps over it in an instant.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.model.formula import Formula, Program, as_formula, share
from qcyc.model.interval import Interval
from qcyc.model.quadratic import written_out
from qcyc.simulation.lanes import endings
from qcyc.simulation.lanes.conditions import ConditionCode, address
from qcyc.simulation.lanes.endings import Endings, record_end
from qcyc.simulation.lanes.routines import apply, call_on_rows
from qcyc.simulation.lanes.scheduler import Method
from qcyc.simulation.lanes.table import AMOUNTS, CLOCK, EVENTS
from qcyc.simulation.lanes.vectors import Rows, inlined, lane_bits, select
from qcyc.simulation.moving import thinning
from qcyc.simulation.moving.thinning import Thinning
from qcyc.simulation.passage_spec import PassageSpec


class _Passage(NamedTuple):
    thinning: Thinning
    conditions: int  # the address of their code
    numbers: Array  # that it takes
    imminent: int  # likewise for `_may_come_true`, or 0 if only events can make one true
    its_numbers: Array
    most_work: float
    met: int  # a row of scratch


def _may_come_true(spec: PassageSpec) -> list[Formula]:
    """Formulas of which one is not 0 if a condition may be true somewhere within the horizon.

    Their shares are the M columns, then the low ends of those that move, and then their high ends.
    """
    space = spec.kinetics.space
    M, moving = space.strategies, space.strategies - space.counted
    ranges = [Interval(share(M + k), share(M + moving + k)) for k in range(moving)]
    program = Program([*map(written_out, spec.conditions)], [share(i) for i in range(M)])
    with np.errstate(all="ignore"):
        values = map(Interval.of, program(*map(share, range(space.counted)), *ranges))
    return [as_formula(sign) for value in values for sign in (value.magnitude, value.unproved)]


@inlined
def _step(rows: Rows, passage: _Passage) -> int:
    at, met = passage.thinning, passage.met
    apply(at.advance, rows)
    if passage.imminent:
        call_on_rows(passage.imminent, passage.its_numbers.ctypes.data, rows + AMOUNTS, rows + met)
        rows[at.bound] = select(rows[met] > 0.0, np.inf, rows[at.bound])
    due = thinning.plan(rows, at)
    call_on_rows(passage.conditions, passage.numbers.ctypes.data, rows + AMOUNTS, rows + met)
    return due | lane_bits((rows[met] > 0.0) | (rows[at.work] >= passage.most_work))


@inlined
def _service(lane: Rows, run: int, passage: _Passage, ends: Endings) -> bool:
    if lane[EVENTS] >= lane[passage.thinning.review]:
        return False
    thinning.watch(lane, passage.thinning)
    return record_end(lane, run, ends, lane[CLOCK])


@lru_cache(maxsize=1)
def _method(spec: PassageSpec) -> Method:
    settings, width = thinning.settings(spec.sampled, endings.MANY_RUNS)
    code, numbers = ConditionCode.of(spec.conditions, spec.wholes)
    imminent, its_numbers = 0, numbers
    if spec.ends_between_events:
        wholes = np.append(spec.wholes, [spec.wholes[-1]] * 2 * len(spec.kinetics.process.motion))
        its_code, its_numbers = ConditionCode.of(_may_come_true(spec), wholes)
        imminent = address(its_code, width)
    limit, met = float(spec.most_work), settings.end
    passage = _Passage(settings, address(code, width), numbers, imminent, its_numbers, limit, met)
    return Method(_step, _service, passage, met + 1, width, thinning.EFFORT)


def begin(spec: PassageSpec, runs: range) -> Arrays:
    return {"states": thinning.prepared(spec.sampled, endings.at_start(spec, runs))}


def proceed(spec: PassageSpec, block: Arrays, effort: int) -> None:
    """Work as long as `effort` single events would take, or until every run has ended."""
    work = thinning.rows_for(spec.kinetics.process)["work"]
    endings.follow(spec, block, _method(spec), work, effort)
