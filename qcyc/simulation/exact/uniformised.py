"""Uniformisation in SIMD lanes: exact, like the direct method, with no waiting time to compute.

Attempts come at a constant rate, a little above the total rate, and those that fall above the total
do nothing. Their number up to the next sample is then one Poisson count. The bound is a guess, and
is checked in every state: when the total leaves its range, the *stretch* of attempts ends at the
time of the latest one, and a new stretch begins.

A. Jensen, Skand. Aktuarietidskr. 36, 87 (1953).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Arrays
from qcyc.model import JumpProcess
from qcyc.native.compiler import subroutine
from qcyc.simulation.exact import pairs
from qcyc.simulation.exact.direct import lanes_for_events
from qcyc.simulation.lanes import samples
from qcyc.simulation.lanes.choice import choose, happen, word_count
from qcyc.simulation.lanes.faults import checked
from qcyc.simulation.lanes.poisson import decide as poisson_quantile
from qcyc.simulation.lanes.routines import (
    Assignments,
    Routine,
    apply,
    into,
    present_rates,
    routine,
    row,
    rows_from,
)
from qcyc.simulation.lanes.samples import Samples, record_samples
from qcyc.simulation.lanes.scheduler import Method
from qcyc.simulation.lanes.table import AMOUNTS, CLOCK, DEADLINE, TOTAL, lay_out, widened
from qcyc.simulation.lanes.uniform import uniform, uniforms
from qcyc.simulation.lanes.vectors import PART, Rows, inlined, lane_bits, lane_count, part
from qcyc.simulation.run_spec import RunSpec

_MARGIN = 1.3  # of the bound over the total, times √(players outside the commonest strategy)


class Uniformised(NamedTuple):
    attempt: Routine
    draws: int  # uniform draws for one attempt
    # Rows of a run's state:
    bound: int  # the rate of attempts
    floor: int  # below this total, too many attempts would be wasted
    attempts: int  # in the stretch, which begins at CLOCK; 0 if there is none
    left: int  # of those
    coming: int  # what the next attempt does; zeros for nothing
    # Rows of scratch:
    picks: int
    end: int


def _rows_for(process: JumpProcess) -> dict[str, int]:
    sizes = dict.fromkeys(("bound", "floor", "attempts", "left"), 1)
    sizes |= {"coming": max(word_count(process), pairs.ENDS), "picks": pairs.DRAWS}
    return lay_out(process.strategies, sizes)


def _among_all(process: JumpProcess) -> Assignments:
    """Make the attempt that is coming, and choose the next from all events."""
    at = _rows_for(process)
    yield happen(process, rows_from(at["coming"], word_count(process)), row(CLOCK))
    rates = present_rates(process)
    cumulative = list(accumulate(rates))
    words = choose(process, cumulative, row(at["picks"]) * row(at["bound"]))
    yield {TOTAL: checked(cumulative[-1], process, rates), **into(at["coming"], words)}


def _in_a_pair(process: JumpProcess) -> Assignments:
    at = _rows_for(process)
    return pairs.attempt(process, at["coming"], at["picks"], row(at["bound"]))


# For each method: the recipe of an attempt, and the uniform draws that it takes.
_RECIPES: dict[str, tuple[Callable[[JumpProcess], Assignments], int]] = {
    "uniformised": (_among_all, 1),
    "pairs": (_in_a_pair, pairs.DRAWS),
}


@inlined
def _in_range(rows: Rows, method: Uniformised) -> bool:
    return (rows[TOTAL] <= rows[method.bound]) & (rows[TOTAL] >= rows[method.floor])


@inlined
def _step(rows: Rows, method: Uniformised) -> int:
    """Make one attempt in each lane. Gives the lanes that need a service, as bits."""
    for first in range(0, lane_count(rows), PART):
        some = part(rows, first)
        if method.draws == 1:  # the usual case is faster without a loop
            some[method.picks] = uniform(some)
        else:
            uniforms(some, some + method.picks, method.draws)
    apply(method.attempt, rows)
    due = 0
    for first in range(0, lane_count(rows), PART):
        some = part(rows, first)
        some[method.left] = left = some[method.left] - 1.0
        due |= lane_bits(~((left > 0.0) & _in_range(some, method))) << first
    return due


@subroutine
def _gamma(lane: Rows, shape: float) -> float:
    """A draw for a shape of 1 or more. Marsaglia and Tsang, ACM Trans. Math. Softw. 26, 363."""
    d = shape - 1 / 3
    while True:
        radius = math.sqrt(-2 * math.log(uniform(lane)))
        normal = radius * math.cos(2 * math.pi * uniform(lane))
        v = (1 + normal / math.sqrt(9 * d)) ** 3
        if v > 0 and math.log(uniform(lane)) < normal * normal / 2 + d * (1 - v + math.log(v)):
            return d * v


@inlined
def _end_stretch(lane: Rows, method: Uniformised) -> None:
    """Set the clock, and drop the attempt that was coming."""
    made = lane[method.attempts] - 1 - lane[method.left]  # the first one does nothing
    if _in_range(lane, method):
        lane[CLOCK] = lane[DEADLINE]
    elif made > 0:  # attempts lie at uniform times, so the latest has a beta distribution
        before, after = _gamma(lane, made), _gamma(lane, lane[method.left] + 1)
        lane[CLOCK] += (lane[DEADLINE] - lane[CLOCK]) * before / (before + after)
    lane[method.attempts] = 0.0
    for k in range(method.coming, method.picks):
        lane[k] = 0.0


@inlined
def _begin_stretch(lane: Rows, method: Uniformised, samples: Samples) -> None:
    """Draw the attempts up to the next sample. The range of the total bears on speed alone."""
    everyone, most = 0.0, 0.0
    for k in range(AMOUNTS, AMOUNTS + samples.counts.shape[2]):
        everyone, most = everyone + lane[k], max(most, lane[k])
    margin = 1 + _MARGIN / math.sqrt((everyone - most) * samples.players + 1)
    lane[method.floor], lane[method.bound] = lane[TOTAL] / margin**3, lane[TOTAL] * margin
    mean = lane[method.bound] * (lane[DEADLINE] - lane[CLOCK])
    lane[method.left] = lane[method.attempts] = 1 + poisson_quantile(mean, uniform(lane))


@inlined
def _service(lane: Rows, run: int, method: Uniformised, samples: Samples) -> bool:
    if lane[method.attempts] > 0:
        if lane[method.left] > 0 and _in_range(lane, method):
            return True
        _end_stretch(lane, method)
    goes_on = record_samples(lane, run, samples, lane[CLOCK])
    if goes_on:
        _begin_stretch(lane, method, samples)
    return goes_on


def begin(spec: RunSpec, runs: range) -> Arrays:
    rows = _rows_for(spec.kinetics.process)["picks"]
    return {"states": widened(samples.at_start(spec, runs), rows)}


def proceed(spec: RunSpec, block: Arrays, effort: int) -> None:
    """Make about `effort` attempts, or go on until the block's window of samples is full."""
    states, (recipe, draws) = block["states"], _RECIPES[spec.exact_method]
    width = lanes_for_events(len(states))
    attempt = routine(recipe, spec.kinetics, width, spec.moderate)
    method = Uniformised(attempt, draws, **_rows_for(spec.kinetics.process))
    samples.sample(spec, block, Method(_step, _service, method, method.end, width), effort)

    # A stretch may span a long burn-in, so progress counts the part of it that is done.
    attempts = states[:, method.attempts]
    done = np.where(attempts > 0, 1 - states[:, method.left] / np.maximum(attempts, 1), 0.0)
    block["clock"] += done * (states[:, DEADLINE] - states[:, CLOCK]) / spec.N
