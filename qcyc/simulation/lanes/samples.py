"""Runs that are sampled at even times: what any method's service does for them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.model.process import player_unit
from qcyc.simulation.frozen import is_frozen
from qcyc.simulation.lanes import faults
from qcyc.simulation.lanes.faults import has_fault
from qcyc.simulation.lanes.scheduler import Method, advance
from qcyc.simulation.lanes.table import (
    AMOUNTS,
    CHANGED,
    CLOCK,
    DEADLINE,
    EVENTS,
    TOTAL,
    counts_in,
    new_runs,
)
from qcyc.simulation.lanes.vectors import Rows, inlined
from qcyc.simulation.run_spec import RunSpec


class Samples(NamedTuple):
    """Where the samples go. The first four are as in a block of `run_block`."""

    counts: Array  # (run, sample, species)
    taken: Array
    absorbed: Array
    first: int
    burn_in: float
    dt: float
    N: float
    players: float  # in an amount of 1


def at_start(spec: RunSpec, runs: range) -> Array:
    """(run, row): the common rows of these runs at time 0."""
    return new_runs(spec.kinetics, spec.start, spec.generators(runs), spec.burn_in)


@inlined
def record_samples(lane: Rows, run: int, samples: Samples, until: float) -> bool:
    """Write the samples that are due, given that the run keeps its state up to the time `until`.

    A run that nothing can change gives all its samples at once. Says whether it must go on.
    """
    if has_fault(lane):
        return False
    if lane[TOTAL] <= 0:
        samples.absorbed[run], until = lane[CLOCK] / samples.N, np.inf
    _, window, M = samples.counts.shape
    taken, end = samples.taken[run], samples.first + window
    while lane[DEADLINE] <= until and taken < end:
        for i in range(M):
            samples.counts[run, taken - samples.first, i] = lane[AMOUNTS + i] * samples.players
        taken += 1
        lane[DEADLINE] = (samples.burn_in + taken * samples.dt) * samples.N
    samples.taken[run] = taken
    return taken < end


def sample(spec: RunSpec, block: Arrays, method: Method, effort: int) -> None:
    """Work as long as `effort` single events take, or until the window of samples is full."""
    states, taken = block["states"], block["taken"]
    times = float(spec.burn_in), float(spec.dt), float(spec.N)
    window = block["samples"], taken, block["absorbed"], int(block["first"])
    advance(method, states, Samples(*window, *times, 1 / player_unit(spec.N)), effort)
    faults.raise_any(spec, states)
    if spec.kinetics.space.variables.names:
        frozen = is_frozen(spec.kinetics, counts_in(states, spec.kinetics))
        block["absorbed"][:] = np.where(frozen, states[:, CHANGED] / spec.N, np.nan)
    sampled = np.where(taken > 0, spec.burn_in + (taken - 1) * spec.dt, 0.0)
    block["clock"][:] = np.maximum(states[:, CLOCK] / spec.N, sampled)
    block["events"][:] = states[:, EVENTS]
