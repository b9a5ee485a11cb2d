"""Compiled steps of the flow, by the eighth-order Runge-Kutta pair of Dormand and Prince.

A state has the shares in its first row, and in any further rows directions that the linearised
flow carries along. The error in each share is kept small beside that share, since an orbit's
timing can hang on a strategy that is all but extinct.
"""

from __future__ import annotations

import numpy as np
from scipy.integrate import DOP853

from qcyc.arrays import Array
from qcyc.native.compiler import jit
from qcyc.native.routines import call

_STAGES = DOP853.n_stages
_WEIGHTS = np.vstack([DOP853.A, DOP853.B])
_FIFTH, _THIRD = np.array(DOP853.E5), np.array(DOP853.E3)

# The routine ("tangent"), the model's constants, the slopes at each stage, and two buffers.
Stepper = tuple[int, Array, Array, Array, Array]


@jit
def stepper(routine: int, constants: Array, rows: int, M: int) -> Stepper:
    return routine, constants, np.zeros((_STAGES + 1, rows, M)), np.zeros(2 * M), np.zeros(2 * M)


@jit
def copy(source: Array, target: Array) -> None:
    for row in range(source.shape[0]):
        for i in range(source.shape[1]):
            target[row, i] = source[row, i]


@jit
def stages(tools: Stepper, state: Array, h: float, new: Array, first: int, last: int) -> None:
    """The slopes at those stages of a step h. Stage 0 is the start, and the last is `new`."""
    routine, constants, slopes, given, taken = tools
    rows, M = state.shape
    for stage in range(first, last + 1):
        for row in range(rows):
            for i in range(M):
                change = 0.0
                for earlier in range(stage):
                    change += _WEIGHTS[stage, earlier] * slopes[earlier, row, i]
                new[row, i] = state[row, i] + h * change
        for row in range(min(1, rows - 1), rows):
            for i in range(M):
                given[i], given[M + i] = new[0, i], new[row, i]
            call(routine, given, constants, taken)
            for i in range(M):
                slopes[stage, row, i] = taken[M + i]
                slopes[stage, 0, i] = taken[i]


@jit
def begin(tools: Stepper, state: Array, new: Array) -> None:
    """Call before the first step from a state."""
    stages(tools, state, 0.0, new, np.int64(0), np.int64(0))


@jit
def step(tools: Stepper, state: Array, h: float, new: Array) -> None:
    stages(tools, state, h, new, np.int64(1), np.int64(_STAGES))


@jit
def attempt(
    tools: Stepper, state: Array, h: float, new: Array, tolerance: float
) -> tuple[float, float]:
    """Step to `new` by h, or less if need be. Returns the step taken (0 if none) and the next."""
    slopes = tools[2]
    for _ in range(200):
        step(tools, state, h, new)
        fifth, third = 0.0, 0.0
        for i in range(state.shape[1]):
            # A share that starts from nothing has no size to be compared with.
            share = max(state[0, i], new[0, i]) + (1e-280 if state[0, i] > 0 else 1e-30)
            for row in range(state.shape[0]):
                high, low = 0.0, 0.0
                for stage in range(_STAGES + 1):
                    high += _FIFTH[stage] * slopes[stage, row, i]
                    low += _THIRD[stage] * slopes[stage, row, i]
                # The directions keep the steps short on an orbit too small to move the shares.
                size = share + abs(state[row, i]) + abs(new[row, i]) if row else share
                fifth += (high / size) ** 2
                third += (low / size) ** 2
        error = abs(h) * fifth / np.sqrt(fifth + 0.01 * third + 1e-300) / tolerance
        factor = 0.85 / np.sqrt(np.sqrt(np.sqrt(error + 1e-30)))
        if error <= 1:
            return h, h * min(factor, 5.0 if abs(h) < 1e100 else 1.0)
        h *= factor if factor > 0.2 else 0.2
    return 0.0, h


@jit
def accept(tools: Stepper, state: Array, new: Array) -> None:
    copy(new, state)
    copy(tools[2][_STAGES], tools[2][0])


@jit
def sample(
    routine: int, constants: Array, x: Array, times: Array, tolerance: float, out: Array
) -> tuple[int, float]:
    """Carry x from `times[0]` through the later times, into the rows of `out`.

    It returns after a bounded effort, with the rows filled and the time that x has reached.
    """
    tools = stepper(routine, constants, np.int64(1), x.shape[1])
    new, now, h, row = np.empty_like(x), times[0], 1e-3, 0
    begin(tools, x, new)
    for _ in range(20_000):
        if now >= times[row + 1]:
            for i in range(x.shape[1]):
                out[row, i] = x[0, i]
            row += 1
            if row + 1 == len(times):
                break
            continue
        left = times[row + 1] - now
        taken, proposed = attempt(tools, x, min(h, left), new, tolerance)
        if taken == 0:
            return row, np.nan
        accept(tools, x, new)
        now, h = (times[row + 1], max(h, proposed)) if taken == left else (now + taken, proposed)
    return row, now
