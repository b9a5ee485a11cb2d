"""The arithmetic of wide floats for compiled code, on pairs (mantissa, exponent).

The values are never negative. A mantissa may grow beyond 2, but only that of zero is below 1.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numba.core import types
from numba.extending import intrinsic

from qcyc.arrays import Array

ZERO_EXPONENT = -1e300  # the exponent of zero; unlike -inf, it can be taken from itself
_BIAS = 2.0**52 + 1023  # adding it leaves a float's exponent field in the low bits

WideScalar = tuple[float, float]
WideArrays = tuple[Array, Array]  # mantissas and exponents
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
_summing = numba.njit(error_model="numpy", fastmath={"nnan", "nsz", "contract", "reassoc"})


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


@_summing
def dot(a: WideArrays, a_start: int, b: WideArrays, b_start: int, count: int) -> WideScalar:
    """The sum of `count` products. The largest exponent is found first, so both loops vectorise."""
    i, j, top, total = index(a_start), index(b_start), ZERO_EXPONENT, 0.0
    for k in range(index(count)):
        top = larger(top, a[1][i + k] + b[1][j + k])
    for k in range(index(count)):
        total += a[0][i + k] * b[0][j + k] * two_to(a[1][i + k] + b[1][j + k] - top)
    return total, top


@_summing
def plain_dot(a: Array, a_start: int, b: Array, b_start: int, count: int) -> float:
    """The same for ordinary floats."""
    i, j, total = index(a_start), index(b_start), 0.0
    for k in range(index(count)):
        total += a[i + k] * b[j + k]
    return total
