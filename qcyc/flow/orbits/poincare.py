"""Compiled orbits that run until they come round, come to rest or use up their steps."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.orbits.integrator import Stepper, accept, attempt, begin, step, stepper
from qcyc.native.compiler import jit

RETURNED, RESTED, SPENT, ESCAPED = range(4)
_NEAR = 0.5  # a return counts within this share of the furthest distance from the start
_CLOSED = 1e-4
_MISSES = 4


@jit
def _distance(a: Array, b: Array) -> float:
    largest = 0.0
    for i in range(len(a)):
        largest = max(largest, abs(a[i] - b[i]))
    return largest


@jit
def _ratio(a: Array, b: Array) -> float:
    """A distance that also sees the rarest strategies."""
    largest = 0.0
    for i in range(len(a)):
        largest = max(largest, abs(a[i] - b[i]) / (a[i] + b[i] + 1e-300))
    return largest


@jit
def _remove_flow(state: Array, flow: Array, normal: Array, lead: Array) -> None:
    """Turn each direction's part along the flow into a lead in time, before it swamps the rest."""
    for row in range(1, len(state)):
        part, whole = 0.0, 1e-300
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
        change = miss / (h * tools[2][-1, 0, axis])
        if abs(change) < 1e-11 or abs(miss) < 4e-16 * level:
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
    """Carry the state forwards or backwards in time. Returns why it stopped, and the steps taken.

    It has returned when share `axis` (-1 for none) passes its first value near the start, and
    before the time `earliest` only if it closes. It rests within a ball: a row of `sinks` is its
    centre and radius. Each row of `orbit` takes the shares and the time elapsed.
    """
    rows, M = state.shape
    tools = stepper(routine, constants, rows, M)
    new, flow, normal = np.empty_like(state), tools[2][0, 0], np.zeros(M)
    begin(tools, state, new)
    level, heading = state[0, axis], time_direction * np.sign(flow[axis])
    now, h, furthest, misses, status = 0.0, time_direction * 0.1, 0.0, _MISSES, SPENT
    for steps in range(len(orbit)):
        for i in range(M):
            orbit[steps, i] = state[0, i]
        orbit[steps, M] = now
        if status != SPENT or steps + 1 == len(orbit) or misses < 0:
            return status, steps
        taken, h = attempt(tools, state, h, new, tolerance)
        for i in range(M):
            if taken == 0 or not new[0, i] > -1e-250:
                return ESCAPED, steps
        if axis >= 0 and heading * (state[0, axis] - level) < 0 <= heading * (new[0, axis] - level):
            part = _land(tools, state, taken, new, axis, level)
            due = now + abs(part) > earliest
            if _ratio(new[0], orbit[0]) <= (_NEAR if due else _CLOSED) * furthest:
                taken, status = part, RETURNED
            else:
                misses -= due
                step(tools, state, taken, new)
        accept(tools, state, new)
        now += abs(taken)
        furthest = max(furthest, _ratio(state[0], orbit[0]))
        for rest in range(len(sinks)):
            if _distance(state[0], sinks[rest]) < sinks[rest, M]:
                status = RESTED
        if rows > 1:
            for i in range(M):
                normal[i] = flow[i] if status != RETURNED else 1.0 if i == axis else 0.0
            _remove_flow(state, flow, normal, lead)
            begin(tools, state, new)
    return status, 0
