"""Interval arithmetic: bounds on a formula over a box of values.

The ends may be floats, arrays, formulas or traced numbers, so a bound can itself be a formula, or
machine code. They are rounded to nearest, so leave a margin of some ulps where that matters.
"""

from __future__ import annotations

import math
from functools import reduce

from qcyc.model.arithmetic import (
    Number,
    cos,
    equal,
    exp,
    is_number,
    less,
    less_equal,
    log,
    logistic,
    maximum,
    minimum,
    nesting,
    quotient,
    real_power,
    sin,
    sqrt,
    where,
)

_LARGEST_EXPONENT = 700.0  # exp overflows a little above


class Interval:
    """The numbers from `low` to `high`.

    `unproved` is 0 where the ends hold. It is 1, or NaN, where the formula may be undefined or
    unbounded in the box, and the ends then mean nothing.

    One object stands for one quantity: x - x is 0, and x * x is a square. So two quantities with
    the same range need an interval each.
    """

    __slots__ = ("high", "low", "unproved")
    __array_ufunc__ = None  # makes numpy defer to the reflected operators
    nesting = 2

    def __init__(self, low: Number, high: Number, unproved: Number = 0.0) -> None:
        self.low, self.high, self.unproved = low, high, unproved

    @classmethod
    def of(cls, x: Number) -> Interval:
        return x if isinstance(x, Interval) else cls(x, x)

    @property
    def magnitude(self) -> Number:
        """The largest absolute value."""
        return maximum(self.high, -self.low)

    def __add__(self, other: Number) -> Interval:
        if nesting(other) > self.nesting:
            return NotImplemented
        b = Interval.of(other)
        return Interval(self.low + b.low, self.high + b.high, _either(self.unproved, b.unproved))

    def __neg__(self) -> Interval:
        return Interval(-self.high, -self.low, self.unproved)

    def __sub__(self, other: Number) -> Number:
        return Interval(0.0, 0.0, self.unproved) if other is self else self + -other

    def __rsub__(self, other: Number) -> Interval:
        return -self + other

    def __mul__(self, other: Number) -> Number:
        if nesting(other) > self.nesting:
            return NotImplemented
        if other is self:
            least = maximum(maximum(self.low, -self.high), 0.0)
            return Interval(least * least, self.magnitude * self.magnitude, self.unproved)
        if isinstance(other, float | int):
            ends = self.low * other, self.high * other
            return Interval(*(ends if other >= 0 else ends[::-1]), self.unproved) if other else 0.0
        b = Interval.of(other)
        products = [x * y for x in self._ends() for y in b._ends()]
        unproved = _either(self.unproved, b.unproved)
        return Interval(reduce(minimum, products), reduce(maximum, products), unproved)

    def __truediv__(self, other: Number) -> Number:
        return NotImplemented if nesting(other) > self.nesting else self * (1.0 / other)

    def __rtruediv__(self, other: Number) -> Number:
        low, high = quotient(1.0, self.high), quotient(1.0, self.low)
        return Interval(low, high, _either(self.unproved, self._holds_zero())) * other

    __radd__ = __add__
    __rmul__ = __mul__

    def _ends(self) -> list[Number]:
        return [self.low] if self.low is self.high else [self.low, self.high]

    def _holds_zero(self) -> Number:
        return less_equal(self.low, 0.0) * less_equal(0.0, self.high)


def _either(a: Number, b: Number) -> Number:
    if a is b or is_number(b, 0):
        return a
    return b if is_number(a, 0) else maximum(a, b)


def jump_slope(truth: Number) -> Number:
    """The derivative of a comparison: 0, but unproved over a box in which its value may change."""
    if not isinstance(truth, Interval):
        return 0.0
    return Interval(0.0, 0.0, _either(truth.unproved, truth.high - truth.low))


@exp.register(Interval)
def _exp(x: Interval) -> Interval:
    return Interval(exp(x.low), exp(x.high), _either(x.unproved, less(_LARGEST_EXPONENT, x.high)))


@log.register(Interval)
def _log(x: Interval) -> Interval:
    return Interval(log(x.low), log(x.high), _either(x.unproved, less_equal(x.low, 0.0)))


@sqrt.register(Interval)
def _sqrt(x: Interval) -> Interval:
    return Interval(sqrt(x.low), sqrt(x.high), _either(x.unproved, less(x.low, 0.0)))


def _wave(x: Interval, ends: tuple[Number, Number], slopes: tuple[Number, Number]) -> Interval:
    """A sine or cosine over x, from its values and slopes at the two ends.

    Within less than half a period it has a crest only if it first rises and then falls.
    """
    wide = less_equal(math.pi, x.high - x.low)
    crest = maximum(wide, less(0.0, slopes[0]) * less(slopes[1], 0.0))
    trough = maximum(wide, less(slopes[0], 0.0) * less(0.0, slopes[1]))
    return Interval(
        where(trough, -1.0, minimum(*ends)), where(crest, 1.0, maximum(*ends)), x.unproved
    )


@sin.register(Interval)
def _sin(x: Interval) -> Interval:
    return _wave(x, (sin(x.low), sin(x.high)), (cos(x.low), cos(x.high)))


@cos.register(Interval)
def _cos(x: Interval) -> Interval:
    return _wave(x, (cos(x.low), cos(x.high)), (-sin(x.low), -sin(x.high)))


@quotient.register(Interval)
def _quotient(a: Number, b: Number) -> Number:
    if isinstance(b, Interval):
        return a / b
    ends = quotient(a.low, b), quotient(a.high, b)
    return Interval(minimum(*ends), maximum(*ends), a.unproved)


@real_power.register(Interval)
def _real_power(base: Number, exponent: Number) -> Interval:
    """For a base that is not negative, the extremes lie at the corners."""
    a, b = Interval.of(base), Interval.of(exponent)
    corners = [real_power(x, y) for x in a._ends() for y in b._ends()]
    high = reduce(maximum, corners)
    outside = maximum(less(a.low, 0.0), less(exp(_LARGEST_EXPONENT), high))
    return Interval(
        reduce(minimum, corners), high, _either(_either(a.unproved, b.unproved), outside)
    )


@logistic.register(Interval)
def _logistic(a: Number, b: Number) -> Number:
    if a is b:
        return 0.5
    a, b = Interval.of(a), Interval.of(b)
    return Interval(
        logistic(a.low, b.high), logistic(a.high, b.low), _either(a.unproved, b.unproved)
    )


@minimum.register(Interval)
def _minimum(a: Number, b: Number) -> Interval:
    a, b = Interval.of(a), Interval.of(b)
    return Interval(minimum(a.low, b.low), minimum(a.high, b.high), _either(a.unproved, b.unproved))


@maximum.register(Interval)
def _maximum(a: Number, b: Number) -> Interval:
    a, b = Interval.of(a), Interval.of(b)
    return Interval(maximum(a.low, b.low), maximum(a.high, b.high), _either(a.unproved, b.unproved))


@less.register(Interval)
def _less(a: Number, b: Number) -> Interval:
    a, b = Interval.of(a), Interval.of(b)
    return Interval(less(a.high, b.low), less(a.low, b.high), _either(a.unproved, b.unproved))


@equal.register(Interval)
def _equal(a: Number, b: Number) -> Interval:
    a, b = Interval.of(a), Interval.of(b)
    surely = equal(a.low, b.high) * equal(a.high, b.low)
    possibly = less_equal(a.low, b.high) * less_equal(b.low, a.high)
    return Interval(surely, possibly, _either(a.unproved, b.unproved))


@where.register(Interval)
def _where(test: Number, yes: Number, no: Number) -> Interval:
    test, yes, no = Interval.of(test), Interval.of(yes), Interval.of(no)
    may_fail, must_fail = test._holds_zero(), equal(test.magnitude, 0.0)

    def pick(if_yes: Number, if_no: Number, if_either: Number) -> Number:
        return where(must_fail, if_no, where(may_fail, if_either, if_yes))

    unproved = _either(yes.unproved, no.unproved)
    if not is_number(unproved, 0):
        unproved = pick(yes.unproved, no.unproved, unproved)
    low = pick(yes.low, no.low, minimum(yes.low, no.low))
    high = pick(yes.high, no.high, maximum(yes.high, no.high))
    return Interval(low, high, _either(test.unproved, unproved))
