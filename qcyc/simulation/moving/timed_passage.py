"""First passage in batches whose rates depend on the time, to conditions that do not."""

from __future__ import annotations

import numpy as np

from qcyc.simulation.batched.passage import InClearBoxes, PassageInBatches, renew_clear_box
from qcyc.simulation.lanes.endings import Endings, record_end
from qcyc.simulation.lanes.table import CLOCK, DEADLINE, FAULT, TOTAL
from qcyc.simulation.lanes.vectors import Rows, inlined
from qcyc.simulation.moving import timed_batches
from qcyc.simulation.moving.timed_batches import open_window


@inlined
def _step(rows: Rows, passage: InClearBoxes) -> int:
    rows[passage.sampled.batches.box.at.work] += passage.work
    return timed_batches.step(rows, passage.sampled)


@inlined
def _service(lane: Rows, run: int, passage: InClearBoxes, ends: Endings) -> bool:
    """End the run, or give it a new box if it needs one. True if it goes on."""
    sound = lane[TOTAL] < np.inf and not lane[FAULT]
    if not open_window(lane, passage.sampled) and sound and lane[CLOCK] < lane[DEADLINE]:
        return True  # it was only paused
    if not record_end(lane, run, ends, lane[CLOCK]):
        return False
    renew_clear_box(lane, passage.sampled.batches.box, passage)
    return True


in_timed_batches = PassageInBatches(timed_batches, _step, _service)
