"""First passage by the direct method: the conditions are checked after every event."""

from __future__ import annotations

from functools import lru_cache

from qcyc.arrays import Arrays
from qcyc.simulation.exact import direct
from qcyc.simulation.lanes import endings
from qcyc.simulation.lanes.endings import Endings, Passage, lanes_at_an_end, record_end
from qcyc.simulation.lanes.scheduler import Method
from qcyc.simulation.lanes.table import EVENTS
from qcyc.simulation.lanes.vectors import Rows, inlined
from qcyc.simulation.passage_spec import PassageSpec


@inlined
def _step(rows: Rows, passage: Passage) -> int:
    return direct.step(rows, passage.sampled) | lanes_at_an_end(rows, passage)


@inlined
def _service(lane: Rows, run: int, passage: Passage, ends: Endings) -> bool:
    if lane[EVENTS] >= lane[passage.sampled.review]:
        return False
    return record_end(lane, run, ends, lane[passage.sampled.until])


@lru_cache(maxsize=1)
def _method(spec: PassageSpec) -> Method:
    sampled = direct.method(spec.sampled, endings.MANY_RUNS)
    return endings.checking_each_step(spec, sampled, _step, _service)


def begin(spec: PassageSpec, runs: range) -> Arrays:
    return {"states": direct.prepared(spec.sampled, endings.at_start(spec, runs))}


def proceed(spec: PassageSpec, block: Arrays, effort: int) -> None:
    """Simulate about `effort` events of the runs that have not ended."""
    endings.follow(spec, block, _method(spec), EVENTS, effort)
