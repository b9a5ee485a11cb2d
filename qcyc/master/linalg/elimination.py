"""The elimination of Grassmann, Taksar and Heyman, front by front, in wide numbers.

Removing a state k leaves the chain as seen on the others: the rate i → j gains the rate i → k
times the chance that k goes to j next. Nothing is subtracted and nothing underflows, so each
probability has a small relative error, whatever its size.

Throughout, m holds mantissas and e exponents.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.master.linalg.dissection import Cost, Dissection
from qcyc.master.linalg.plain import eliminate_plainly
from qcyc.master.linalg.wide import Wide
from qcyc.master.linalg.wide_scalar import (
    ZERO_EXPONENT,
    WideArrays,
    index,
    larger,
    normalise,
    over,
    plus,
    times,
    two_to,
)
from qcyc.native.compiler import jit

_PANEL = 32  # pivot rows that stay in the cache while the rows below pass by
_LARGE = 128  # the width from which a front repays the change to plain floats and back


@jit
def _eliminate(m: Array, e: Array, width: int, removed: int, pivots: int) -> int:
    """Remove the leading states of a dense front, and count them. Stop at one with no way out.

    Row k ends up with the rates into earlier pivots, its rate of leaving, and where it goes.
    """
    for panel in range(removed, pivots, _PANEL):
        stop = min(panel + _PANEL, pivots)
        for i in range(panel, width):
            row, ready = i * width, min(i, stop)
            # Four pivots at a time share one comparison of exponents. A short group repeats its
            # last pivot with no weight.
            for first in range(panel, ready, 4):
                end = min(first + 4, ready)
                for k in range(first, end):
                    rate = m[row + k], e[row + k]
                    for earlier in range(first, k):
                        at = earlier * width + k
                        rate = plus(
                            rate, times((m[row + earlier], e[row + earlier]), (m[at], e[at]))
                        )
                    m[row + k], e[row + k] = normalise(rate[0], rate[1])
                k0, k1, k2, k3 = first, min(first + 1, end - 1), min(first + 2, end - 1), end - 1
                m0, m1 = m[row + k0], m[row + k1] * (k1 > k0)
                m2, m3 = m[row + k2] * (k2 > k1), m[row + k3] * (k3 > k2)
                if m0 + m1 + m2 + m3 == 0:
                    continue
                e0, e1, e2, e3 = e[row + k0], e[row + k1], e[row + k2], e[row + k3]
                r0, r1 = index(k0 * width), index(k1 * width)
                r2, r3, r = index(k2 * width), index(k3 * width), index(row)
                for j in range(index(end), index(width)):
                    x0, x1 = e0 + e[r0 + j], e1 + e[r1 + j]
                    x2, x3 = e2 + e[r2 + j], e3 + e[r3 + j]
                    top = larger(larger(larger(x0, x1), larger(x2, x3)), e[r + j])
                    m[r + j] = (
                        m[r + j] * two_to(e[r + j] - top)
                        + m0 * m[r0 + j] * two_to(x0 - top)
                        + m1 * m[r1 + j] * two_to(x1 - top)
                        + m2 * m[r2 + j] * two_to(x2 - top)
                        + m3 * m[r3 + j] * two_to(x3 - top)
                    )
                    e[r + j] = top
            if i < stop:
                leaving = 0.0, ZERO_EXPONENT
                for at in range(row + i + 1, row + width):
                    leaving = plus(leaving, (m[at], e[at]))
                if leaving[0] == 0:
                    return i
                m[row + i], e[row + i] = leaving
                for at in range(row + i + 1, row + width):
                    m[at], e[at] = over((m[at], e[at]), leaving)
    return pivots


class _Work(NamedTuple):
    front: WideArrays
    stack: WideArrays  # remainders that wait for their front
    factors: WideArrays
    slot: Array  # the row of each place in the present front
    waiting: Array  # the fronts that the stack's remainders come from
    cursor: Array  # the present front, and how much of waiting, stack and factors is in use


@jit
def _forward(
    tree: Dissection, target: Array, rates: WideArrays, work: _Work, removed: int
) -> tuple[int, int, int]:
    """Eliminate up to the first state with no way out, and give its place.

    On assembling a large front, pause and give -1 with its width and pivots. `removed` counts the
    pivots dealt with during the pause, and is -1 at the start.
    """
    front, stack, factors, slot, waiting, cursor = work
    (m, e), M = front, target.shape[1]
    depth, stacked, kept = cursor[1], cursor[2], cursor[3]
    for f in range(cursor[0], len(tree.children)):
        start, pivots = tree.pivot_start[f], tree.pivot_start[f + 1] - tree.pivot_start[f]
        boundary = tree.boundary[tree.boundary_start[f] : tree.boundary_start[f + 1]]
        width = pivots + len(boundary)
        if removed < 0:
            for k in range(width):
                slot[start + k if k < pivots else boundary[k - pivots]] = k
            for at in range(index(width * width)):
                m[at], e[at] = 0.0, ZERO_EXPONENT
            for k in range(pivots):
                s = tree.order[start + k]
                for i in range(M):
                    for j in range(M):
                        t = target[s, i, j]
                        if tree.position[t] > start + k:
                            other = slot[tree.position[t]]
                            out, back = k * width + other, other * width + k
                            m[out], e[out] = rates[0][s, i, j], rates[1][s, i, j]
                            m[back], e[back] = rates[0][t, j, i], rates[1][t, j, i]
            for _ in range(tree.children[f]):
                depth -= 1
                theirs = tree.boundary[
                    tree.boundary_start[waiting[depth]] : tree.boundary_start[waiting[depth] + 1]
                ]
                stacked -= len(theirs) ** 2
                for a in range(len(theirs)):
                    row, source = slot[theirs[a]] * width, stacked + a * len(theirs)
                    for b in range(len(theirs)):
                        at, here = index(row + slot[index(theirs[b])]), index(source + b)
                        m[at], e[at] = plus((m[at], e[at]), (stack[0][here], stack[1][here]))
            if width >= _LARGE and pivots >= 8:
                cursor[0], cursor[1], cursor[2], cursor[3] = f, depth, stacked, kept
                return -1, width, pivots
        done, removed = _eliminate(m, e, width, max(removed, 0), pivots), -1
        for i in range(width if done == pivots else done + 1):
            kept += _copy(front, i * width, factors, kept, min(i + 1, pivots))
        if done < pivots:
            break
        for i in range(pivots, width):
            stacked += _copy(front, i * width + pivots, stack, stacked, len(boundary))
        waiting[depth] = f
        depth += 1
    cursor[0], cursor[3] = f, kept
    return start + done, width, pivots


@jit
def _copy(source: WideArrays, start: int, target: WideArrays, position: int, count: int) -> int:
    for k in range(index(count)):
        target[0][index(position) + k] = source[0][index(start) + k]
        target[1][index(position) + k] = source[1][index(start) + k]
    return count


@jit
def _backward(
    tree: Dissection,
    factors: WideArrays,
    last_front: int,
    last: int,
    kept: int,
    weights: WideArrays,
) -> None:
    """The last state weighs 1, and each earlier one its inflow over its rate of leaving."""
    m, e = weights
    for f in range(last_front, -1, -1):
        start, pivots = tree.pivot_start[f], tree.pivot_start[f + 1] - tree.pivot_start[f]
        boundary = tree.boundary[tree.boundary_start[f] : tree.boundary_start[f + 1]]
        for i in range(last - start if f == last_front else pivots + len(boundary) - 1, -1, -1):
            p = start + i if i < pivots else boundary[i - pivots]
            kept -= min(i + 1, pivots)
            if p == last:
                m[p], e[p] = 1.0, 0.0
            elif i < pivots:
                m[p], e[p] = over((m[p], e[p]), (factors[0][kept + i], factors[1][kept + i]))
            for k in range(min(i, pivots)):
                at, here = index(start + k), index(kept + k)
                inflow = times((m[p], e[p]), (factors[0][here], factors[1][here]))
                m[at], e[at] = plus((m[at], e[at]), inflow)


def stationary_weights(tree: Dissection, cost: Cost, target: Array, rates: Wide) -> Wide:
    """A multiple of the stationary law, for a chain with one closed class.

    The first state found with no way out is the last of that class, so all later ones weigh 0.
    """
    front, stack, factors = (
        (np.empty(size), np.empty(size)) for size in (cost.front**2, cost.stack, cost.factors)
    )
    slot, waiting, cursor = (np.zeros(n, np.int64) for n in (len(target), len(tree.children), 4))
    work = _Work(front, stack, factors, slot, waiting, cursor)
    forward = partial(_forward, tree, target, (rates.mantissa, rates.exponent), work)
    last, width, pivots = forward(-1)
    while last < 0:
        last, width, pivots = forward(eliminate_plainly(*front, width, pivots))
    weights = np.zeros(len(target)), np.full(len(target), ZERO_EXPONENT)
    _backward(tree, factors, cursor[0], last, cursor[3], weights)
    return Wide(*weights)[tree.position]
