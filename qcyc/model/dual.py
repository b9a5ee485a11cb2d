"""Dual numbers, which give the exact derivative of any formula of the model."""

from __future__ import annotations

from qcyc.model.arithmetic import (
    Number,
    cos,
    equal,
    exp,
    is_number,
    less,
    log,
    logistic,
    maximum,
    minimum,
    quotient,
    real_power,
    sin,
    sqrt,
    where,
)
from qcyc.model.interval import jump_slope


class Dual:
    """A value and its derivative along one direction, or along a leading axis of directions.

    The parts may be any other kind of number. With intervals, the slope bounds the derivative
    over a box, across kinks too, and is `unproved` where the value may jump.
    """

    __slots__ = ("slope", "value")
    __array_ufunc__ = None  # makes numpy defer to the reflected operators
    nesting = 3

    def __init__(self, value: Number, slope: Number) -> None:
        self.value, self.slope = value, slope

    def __add__(self, other: Number) -> Dual:
        if isinstance(other, Dual):
            return Dual(self.value + other.value, self.slope + other.slope)
        return Dual(self.value + other, self.slope)

    def __sub__(self, other: Number) -> Dual:
        if isinstance(other, Dual):
            return Dual(self.value - other.value, self.slope - other.slope)
        return Dual(self.value - other, self.slope)

    def __mul__(self, other: Number) -> Dual:
        if isinstance(other, Dual):
            slope = self.slope * other.value + self.value * other.slope
            return Dual(self.value * other.value, slope)
        return Dual(self.value * other, self.slope * other)

    def __truediv__(self, other: Number) -> Dual:
        if isinstance(other, Dual):
            ratio = self.value / other.value
            return Dual(ratio, (self.slope - ratio * other.slope) / other.value)
        return Dual(self.value / other, self.slope / other)

    def __neg__(self) -> Dual:
        return self * -1.0

    def __rsub__(self, other: Number) -> Dual:
        return -self + other

    def __rtruediv__(self, other: Number) -> Dual:
        return Dual(other, 0.0) / self

    __radd__ = __add__
    __rmul__ = __mul__


def parts(x: Number) -> tuple[Number, Number]:
    """The value and the slope, which is 0 for any other kind of number."""
    return (x.value, x.slope) if isinstance(x, Dual) else (x, 0.0)


def _chain(derivative: Number, slope: Number) -> Number:
    """derivative × slope, which is 0 along a direction of no change even at an infinite one."""
    return where(equal(slope, 0.0), 0.0, derivative * slope)


@exp.register(Dual)
def _exp(x: Dual) -> Dual:
    value = exp(x.value)
    return Dual(value, value * x.slope)


@log.register(Dual)
def _log(x: Dual) -> Dual:
    return Dual(log(x.value), x.slope / x.value)


@sqrt.register(Dual)
def _sqrt(x: Dual) -> Dual:
    value = sqrt(x.value)
    return Dual(value, _chain(0.5 / value, x.slope))


@sin.register(Dual)
def _sin(x: Dual) -> Dual:
    return Dual(sin(x.value), cos(x.value) * x.slope)


@cos.register(Dual)
def _cos(x: Dual) -> Dual:
    return Dual(cos(x.value), -sin(x.value) * x.slope)


@quotient.register(Dual)
def _quotient(a: Number, b: Number) -> Dual:
    return Dual(quotient(parts(a)[0], parts(b)[0]), (a / b).slope)


@real_power.register(Dual)
def _real_power(base: Number, exponent: Number) -> Dual:
    (a, da), (b, db) = parts(base), parts(exponent)
    value, slope = real_power(a, b), 0.0
    if not is_number(da, 0):
        slope = _chain(where(equal(b, 0.0), 0.0, b * real_power(a, b - 1.0)), da)
    if not is_number(db, 0):
        slope = slope + _chain(where(equal(value, 0.0), 0.0, value * log(a)), db)
    return Dual(value, slope)


@logistic.register(Dual)
def _logistic(first: Number, second: Number) -> Number:
    if first is second:
        return 0.5
    (a, da), (b, db) = parts(first), parts(second)
    value = logistic(a, b)
    return Dual(value, value * logistic(b, a) * (da - db))


@maximum.register(Dual)
def _maximum(first: Number, second: Number) -> Dual:
    """At a tie the slope is the mean of the two, which is right wherever kinks cancel."""
    (a, da), (b, db) = parts(first), parts(second)
    return Dual(maximum(a, b), where(less(b, a), da, where(less(a, b), db, (da + db) * 0.5)))


@minimum.register(Dual)
def _minimum(a: Number, b: Number) -> Dual:
    return -maximum(-a, -b)


@less.register(Dual)
def _less(a: Number, b: Number) -> Dual:
    truth = less(parts(a)[0], parts(b)[0])
    return Dual(truth, jump_slope(truth))


@equal.register(Dual)
def _equal(a: Number, b: Number) -> Dual:
    truth = equal(parts(a)[0], parts(b)[0])
    return Dual(truth, jump_slope(truth))


@where.register(Dual)
def _where(test: Number, yes: Number, no: Number) -> Dual:
    (truth, _), (a, da), (b, db) = parts(test), parts(yes), parts(no)
    slope = where(truth, da, db)
    if isinstance(test, Dual):
        slope = slope + jump_slope(equal(truth, 0.0))
    return Dual(where(truth, a, b), slope)
