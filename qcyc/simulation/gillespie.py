"""The exact engine: Gillespie's direct method, with one run in each SIMD lane.

Lanes keep their own clocks. A run leaves its lane when it has given the samples asked for, and
the next takes its place, so a run's numbers depend on neither its lane nor its neighbours.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numba.core import codegen, config

from qcyc.arrays import Array, Arrays
from qcyc.errors import JobError
from qcyc.model.kinetics import Form, count_constants, player_unit
from qcyc.native.compiler import jit, specialise
from qcyc.simulation.event import AMOUNTS, DRAWS, LAST_WAIT, WAIT, event_in_lanes
from qcyc.simulation.process import Process

_LANES = 64
_MODERATE = 100.0  # e^(a difference of fitness) then stays far from overflow
_event: Any = None  # set for each kernel


@jit
def _record(state: Array, run: int, book: Any) -> bool:
    """Write the samples that the run's latest event passed. Says whether it owes any more."""
    samples, taken, absorbed, first, interval, unit = book
    M = samples.shape[2]
    if state[WAIT] == -np.inf and np.isnan(absorbed[run]):
        absorbed[run] = taken[run] * interval - state[LAST_WAIT]
    while state[WAIT] < 0 and taken[run] - first < samples.shape[1]:
        for i in range(M):
            samples[run, taken[run] - first, i] = state[AMOUNTS + M + i] / unit
        taken[run] += 1
        state[WAIT] += interval
    return taken[run] - first < samples.shape[1]


@jit
def _tend(lanes: Array, seated: Array, states: Array, waiting: int, book: Any) -> tuple[int, int]:
    """Take a group's due samples, and give its free lanes to the runs from `waiting` on."""
    busy = 0
    for lane in range(len(seated)):
        run = seated[lane]
        if run >= 0 and lanes[WAIT, lane] < 0 and not _record(lanes[:, lane], run, book):
            for row in range(len(lanes)):
                states[run, row] = lanes[row, lane]
            lanes[WAIT, lane], seated[lane] = np.nan, -1  # an idle lane is never due
        while seated[lane] < 0 and waiting < len(states):
            for row in range(len(lanes)):
                lanes[row, lane] = states[waiting, row]
            if _record(lanes[:, lane], waiting, book):
                seated[lane] = waiting
            else:
                for row in range(len(lanes)):
                    states[waiting, row] = lanes[row, lane]
                lanes[WAIT, lane] = np.nan
            waiting += 1
        busy += seated[lane] >= 0
    return busy, waiting


def _advance(
    lanes: Array, seated: Array, busy: Array, shared: Array, states: Array, book: Any, budget: int
) -> None:
    waiting = 0
    for group in range(len(lanes)):
        busy[group], waiting = _tend(lanes[group], seated[group], states, waiting, book)
    live = True
    while live and budget > 0:
        live = False
        for group in range(len(lanes)):
            if busy[group]:
                live = True
                budget -= 1
                if _event(lanes, group, shared):
                    busy[group], waiting = _tend(lanes[group], seated[group], states, waiting, book)


def vector_width() -> int:
    """How many floats one instruction takes on the processor that numba compiles for."""
    features = config.CPU_FEATURES
    if features is None:
        features = codegen.get_host_cpu_features()
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


def _width(form: Form) -> int:
    """Two vectors side by side hide each other's latency, until they run out of registers."""
    small = form.strategies <= 4 and count_constants(form) <= 100
    return vector_width() * (2 if small else 1)


@cache
def kernel(form: Form, width: int, moderate: bool) -> Any:
    event = event_in_lanes(form, width, moderate)
    return specialise(_advance, (form, width, moderate), _event=event)


def begin(process: Process, runs: range) -> Arrays:
    M = len(process.start)
    states = np.zeros((len(runs), AMOUNTS + 2 * M))
    generators = np.array([process.stream(run).state["state"]["state"] for run in runs])
    states[:, :WAIT] = generators.view(float)
    states[:, WAIT] = process.burn_in * process.N
    states[:, AMOUNTS : AMOUNTS + M] = process.start * player_unit(process.N)
    return {"states": states, "first_draw": generators[:, DRAWS]}


def proceed(process: Process, batch: Arrays, effort: int) -> None:
    """Simulate about `effort` events, or until the batch's window of samples is full."""
    form, states, unit = process.kinetics.form, batch["states"], player_unit(process.N)
    width = _width(form)
    groups = -(-min(len(states), _LANES) // width)
    lanes = _aligned((groups, states.shape[1], width))
    lanes[:], lanes[:, WAIT] = states[0, :, None], np.nan
    seated = np.full((groups, width), -1)
    shared = np.append(process.kinetics.constants, unit / 2)
    absorbed = np.full(len(states), np.nan)
    first, interval = int(batch["first"]), float(process.dt * process.N)
    book = (batch["samples"], batch["taken"], absorbed, first, interval, unit)
    # A run that was absorbed in an earlier window keeps the time that it was given then.
    absorbed[~np.isnan(batch["absorbed"])] = np.inf

    advance = kernel(form, width, process.fitness_bound < _MODERATE)
    advance(lanes, seated, np.zeros(groups, np.int64), shared, states, book, -(-effort // width))

    states[seated[seated >= 0]] = lanes.transpose(0, 2, 1)[seated >= 0]
    if np.isnan(states[:, WAIT]).any():
        raise JobError("a transition rate overflowed; lower w or the payoffs")
    new = np.isfinite(absorbed)
    batch["absorbed"][new] = np.maximum(process.burn_in + absorbed[new] / process.N, 0.0)
    # Each event takes two draws, and the latest one drawn lies beyond the last sample.
    draws = states[:, DRAWS].copy().view(np.uint64) - batch["first_draw"]
    batch["events"][:] = np.maximum(draws // 2, 1) - 1
    ahead = np.maximum(states[:, WAIT], 0) / process.N
    batch["clock"][:] = process.burn_in + batch["taken"] * process.dt - ahead


def _aligned(shape: tuple[int, ...]) -> Array:
    """An array that starts on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    spare = np.empty(size + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][:size].reshape(shape)
