"""Compiled steps of the flow, by the eighth-order Runge-Kutta pair of Dormand and Prince.

A state has the shares in its first row, and in any further rows directions that the linearised
flow carries along. The error in each share is kept small beside that share, since an orbit's
timing can hang on a strategy that is all but extinct.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from scipy.integrate import DOP853

from qcyc.arrays import Array
from qcyc.flow.orbits.chart import SMALLEST_SHARE, TINY
from qcyc.model import JumpProcess
from qcyc.native.compiler import kernel, macro, subroutine
from qcyc.native.routines import address, call

_STAGES = DOP853.n_stages
_WEIGHTS = np.vstack([DOP853.A, DOP853.B])
_FIFTH, _THIRD = np.array(DOP853.E5), np.array(DOP853.E3)

_NEWCOMER = 1e-30  # the size with which the error of a share that starts from 0 is compared
_SAFETY, _MOST_GROWTH, _MOST_SHRINKING = 0.85, 5.0, 0.2  # of the step, as usual for this pair
_LONGEST_STEP = 1e100  # at a fixed point, the step would grow until it overflowed
_FIRST_STEP = 1e-3
_MOST_BY_TANGENTS = 4  # rows; for more, the whole gradient costs less than a slope for each


class Stepper(NamedTuple):
    routine: int  # from `routine_for`
    constants: Array
    slopes: Array  # (stage, row, M)
    inputs: Array  # (2 M,): the routine's shares and direction
    outputs: Array  # (M + M²,): its flow, and then a slope or the gradient


def routine_for(process: JumpProcess, rows: int) -> int:
    """The address of the model's routine that serves a state of that many rows."""
    name = "flow" if rows == 1 else "tangent" if rows <= _MOST_BY_TANGENTS else "gradient"
    return address(name, process)


@register_jitable
def stepper(routine: int, constants: Array, rows: int, M: int) -> Stepper:
    slopes = np.zeros((_STAGES + 1, rows, M))
    return Stepper(routine, constants, slopes, np.zeros(2 * M), np.zeros(M + M * M))


@subroutine
def stages(tools: Stepper, state: Array, h: float, new: Array, first: int, last: int) -> None:
    """The slopes at those stages of a step h. Stage 0 is the start, and the last is `new`."""
    routine, constants, slopes, inputs, outputs = tools
    rows, M = state.shape
    for stage in range(first, last + 1):
        for row in range(rows):
            for i in range(M):
                change = 0.0
                for earlier in range(stage):
                    change += _WEIGHTS[stage, earlier] * slopes[earlier, row, i]
                new[row, i] = state[row, i] + h * change
        for row in range(1 if rows > 1 else 0, rows):
            if row <= 1 or rows <= _MOST_BY_TANGENTS:
                for i in range(M):
                    inputs[i], inputs[M + i] = new[0, i], new[row, i]
                call(routine, inputs, constants, outputs)
            for i in range(M):
                slope = outputs[M + i]
                if rows > _MOST_BY_TANGENTS:
                    slope = 0.0
                    for j in range(M):
                        slope += outputs[M + i * M + j] * new[row, j]
                slopes[stage, row, i] = slope
                slopes[stage, 0, i] = outputs[i]


@macro
def begin(tools: Stepper, state: Array, new: Array) -> None:
    """Call before the first step from a state."""
    stages(tools, state, 0.0, new, np.int64(0), np.int64(0))


@macro
def step(tools: Stepper, state: Array, h: float, new: Array) -> None:
    """Step from `state` to `new` by h, with no check of the error."""
    stages(tools, state, h, new, np.int64(1), np.int64(_STAGES))


@subroutine
def attempt(
    tools: Stepper, state: Array, h: float, new: Array, tolerance: float
) -> tuple[float, float]:
    """Step to `new` by h, or less if need be. Returns the step taken (0 if none) and the next."""
    slopes = tools.slopes
    for _ in range(200):
        step(tools, state, h, new)
        fifth, third = 0.0, 0.0
        for i in range(state.shape[1]):
            share = max(state[0, i], new[0, i]) + (SMALLEST_SHARE if state[0, i] > 0 else _NEWCOMER)
            for row in range(state.shape[0]):
                high, low = 0.0, 0.0
                for stage in range(_STAGES + 1):
                    high += _FIFTH[stage] * slopes[stage, row, i]
                    low += _THIRD[stage] * slopes[stage, row, i]
                # The directions keep the steps short on an orbit too small to move the shares.
                size = share + abs(state[row, i]) + abs(new[row, i]) if row else share
                fifth += (high / size) ** 2
                third += (low / size) ** 2
        error = abs(h) * fifth / np.sqrt(fifth + 0.01 * third + TINY) / tolerance
        factor = _SAFETY / np.sqrt(np.sqrt(np.sqrt(error + TINY)))
        if error <= 1:
            return h, h * min(factor, _MOST_GROWTH if abs(h) < _LONGEST_STEP else 1.0)
        h *= factor if factor > _MOST_SHRINKING else _MOST_SHRINKING
    return 0.0, h


@subroutine
def accept(tools: Stepper, state: Array, new: Array) -> None:
    """Make the end of the last step the start of the next."""
    for row in range(state.shape[0]):
        for i in range(state.shape[1]):
            state[row, i], tools.slopes[0, row, i] = new[row, i], tools.slopes[_STAGES, row, i]


def sample(
    routine: int, constants: Array, x: Array, times: Array, tolerance: float, out: Array, steps: int
) -> tuple[int, float]:
    """Carry x (1, M) from `times[0]` through the later times, into the rows of `out`.

    It returns after at most that many steps, with the rows filled and the time that x has reached,
    which is NaN if no step was short enough.
    """
    # Made here, since numba takes a second to compile the making of arrays.
    tools = stepper(routine, constants, 1, x.shape[1])
    return _sample(tools, x, np.empty_like(x), times, tolerance, out, steps)


@kernel
def _sample(
    tools: Stepper, x: Array, new: Array, times: Array, tolerance: float, out: Array, steps: int
) -> tuple[int, float]:
    now, h, row = times[0], _FIRST_STEP, 0
    begin(tools, x, new)
    for _ in range(steps):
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
