"""An attempt of `uniformised.py` among many common strategies: one victim meets one parent.

Both are drawn by their counts, and only their rates are computed, in place of all M². TOTAL is then
a ceiling on the rates of any pair. It is for one population under imitation, with uniform mutation.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from itertools import accumulate

import numpy as np

from qcyc.model import JumpProcess
from qcyc.model.arithmetic import (
    Number,
    dot,
    equal,
    exp,
    if_present,
    less,
    maximum,
    minimum,
    where,
)
from qcyc.model.formula import evaluate
from qcyc.model.games.payoffs import average
from qcyc.model.interval import Interval
from qcyc.model.process import constant_symbols
from qcyc.simulation.lanes.choice import moved
from qcyc.simulation.lanes.routines import Assignments, into, player_amount, row, rows_from
from qcyc.simulation.lanes.table import AMOUNTS, EVENTS, TOTAL

DRAWS = 3  # for the victim, the parent and the outcome
ENDS = 2  # rows: the victim's strategy before and after


def _drawn(values: Sequence[Number], cumulative: Sequence[Number], pick: Number) -> Number:
    """The first value whose `cumulative` weight exceeds `pick`, or else the last."""
    value = values[-1]
    for earlier, reached in reversed(list(zip(values[:-1], cumulative, strict=False))):
        value = where(less(pick, reached), earlier, value)
    return value


def attempt(process: JumpProcess, coming: int, picks: int, bound: Number) -> Assignments:
    """Make the change in the rows from `coming`, and choose the next by the draws from `picks`."""
    imitation, groups = process.imitation, constant_symbols(process.layout)
    assert imitation is not None
    M, strategies = process.strategies, [float(i) for i in range(process.strategies)]
    old, new = rows_from(coming, ENDS)
    gains = [where(equal(new, i), 1.0, 0.0) - where(equal(old, i), 1.0, 0.0) for i in strategies]
    yield {**moved(process, gains), EVENTS: where(equal(old, new), row(EVENTS), row(EVENTS) + 1.0)}

    amounts, (size,) = rows_from(AMOUNTS, M), groups["size"]
    scores = average(groups["payoffs 0 0"], amounts, player_amount(process), 2, None)
    living = list(zip(amounts, scores, strict=True))
    worst = reduce(minimum, (where(amount, score, math.inf) for amount, score in living))
    best = reduce(maximum, (where(amount, score, -math.inf) for amount, score in living))

    def fitness(score: Number) -> Number:
        return exp(score) if imitation.exponential else score

    mean = dot(amounts, [fitness(if_present(*each)) for each in living]) * groups["per_amount"][0]
    fixed = {"mean": mean, "rule.delta": groups["delta"][0]}

    def outcomes(g: Number) -> list[Number]:
        """The cumulative rates of taking up the parent's strategy, and then of each by chance."""
        mutating, faithful = (size * size * chance for chance in groups["heredity 0"])
        by_chance = mutating * g + size * groups["unprompted 0"][0]
        return [faithful * g + by_chance * float(k) for k in range(M + 1)]

    for_victim, for_parent, for_outcome = rows_from(picks, DRAWS)
    counted = list(accumulate(amounts))
    (victim, own), (parent, other) = (
        [_drawn(values, counted, pick * size) for values in (strategies, scores)]
        for pick in (for_victim, for_parent)
    )
    (g,) = evaluate([imitation.rate], fixed | {"own": fitness(own), "other": fitness(other)})
    offspring = _drawn([parent, *strategies, victim], outcomes(g), for_outcome * bound)

    # Each role needs an interval of its own: one object would stand for one and the same fitness.
    anyone = {role: Interval(fitness(worst), fitness(best)) for role in ("own", "other")}
    with np.errstate(all="ignore"):
        (of_any,) = evaluate([imitation.rate], fixed | anyone)
    ceiling = outcomes(Interval.of(of_any).high)[-1]
    yield {TOTAL: ceiling, **into(coming, [victim, offspring])}
