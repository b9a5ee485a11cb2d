"""Dual numbers, which give the exact derivative of any formula of the model."""

from __future__ import annotations

from qcyc.model.arithmetic import Number, exp, logistic


class Dual:
    """A value and its derivative along one direction, or along a leading axis of directions."""

    __slots__ = ("slope", "value")
    __array_ufunc__ = None  # makes numpy defer to the reflected operators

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


@exp.register
def _exp(x: Dual) -> Dual:
    value = exp(x.value)
    return Dual(value, value * x.slope)


@logistic.register
def _logistic(a: Dual, b: Number) -> Number:
    if a is b:
        return 0.5
    value, rest = logistic(a.value, b.value), logistic(b.value, a.value)
    return Dual(value, value * rest * (a.slope - b.slope))
