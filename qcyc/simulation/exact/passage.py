"""Exact runs that end at the first state in which a condition is true.

Every step checks the conditions, and one that holds ends the stretch of attempts as a total rate
out of range does in `uniformised.py`, whose rows these runs use. No sample is due, so a stretch has
a set number of attempts, and its length in time is one gamma draw. The direct method adds up its
own waiting times instead. `reference.passage` spells it out. Times are in units of 1/N.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from llvmlite import ir

from qcyc.arrays import Array, Arrays
from qcyc.model.process import player_unit
from qcyc.native.compiler import jit
from qcyc.native.distributions import Distributions, distributions, gamma
from qcyc.native.trace import Traced
from qcyc.simulation.exact import scheduler
from qcyc.simulation.exact.conditions import ConditionCode
from qcyc.simulation.exact.direct import DirectEmitter
from qcyc.simulation.exact.event import AMOUNTS, LAST_WAIT, WAIT, Emitter, Kernel
from qcyc.simulation.exact.pairwise import PairwiseEmitter
from qcyc.simulation.exact.uniformised import (
    AHEAD,
    ATTEMPTS,
    BOUND,
    EVENTS,
    FLOOR,
    TOTAL,
    UniformisedEmitter,
    idle_lane,
    set_rate_range,
    undo_last_step,
)
from qcyc.simulation.passage_spec import SLOWEST, End, PassageSpec, stretch_length

_CLOCK = AHEAD  # the row of the time so far
_MET = -np.inf  # stands for the total rate in a state in which a condition is true
_stretch_length = jit(stretch_length)


def _marked(emitter: Emitter, total: Traced) -> Traced:
    """The total rate, or _MET where a condition is true."""
    assert emitter.conditions is not None
    first = len(emitter.process.constants) + 1
    met = emitter.conditions.any_true(emitter.t, emitter.amounts, emitter.shared, first)
    return emitter.t.select(met, _MET, total)


class UniformisedPassage(UniformisedEmitter):
    def check(self, total: Traced, happened: ir.Value) -> None:
        super().check(_marked(self, total), happened)


class PairwisePassage(UniformisedPassage, PairwiseEmitter):
    pass


class DirectPassage(DirectEmitter):
    def choose(self) -> None:
        t, last_wait, before = self.t, self.row(WAIT), self.row(_CLOCK)
        total, _ = self.select_event(self.take("pick")[0], of_total=True)
        after, total = before + self.waiting_time(total), _marked(self, total)
        t.store(self.lanes, _CLOCK, after)
        t.store(self.lanes, WAIT, last_wait - 1)
        going = t.builder.and_(
            t.compare(total, ">=", self.row(FLOOR)), t.compare(last_wait, ">", 0.0)
        )
        wait, clock = t.select(going, last_wait - 1, -1.0), t.select(going, after, before)
        kept = {LAST_WAIT: last_wait, TOTAL: total, WAIT: wait, _CLOCK: clock}
        self.flag_lanes(t.builder.not_(going), kept)


_EMITTERS: dict[str, type[Emitter]] = {
    "direct": DirectPassage,
    "uniformised": UniformisedPassage,
    "pairwise": PairwisePassage,
}


class _Buffers(NamedTuple):
    end: Array  # (run,): an End for each
    strategies: int
    timed: bool  # whether the kernel keeps the clock, as the direct method does
    cap: float
    most_events: float
    unit: float  # the amount of one player
    random: Distributions


@jit
def _next_stretch(state: Array, run: int, buffers: _Buffers) -> bool:
    """End the run's stretch, and begin another unless the run is over. True if it goes on."""
    if state[WAIT] >= 0:
        return True
    events = state[EVENTS]
    made, total = undo_last_step(state, buffers.strategies), state[TOTAL]
    if buffers.timed:
        state[EVENTS] = events + made
    elif made > 0:
        for row in range(WAIT):
            buffers.random.state[row] = state[row]
        state[_CLOCK] += gamma(buffers.random, made) / state[BOUND]
        for row in range(WAIT):
            state[row] = buffers.random.state[row]

    if state[_CLOCK] > buffers.cap:
        buffers.end[run], state[_CLOCK] = End.CUT_OFF.value, np.inf
    elif total < SLOWEST:
        buffers.end[run] = End.MET.value if total == _MET else End.ABSORBED.value
    elif not total < np.inf:
        state[WAIT] = np.nan  # the scheduler reports the overflow
    elif state[EVENTS] >= buffers.most_events:
        buffers.end[run] = End.CUT_OFF.value
    else:
        if buffers.timed:
            state[FLOOR] = SLOWEST
        else:
            set_rate_range(state, buffers.strategies, buffers.unit)
            total = state[BOUND]
        state[WAIT] = state[ATTEMPTS] = _stretch_length(total * (buffers.cap - state[_CLOCK]))
        return True
    return False


def begin(spec: PassageSpec, runs: range) -> Arrays:
    """The runs at time 0. Their first stretch has no attempts, and only checks the start."""
    return {"states": scheduler.new_states(spec.generators(runs), spec.start, spec.N)}


@lru_cache(maxsize=1)
def _machine(spec: PassageSpec) -> tuple[Kernel, Array]:
    kinetics = spec.kinetics
    code, numbers = ConditionCode.of(spec.conditions, spec.wholes)
    kernel = scheduler.choose_kernel(spec.sampled, _EMITTERS[spec.method])
    return kernel._replace(conditions=code), np.append(
        scheduler.shared_constants(kinetics), numbers
    )


def proceed(spec: PassageSpec, block: Arrays, effort: int) -> None:
    """Simulate about `effort` events of the runs that have not ended."""
    (kernel, shared), live = _machine(spec), np.flatnonzero(block["end"] == End.RUNNING)
    states, end = block["states"][live], block["end"][live]
    hooks = scheduler.Hooks(_next_stretch, idle_lane)
    with distributions() as random:
        buffers = _Buffers(
            end,
            len(spec.start),
            spec.method == "direct",
            float(spec.cap * spec.N),
            float(spec.most_events),
            player_unit(spec.N),
            random,
        )
        scheduler.advance(kernel, hooks, states, shared, buffers, effort)
    block["states"][live], block["end"][live] = states, end
    block["time"][live] = np.minimum(states[:, _CLOCK] / spec.N, spec.cap)
    block["n"][live] = states[:, AMOUNTS : AMOUNTS + len(spec.start)] / buffers.unit
    block["events"][live] = states[:, EVENTS]
