"""The approximate engine: midpoint tau-leaping, whose cost does not grow with N.

Each kind of event happens a Poisson number of times in a step, at the rates of the state that
the flow reaches half-way through it. With the rates at the start, cycles would grow falsely.
A step that would make a count negative is taken in smaller parts. LEFT counts the steps that
remain before the next sample, with the present one. Times are in units of 1/N.
"""

from __future__ import annotations

from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Arrays
from qcyc.model import JumpProcess, arithmetic
from qcyc.model.arithmetic import less, less_equal, total, where
from qcyc.model.formula import Program, symbol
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
from qcyc.simulation.lanes.routines import Routine, evaluate, routine
from qcyc.simulation.lanes.uniform import uniform
from qcyc.simulation.lanes.vectors import Rows, filled, inlined, lane_bits, minimum, select
from qcyc.simulation.leap.step_size import steps_in
from qcyc.simulation.run_spec import RunSpec

_SMALLEST_PART = 2.0**-50  # of a step; what remains of the step is then still exact
_MOST_EVENTS = 2.0**52  # in one leap; the counts are then still exact


class Leap(NamedTuple):
    midpoint: Routine
    length: float  # of a step, once the burn-in is over
    # Rows of scratch, which follow the amounts since the routine reads them together:
    span: int  # the length of this leap
    # Rows of a run's state:
    step: int  # the length of the present step
    undone: int  # the part of it that remains
    part: int  # the part of it to try next
    halved: int  # how many leaps were refused
    # Rows of scratch:
    before: int  # M amounts


def _rows(M: int) -> dict[str, int]:
    sizes = dict.fromkeys(("span", "step", "undone", "part", "halved", "before"), 1)
    return ensemble.lay_out(AMOUNTS + M, sizes)[0]


def _midpoint_program(process: JumpProcess) -> Program:
    """Amounts and a leap's length → the mean count of each event, and two checks.

    The checks are the total rate at the start, and the lowest amount at the midpoint.
    """
    span, unit = symbol("span"), process.constants[process.groups["unit"]][0]
    rates = partial(process.rates_program, *process.constants)
    start, net = rates(*process.amounts), [[0.0] for _ in process.amounts]
    for (i, j), rate in zip(process.events, start, strict=True):
        net[i].append(-rate)
        net[j].append(rate)
    amounts = [
        x + total(each) * (0.5 * span * unit) for x, each in zip(process.amounts, net, strict=True)
    ]
    middle, lowest = rates(*amounts), reduce(arithmetic.minimum, amounts)
    # With less than one player of a kind the midpoint is no real state, and a rate can turn
    # negative or undefined there. The rates at the start are always sound.
    sound = less(total(middle), np.inf) * less_equal(0.0, reduce(arithmetic.minimum, middle))
    means = [where(sound, late, early) * span for early, late in zip(start, middle, strict=True)]
    return process.program([*means, total(start), lowest], span)


@inlined
def step(rows: Rows, events: Events, leap: Leap) -> int:
    """Try one leap in each lane. Gives the lanes that need `service`, as bits."""
    kinds, part, code = len(events.source), rows[leap.part], leap.midpoint
    span = rows[leap.span] = select(rows[LEFT] > 0.0, part * rows[leap.step], 0.0)
    evaluate(code.code, code.constants, rows + AMOUNTS, rows + events.means)
    for event in range(kinds):
        rows[events.uniforms + event] = uniform(rows)
    rate, lowest = rows[events.means + kinds], rows[events.means + kinds + 1]
    rows[events.means + kinds] = rows[events.means + kinds + 1] = filled(rows, 0.0)
    poisson(rows + events.means, rows + events.uniforms, rows + events.counts, kinds)

    for i in range(events.strategies):
        rows[leap.before + i] = rows[AMOUNTS + i]
    happened = ensemble.apply_counts(rows, events)
    alive = (rate > 0.0) & (rate < np.inf)
    made = alive & (lowest >= 0.0) & (happened < _MOST_EVENTS)
    for i in range(events.strategies):
        made &= rows[AMOUNTS + i] >= 0.0
    if lane_bits(~made):
        for i in range(events.strategies):
            rows[AMOUNTS + i] = select(made, rows[AMOUNTS + i], rows[leap.before + i])
        rows[leap.halved] += select(alive & ~made, filled(rows, 1.0), 0.0)
    rows[CLOCK] += select(made, span, 0.0)
    rows[EVENTS] += select(made, happened, 0.0)
    undone = rows[leap.undone] - select(made, part, 0.0)
    part, ended = select(made, minimum(2.0 * part, undone), 0.5 * part), undone <= 0.0
    rows[leap.undone], rows[leap.part] = select(ended, 1.0, undone), select(ended, 1.0, part)
    rows[LEFT] -= select(ended, filled(rows, 1.0), 0.0)
    due = lane_bits(~(alive & (rows[LEFT] > 0.0) & (rows[leap.part] >= _SMALLEST_PART)))
    if due:
        ensemble.update_rates(rows, events)
    return due


@inlined
def service(lane: Rows, run: int, events: Events, leap: Leap, samples: Samples) -> bool:
    """Write the run's samples that are due. Says whether it must go on."""
    if lane[leap.part] < _SMALLEST_PART:
        lane[FAULT] = float(Fault.NO_STEP.value)
    if lane[LEFT] <= 0:
        lane[leap.step] = leap.length
    return ensemble.record_samples(lane, run, events, samples)


def begin(spec: RunSpec, runs: range) -> Arrays:
    assert spec.step is not None
    rows, early = _rows(len(spec.start)), steps_in(spec.burn_in, spec.step)
    states = ensemble.begin(spec, runs, rows["before"])
    states[:, LEFT], states[:, rows["step"]] = early, spec.burn_in / max(early, 1) * spec.N
    states[:, [rows["undone"], rows["part"]]] = 1.0
    return {"states": states}


def proceed(spec: RunSpec, block: Arrays, effort: int) -> None:
    """Work as long as `effort` exact events would take, or until the window of samples is full."""
    assert spec.step is not None
    steps, M, width = steps_in(spec.dt, spec.step), len(spec.start), ensemble.width_of(block)
    midpoint = routine(_midpoint_program, spec.kinetics, width, spec.moderate)
    leap = Leap(midpoint, spec.dt / steps * spec.N, **_rows(M))
    method = ensemble.Method(step, service, leap, leap.before + M)
    ensemble.sample(spec, block, method, steps, effort)
    block["halved"][:] = block["states"][:, leap.halved]
