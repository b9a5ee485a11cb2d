"""The order in which to eliminate states, by nested dissection of the simplex.

An event changes any sum of counts by at most one, so the states at which such a sum has a given
value cut a region in two. Each cut is a front, eliminated after the two sides that it parts.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.master.generator import state_space
from qcyc.native.compiler import jit

_LEAF = 8  # states that are not worth cutting


class Dissection(NamedTuple):
    """Fronts in the order of elimination. A place is an index into `order`."""

    order: Array  # the state at each place
    position: Array  # the place of each state
    pivot_start: Array  # front f eliminates the places own[f] to own[f + 1]
    children: Array  # how many earlier fronts hand their remainder to it
    boundary_start: Array
    boundary: Array  # rim[rim_start[f] : rim_start[f + 1]] are the later places that it touches


class Cost(NamedTuple):
    operations: float  # multiply-adds
    factors: int  # numbers kept for the back-substitution
    front: int  # the width of the widest front
    stack: int  # the most numbers in remainders that wait for their front

    @property
    def memory(self) -> int:
        return 16 * (self.factors + self.front**2 + self.stack)


@jit
def _best_cut(sums: Array, order: Array, low: int, high: int, tally: Array) -> tuple[int, int]:
    """The sum, and its value, whose cut is smallest for the sides that it parts; -1 for none."""
    best, choice, level = 0.0, -1, 0
    for k in range(len(sums)):
        least, most = len(tally), 0
        for p in range(low, high):
            value = sums[k, order[p]]
            tally[value] += 1
            least, most = min(least, value), max(most, value)
        below = 0
        for value in range(least, most + 1):
            cut, tally[value] = tally[value], 0
            merit = below * (high - low - below - cut) / (cut + 0.5)
            if cut and merit > best:
                best, choice, level = merit, k, value
            below += cut
    return choice, level


@jit
def _cut(sums: Array, N: int) -> tuple[Array, Array]:
    """The order, and for each front, last first: where its region starts, itself, and its end."""
    size = sums.shape[1]
    order, tally = np.arange(size), np.zeros(N + 1, np.int64)
    spare, fronts, count = np.empty_like(order), np.empty((size, 3), np.int64), 0
    regions = [(0, size)]
    while regions:
        low, high = regions.pop()
        k, level, start = -1, 0, low
        if high - low > _LEAF:
            k, level = _best_cut(sums, order, low, high, tally)
        if k >= 0:
            filled = low
            for side in (-1, 1, 0):
                start = filled
                for p in range(low, high):
                    if np.sign(sums[k, order[p]] - level) == side:
                        spare[filled] = order[p]
                        filled += 1
                if side:
                    regions.append((start, filled))
            for p in range(low, high):
                order[p] = spare[p]
        fronts[count, 0], fronts[count, 1], fronts[count, 2] = low, start, high
        count += 1
    return order, fronts[:count]


@jit
def _boundaries(
    fronts: Array, order: Array, position: Array, target: Array
) -> tuple[Array, Array, int]:
    """Each front's rim, unsorted, and the most room that waiting remainders take."""
    boundary_start, seen = np.zeros(len(fronts) + 1, np.int64), np.full(len(order), -1)
    boundary, waiting, room, most = [0][:0], [0][:0], 0, 0
    for f in range(len(fronts)):
        low, start, high = fronts[f, 0], fronts[f, 1], fronts[f, 2]
        for _ in range(2 if start > low else 0):
            child = waiting.pop()
            room -= (boundary_start[child + 1] - boundary_start[child]) ** 2
            for r in range(boundary_start[child], boundary_start[child + 1]):
                if boundary[r] >= high and seen[boundary[r]] != f:
                    seen[boundary[r]] = f
                    boundary.append(boundary[r])
        for p in range(start, high):
            for event in range(target.shape[1]):
                other = position[target[order[p], event]]
                if other >= high and seen[other] != f:
                    seen[other] = f
                    boundary.append(other)
        boundary_start[f + 1] = len(boundary)
        waiting.append(f)
        room += (boundary_start[f + 1] - boundary_start[f]) ** 2
        most = max(most, room)
    return boundary_start, np.array(boundary), most


@lru_cache(maxsize=2)
def dissect(N: int, M: int) -> tuple[Dissection, Cost]:
    n, target = state_space(N, M)
    sums = np.hstack([n if M > 2 else n[:, :1], np.cumsum(n, axis=1)[:, 1:-2]])
    order, fronts = _cut(np.ascontiguousarray(sums.T, dtype=np.int32), N)
    fronts, position = fronts[::-1].copy(), np.empty_like(order)
    position[order] = np.arange(len(n))
    boundary_start, boundary, stack = _boundaries(
        fronts, order, position, target.reshape(len(n), -1)
    )
    pivot_start, children = np.append(fronts[:, 1], len(n)), 2 * (fronts[:, 1] > fronts[:, 0])
    pivots, rest = np.diff(pivot_start), np.diff(boundary_start)
    cost = Cost(
        operations=float(((pivots + rest) ** 3.0 - rest**3.0).sum() / 3),
        factors=int((pivots * rest + pivots * (pivots + 1) // 2).sum()),
        front=int((pivots + rest).max()),
        stack=stack,
    )
    return Dissection(order, position, pivot_start, children, boundary_start, boundary), cost
