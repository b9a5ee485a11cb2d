"""Uniformisation in lanes: exact, like the direct method, but with no waiting time to compute.

Attempts come at a constant rate, a little above the total rate, and those that fall above the
total do nothing. Their number up to the next sample is then one Poisson draw. The bound is a
guess, and is checked in every state: when the total leaves its range, the stretch of attempts is
cut short at the moment of the latest one, and a new one begins. `reference.py` spells it out.

WAIT counts the attempts that are left, and one more step then checks the last state. The move of
a step that ends a stretch is undone. Times are in units of 1/N.
"""

from __future__ import annotations

import numpy as np
from llvmlite import ir

from qcyc.arrays import Array
from qcyc.native.compiler import jit
from qcyc.native.trace import Traced
from qcyc.simulation.exact.buffers import SampleBuffers
from qcyc.simulation.exact.event import AMOUNTS, LAST_WAIT, OWN, WAIT, Emitter
from qcyc.simulation.run_spec import RunSpec, rate_range

_BOUND, _FLOOR, _EVENTS, _TOTAL, _ATTEMPTS, _AHEAD = range(OWN, AMOUNTS)
_CLOSED = -1.0  # in _ATTEMPTS, between stretches
_rate_range = jit(rate_range)


class UniformisedEmitter(Emitter):
    def draw(self) -> None:
        bound = self.row(_BOUND)
        self.made["pick"] = [self.uniforms(1)[0] * bound + -bound]

    def choose(self) -> None:
        self.check(*self.select_event(self.take("pick")[0], of_total=False))

    def check(self, total: Traced, happened: ir.Value) -> None:
        """Count the attempt, and end the stretch if it was the last or `total` is out of range."""
        t, ops, events, last_wait = self.t, self.t.builder, self.row(_EVENTS), self.row(WAIT)
        t.store(self.lanes, _EVENTS, t.select(happened, events + 1, events))
        t.store(self.lanes, WAIT, last_wait - 1)
        sound = ops.and_(
            t.compare(total, "<=", self.row(_BOUND)), t.compare(total, ">=", self.row(_FLOOR))
        )
        going = ops.and_(sound, t.compare(last_wait, ">", 0.0))
        wait = t.select(going, last_wait - 1, -1.0)
        self.flag_lanes(ops.not_(going), {LAST_WAIT: last_wait, _TOTAL: total, WAIT: wait})


def begin(spec: RunSpec, states: Array) -> None:
    states[:, [WAIT, _ATTEMPTS]] = _CLOSED
    states[:, _TOTAL] = spec.kinetics.rates(spec.start).sum()
    states[:, _AHEAD] = spec.burn_in * spec.N


@jit
def idle_lane(state: Array) -> None:
    """Set a lane that has no run so that it never needs scalar code."""
    state[WAIT], state[_BOUND], state[_FLOOR] = np.inf, np.inf, -np.inf


@jit
def _close(state: Array, M: int, random: np.random.Generator) -> None:
    """Undo the move of the step that ended the stretch, and set the clock."""
    moved = False
    for i in range(AMOUNTS, AMOUNTS + M):
        moved |= state[i] != state[i + M]
        state[i] = state[i + M]
    state[_EVENTS] -= moved
    made = state[_ATTEMPTS] - state[LAST_WAIT]
    if state[_FLOOR] <= state[_TOTAL] <= state[_BOUND]:
        state[_AHEAD] = 0.0
    elif made > 0:
        state[_AHEAD] *= random.beta(state[LAST_WAIT] + 1, made)
    state[_ATTEMPTS] = _CLOSED


@jit
def record_samples(state: Array, run: int, buffers: SampleBuffers) -> bool:
    """End the run's stretch, write its samples, begin another. True if the window needs more."""
    samples, taken, absorbed = buffers.samples, buffers.taken, buffers.absorbed
    first, interval, unit = buffers.first, buffers.interval, buffers.unit
    random, random_state = buffers.random, buffers.random_state
    window, M = samples.shape[1:]
    if state[WAIT] >= 0:
        return True
    for row in range(WAIT):
        random_state[row] = state[row]
    if state[_ATTEMPTS] != _CLOSED:
        _close(state, M, random)
    total = state[_TOTAL]
    if total <= 0 and np.isnan(absorbed[run]):
        absorbed[run] = taken[run] * interval - state[_AHEAD]
    while (total <= 0 or state[_AHEAD] == 0) and taken[run] - first < window:
        for i in range(M):
            samples[run, taken[run] - first, i] = state[AMOUNTS + i] / unit
        taken[run] += 1
        state[_AHEAD] = interval
    unfinished = taken[run] - first < window
    if not total < np.inf:
        state[WAIT], unfinished = np.nan, False
    elif unfinished:
        everyone, most = 0.0, 0.0
        for i in range(AMOUNTS, AMOUNTS + M):
            everyone, most = everyone + state[i], max(most, state[i])
        state[_FLOOR], state[_BOUND] = _rate_range(total, (everyone - most) / unit)
        state[WAIT] = state[_ATTEMPTS] = random.poisson(state[_BOUND] * state[_AHEAD])
    for row in range(WAIT):
        state[row] = random_state[row]
    return unfinished


def progress(states: Array) -> tuple[Array, Array]:
    """Each run's events so far, and roughly the time that it has to go to its next sample."""
    share = np.where(states[:, WAIT] < 0, 1, states[:, WAIT] / np.maximum(states[:, _ATTEMPTS], 1))
    return states[:, _EVENTS], states[:, _AHEAD] * share
