"""Gillespie's direct method in lanes: each step is one event, with a waiting time of its own.

WAIT is the time from the latest event to the next sample. Times are in units of 1/N.
"""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.native.compiler import subroutine
from qcyc.native.elementary import minus_log
from qcyc.native.trace import Traced
from qcyc.simulation.exact.buffers import SampleBuffers
from qcyc.simulation.exact.event import AMOUNTS, DRAWS, LAST_WAIT, OWN, WAIT, Emitter
from qcyc.simulation.run_spec import RunSpec

_FIRST_DRAW = OWN


class DirectEmitter(Emitter):
    def draw(self) -> None:
        for_time, for_choice = self.uniforms(2)
        self.made |= {"delay": [minus_log(for_time - (1 - 2.0**-53))], "pick": [for_choice]}

    def waiting_time(self, total: Traced) -> Traced:
        # Where nothing can happen the total is 0, or round-off of either sign: an endless wait.
        return self.t.apply("fdiv", self.take("delay")[0], self.t.apply("llvm.fabs", total))

    def choose(self) -> None:
        t, last_wait = self.t, self.row(WAIT)
        total, _ = self.select_event(self.take("pick")[0], of_total=True)
        wait = last_wait - self.waiting_time(total)
        t.store(self.lanes, WAIT, wait)
        self.flag_lanes(t.compare(wait, "<", 0.0), {LAST_WAIT: last_wait})


def begin(spec: RunSpec, states: Array) -> None:
    states[:, WAIT], states[:, _FIRST_DRAW] = spec.burn_in * spec.N, states[:, DRAWS]


@subroutine
def idle_lane(state: Array) -> None:
    """Set a lane that has no run so that it never needs scalar code."""
    state[WAIT] = np.nan


@subroutine
def record_samples(state: Array, run: int, buffers: SampleBuffers) -> bool:
    """Write the samples that the run's latest event passed. True if the window needs more."""
    samples, taken, absorbed = buffers.samples, buffers.taken, buffers.absorbed
    first, interval, unit = buffers.first, buffers.interval, buffers.unit
    M = samples.shape[2]
    if state[WAIT] == -np.inf and np.isnan(absorbed[run]):
        absorbed[run] = taken[run] * interval - state[LAST_WAIT]
    while state[WAIT] < 0 and taken[run] - first < samples.shape[1]:
        for i in range(M):
            samples[run, taken[run] - first, i] = state[AMOUNTS + M + i] / unit
        taken[run] += 1
        state[WAIT] += interval
    return taken[run] - first < samples.shape[1]


def progress(states: Array) -> tuple[Array, Array]:
    """Each run's events so far, and the time that it has to go to its next sample."""
    words = states.view(np.uint64)
    # Each event takes two draws, and the latest one drawn lies beyond the last sample.
    events = np.maximum((words[:, DRAWS] - words[:, _FIRST_DRAW]) // 2, 1) - 1
    return events, np.maximum(states[:, WAIT], 0)
