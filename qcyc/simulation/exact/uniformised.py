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
from qcyc.native.compiler import subroutine
from qcyc.native.distributions import Distributions, beta, poisson
from qcyc.native.trace import Traced
from qcyc.simulation.exact.buffers import SampleBuffers
from qcyc.simulation.exact.event import AMOUNTS, LAST_WAIT, OWN, WAIT, Emitter
from qcyc.simulation.run_spec import RunSpec, rate_range

BOUND, FLOOR, EVENTS, TOTAL, ATTEMPTS, AHEAD = range(OWN, AMOUNTS)
_CLOSED = -1.0  # in ATTEMPTS, between stretches
_rate_range = subroutine(rate_range)


class UniformisedEmitter(Emitter):
    def draw(self) -> None:
        bound = self.row(BOUND)
        self.made["pick"] = [self.uniforms(1)[0] * bound + -bound]

    def choose(self) -> None:
        self.check(*self.select_event(self.take("pick")[0], of_total=False))

    def check(self, total: Traced, happened: ir.Value) -> None:
        """Count the attempt, and end the stretch if it was the last or `total` is out of range."""
        t, ops, events, last_wait = self.t, self.t.builder, self.row(EVENTS), self.row(WAIT)
        t.store(self.lanes, EVENTS, t.select(happened, events + 1, events))
        t.store(self.lanes, WAIT, last_wait - 1)
        sound = ops.and_(
            t.compare(total, "<=", self.row(BOUND)), t.compare(total, ">=", self.row(FLOOR))
        )
        going = ops.and_(sound, t.compare(last_wait, ">", 0.0))
        wait = t.select(going, last_wait - 1, -1.0)
        self.flag_lanes(ops.not_(going), {LAST_WAIT: last_wait, TOTAL: total, WAIT: wait})


def begin(spec: RunSpec, states: Array) -> None:
    states[:, [WAIT, ATTEMPTS]] = _CLOSED
    states[:, TOTAL] = spec.kinetics.rates(spec.start).sum()
    states[:, AHEAD] = spec.burn_in * spec.N


@subroutine
def idle_lane(state: Array) -> None:
    """Set a lane that has no run so that it never needs scalar code."""
    state[WAIT], state[BOUND], state[FLOOR] = np.inf, np.inf, -np.inf


@subroutine
def undo_last_step(state: Array, M: int) -> float:
    """Undo the move of the step that ended the stretch, and give the attempts made before it."""
    moved = False
    for i in range(AMOUNTS, AMOUNTS + M):
        moved |= state[i] != state[i + M]
        state[i] = state[i + M]
    state[EVENTS] -= moved
    return state[ATTEMPTS] - state[LAST_WAIT]


@subroutine
def set_rate_range(state: Array, M: int, unit: float) -> None:
    """Choose the floor and the bound of a new stretch, from the total rate."""
    everyone, most = 0.0, 0.0
    for i in range(AMOUNTS, AMOUNTS + M):
        everyone, most = everyone + state[i], max(most, state[i])
    state[FLOOR], state[BOUND] = _rate_range(state[TOTAL], (everyone - most) / unit)


@subroutine
def _close(state: Array, M: int, random: Distributions) -> None:
    """End the stretch, and set the clock."""
    made = undo_last_step(state, M)
    if state[FLOOR] <= state[TOTAL] <= state[BOUND]:
        state[AHEAD] = 0.0
    elif made > 0:
        state[AHEAD] *= beta(random, state[LAST_WAIT] + 1, made)
    state[ATTEMPTS] = _CLOSED


@subroutine
def record_samples(state: Array, run: int, buffers: SampleBuffers) -> bool:
    """End the run's stretch, write its samples, begin another. True if the window needs more."""
    samples, taken, absorbed = buffers.samples, buffers.taken, buffers.absorbed
    first, interval, unit = buffers.first, buffers.interval, buffers.unit
    random, random_state = buffers.random, buffers.random.state
    window, M = samples.shape[1:]
    if state[WAIT] >= 0:
        return True
    for row in range(WAIT):
        random_state[row] = state[row]
    if state[ATTEMPTS] != _CLOSED:
        _close(state, M, random)
    total = state[TOTAL]
    if total <= 0 and np.isnan(absorbed[run]):
        absorbed[run] = taken[run] * interval - state[AHEAD]
    while (total <= 0 or state[AHEAD] == 0) and taken[run] - first < window:
        for i in range(M):
            samples[run, taken[run] - first, i] = state[AMOUNTS + i] / unit
        taken[run] += 1
        state[AHEAD] = interval
    unfinished = taken[run] - first < window
    if not total < np.inf:
        state[WAIT], unfinished = np.nan, False
    elif unfinished:
        set_rate_range(state, M, unit)
        state[WAIT] = state[ATTEMPTS] = poisson(random, state[BOUND] * state[AHEAD])
    for row in range(WAIT):
        state[row] = random_state[row]
    return unfinished


def progress(states: Array) -> tuple[Array, Array]:
    """Each run's events so far, and roughly the time that it has to go to its next sample."""
    share = np.where(states[:, WAIT] < 0, 1, states[:, WAIT] / np.maximum(states[:, ATTEMPTS], 1))
    return states[:, EVENTS], states[:, AHEAD] * share
