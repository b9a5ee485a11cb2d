"""The inverse of -Q in ordinary floats, for many quick solves with vectors of either sign."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.master.linalg.dissection import Cost, Dissection
from qcyc.master.linalg.elimination import Factors
from qcyc.master.linalg.wide_scalar import index, plain_dot, two_to
from qcyc.native.compiler import jit

LONGEST_TIME = 1e200  # the most that a mean time may be, so that what is dropped cannot matter
_SMALLEST_EXPONENT = -900.0  # smaller entries are dropped, since subnormal products are slow


class Inverse:
    """Acts on vectors in the order of elimination. Making one uses up the wide `factors`."""

    def __init__(self, tree: Dissection, factors: Factors) -> None:
        self._tree, self._room = tree, Cost.of(tree).front
        self._lower, self._upper = _to_floats(*factors.lower), _to_floats(*factors.upper)

    def right(self, b: Array) -> Array:
        """The y with -Q y = b."""
        y = np.append(b, 0.0)
        _solve(self._tree, self._lower, self._upper, y, np.empty(self._room))
        return y[:-1]

    def left(self, b: Array) -> Array:
        """The y with -y Q = b."""
        y = np.append(b, 0.0)
        _solve_transposed(self._tree, self._lower, self._upper, y)
        return y[:-1]


@jit
def _to_floats(m: Array, e: Array) -> Array:
    for at in range(index(len(m))):
        m[at] *= two_to(e[at]) * (e[at] > _SMALLEST_EXPONENT)
    return m


@jit
def _solve(tree: Dissection, lower: Array, upper: Array, y: Array, rows: Array) -> None:
    read, unread = 0, len(upper)
    for f in range(len(tree.children)):
        start, pivots = tree.pivot_start[f], tree.pivot_start[f + 1] - tree.pivot_start[f]
        for i in range(pivots):
            y[start + i] = (y[start + i] + plain_dot(lower, read, y, start, i)) / lower[read + i]
            read += i + 1
        for r in range(index(tree.boundary_start[f]), index(tree.boundary_start[f + 1])):
            y[index(tree.boundary[r])] += plain_dot(lower, read, y, start, pivots)
            read += pivots
    for f in range(len(tree.children) - 1, -1, -1):
        start, pivots = tree.pivot_start[f], tree.pivot_start[f + 1] - tree.pivot_start[f]
        first = tree.boundary_start[f] - pivots
        width = tree.boundary_start[f + 1] - first
        for i in range(pivots, width):
            rows[index(i)] = y[index(tree.boundary[index(first + i)])]
        for i in range(pivots - 1, -1, -1):
            unread -= width - i - 1
            y[start + i] += plain_dot(upper, unread, rows, i + 1, width - i - 1)
            rows[i] = y[start + i]


@jit
def _solve_transposed(tree: Dissection, lower: Array, upper: Array, y: Array) -> None:
    read, unread = 0, len(lower)
    for f in range(len(tree.children)):
        start, pivots = tree.pivot_start[f], tree.pivot_start[f + 1] - tree.pivot_start[f]
        first = tree.boundary_start[f] - pivots
        width = tree.boundary_start[f + 1] - first
        for i in range(pivots):
            source = y[start + i]
            for j in range(i + 1, width if source else 0):
                p = start + j if j < pivots else tree.boundary[first + j]
                y[p] += source * upper[read + j - i - 1]
            read += width - i - 1
    for f in range(len(tree.children) - 1, -1, -1):
        start, pivots = tree.pivot_start[f], tree.pivot_start[f + 1] - tree.pivot_start[f]
        first = tree.boundary_start[f] - pivots
        for i in range(tree.boundary_start[f + 1] - first - 1, -1, -1):
            p = start + i if i < pivots else tree.boundary[first + i]
            unread -= min(i + 1, pivots)
            if i < pivots:
                y[p] /= lower[unread + i]
            source = y[p]
            for k in range(index(min(i, pivots))):
                y[index(start) + k] += source * lower[index(unread) + k]
