"""The window of runs that are soon absorbed, which ends shortly after the last of them.

The flow's time scales say little of that time, and a few trial runs would miss the rare mutant that
takes over. So the runs themselves are rehearsed, with nothing stored. They then repeat event for
event, since only the number of samples changes.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from qcyc.arrays import Arrays
from qcyc.commands.common import runs
from qcyc.commands.plan import Runner
from qcyc.commands.simulate.ensemble import PIECE
from qcyc.simulation import cost, run_block
from qcyc.simulation.run_spec import RunSpec
from qcyc.tasks import TaskProgress

_FAIR_SECONDS = 4.0  # of one rehearsal, by the forecast
_SAMPLES_AT_ONCE = 32  # between looks at the cost, and at whether all runs are absorbed
_ENOUGH_SAMPLES = 128  # before the last absorption; with fewer, a chosen dt is shortened
_MOST_HALVINGS = 6  # of dt
_MARGIN = 1.25  # the window, over the time of the last absorption


def until_absorbed(
    spec: RunSpec, count: int, seconds: float, keeps_dt: bool, runner: Runner
) -> tuple[RunSpec, int] | None:
    """`count` runs `spec` in a shorter window, and the first sample in which all are absorbed.

    None if some run lasts over half of the window, or if it would cost too much to find out. The
    whole window is forecast to take that many `seconds`.
    """
    if seconds * _SAMPLES_AT_ONCE / spec.samples > _FAIR_SECONDS:
        return None
    last = _last_absorption(spec, count, "trial of absorption", runner)
    if 0 < last < _ENOUGH_SAMPLES * spec.dt / 2 and not keeps_dt:
        parts = 2 ** min(int(math.log2(_ENOUGH_SAMPLES * spec.dt / last)), _MOST_HALVINGS)
        spec = replace(spec, dt=spec.dt / parts, samples=(spec.samples - 1) * parts + 1)
        last = _last_absorption(spec, count, "trial of absorption, finer", runner)
    if not 0 < last < math.inf:
        return None
    first_absorbed = math.ceil(last / spec.dt)
    shorter = replace(spec, samples=math.ceil(_MARGIN * first_absorbed) + 1)
    return (shorter, first_absorbed) if shorter.exact_method == spec.exact_method else None


def _last_absorption(spec: RunSpec, count: int, name: str, runner: Runner) -> float:
    """The time by which all runs are absorbed; infinite if the rehearsal is given up."""
    found = runs.fold_blocks(runner, name, _advance, _later, (spec, count), spec, count)
    return float(found["last"])


def _later(left: Arrays, right: Arrays) -> Arrays:
    return {"last": np.maximum(left["last"], right["last"])}


def _advance(task: tuple[tuple[RunSpec, int], range], state: Arrays | None) -> TaskProgress:
    """A step of one block. It is given up by its events and never by the clock."""
    (spec, count), block = task
    at_once = min(_SAMPLES_AT_ONCE, max(PIECE // (len(block) * len(spec.start)), 2))
    state = state or run_block.begin(spec, block, at_once)
    if run_block.fill(spec, state, runs.STEP_SECONDS):
        if np.isfinite(state["absorbed"]).all():
            return TaskProgress({"last": state["absorbed"].max()}, 1.0)
        spent = cost.seconds(spec, len(block), float(state["events"].sum()))
        run_block.slide(spec, state)
        if 2 * state["first"] > spec.samples or spent > _FAIR_SECONDS * len(block) / count:
            return TaskProgress({"last": np.array(np.inf)}, 1.0)
    return TaskProgress(state, run_block.share_done(spec, state))
