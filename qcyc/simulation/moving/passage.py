"""First passage by thinning.

The conditions are checked after every step. One that uses the time or a continuous variable can
also come true between steps, so a horizon is shortened until intervals show that none does within
it. A run then closes in on the crossing, and steps over it in an instant.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Arrays
from qcyc.model.formula import Formula, Program, as_formula, share
from qcyc.model.interval import Interval
from qcyc.model.quadratic import written_out
from qcyc.simulation.lanes import endings
from qcyc.simulation.lanes.endings import (
    Endings,
    LaneTest,
    Passage,
    lanes_at_an_end,
    record_end,
    where_true,
)
from qcyc.simulation.lanes.routines import apply
from qcyc.simulation.lanes.scheduler import Method
from qcyc.simulation.lanes.table import CLOCK, EVENTS
from qcyc.simulation.lanes.vectors import Rows, inlined, select
from qcyc.simulation.moving import thinning
from qcyc.simulation.moving.thinning import Thinning
from qcyc.simulation.passage_spec import PassageSpec


class _LookingAhead(NamedTuple):
    thinning: Thinning
    imminent: LaneTest  # of `_may_come_true`. Its code is 0 if only events can make one true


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
def _step(rows: Rows, passage: Passage) -> int:
    at, imminent = passage.sampled
    apply(at.advance, rows)
    if imminent.code:
        rows[at.bound] = select(where_true(rows, imminent), np.inf, rows[at.bound])
    return thinning.plan(rows, at) | lanes_at_an_end(rows, passage)


@inlined
def _service(lane: Rows, run: int, passage: Passage, ends: Endings) -> bool:
    at = passage.sampled.thinning
    if lane[EVENTS] >= lane[at.review]:
        return False
    thinning.watch(lane, at)
    return record_end(lane, run, ends, lane[CLOCK])


@lru_cache(maxsize=1)
def _method(spec: PassageSpec) -> Method:
    sampled = thinning.method(spec.sampled, endings.MANY_RUNS)
    settings, imminent = Thinning(*sampled.settings), LaneTest(0, np.zeros(0), 0)
    if spec.ends_between_events:
        wholes = np.append(spec.wholes, [spec.wholes[-1]] * 2 * len(spec.kinetics.process.motion))
        imminent = LaneTest.of(_may_come_true(spec), wholes, sampled)
    sampled = sampled._replace(settings=_LookingAhead(settings, imminent))
    return endings.checking_each_step(spec, sampled, _step, _service, settings.work)


def begin(spec: PassageSpec, runs: range) -> Arrays:
    return {"states": thinning.prepared(spec.sampled, endings.at_start(spec, runs))}


def proceed(spec: PassageSpec, block: Arrays, effort: int) -> None:
    """Work as long as `effort` single events would take, or until every run has ended."""
    work = thinning.rows_for(spec.kinetics.process)["work"]
    endings.follow(spec, block, _method(spec), work, effort)
