"""The exact engine, with one run in each SIMD lane.

Lanes keep their own clocks. A run leaves its lane when it has given the samples asked for, and
the next takes its place, so a run's numbers depend on neither its lane nor its neighbours.
"""

from __future__ import annotations

import ctypes
from functools import cache
from typing import Any

import numpy as np
from numba.core import codegen, config

from qcyc.arrays import Array, Arrays
from qcyc.errors import JobError
from qcyc.model.kinetics import count_constants, player_unit
from qcyc.native.compiler import specialise
from qcyc.simulation.exact import direct, pairwise, uniformised
from qcyc.simulation.exact.event import AMOUNTS, WAIT, Kernel, steps_in_lanes
from qcyc.simulation.run_spec import RunSpec

_LANES = 64
_MODERATE = 100.0  # e^(a difference of fitness) then stays far from overflow
_steps: Any = None  # these are set for each kernel
_tend: Any = None
_rest: Any = None
_seat: Any = None


def _reseat(lanes: Array, seated: Array, states: Array, waiting: int, book: Any) -> tuple[int, int]:
    """Tend a group's runs, and give its free lanes to the runs from `waiting` on."""
    busy = 0
    for lane in range(len(seated)):
        run = seated[lane]
        if run < 0 or lanes[WAIT, lane] < 0:
            state = lanes[:, lane]
            while run < 0 or not _tend(state, run, book):
                for row in range(states.shape[1] if run >= 0 else 0):
                    states[run, row] = state[row]
                if waiting == len(states):
                    _rest(state)
                    run = -1
                    break
                run, waiting = waiting, waiting + 1
                for row in range(states.shape[1]):
                    state[row] = states[run, row]
            seated[lane] = run
        busy += run >= 0
    return busy, waiting


def _advance(
    lanes: Array, seated: Array, due: Array, shared: Array, states: Array, book: Any, budget: int
) -> None:
    """`due` starts as all ones, so that every lane is given a run."""
    waiting, groups = 0, len(lanes)
    while True:
        for group in range(groups - 1, -1, -1):
            if due[group]:
                due[group] = 0
                busy, waiting = _seat(lanes[group], seated[group], states, waiting, book)
                if not busy:  # the last group in use takes the place of an idle one
                    groups -= 1
                    for lane in range(lanes.shape[2]):
                        seated[group, lane], seated[groups, lane] = seated[groups, lane], -1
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


def _method(spec: RunSpec) -> Any:
    return {"direct": direct, "uniformised": uniformised, "pairwise": pairwise}[spec.exact_method]


def choose_kernel(spec: RunSpec, runs: int) -> Kernel:
    process, width = spec.kinetics.process, vector_width()
    # The cut falls where few values cross it, since memory traffic limits the speed.
    stages: tuple[tuple[str, ...], ...] = (("weigh", "draw", "choose"), ("move", "score"))
    if runs <= width:  # one group has nothing to overlap with
        stages = (("draw", "score", "weigh", "choose", "move"),)
    elif process.strategies <= 4 and count_constants(process) <= 100:
        # Two vectors side by side hide each other's latency, until they run out of registers.
        width *= 2
    moderate = bool(spec.fitness_bound < _MODERATE)
    return Kernel(process, moderate, _method(spec).Step, width, stages)


@cache
def compiled(kernel: Kernel, method: Any) -> Any:
    seat = specialise(_reseat, method.tend.__module__, _tend=method.tend, _rest=method.rest)
    return specialise(_advance, kernel, _steps=steps_in_lanes(kernel), _seat=seat)


def begin(spec: RunSpec, runs: range) -> Arrays:
    M = len(spec.start)
    states = np.zeros((len(runs), AMOUNTS + 2 * M))
    states[:, :WAIT] = spec.generators(runs).view(float)
    states[:, AMOUNTS : AMOUNTS + M] = spec.start * player_unit(spec.N)
    _method(spec).begin(spec, states)
    return {"states": states}


def proceed(spec: RunSpec, block: Arrays, effort: int) -> None:
    """Simulate about `effort` events, or until the block's window of samples is full."""
    states, unit, method = block["states"], player_unit(spec.N), _method(spec)
    kernel = choose_kernel(spec, len(states))
    groups = -(-min(len(states), _LANES) // kernel.width)
    lanes = _aligned((groups, kernel.rows, kernel.width))
    held = lanes[:, : kernel.state_rows]
    held[:] = states[0, :, None]
    seated, due = np.full((groups, kernel.width), -1), np.ones(groups, np.int64)
    shared = np.append(spec.kinetics.constants, unit / 2)
    # A run that was absorbed in an earlier window keeps the time that it was given then.
    absorbed = np.where(np.isnan(block["absorbed"]), np.nan, np.inf)
    first, interval = int(block["first"]), float(spec.dt * spec.N)
    book = (
        block["samples"],
        block["taken"],
        absorbed,
        first,
        interval,
        unit,
        *_borrowed_generator(),
    )
    compiled(kernel, method)(lanes, seated, due, shared, states, book, -(-effort // kernel.width))

    states[seated[seated >= 0]] = held.transpose(0, 2, 1)[seated >= 0]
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
