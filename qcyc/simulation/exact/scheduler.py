"""Runs in SIMD lanes: which run sits in which lane, and the compiled loop that advances them.

Lanes keep their own clocks. A run that is finished leaves its lane, and the next takes its place,
so a run's numbers depend on neither its lane nor its neighbours.
"""

from __future__ import annotations

import inspect
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba.core import codegen, config

from qcyc.arrays import Array
from qcyc.errors import JobError
from qcyc.identity import source_digest
from qcyc.model import Kinetics
from qcyc.model.process import player_unit
from qcyc.native import programs
from qcyc.native.compiler import kernel as compiled_kernel
from qcyc.native.compiler import subroutine
from qcyc.simulation.exact.event import AMOUNTS, WAIT, Emitter, Kernel, steps_in_lanes
from qcyc.simulation.run_spec import RunSpec

_LANES = 64
_FEW_STRATEGIES, _FEW_CONSTANTS = 4, 120  # for which two vectors fit in the registers
_steps: Any = None  # these are set for each kernel
_service_lane: Any = None
_idle_lane: Any = None
_refill: Any = None


class Hooks(NamedTuple):
    """A method's compiled scalar code. A `state` is one lane's column of rows."""

    service_lane: (
        Any  # (state, run, buffers): serves a run whose WAIT is below 0; True if it goes on
    )
    idle_lane: Any  # (state): sets a lane that has no run so that it needs no service


def _refill_lanes(
    lanes: Array, run_of_lane: Array, states: Array, waiting: int, buffers: object
) -> tuple[int, int]:
    """Serve a group's runs, and give its free lanes to the runs from `waiting` on.

    Returns the number of lanes in use, and the first run that is still waiting.
    """
    busy = 0
    for lane in range(len(run_of_lane)):
        run = run_of_lane[lane]
        if run < 0 or lanes[WAIT, lane] < 0:
            state = lanes[:, lane]
            while run < 0 or not _service_lane(state, run, buffers):
                for row in range(states.shape[1] if run >= 0 else 0):
                    states[run, row] = state[row]
                if waiting == len(states):
                    _idle_lane(state)
                    run = -1
                    break
                run, waiting = waiting, waiting + 1
                for row in range(states.shape[1]):
                    state[row] = states[run, row]
            run_of_lane[lane] = run
        busy += run >= 0
    return busy, waiting


def _advance(
    lanes: Array,
    run_of_lane: Array,
    due: Array,
    shared: Array,
    states: Array,
    buffers: object,
    budget: int,
) -> None:
    """`due` starts as all ones, so that every lane is given a run."""
    waiting, groups = np.int64(0), len(lanes)  # a literal 0 would compile the hooks twice
    while True:
        for group in range(groups - 1, -1, -1):
            if due[group]:
                due[group] = 0
                busy, waiting = _refill(lanes[group], run_of_lane[group], states, waiting, buffers)
                if not busy:  # the last group in use takes the place of an idle one
                    groups -= 1
                    for lane in range(lanes.shape[2]):
                        run_of_lane[group, lane] = run_of_lane[groups, lane]
                        run_of_lane[groups, lane] = -1
                        for row in range(states.shape[1]):
                            lanes[group, row, lane] = lanes[groups, row, lane]
        if groups == 0 or budget <= 0:
            return
        budget -= groups * _steps(lanes, due, shared, groups, budget // groups + 1)


@cache
def vector_width() -> int:
    """How many floats one instruction takes on the processor that numba compiles for."""
    features = getattr(config, "CPU_FEATURES", None)
    if features is None:
        features = codegen.get_host_cpu_features()
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


def choose_kernel(spec: RunSpec, emitter: type[Emitter], runs: int = _LANES) -> Kernel:
    """The fastest layout for a block of that many runs."""
    process, width = spec.kinetics.hoisted.process, vector_width()
    # The cut falls where few values cross it, since memory traffic limits the speed.
    stages: tuple[tuple[str, ...], ...] = (("draw", "choose"), ("move", "fitness"))
    if runs <= width:  # one group has nothing to overlap with
        stages = (("draw", "fitness", "choose", "move"),)
    elif programs.is_long(process.rates_program):
        width *= 4  # the loop over a table of steps waits on each step's result
    elif process.strategies <= _FEW_STRATEGIES and len(process.constants) <= _FEW_CONSTANTS:
        # Two vectors side by side hide each other's latency, until they run out of registers.
        width *= 2
    return Kernel(process, spec.moderate, emitter, width, stages)


@cache
def _compiled(kernel: Kernel, hooks: Hooks) -> Any:
    # This file imports neither the emitter nor the hooks, so their sources must join the key.
    names = [hook.py_func.__qualname__ for hook in hooks]
    emitter = source_digest(Path(inspect.getfile(kernel.method)))
    refill = subroutine(
        _refill_lanes, names, _service_lane=hooks.service_lane, _idle_lane=hooks.idle_lane
    )
    steps = steps_in_lanes(kernel)
    return compiled_kernel(_advance, (kernel, emitter, names), _steps=steps, _refill=refill)


def new_states(generators: Array, start: Array, N: int) -> Array:
    """(run, row): runs at the counts `start`, with these generators (run, 4)."""
    states = np.zeros((len(generators), AMOUNTS + 2 * len(start)))
    states[:, :WAIT] = generators.view(float)
    states[:, AMOUNTS : AMOUNTS + len(start)] = start * player_unit(N)
    return states


def shared_constants(kinetics: Kinetics) -> Array:
    """What every emitter finds at the head of `shared`."""
    return np.append(kinetics.hoisted.constants, player_unit(kinetics.N) / 2)


def advance(
    kernel: Kernel, hooks: Hooks, states: Array, shared: Array, buffers: object, effort: int
) -> None:
    """Move the runs `states` (run, row) on by about `effort` steps in all, or to their end."""
    groups = -(-min(len(states), _LANES) // kernel.width)
    lanes = _aligned((groups, kernel.rows, kernel.width))
    held = lanes[:, : kernel.state_rows]
    held[:] = states[0, :, None]
    run_of_lane, due = np.full((groups, kernel.width), -1), np.ones(groups, np.int64)
    budget = -(-effort // kernel.width)
    _compiled(kernel, hooks)(lanes, run_of_lane, due, shared, states, buffers, budget)
    states[run_of_lane[run_of_lane >= 0]] = held.transpose(0, 2, 1)[run_of_lane >= 0]
    if np.isnan(states[:, WAIT]).any():
        raise JobError("a transition rate overflowed; lower w or the payoffs")


def _aligned(shape: tuple[int, ...]) -> Array:
    """An array that starts on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    spare = np.zeros(size + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][:size].reshape(shape)
