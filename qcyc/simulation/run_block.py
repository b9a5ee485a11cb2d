"""A block of runs, simulated a little at a time by the engine that suits it.

A block is a dictionary of plain arrays, so it can be saved or sent to another machine at any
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
from typing import Any

import numpy as np

from qcyc.arrays import Arrays
from qcyc.simulation.run_spec import RunSpec

_SLICE = 0.1  # seconds in compiled code, which does not see Ctrl-C


def _engine(spec: RunSpec) -> Any:
    """What has `begin(spec, runs)` and `proceed(spec, block, effort)` for the spec's method."""
    # numba is slow to import, so these wait until runs are made.
    from qcyc.simulation.batched import batches
    from qcyc.simulation.demes.runs import Sampled
    from qcyc.simulation.exact import direct, uniformised
    from qcyc.simulation.generations import rounds
    from qcyc.simulation.growth import Growing, LargestFirst, WithoutBatches
    from qcyc.simulation.leap import midpoint
    from qcyc.simulation.moving import thinning, timed_batches
    from qcyc.simulation.present import sampled

    if spec.demes:
        return Sampled
    if spec.kinetics.process.is_synchronous:
        return rounds
    if spec.step is not None:
        return midpoint
    if spec.exact_method == "present":
        return sampled
    if spec.exact_method in ("uniformised", "pairs"):
        return uniformised
    is_bounded = spec.kinetics.space.is_bounded
    singly: Any = direct
    in_batches: Any = batches if is_bounded else LargestFirst
    if spec.event_method == "thinning":
        singly, in_batches = thinning, timed_batches
    if spec.exact_method == "batched":
        return in_batches
    if spec.may_outgrow_single_events:
        return Growing(singly, in_batches, spec)
    return singly if is_bounded else WithoutBatches(singly)


def begin(spec: RunSpec, runs: range, window: int | None = None) -> Arrays:
    """The runs at time 0, with room for `window` samples each, or for all."""
    count = len(runs)
    shape = (count, min(window or spec.samples, spec.samples), len(spec.start))
    return {
        "samples": np.zeros(shape, dtype=spec.number_type),
        "first": np.array(0),
        "taken": np.zeros(count, dtype=np.int64),
        "clock": np.zeros(count),
        "absorbed": np.full(count, np.nan),
        "events": np.zeros(count),
        "halved": np.zeros(count, dtype=np.int64),
        **_engine(spec).begin(spec, runs),
    }


def fill(spec: RunSpec, block: Arrays, seconds: float = np.inf) -> bool:
    """Simulate for about that long, and say whether the window is full."""
    effort, deadline = 2**20, time.monotonic() + seconds
    while True:
        began = time.monotonic()
        _engine(spec).proceed(spec, block, effort)
        if (block["taken"] == block["first"] + block["samples"].shape[1]).all():
            return True
        now = time.monotonic()
        if now > deadline:
            return False
        effort = int(effort * min(_SLICE / max(now - began, 1e-6), 16)) + 2**16


def slide(spec: RunSpec, block: Arrays) -> bool:
    """Move a full window on, and say whether any samples are left to take."""
    runs, window, M = block["samples"].shape
    first = int(block["first"]) + window
    block["first"] = np.array(first)
    block["samples"] = np.zeros(
        (runs, min(window, spec.samples - first), M), dtype=spec.number_type
    )
    return first < spec.samples


def share_done(spec: RunSpec, block: Arrays) -> float:
    """How far an unfinished block has come; below 1."""
    return min(float(block["clock"].mean()) / (spec.span or 1.0), 1 - 1e-9)


def simulate(spec: RunSpec, runs: range) -> Arrays:
    """The finished block, with all its samples."""
    block = begin(spec, runs)
    fill(spec, block)
    return block


def warm(spec: RunSpec, runs: int) -> None:
    """Compile the engine for a block of that many runs, so that workers find it in the cache."""
    _engine(spec).proceed(spec, begin(spec, range(runs), window=2), 1)
