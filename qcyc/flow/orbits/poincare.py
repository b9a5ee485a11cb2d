"""Compiled orbits that run until they return to a Poincaré section, or reach a sink."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.orbits.chart import TINY
from qcyc.flow.orbits.integrator import Stepper, accept, attempt, begin, step, stepper
from qcyc.native.compiler import jit

_NEAR = 0.5  # a return counts within this share of the furthest distance from the start
_CLOSED = 1e-4  # and an early one within this share
_MISSES = 4  # crossings far from the start, after which the orbit is not coming back
_FIRST_STEP = 0.1
_LANDED = 1e-11  # a correction of the last step, relative to it, that no longer matters
_LEVEL_ROUND_OFF = 4e-16  # two units in the last place
_NEGATIVE = -1e-250  # a share that underflows can end a little below 0


class ExitReason(IntEnum):
    RETURNED = 0  # to the section
    CONVERGED = 1  # into the ball about a sink
    MAX_STEPS = 2  # or it kept missing the start
    ESCAPED = 3  # from the state space, as it can backwards in time


@jit
def _distance(a: Array, b: Array) -> float:
    largest = 0.0
    for i in range(len(a)):
        largest = max(largest, abs(a[i] - b[i]))
    return largest


@jit
def _relative_distance(a: Array, b: Array) -> float:
    """A distance that also sees the rarest strategies."""
    largest = 0.0
    for i in range(len(a)):
        largest = max(largest, abs(a[i] - b[i]) / (a[i] + b[i] + TINY))
    return largest


@jit
def _remove_flow(state: Array, flow: Array, normal: Array, lead: Array) -> None:
    """Turn each direction's part along the flow into a lead in time, before it swamps the rest."""
    for row in range(1, len(state)):
        part, whole = 0.0, TINY
        for i in range(len(flow)):
            part += normal[i] * state[row, i]
            whole += normal[i] * flow[i]
        lead[row - 1] += part / whole
        for i in range(len(flow)):
            state[row, i] -= part / whole * flow[i]


@jit
def _land(tools: Stepper, state: Array, h: float, new: Array, axis: int, level: float) -> float:
    """Shorten a step that has passed the level, so that it ends there."""
    before = state[0, axis] - level
    low, high, share = 0.0, 1.0, before / (state[0, axis] - new[0, axis])
    for _ in range(40):
        step(tools, state, share * h, new)
        miss = new[0, axis] - level
        change = miss / (h * tools.slopes[-1, 0, axis])
        if abs(change) < _LANDED or abs(miss) < _LEVEL_ROUND_OFF * level:
            break
        low, high = (share, high) if miss * before > 0 else (low, share)
        share = share - change if low < share - change < high else (low + high) / 2
    return share * h


@jit
def integrate_to_event(
    routine: int,
    constants: Array,
    state: Array,
    time_direction: float,
    axis: int,
    earliest: float,
    tolerance: float,
    sinks: Array,
    orbit: Array,
    lead: Array,
) -> tuple[int, int]:
    """Carry the state forwards or backwards in time. Returns an `ExitReason`, and the steps.

    It has returned when share `axis` (-1 for none) passes its first value near the start, and
    before the time `earliest` only if it closes. A row of `sinks` (sink, M + 1) is a ball's
    centre and radius. Each row of `orbit` (step, M + 1) takes the shares and the time elapsed, and
    `lead` gathers how far ahead in time each direction of the state has run.
    """
    rows, M = state.shape
    tools = stepper(routine, constants, rows, M)
    new, flow, normal = np.empty_like(state), tools.slopes[0, 0], np.zeros(M)
    begin(tools, state, new)
    level, heading = state[0, axis], time_direction * np.sign(flow[axis])
    now, h, furthest, misses, status = (
        0.0,
        time_direction * _FIRST_STEP,
        0.0,
        _MISSES,
        ExitReason.MAX_STEPS.value,
    )
    for steps in range(len(orbit)):
        for i in range(M):
            orbit[steps, i] = state[0, i]
        orbit[steps, M] = now
        if status != ExitReason.MAX_STEPS.value or steps + 1 == len(orbit) or misses < 0:
            return status, steps
        taken, h = attempt(tools, state, h, new, tolerance)
        for i in range(M):
            if taken == 0 or not new[0, i] > _NEGATIVE:
                return ExitReason.ESCAPED.value, steps
        if axis >= 0 and heading * (state[0, axis] - level) < 0 <= heading * (new[0, axis] - level):
            part = _land(tools, state, taken, new, axis, level)
            due = now + abs(part) > earliest
            if _relative_distance(new[0], orbit[0]) <= (_NEAR if due else _CLOSED) * furthest:
                taken, status = part, ExitReason.RETURNED.value
            else:
                misses -= due
                step(tools, state, taken, new)
        accept(tools, state, new)
        now += abs(taken)
        furthest = max(furthest, _relative_distance(state[0], orbit[0]))
        for sink in range(len(sinks)):
            if _distance(state[0], sinks[sink]) < sinks[sink, M]:
                status = ExitReason.CONVERGED.value
        if rows > 1:
            on_section = status == ExitReason.RETURNED.value
            for i in range(M):
                normal[i] = (1.0 if i == axis else 0.0) if on_section else flow[i]
            _remove_flow(state, flow, normal, lead)
            begin(tools, state, new)
    return status, 0
