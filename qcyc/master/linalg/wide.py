"""Floats whose exponent is itself a float, so that no rate or probability underflows.

Unlike logarithms they keep every digit however small the value is, and they add without exp.
"""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np
from numba.core import types
from numba.extending import intrinsic

from qcyc.arrays import Array
from qcyc.model.arithmetic import Number, exp, logistic

ZERO_EXPONENT = -1e300  # the exponent of zero; unlike -inf, it can be taken from itself
_BIAS = 2.0**52 + 1023  # adding it leaves a float's exponent field in the low bits


class Wide:
    """An array of mantissa × 2^exponent, with mantissas of size 1 to 2, or 0."""

    __slots__ = ("exponent", "mantissa")
    __array_ufunc__ = None  # makes numpy defer to the reflected operators

    def __init__(self, value: Number, exponent: Number = 0.0) -> None:
        fraction, shift = np.frexp(value)
        self.mantissa: Array = 2.0 * fraction
        self.exponent: Array = np.where(fraction == 0, ZERO_EXPONENT, exponent + (shift - 1.0))

    def __getitem__(self, index: Any) -> Wide:
        return Wide(self.mantissa[index], self.exponent[index])

    def __setitem__(self, index: Any, other: Wide) -> None:
        self.mantissa[index], self.exponent[index] = other.mantissa, other.exponent

    def floats(self, exponent: Number = 0.0) -> Array:
        """The values in units of 2^exponent: 0 or infinite where a float cannot hold them."""
        shift = np.clip(self.exponent - exponent, -2000, 2000).astype(np.int32)
        with np.errstate(over="ignore", under="ignore"):
            return np.ldexp(self.mantissa, shift)

    def log10(self) -> Array:
        with np.errstate(divide="ignore"):
            return np.log10(self.mantissa) + self.exponent * math.log10(2)

    def normalised(self) -> Wide:
        """The values over their sum."""
        top = self.exponent.max()
        return Wide(self.mantissa / self.floats(top).sum(), self.exponent - top)

    def __add__(self, other: Number) -> Wide:
        other = _wide(other)
        top = np.maximum(self.exponent, other.exponent)
        return Wide(self.floats(top) + other.floats(top), top)

    def __mul__(self, other: Number) -> Wide:
        other = _wide(other)
        return Wide(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def __truediv__(self, other: Number) -> Wide:
        other = _wide(other)
        return Wide(self.mantissa / other.mantissa, self.exponent - other.exponent)

    def __neg__(self) -> Wide:
        return self * -1.0

    def __sub__(self, other: Number) -> Wide:
        return self + -other

    def __rsub__(self, other: Number) -> Wide:
        return -self + other

    def __rtruediv__(self, other: Number) -> Wide:
        return Wide(other) / self

    __radd__ = __add__
    __rmul__ = __mul__


def _wide(x: Number) -> Wide:
    return x if isinstance(x, Wide) else Wide(x)


@exp.register
def _exp(x: Wide) -> Wide:
    fraction, whole = np.modf(x.floats() / math.log(2))
    return Wide(np.exp2(fraction), whole)


@logistic.register
def _logistic(a: Wide, b: Number) -> Wide:
    return 1.0 / (1.0 + exp(b - a))


# The same arithmetic for compiled code, on pairs (mantissa, exponent) that are never negative.
# A mantissa may grow beyond 2 there, but only that of zero is below 1.
WideScalar = tuple[float, float]
WideArrays = tuple[Array, Array]
index: Any = np.uint64  # numba checks no unsigned index for wrapping round, so loops vectorise
_intrinsic: Any = intrinsic  # its type does not show that the first argument is numba's own


@_intrinsic
def _bits(_: Any, x: Any) -> Any:
    return types.int64(x), lambda c, build, s, args: build.bitcast(
        args[0], c.get_value_type(types.int64)
    )


@_intrinsic
def _from_bits(_: Any, x: Any) -> Any:
    return types.float64(x), lambda c, build, s, args: build.bitcast(
        args[0], c.get_value_type(types.float64)
    )


_inline = numba.njit(error_model="numpy", fastmath={"nnan", "nsz", "contract"})


@_inline
def larger(a: float, b: float) -> float:
    return a if a > b else b


@_inline
def two_to(exponent: float) -> float:
    """2^exponent for a whole exponent below 1024, with no call or branch, so loops vectorise."""
    return _from_bits(_bits(larger(exponent, -1023.0) + _BIAS) << 52)


@_inline
def normalise(mantissa: float, exponent: float) -> WideScalar:
    if mantissa == 0:
        return 0.0, ZERO_EXPONENT
    shift = (_bits(mantissa) >> 52) - 1023
    return _from_bits(_bits(mantissa) - (shift << 52)), exponent + shift


@_inline
def plus(a: WideScalar, b: WideScalar) -> WideScalar:
    top = larger(a[1], b[1])
    return a[0] * two_to(a[1] - top) + b[0] * two_to(b[1] - top), top


@_inline
def times(a: WideScalar, b: WideScalar) -> WideScalar:
    return a[0] * b[0], a[1] + b[1]


@_inline
def over(a: WideScalar, b: WideScalar) -> WideScalar:
    return normalise(a[0] / b[0], a[1] - b[1])
