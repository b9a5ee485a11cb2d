"""The exact engine, with one run in each SIMD lane.

Lanes keep their own clocks. A run leaves its lane when it has given the samples asked for, and
the next takes its place, so a run's numbers depend on neither its lane nor its neighbours.
"""

from __future__ import annotations

import ctypes
from functools import cache
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numba.core import codegen, config

from qcyc.arrays import Array, Arrays
from qcyc.errors import JobError
from qcyc.model.process import player_unit
from qcyc.native.compiler import specialise
from qcyc.simulation.exact import direct, pairwise, uniformised
from qcyc.simulation.exact.buffers import SampleBuffers
from qcyc.simulation.exact.event import AMOUNTS, WAIT, Emitter, Kernel, steps_in_lanes
from qcyc.simulation.run_spec import RunSpec

_LANES = 64
_MODERATE = 300.0  # e^(a difference of two such numbers) stays far from overflow
_FEW_STRATEGIES, _FEW_CONSTANTS = 4, 120  # for which two vectors fit in the registers
_steps: Any = None  # these are set for each kernel
_service_lane: Any = None
_idle_lane: Any = None
_refill: Any = None


def _refill_lanes(
    lanes: Array, run_of_lane: Array, states: Array, waiting: int, buffers: SampleBuffers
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
    buffers: SampleBuffers,
    budget: int,
) -> None:
    """`due` starts as all ones, so that every lane is given a run."""
    waiting, groups = 0, len(lanes)
    while True:
        for group in range(groups - 1, -1, -1):
            if due[group]:
                due[group] = 0
                busy, waiting = _refill(lanes[group], run_of_lane[group], states, waiting, buffers)
                if not busy:  # the last group in use takes the place of an idle one
                    groups -= 1
                    for lane in range(lanes.shape[2]):
                        run_of_lane[group, lane], run_of_lane[groups, lane] = (
                            run_of_lane[groups, lane],
                            -1,
                        )
                        for row in range(states.shape[1]):
                            lanes[group, row, lane] = lanes[groups, row, lane]
        if groups == 0 or budget <= 0:
            return
        budget -= groups * _steps(lanes, due, shared, groups, budget // groups + 1)


def vector_width() -> int:
    """How many floats one instruction takes on the processor that numba compiles for."""
    features = getattr(config, "CPU_FEATURES", None)
    if features is None:
        features = codegen.get_host_cpu_features()
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


class Method(NamedTuple):
    emitter: type[Emitter]
    module: ModuleType  # with `begin`, `record_samples`, `idle_lane` and `progress`


METHODS = {
    "direct": Method(direct.DirectEmitter, direct),
    "uniformised": Method(uniformised.UniformisedEmitter, uniformised),
    "pairwise": Method(pairwise.PairwiseEmitter, pairwise),
}


def choose_kernel(spec: RunSpec, runs: int) -> Kernel:
    process, width = spec.kinetics.hoisted.process, vector_width()
    # The cut falls where few values cross it, since memory traffic limits the speed.
    stages: tuple[tuple[str, ...], ...] = (("draw", "choose"), ("move", "fitness"))
    if runs <= width:  # one group has nothing to overlap with
        stages = (("draw", "fitness", "choose", "move"),)
    elif process.strategies <= _FEW_STRATEGIES and len(process.constants) <= _FEW_CONSTANTS:
        # Two vectors side by side hide each other's latency, until they run out of registers.
        width *= 2
    moderate = bool(spec.fitness_bound < _MODERATE)
    return Kernel(process, moderate, METHODS[spec.exact_method].emitter, width, stages)


@cache
def compiled(kernel: Kernel, method: ModuleType) -> Any:
    hooks = {"_service_lane": method.record_samples, "_idle_lane": method.idle_lane}
    refill = specialise(_refill_lanes, method.record_samples.__module__, **hooks)
    return specialise(_advance, kernel, _steps=steps_in_lanes(kernel), _refill=refill)


def begin(spec: RunSpec, runs: range) -> Arrays:
    M = len(spec.start)
    states = np.zeros((len(runs), AMOUNTS + 2 * M))
    states[:, :WAIT] = spec.generators(runs).view(float)
    states[:, AMOUNTS : AMOUNTS + M] = spec.start * player_unit(spec.N)
    METHODS[spec.exact_method].module.begin(spec, states)
    return {"states": states}


def proceed(spec: RunSpec, block: Arrays, effort: int) -> None:
    """Simulate about `effort` events, or until the block's window of samples is full."""
    states, unit, method = block["states"], player_unit(spec.N), METHODS[spec.exact_method].module
    kernel = choose_kernel(spec, len(states))
    groups = -(-min(len(states), _LANES) // kernel.width)
    lanes = _aligned((groups, kernel.rows, kernel.width))
    held = lanes[:, : kernel.state_rows]
    held[:] = states[0, :, None]
    run_of_lane, due = np.full((groups, kernel.width), -1), np.ones(groups, np.int64)
    shared = np.append(spec.kinetics.hoisted.constants, unit / 2)
    # A run that was absorbed in an earlier window keeps the time that it was given then.
    absorbed = np.where(np.isnan(block["absorbed"]), np.nan, np.inf)
    first, interval = int(block["first"]), float(spec.dt * spec.N)
    buffers = SampleBuffers(
        block["samples"],
        block["taken"],
        absorbed,
        first,
        interval,
        unit,
        *_borrowed_generator(),
    )
    compiled(kernel, method)(
        lanes, run_of_lane, due, shared, states, buffers, -(-effort // kernel.width)
    )

    states[run_of_lane[run_of_lane >= 0]] = held.transpose(0, 2, 1)[run_of_lane >= 0]
    if np.isnan(states[:, WAIT]).any():
        raise JobError("a transition rate overflowed; lower w or the payoffs")
    new = np.isfinite(absorbed)
    block["absorbed"][new] = np.maximum(spec.burn_in + absorbed[new] / spec.N, 0.0)
    block["events"][:], ahead = method.progress(states)
    block["clock"][:] = spec.burn_in + block["taken"] * spec.dt - ahead / spec.N


def _borrowed_generator() -> tuple[np.random.Generator, Array]:
    """A generator and a view of its state, so that any run can use numpy's distributions."""
    stream = np.random.SFC64(0)
    state = np.ctypeslib.as_array(
        (ctypes.c_double * WAIT).from_address(stream.ctypes.state_address)
    )
    assert (state.view(np.uint64) == stream.state["state"]["state"]).all()
    return np.random.Generator(stream), state


def _aligned(shape: tuple[int, ...]) -> Array:
    """An array that starts on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    spare = np.zeros(size + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][:size].reshape(shape)
