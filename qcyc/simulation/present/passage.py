"""Runs that end where a condition is true: the engine that `passage_block.py` asks for."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.simulation.passage_spec import End, PassageSpec
from qcyc.simulation.present.census import ABSORBED, GOING, MET, TIME_UP
from qcyc.simulation.present.stretch import Runs, advance

_ENDS = {ABSORBED: End.ABSORBED, MET: End.MET, TIME_UP: End.CUT_OFF}


def begin(spec: PassageSpec, runs: range) -> Arrays:
    return {
        "generators": spec.generators(runs).view(float),
        "status": np.full(len(runs), GOING),
        "left": np.full(len(runs), float(spec.cap)),
    }


def proceed(spec: PassageSpec, block: Arrays, effort: int) -> None:
    """Simulate about `effort` events of the runs that have not ended."""
    count, M = block["n"].shape
    runs = Runs(
        block["generators"],
        block["n"],
        block["status"],
        block["left"],
        elapsed=block["time"],
        events=block["events"],
        most_events=float(spec.most_work),
        samples=np.zeros((count, 0, M), np.int64),
        taken=np.zeros(count, np.int64),
        dt=0.0,
    )
    advance(spec.sampled, runs, effort, spec.conditions)
    block["work"][:] = runs.events
    record_ends(spec, block, runs.status)


def record_ends(spec: PassageSpec, block: Arrays, status: Array) -> None:
    """Set the block's `end` and `time` from its `work`, and each run's `status` of `census.py`."""
    block["end"][block["work"] >= spec.most_work] = End.CUT_OFF
    for its_status, end in _ENDS.items():
        block["end"][status == its_status] = end
    block["time"][status == TIME_UP] = spec.cap
