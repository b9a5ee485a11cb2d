"""exp(Qt) h at one state and many times, by Arnoldi's method on the inverse of shift - Q.

The inner product weights each state by the time that runs from the start spend there, discounted at
the rate `shift`. The chain contracts in that norm, so the projection is stable, and the accuracy
goes to the states that matter. Fast events cost nothing, however stiff the chain is.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from scipy.linalg import expm

from qcyc.arrays import Array
from qcyc.master.linalg.arnoldi import orthogonalise
from qcyc.master.linalg.inverse import Inverse

TOLERANCE = 1e-4  # the absolute error at which a value is accepted
_AIM, _FEW_STATES = 1e-8, 20_000  # the error that is sought where steps are cheap
_INSTANT = 1e-10  # of the longest time: what is quicker is round-off, and is given this time
_BASIS = 4e7  # the most numbers in the basis
_STEPS = 120, 320  # the lowest and the highest limit on the steps
_FIRST_CHECK, _CHECKS = 6, 1.2  # the step of the first look at the error, and the ratio thereafter

Octaves = dict[int, Array]


def _evaluate(H: Array, shift: float, starts: Array, steps: int) -> Array:
    """(octave, steps + 1): the projected curve. Times are in units of H, and `starts` double."""
    rates = np.linalg.inv(H + _INSTANT * np.eye(len(H)))
    values = np.empty((len(starts), steps + 1))
    with np.errstate(all="ignore"):
        advance = expm((shift * np.eye(len(H)) - rates) * (starts[0] / steps))
        y = np.linalg.matrix_power(advance, steps)[:, 0]
        for row in values:
            row[0] = rates[0] @ y
            for k in range(1, steps + 1):
                y = advance @ y
                row[k] = rates[0] @ y
            advance = advance @ advance
    return values


def decay(
    inverse: Inverse,
    shift: float,
    source: Array,
    h: Array,
    starts: Mapping[int, float],
    steps: int,
    enough: Callable[[Octaves], bool],
) -> Octaves:
    """exp(Qt) h over h, at the state where `source` is 1, for the octaves in which it converges.

    h ≥ 0 is the chance of ever ending. Each octave runs from its entry in `starts` to twice that,
    in even `steps`. The iteration stops once `enough` is true of the octaves that have converged.
    """
    occupation = inverse.left(source)
    counted = (occupation > 0) & (h > np.finfo(float).tiny)
    area = occupation @ h
    weight = np.divide(occupation / area, h, out=np.zeros_like(h), where=counted)
    most = int(np.clip(_BASIS / len(h), *_STEPS))
    aim = _AIM if len(h) <= _FEW_STATES else TOLERANCE
    V, H = np.empty((most + 1, len(h))), np.zeros((most + 1, most))
    V[0], unit, check, history = h * counted, 0.0, float(_FIRST_CHECK), list[Array]()
    for m in range(1, most + 1):
        v = inverse.right(V[m - 1]) * counted
        unit = unit or float((weight * v) @ V[0])
        v, H[: m + 1, m - 1] = orthogonalise(v / unit, V[:m], weight)
        complete = H[m, m - 1] < _INSTANT
        if m >= check or m == most or complete:
            times, check = np.array(list(starts.values())) / unit, max(m * _CHECKS, m + 1)
            values = _evaluate(H[:m, :m], shift * unit, times, steps) * (area / unit / (source @ h))
            history = [*history[-2:], values]
            error = (
                np.ptp(history, axis=0).max(axis=1)
                if len(history) > 2
                else np.full(len(values), np.inf)
            )
            rows = list(zip(starts, values, 0 * values[:, 0] if complete else error, strict=True))
            if complete or enough({k: row for k, row, gap in rows if gap < aim}):
                break
        V[m] = v / H[m, m - 1]
    return {k: row for k, row, gap in rows if gap < TOLERANCE}
