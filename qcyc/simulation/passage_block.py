"""A block of runs that end at a condition, simulated a little at a time.

A block is a dictionary of plain arrays, and where it pauses has no effect on the numbers.

    end       why each run ended, as an End
    time      the time that it has reached
    n         its counts (run, strategy)
    events    its changes of state
    work      what it has cost, in single events; a batch counts for some tens
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from qcyc.arrays import Arrays
from qcyc.simulation.passage_spec import End, PassageSpec

_SLICE = 0.005  # seconds, after which the runs that are left are packed into fewer lanes


def _engine(spec: PassageSpec) -> Any:
    """What has `begin(spec, runs)` and `proceed(spec, block, effort)` for the spec's method."""
    # numba is slow to import, so these wait until runs are made.
    from qcyc.simulation.batched.passage import in_batches
    from qcyc.simulation.demes.runs import Passage
    from qcyc.simulation.exact import passage as event_by_event
    from qcyc.simulation.generations import passage as in_rounds
    from qcyc.simulation.growth import Growing
    from qcyc.simulation.moving import passage as by_thinning
    from qcyc.simulation.moving.timed_passage import in_timed_batches
    from qcyc.simulation.present import passage as by_present

    if spec.demes:
        return Passage
    if spec.method == "rounds":
        return in_rounds
    if spec.sampled.event_method == "thinning":
        if spec.method == "batched":
            return in_timed_batches
        grows = spec.sampled.may_outgrow_single_events and not spec.ends_between_events
        return Growing(by_thinning, in_timed_batches, spec.sampled) if grows else by_thinning
    if spec.method == "batched":
        return in_batches
    if spec.method == "present":
        return by_present
    if spec.sampled.may_outgrow_single_events:
        return Growing(event_by_event, in_batches, spec.sampled)
    return event_by_event


def begin(spec: PassageSpec, runs: range) -> Arrays:
    return {
        "end": np.full(len(runs), End.RUNNING.value),
        "time": np.zeros(len(runs)),
        "n": np.tile(spec.start.astype(spec.sampled.number_type), (len(runs), 1)),
        "events": np.zeros(len(runs)),
        "work": np.zeros(len(runs)),
        **_engine(spec).begin(spec, runs),
    }


def fill(spec: PassageSpec, block: Arrays, seconds: float = np.inf) -> bool:
    """Simulate for about that long, and say whether every run has ended."""
    deadline, effort = time.monotonic() + seconds, int(_SLICE / spec.seconds_per_work) + 1
    while (block["end"] == End.RUNNING).any():
        if time.monotonic() > deadline:
            return False
        _engine(spec).proceed(spec, block, effort)
    return True


def share_done(spec: PassageSpec, block: Arrays) -> float:
    """How far an unfinished block has come at the least; below 1."""
    towards_a_limit = np.maximum(block["time"] / spec.cap, block["work"] / spec.most_work)
    shares = np.where(block["end"] == End.RUNNING, np.minimum(towards_a_limit, 1), 1)
    return min(float(shares.mean()), 1 - 1e-9)


def warm(spec: PassageSpec, runs: int) -> None:
    """Compile the engine for a block of that many runs, so that workers find it in the cache."""
    _engine(spec).proceed(spec, begin(spec, range(runs)), 1)
