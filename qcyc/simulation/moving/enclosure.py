"""Proved bounds on a process's formulas while the counts stand still and the environment moves.

Each part of a formula gets its present value and a *radius*: the most by which it can differ from
that value. This is the midpoint-radius arithmetic of S. M. Rump, BIT 39, 534 (1999). It needs no
second exponential or sine, so it costs far less than intervals do. Comparisons and the rarer
functions go through intervals. All results are formulas, so what is not used is never computed.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qcyc.model import JumpProcess
from qcyc.model.arithmetic import (
    OPERATIONS,
    Number,
    absolute,
    equal,
    less,
    logistic,
    maximum,
    minimum,
    where,
)
from qcyc.model.formula import Formula, nodes
from qcyc.model.interval import Interval
from qcyc.model.rewriting import parts_that_use


class Span(NamedTuple):
    """A quantity over a stretch of time."""

    value: Number  # at its beginning
    radius: Number  # infinite or NaN where no bound is proved
    interval: Interval  # bounds that may be lopsided

    @classmethod
    def still(cls, value: Number) -> Span:
        return cls(value, 0.0, Interval.of(value))

    @property
    def moves(self) -> bool:
        return isinstance(self.radius, Formula)


def _of_quotient(value: Number, a: Span, b: Span) -> Number:
    radius = (a.radius + absolute(value) * b.radius) * absolute(1.0 / b.value)
    if not b.moves:
        return radius
    return where(less(2.0 * b.radius, absolute(b.value)), 2.0 * radius, math.inf)


def _of_extreme(lead: Number, a: Span, b: Span) -> Number:
    """Of a minimum or a maximum, in which `a` is ahead of `b` by `lead`."""
    both = a.radius + b.radius
    return where(less(both, lead), a.radius, where(less(both, -lead), b.radius, both))


def _of_exponential(slope: Number, radius: Number, otherwise: float) -> Number:
    """Of a function whose slope grows no faster than e^x. Below 1, e^r - 1 < r (1 + r)."""
    return where(less(radius, 1.0), slope * (radius * (1.0 + radius)), otherwise)


def _radius(operation: str, value: Number, operands: Sequence[Span], steep: bool) -> Number | None:
    """The radius of an operation's result, or None if it is to come from an interval.

    `steep` says that it may be a sharp switch or pulse, about which a radius would be too wide.
    """
    a, b = operands[0], operands[-1]
    match operation:
        case "add" | "subtract":
            return a.radius + b.radius
        case "negative" | "sin" | "cos":
            return a.radius
        case "multiply":
            return absolute(a.value) * b.radius + (absolute(b.value) + b.radius) * a.radius
        case "divide" | "quotient":
            return _of_quotient(value, a, b)
        case "maximum":
            return _of_extreme(a.value - b.value, a, b)
        case "minimum":
            return _of_extreme(b.value - a.value, a, b)
        case "where" if not a.moves:
            return where(a.value, operands[1].radius, b.radius)
        case "exp" if not steep:
            return _of_exponential(value, a.radius, math.inf)
        case "logistic" if not steep:
            return _of_exponential(value * logistic(b.value, a.value), a.radius + b.radius, 1.0)
    return None


def _applied(operation: str, operands: Sequence[Span], steep: bool) -> Span:
    function = OPERATIONS[operation]
    value = function(*(x.value for x in operands))
    if not any(x.moves for x in operands):
        return Span.still(value)
    radius = _radius(operation, value, operands, steep)
    if operation in ("sin", "cos"):
        ends = maximum(value - radius, -1.0), minimum(value + radius, 1.0)
        return Span(value, radius, Interval(*ends, operands[0].interval.unproved))
    interval = Interval.of(function(*(x.interval if x.moves else x.value for x in operands)))
    if radius is None:
        farthest = maximum(interval.high - value, value - interval.low)
        radius = where(equal(interval.unproved, 0.0), farthest, math.inf)
    return Span(value, radius, interval)


def enclose(process: JumpProcess, amounts: Sequence[Span]) -> Mapping[Formula, Span]:
    """The span of every part of the propensities and the motion, given those of the M amounts."""
    formulas = [*process.propensities, *process.motion]
    spans = dict(zip(process.amounts, amounts, strict=True))
    of_counts = parts_that_use(formulas, process.amounts[: process.space.counted_species])
    for node in nodes(formulas):
        if node.operation in OPERATIONS:
            operands = [
                spans[x] if isinstance(x, Formula) else Span.still(x) for x in node.operands
            ]
            spans[node] = _applied(node.operation, operands, steep=node not in of_counts)
        elif node not in spans:
            spans[node] = Span.still(node)
    return spans
