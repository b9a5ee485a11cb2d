"""The steps of `elimination` in plain floats and matrix products, for as long as none underflows.

It is several times faster than wide numbers, and as accurate: the triangular solves subtract only
negative numbers.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.blas import dtrsm

from qcyc.arrays import Array
from qcyc.master.linalg.wide_scalar import index, normalise, two_to
from qcyc.native.compiler import jit

_PANEL, _STRIP = 96, 128  # pivots in a product, and rows of it that stay in the cache
_LOWEST, _HIGHEST = -960.0, 30.0  # exponents between which a quotient is still a normal float


@jit
def _narrow(m: Array, e: Array) -> bool:
    """Fold the exponents into the mantissas, if all fit."""
    unsafe = 0
    for at in range(index(len(m))):
        unsafe += (m[at] != 0) & ((e[at] < _LOWEST) | (e[at] > _HIGHEST))
    for at in range(index(0 if unsafe else len(m))):
        m[at] *= two_to(e[at])
    return not unsafe


@jit
def _widen(m: Array, e: Array) -> None:
    for at in range(index(len(m))):
        m[at], e[at] = normalise(m[at], 0.0)


def _smallest(values: Array) -> float:
    return float(values.min(initial=1.0, where=values > 0))


def _panel(front: Array, size: int) -> bool:
    """Remove `size` states; or none, if one has no way out or a product could underflow."""
    block = np.column_stack([front[:size, :size], front[:size, size:].sum(axis=1)])
    for k in range(size):
        ahead = block[k, k + 1 :]
        block[k, k] = leaving = ahead.sum()
        if leaving == 0:
            return False
        ahead /= leaving
        block[k + 1 :, k + 1 :] += block[k + 1 :, k, None] * ahead
    block = block[:, :size]
    signed = block * (2 * np.eye(size) - 1)
    onward = dtrsm(1.0, signed.T, front[:size, size:].T, side=1).T
    into = dtrsm(1.0, signed.T, front[size:, :size].T, lower=1, diag=1).T
    # Every factor of every product, above and below, is one of these numbers.
    inner = _smallest(block)
    if min(inner, _smallest(into)) * min(inner, _smallest(onward)) < 2.0**_LOWEST:
        return False
    front[:size, :size], front[:size, size:], front[size:, :size] = block, onward, into
    for strip in range(0, len(into), _STRIP):
        front[size + strip : size + strip + _STRIP, size:] += into[strip : strip + _STRIP] @ onward
    return True


def eliminate_plainly(m: Array, e: Array, width: int, pivots: int) -> int:
    """Remove as many of a front's leading states as is safe, and count them."""
    m, e = m[: width**2], e[: width**2]
    if not _narrow(m, e):
        return 0
    front, done = m.reshape(width, width), 0
    with np.errstate(under="ignore"):
        while done < pivots and _panel(front[done:, done:], min(_PANEL, pivots - done)):
            done = min(done + _PANEL, pivots)
    _widen(m, e)
    return done
