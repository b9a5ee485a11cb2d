"""First passage in discrete generations: the conditions are checked after every round."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from qcyc.arrays import Arrays
from qcyc.simulation.generations import rounds
from qcyc.simulation.lanes import endings
from qcyc.simulation.lanes.endings import Endings, Passage, lanes_at_an_end, record_end
from qcyc.simulation.lanes.scheduler import Method
from qcyc.simulation.lanes.table import EVENTS
from qcyc.simulation.lanes.vectors import Rows, inlined
from qcyc.simulation.passage_spec import PassageSpec


@inlined
def _step(rows: Rows, passage: Passage) -> int:
    return rounds.step(rows, passage.sampled) | lanes_at_an_end(rows, passage)


@inlined
def _service(lane: Rows, run: int, passage: Passage, ends: Endings) -> bool:
    return record_end(lane, run, ends, rounds.until(lane, passage.sampled))


@lru_cache(maxsize=1)
def _method(spec: PassageSpec) -> Method:
    sampled = rounds.method(spec.sampled)._replace(effort=1.0)  # here work is counted in rounds
    return endings.checking_each_step(spec, sampled, _step, _service)


def begin(spec: PassageSpec, runs: range) -> Arrays:
    return {"states": rounds.prepared(spec.sampled, endings.at_start(spec, runs))}


def proceed(spec: PassageSpec, block: Arrays, effort: int) -> None:
    """Simulate about `effort` rounds of the runs that have not ended."""
    endings.follow(spec, block, _method(spec), EVENTS, effort)
    block["time"][:] = np.rint(block["time"])
