"""A batch of runs, simulated a little at a time by either engine.

A batch is a dictionary of plain arrays, so it can be saved or sent to another machine at any
pause. Where the pauses fall has no effect on the numbers.

    samples    counts (run, sample, strategy), for a window that starts at sample `first`
    taken      how many samples each run has given
    clock      the time that each run has reached
    absorbed   when each run came to a state that it cannot leave, or NaN
    events     the changes of state in each run
    halved     how often each run's leap was shortened to keep the counts from going negative
"""

from __future__ import annotations

import time
from types import ModuleType

import numpy as np

from qcyc.arrays import Arrays
from qcyc.simulation.run_spec import Process

_SLICE = 0.1  # seconds in compiled code, which does not see Ctrl-C


def _engine(process: Process) -> ModuleType:
    from qcyc.simulation.exact import gillespie
    from qcyc.simulation.leap import midpoint as leap  # numba is slow to import

    return gillespie if process.step is None else leap


def begin(process: Process, runs: range, window: int | None = None) -> Arrays:
    """The runs at time 0, with room for `window` samples each, or for all."""
    count = len(runs)
    shape = (count, min(window or process.samples, process.samples), len(process.start))
    return {
        "samples": np.zeros(shape, dtype=np.int64),
        "first": np.array(0),
        "taken": np.zeros(count, dtype=np.int64),
        "clock": np.zeros(count),
        "absorbed": np.full(count, np.nan),
        "events": np.zeros(count),
        "halved": np.zeros(count, dtype=np.int64),
        **_engine(process).begin(process, runs),
    }


def fill(process: Process, batch: Arrays, seconds: float = np.inf) -> bool:
    """Simulate for about that long, and say whether the window is full."""
    effort, deadline = 2**20, time.monotonic() + seconds
    while True:
        began = time.monotonic()
        _engine(process).proceed(process, batch, effort)
        if (batch["taken"] == batch["first"] + batch["samples"].shape[1]).all():
            return True
        now = time.monotonic()
        if now > deadline:
            return False
        effort = int(effort * min(_SLICE / max(now - began, 1e-6), 16)) + 2**16


def slide(process: Process, batch: Arrays) -> bool:
    """Move a full window on, and say whether any samples are left to take."""
    runs, window, M = batch["samples"].shape
    first = int(batch["first"]) + window
    batch["first"] = np.array(first)
    batch["samples"] = np.zeros((runs, min(window, process.samples - first), M), dtype=np.int64)
    return first < process.samples


def share_done(process: Process, batch: Arrays) -> float:
    """How far an unfinished batch has come; below 1."""
    return min(float(batch["clock"].mean()) / (process.span or 1.0), 1 - 1e-9)


def simulate(process: Process, runs: range) -> Arrays:
    """The finished batch, with all its samples."""
    batch = begin(process, runs)
    fill(process, batch)
    return batch


def warm(process: Process, runs: int) -> None:
    """Compile the engine for a batch of that many runs, so that workers find it in the cache."""
    _engine(process).proceed(process, begin(process, range(runs), window=2), 1)
