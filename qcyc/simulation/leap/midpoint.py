"""The approximate engine: midpoint tau-leaping, whose cost does not grow with N.

Each kind of event happens a Poisson number of times in a step, at the rates of the state that
the flow reaches half-way through it. With the rates at the start, cycles would grow falsely.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.errors import JobError
from qcyc.model.kinetics import player_unit
from qcyc.native.compiler import jit
from qcyc.native.routines import address, call
from qcyc.simulation.leap.step_size import steps_in
from qcyc.simulation.run_spec import RunSpec

_EFFORT_OF_A_DRAW = 30  # in events of the exact engine
_MOST_HALVINGS = 50


@jit
def _leap(random: Any, n: Array, step: float, model: Any, scratch: Any) -> int:
    """Move `n` on and count the events, or leave it and give -1 if a count would go negative."""
    routine, constants, N, unit = model
    amounts, start, middle, change = scratch
    M = len(n)
    for i in range(M):
        drift = 0.0
        for k in range(M):
            drift += start[k * M + i] - start[i * M + k]
        amounts[i] = (n[i] + drift * N * step / 2) * unit
        if amounts[i] < 0:
            return -1
        change[i] = 0
    call(routine, amounts, constants, middle)
    # With less than one player of a kind the mid-point is no real state, and a rate can turn
    # negative there. The rates at the start are always sound.
    sound = True
    for rate in middle:
        sound &= rate >= 0
    events = 0
    for i in range(M):
        for j in range(M):
            rate = middle[i * M + j] if sound else start[i * M + j]
            if rate > 0:
                count = random.poisson(N * rate * step)
                change[i] -= count
                change[j] += count
                events += count
    for i in range(M):
        if n[i] + change[i] < 0:
            return -1
    for i in range(M):
        n[i] += change[i]
    return events


@jit
def _advance(
    random: Any, n: Array, samples: Array, position: int, end: int, grid: Any, model: Any
) -> tuple[float, int, float]:
    """Take the steps from `position` to `end`. Steps count from the run's first sample."""
    first, per_sample, step, early_step = grid
    routine, constants, _, unit = model
    M = len(n)
    scratch = (np.empty(M), np.empty(M * M), np.empty(M * M), np.empty(M, np.int64))
    events, halved, absorbed = 0.0, 0, np.nan
    while position < end:
        whole = early_step if position < 0 else step
        left, part = 1.0, 1.0
        while left > 0 and np.isnan(absorbed):
            for i in range(M):
                scratch[0][i] = n[i] * unit
            call(routine, scratch[0], constants, scratch[1])
            total = scratch[1].sum()
            if total <= 0:
                absorbed = (position + 1 - left) * whole
            elif not total < np.inf or part < 0.5**_MOST_HALVINGS:
                return np.nan, halved, absorbed
            else:
                count = _leap(random, n, part * whole, model, scratch)
                if count < 0:
                    part, halved = part / 2, halved + 1
                else:
                    events, left = events + count, left - part
                    part = min(2 * part, left)
        position += 1
        if position >= 0 and position % per_sample == 0:
            for i in range(M):
                samples[position // per_sample - first, i] = n[i]
    return events, halved, absorbed


def begin(spec: RunSpec, runs: range) -> Arrays:
    assert spec.step is not None
    return {
        "generators": spec.generators(runs),
        "n": np.tile(spec.start.astype(np.int64), (len(runs), 1)),
        "position": np.full(len(runs), -steps_in(spec.burn_in, spec.step)),
    }


def proceed(spec: RunSpec, block: Arrays, effort: int) -> None:
    """Work as long as `effort` exact events would take, or until the window of samples is full."""
    assert spec.step is not None
    kinetics, samples, first = spec.kinetics, block["samples"], int(block["first"])
    per_sample, early = (steps_in(span, spec.step) for span in (spec.dt, spec.burn_in))
    step, early_step = spec.dt / per_sample, spec.burn_in / max(early, 1)
    routine = address("rates", kinetics.process)
    model = (routine, kinetics.constants, float(spec.N), player_unit(spec.N))
    if first == early == 0:
        samples[:, 0] = spec.start
    last = (first + samples.shape[1] - 1) * per_sample
    budget = math.ceil(effort / _EFFORT_OF_A_DRAW / len(spec.start) ** 2)
    stream = np.random.SFC64(0)
    random, saved = np.random.Generator(stream), stream.state
    for run in np.flatnonzero(block["position"] < last):
        stream.state = {**saved, "state": {"state": block["generators"][run]}}  # type: ignore
        position = int(block["position"][run])
        end, grid = min(last, position + budget), (first, per_sample, step, early_step)
        events, halved, absorbed = _advance(
            random, block["n"][run], samples[run], position, end, grid, model
        )
        if math.isnan(events):
            raise JobError("the leap found no sound step; lower w, or use `method: gillespie`")
        block["generators"][run], block["position"][run] = stream.state["state"]["state"], end
        block["events"][run] += events
        block["halved"][run] += halved
        block["absorbed"][run] = np.fmin(block["absorbed"][run], spec.burn_in + absorbed)
        if (budget := budget - (end - position)) <= 0:
            break
    at = block["position"]
    block["taken"][:] = np.maximum(at // per_sample + 1, 0)
    block["clock"][:] = spec.burn_in + at * np.where(at < 0, early_step, step)
