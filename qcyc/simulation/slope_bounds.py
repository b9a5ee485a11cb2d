"""Proved bounds on how much one event can change each rate, anywhere in a box of states.

They are the process's own formulas, evaluated on dual numbers whose parts are intervals. By the
mean value theorem, a bound on the derivative along an event's jump bounds the change that it makes.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

from qcyc.model import JumpProcess
from qcyc.model.arithmetic import OPERATIONS, Number, dot, equal, is_number, logistic, where
from qcyc.model.dual import Dual
from qcyc.model.formula import Formula, Program, nodes
from qcyc.model.interval import Interval
from qcyc.model.process import Constants
from qcyc.model.rewriting import parts_that_use

# A function that is linear in the amounts: its coefficient for each, then its constant term.
_Linear = list[Number]


def _linear_form(operation: str, operands: Sequence[_Linear]) -> _Linear | None:
    """The result of an operation on linear functions, if that is linear too."""
    if operation in ("add", "subtract", "negative"):
        return list(map(OPERATIONS[operation], *operands))
    for form, factor in (operands, operands[::-1]) if operation == "multiply" else ():
        if _is_constant(factor):
            return [coefficient * factor[-1] for coefficient in form]
    return None


def _is_constant(form: _Linear) -> bool:
    return all(is_number(coefficient, 0) for coefficient in form[:-1])


@lru_cache(maxsize=8)
def _with_collected_gaps(process: JumpProcess) -> Program:
    """The propensities, with each difference of linear functions written as one linear function.

    Intervals do not know that two payoffs move together, so this makes their gap far tighter.
    """
    amounts, zeros = process.amounts, [0.0] * process.strategies
    forms: dict[Formula, _Linear | None] = {c: [*zeros, c] for c in process.constants}
    forms |= {x: [float(x is y) for y in amounts] + [0.0] for x in amounts}
    of_counts = parts_that_use(process.propensities, amounts[: process.space.counted_species])
    rebuilt: dict[Formula, Number] = {}
    gaps: dict[tuple[Number, Number], Number] = {}

    def gap(a: Number, b: Number, known: list[_Linear]) -> Number:
        if (b, a) in gaps:
            return -gaps[b, a]
        return gaps.setdefault((a, b), dot(_linear_form("subtract", known) or [], [*amounts, 1.0]))

    for node in nodes(process.propensities):
        if node.operation not in OPERATIONS:
            continue
        if node not in of_counts:  # a part of the environment alone is a coefficient
            forms[node] = [*zeros, node]
            continue
        given = [forms.get(x) if isinstance(x, Formula) else [*zeros, x] for x in node.operands]
        known = [form for form in given if form is not None]
        linear = len(known) == len(given)
        forms[node] = _linear_form(node.operation, known) if linear else None
        if linear and node.operation in ("subtract", "logistic"):
            difference = gap(node.operands[0], node.operands[1], known)
            rebuilt[node] = (
                difference if node.operation == "subtract" else logistic(difference, 0.0)
            )
        else:
            rebuilt[node] = OPERATIONS[node.operation](*[rebuilt.get(x, x) for x in node.operands])
    return process.program([rebuilt.get(rate, rate) for rate in process.propensities])


def slope_bounds(
    process: JumpProcess,
    constants: Constants,
    low: Sequence[Number],
    high: Sequence[Number],
    jump: Sequence[Number],
) -> tuple[list[Number], list[Number]]:
    """The least and the greatest change in each rate, or NaN where no bound is proved.

    They hold for a change of the amounts by `jump` anywhere in the box from `low` to `high`. The
    operands may be any kind of number.
    """
    ranges, space = list(map(Interval, low, high)), process.space
    species = map(Dual, ranges[: space.counted_species], jump)
    # No batch holds a switch, and no event changes the time, so neither needs a slope.
    box = [*species, *low[space.counted_species : space.counted], *ranges[space.counted :]]
    least, most = [], []
    for rate in _with_collected_gaps(process)(*constants, *box):
        value, slope = map(
            Interval.of, (rate.value, rate.slope) if isinstance(rate, Dual) else (0.0, 0.0)
        )
        proved = equal(value.unproved + slope.unproved, 0.0)
        least.append(where(proved, slope.low, math.nan))
        most.append(where(proved, slope.high, math.nan))
    return least, most
