"""Degenerate fixed points that belong together: a line or surface of them, or one multiple root."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.newton import newton
from qcyc.flow.equilibria.stability import linear_stability
from qcyc.model import Kinetics

_BETWEEN = np.array([0.21, 0.47, 0.83])  # uneven, so that no symmetry puts a root on each
SMALLEST_CONTINUUM = 0.02  # round-off alone smears a multiple root over less


def _joined(kinetics: Kinetics, a: Array, b: Array) -> Array:
    """Whether degenerate fixed points lie all along the way from each a to its b."""
    gap = np.abs(a - b).max(axis=1)
    probes = (a + _BETWEEN[:, None, None] * (b - a)).reshape(-1, a.shape[1])
    ends, good = newton(kinetics, probes, patience=12, least=True)
    good &= np.abs(ends - probes).max(axis=1) <= 0.1 * np.tile(gap, len(_BETWEEN))
    if good.any():
        good[good] = (linear_stability(kinetics, ends[good])[1] == 0).any(axis=1)
    return good.reshape(len(_BETWEEN), -1).all(axis=0) | (gap < 1e-6)


def connected_sets(kinetics: Kinetics, x: Array) -> list[Array]:
    """Rows of degenerate points of one model, by connected set. The first row stands for a set."""
    left, sets = np.arange(len(x)), []
    while left.size:
        members = fresh = left[:1]
        left = left[1:]
        while fresh.size and left.size:
            distance = (x[fresh] ** 2).sum(axis=1) - 2 * x[left] @ x[fresh].T
            joined = _joined(kinetics, x[left], x[fresh[distance.argmin(axis=1)]])
            fresh, left = left[joined], left[~joined]
            members = np.concatenate([members, fresh])
        mixes = x[members]
        if np.ptp(mixes, axis=0).max() > SMALLEST_CONTINUUM:
            order = np.argsort((mixes**2).sum(axis=1), kind="stable")
        else:
            residual = np.abs(kinetics.flow(mixes)).sum(axis=1)
            off_centre = np.abs(mixes - mixes.mean(axis=0)).sum(axis=1)
            order = np.lexsort((off_centre, residual, (mixes > 0).sum(axis=1)))
        sets.append(members[order])
    return sets
