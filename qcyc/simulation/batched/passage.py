"""First passage in exact batches of events.

Every state that a batch passes through lies in the run's box. So a box is shrunk until interval
arithmetic proves all conditions false in it, and they need be checked only when the run leaves it.
Where not even a small box is clear, the run takes single events and each state is checked.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from qcyc.arrays import Arrays
from qcyc.model.shares import proved_false
from qcyc.simulation import cost
from qcyc.simulation.batched import batches
from qcyc.simulation.batched.batches import may_start
from qcyc.simulation.batched.box import Box, half_in, renew, smallest_size
from qcyc.simulation.batched.layout import BatchRows
from qcyc.simulation.lanes import endings
from qcyc.simulation.lanes.endings import Endings, Test, holds, record_end
from qcyc.simulation.lanes.scheduler import Method
from qcyc.simulation.lanes.table import AMOUNTS, CLOCK, DEADLINE, FAULT, TOTAL
from qcyc.simulation.lanes.vectors import Rows, inlined
from qcyc.simulation.passage_spec import PassageSpec


class InClearBoxes(NamedTuple):
    """The settings of a first passage in batches."""

    sampled: Any  # those for sampled runs
    clear: Test  # whether every condition is false in a box: its lowest amounts, then its highest
    work: float  # of a batch, in single events


@inlined
def renew_clear_box(lane: Rows, box: Box, passage: InClearBoxes) -> None:
    """Give the run a box in which no condition is true, or else one that holds only its state."""
    lane[box.at.work] += box.renewal * passage.work
    at, corners, M, unit = box.at, passage.clear.amounts, box.jumps.M, box.jumps.unit
    smallest = smallest_size(lane, box)
    while True:
        for i in range(M):
            amount = lane[AMOUNTS + i]
            half = half_in(lane, box, i) * unit
            corners[i], corners[M + i] = amount - half, amount + half
        if holds(passage.clear):
            renew(lane, box)
            for i in range(M):  # with no batches, `renew` sets no edges
                lane[at.low + i] = max(lane[at.low + i], corners[i])
                lane[at.high + i] = min(lane[at.high + i], corners[M + i])
            return
        if lane[at.size] <= smallest:
            break
        lane[at.size] = max(lane[at.size] / 2, smallest)
    lane[at.rise], lane[at.life] = 0.0, 1.0
    for event in range(box.jumps.kinds):
        lane[at.budget + event], lane[at.pace + event], lane[at.fall + event] = 0.0, 0.0, np.inf
    for i in range(M):
        lane[at.low + i] = lane[at.high + i] = lane[AMOUNTS + i]


@inlined
def _step(rows: Rows, passage: InClearBoxes) -> int:
    rows[passage.sampled.box.at.work] += passage.work
    return batches.step(rows, passage.sampled)


@inlined
def _service(lane: Rows, run: int, passage: InClearBoxes, ends: Endings) -> bool:
    """End the run, or give it a new box if it needs one. True if it goes on."""
    inside, sound = may_start(lane, passage.sampled.box), 0 < lane[TOTAL] < np.inf
    if inside and sound and lane[CLOCK] < lane[DEADLINE] and not lane[FAULT]:
        return True  # it was only paused
    if not record_end(lane, run, ends, lane[CLOCK]):
        return False
    renew_clear_box(lane, passage.sampled.box, passage)
    return True


class PassageInBatches(NamedTuple):
    """An engine for `passage_block.py`, whose `step` and `service` take `InClearBoxes`."""

    sampled: ModuleType  # the engine of sampled runs, with its `method` and `prepared`
    step: Callable[..., int]
    service: Callable[..., bool]

    def begin(self, spec: PassageSpec, runs: range) -> Arrays:
        return {"states": self.sampled.prepared(spec.sampled, endings.at_start(spec, runs))}

    def proceed(self, spec: PassageSpec, block: Arrays, effort: int) -> None:
        """Work as long as `effort` single events would take, or until every run has ended."""
        work = BatchRows.of(spec.kinetics.process).work
        endings.follow(spec, block, _method(self, spec), work, effort)


@lru_cache(maxsize=1)
def _method(engine: PassageInBatches, spec: PassageSpec) -> Method:
    sampled: Method = engine.sampled.method(spec.sampled, endings.MANY_RUNS)
    M = spec.kinetics.space.counted
    clear = Test.of((proved_false(spec.conditions, M),), np.tile(spec.wholes[:M], 2))
    work = cost.per_draws(spec.sampled) / spec.seconds_per_work
    passage = InClearBoxes(sampled.settings, clear, work)
    return sampled._replace(step=engine.step, service=engine.service, settings=passage)


in_batches = PassageInBatches(batches, _step, _service)
