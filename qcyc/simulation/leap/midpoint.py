"""The approximate engine: midpoint tau-leaping, whose cost does not grow with N.

Each kind of event happens a Poisson number of times in a step, at the rates of the state that
the flow reaches half-way through it. With the rates at the start, cycles would grow falsely.
A step that would make a count negative is taken in smaller parts. LEFT counts the steps that
remain before the next sample, with the present one. Times are in units of 1/N.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Arrays
from qcyc.simulation.lanes import ensemble
from qcyc.simulation.lanes.ensemble import (
    AMOUNTS,
    CLOCK,
    EVENTS,
    FAULT,
    LEFT,
    Events,
    Fault,
    Samples,
)
from qcyc.simulation.lanes.poisson import poisson
from qcyc.simulation.lanes.routines import evaluate
from qcyc.simulation.lanes.uniform import uniform
from qcyc.simulation.lanes.vectors import Mask, Rows, filled, kernel, lane_bits, minimum, select
from qcyc.simulation.leap.step_size import steps_in
from qcyc.simulation.run_spec import RunSpec

_SMALLEST_PART = 2.0**-50  # of a step; what remains of the step is then still exact
_MOST_EVENTS = 2.0**52  # in one leap; the counts are then still exact


class Leap(NamedTuple):
    length: float  # of a step, once the burn-in is over
    # Rows of a run's state:
    step: int  # the length of the present step
    undone: int  # the part of it that remains
    part: int  # the part of it to try next
    halved: int  # how many leaps were refused
    # Rows of scratch:
    trial: int  # M amounts: the midpoint, and then the end


def _settings(spec: RunSpec) -> Leap:
    assert spec.step is not None
    sizes = {"step": 1, "undone": 1, "part": 1, "halved": 1, "trial": len(spec.start)}
    rows, _ = ensemble.lay_out(AMOUNTS + len(spec.start), sizes)
    return Leap(spec.dt / steps_in(spec.dt, spec.step) * spec.N, **rows)


@kernel
def _try_counts(rows: Rows, events: Events, leap: Leap) -> Mask:
    """Set the trial state to the present one plus the counts. Says where none of it is negative."""
    for i in range(events.strategies):
        rows[leap.trial + i] = rows[AMOUNTS + i]
    possible = ensemble.apply_counts(rows, events, leap.trial) < _MOST_EVENTS
    for i in range(events.strategies):
        possible &= rows[leap.trial + i] >= 0.0
    return possible


@kernel
def step(rows: Rows, events: Events, leap: Leap) -> int:
    """Try one leap in each lane. Gives the lanes that need `service`, as bits."""
    kinds, part = len(events.source), rows[leap.part]
    span = select(rows[LEFT] > 0.0, part * rows[leap.step], 0.0)
    for event in range(kinds):
        rows[events.counts + event] = rows[events.rates + event] * (span * 0.5)
    possible = _try_counts(rows, events, leap)
    code = events.propensities
    evaluate(code.code, code.constants, rows + leap.trial, rows + events.means)
    # With less than one player of a kind the midpoint is no real state, and a rate can turn
    # negative there. The rates at the start are always sound.
    sound = possible
    for event in range(kinds):
        sound &= (rows[events.means + event] >= 0.0) & (rows[events.means + event] < np.inf)
    happened = filled(rows, 0.0)
    for event in range(kinds):
        mean = select(sound, rows[events.means + event], rows[events.rates + event]) * span
        rows[events.means + event] = select(possible & (mean > 0.0), mean, 0.0)
        rows[events.uniforms + event] = uniform(rows)
    poisson(rows + events.means, rows + events.uniforms, rows + events.counts, kinds)

    possible &= _try_counts(rows, events, leap)
    for event in range(kinds):
        happened += rows[events.counts + event]
    for i in range(events.strategies):
        rows[AMOUNTS + i] = select(possible, rows[leap.trial + i], rows[AMOUNTS + i])
    rows[CLOCK] += select(possible, span, 0.0)
    rows[EVENTS] += select(possible, happened, 0.0)
    rows[leap.halved] += select(possible, filled(rows, 0.0), 1.0)
    undone = rows[leap.undone] - select(possible, part, 0.0)
    part, ended = select(possible, minimum(2.0 * part, undone), 0.5 * part), undone <= 0.0
    rows[leap.undone], rows[leap.part] = select(ended, 1.0, undone), select(ended, 1.0, part)
    rows[LEFT] -= select(ended, filled(rows, 1.0), 0.0)
    total = ensemble.update_rates(rows, events)
    going = (rows[LEFT] > 0.0) & (total > 0.0) & (total < np.inf)
    return lane_bits(~(going & (rows[leap.part] >= _SMALLEST_PART)))


@kernel
def service(lane: Rows, run: int, events: Events, leap: Leap, samples: Samples) -> bool:
    """Write the run's samples that are due. Says whether it must go on."""
    if lane[leap.part] < _SMALLEST_PART:
        lane[FAULT] = float(Fault.NO_STEP.value)
    if lane[LEFT] <= 0:
        lane[leap.step] = leap.length
    return ensemble.record_samples(lane, run, events, samples)


def begin(spec: RunSpec, runs: range) -> Arrays:
    assert spec.step is not None
    leap, early = _settings(spec), steps_in(spec.burn_in, spec.step)
    states = ensemble.begin(spec, runs, leap.trial)
    states[:, LEFT], states[:, leap.step] = early, spec.burn_in / max(early, 1) * spec.N
    states[:, [leap.undone, leap.part]] = 1.0
    return {"states": states}


def proceed(spec: RunSpec, block: Arrays, effort: int) -> None:
    """Work as long as `effort` exact events would take, or until the window of samples is full."""
    assert spec.step is not None
    leap, steps = _settings(spec), float(steps_in(spec.dt, spec.step))
    method = ensemble.Method(step, service, leap, leap.trial + len(spec.start), steps)
    ensemble.advance(spec, block, method, effort)
    block["halved"][:] = block["states"][:, leap.halved]
