"""Solve (iω - Q) y = b at many frequencies for little more than the cost of one.

Shifting a matrix leaves its Krylov spaces as they are, so one Arnoldi basis serves every
frequency. Each solution is accepted on its own residual.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse
from scipy.linalg import solve_banded
from scipy.sparse.linalg import splu

from qcyc.arrays import Array
from qcyc.master.linalg.arnoldi import orthogonalise

TOLERANCE = 1e-11  # on the residual, relative to b
_MOST_STEPS = 300
_BAND = 30.0  # the ratio of frequencies that one factorisation serves

Operator = Callable[[Array], Array]
Solutions = Iterator[tuple[int, Array, Array]]  # a column of b, indices of frequencies, y for those


def _arnoldi(A: Operator, b: Array, z: Array) -> tuple[Array, Array]:
    """Which shifts converge, and for those the columns y that solve (z - A) y = b."""
    steps, size = min(_MOST_STEPS, len(b)), np.linalg.norm(b)
    V, H = np.empty((steps + 1, len(b))), np.zeros((steps + 1, steps))
    # The residual after m steps is 1 over the m-th Arnoldi polynomial at z.
    polynomial = np.zeros((steps + 1, len(z)), dtype=complex)
    V[0], polynomial[0], needs = b / size, 1.0, np.zeros(len(z), dtype=int)
    for m in range(1, steps + 1):
        v, H[: m + 1, m - 1] = orthogonalise(A(V[m - 1]), V[:m])
        scaled = z * polynomial[m - 1] - H[:m, m - 1] @ polynomial[:m]
        needs[(needs == 0) & (H[m, m - 1] <= TOLERANCE * np.abs(scaled))] = m
        if needs.all() or H[m, m - 1] == 0:
            break
        V[m], polynomial[m] = v / H[m, m - 1], np.where(needs, 0.0, scaled) / H[m, m - 1]
    solved = np.flatnonzero(needs)
    weights = np.zeros((m, len(solved)), dtype=complex)
    for step in np.unique(needs[solved]):
        which = needs[solved] == step
        weights[:step, which] = size * _hessenberg(z[solved[which]], H[:step, :step])
    return solved, (V[:m].T @ weights.view(float)).view(complex)


def _hessenberg(shifts: Array, H: Array) -> Array:
    """For each shift z, the first column of the inverse of z - H."""
    m = len(H)
    i, j = np.triu_indices(m, -1)
    bands, first = np.zeros((m + 1, m), dtype=complex), np.eye(m, 1, dtype=complex)
    bands[m - 1 + i - j, j] = -H[i, j]
    columns = []
    for z in shifts:
        bands[m - 1] = z - H.diagonal()
        columns.append(solve_banded((1, m - 1), bands, first, check_finite=False))
    return np.hstack(columns)


def _factorise(Q: sparse.csr_array, shift: complex) -> Operator:
    # The diagonal dominates, so no pivoting is needed, and Q comes in an order with little fill.
    matrix = sparse.csc_array(shift * sparse.eye_array(Q.shape[0]) - Q)
    solve: Operator = splu(matrix, "NATURAL", 0.0, options={"SymmetricMode": True}).solve
    return solve


def resolve(Q: sparse.csr_array, b: Array, omega: Array, factorising_is_dear: bool) -> Solutions:
    """Yield the solutions for the columns of b, each frequency once. `omega` ascends."""
    pending = np.ones((b.shape[1], len(omega)), dtype=bool)
    if factorising_is_dear:
        # With many strategies every state is a few events from any other, and powers of Q do.
        for column, side in enumerate(b.T):
            solved, y = _arnoldi(Q.dot, side, 1j * omega)
            pending[column, solved] = False
            yield column, solved, y
    while pending.any():
        band = np.flatnonzero(pending.any(axis=0))
        band = band[omega[band] <= _BAND * omega[band[0]]]
        shift = np.sqrt(omega[band[0]] * omega[band[-1]])
        inverse = _factorise(Q, shift)
        for column, side in enumerate(b.T):
            if (wanted := band[pending[column, band]]).size:
                z = 1 / (shift - 1j * omega[wanted])
                solved, y = _arnoldi(inverse, inverse(side), z)
                pending[column, wanted[solved]] = False
                yield column, wanted[solved], y * z[solved]
        for k in band[pending[:, band].any(axis=0)]:
            inverse = _factorise(Q, 1j * omega[k])
            for column in np.flatnonzero(pending[:, k]).tolist():
                yield column, np.array([k]), inverse(b[:, [column]].astype(complex))
        pending[:, band] = False
