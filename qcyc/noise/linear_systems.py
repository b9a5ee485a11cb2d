"""The linear algebra of a stable system dy/dt = J y: its resolvent and its decay.

The resolvent is taken in Schur's form, J = U T U† with T triangular. That is as quick as an
eigendecomposition, and stays accurate where eigenvectors coincide.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from qcyc.arrays import Array

_LARGEST_KRONECKER = 8  # dimensions; a dense solve for all of C costs their sixth power
_AT_ONCE = 2**20  # values in a working array, to keep memory small


def schur(J: Array) -> tuple[Array, Array]:
    """The upper triangular T and the unitary U of J = U T U†."""
    from scipy.linalg.lapack import zgees  # scipy is slow to import, and its `schur` to call

    T, _, _, U, _, failed = zgees(lambda _: False, J)
    if failed:
        raise np.linalg.LinAlgError("the Schur form was not found")
    return T, U


def lyapunov(J: Array, B: Array) -> Array:
    """C (..., d, d), which solves J C + C Jᵀ + B = 0. Leading axes hold many systems."""
    d, batch = J.shape[-1], J.shape[:-2]
    if d <= _LARGEST_KRONECKER:
        eye = np.eye(d)
        system = (
            J[..., :, None, :, None] * eye[:, None]
            + eye[:, None, :, None] * J[..., None, :, None, :]
        )
        C = np.linalg.solve(system.reshape(*batch, d * d, d * d), -B.reshape(*batch, d * d, 1))
    else:
        from scipy.linalg import solve_continuous_lyapunov

        C = np.array([solve_continuous_lyapunov(J[k], -B[k]) for k in np.ndindex(batch)])
    C = C.reshape(J.shape)
    return (C + C.mT) / 2


def lyapunov_in_rounds(J: Array, B: Array) -> Array:
    """C (..., d, d), which solves C = A C Aᵀ + B for A = 1 + J, by Cayley's transform."""
    inverse = np.linalg.inv(np.eye(J.shape[-1]) + J / 2)
    return lyapunov(inverse @ J, inverse @ B @ inverse.mT)


def sandwich(outer: Array, inner: Array) -> Array:
    """The covariance `inner`, as the linear map `outer` carries it."""
    return outer @ inner @ outer.mT


def square_root(C: Array) -> Array:
    """A (..., d, axis) with A Aᵀ = C: the principal axes of a covariance, the longest last."""
    variances, directions = np.linalg.eigh(C)
    return directions * np.sqrt(np.maximum(variances, 0.0))[..., None, :]


def short_exponential(exponent: Array) -> Array:
    """exp of matrices (..., d, d) whose norm is well below 1, by the (2, 2) Padé approximant."""
    even = np.eye(exponent.shape[-1]) + exponent @ exponent / 12
    return np.linalg.solve(even - exponent / 2, even + exponent / 2)


def apply(matrix: Array, tensor: Array) -> Array:
    """`matrix` (p, d), or a row (d,), acting on the first axis of `tensor` (d, ...)."""
    flat = matrix @ tensor.reshape(len(tensor), -1)
    return flat.reshape(*matrix.shape[:-1], *tensor.shape[1:])


def resolve(T: Array, s: Array, source: Array) -> Array:
    """(s - T)⁻¹ acting on the first axis of `source` (d, ..., 1 or n), for each of n shifts s."""
    solution = np.empty((*source.shape[:-1], len(s)), dtype=complex)
    for i in reversed(range(len(T))):
        known = source[i] + apply(T[i, i + 1 :], solution[i + 1 :]) if i + 1 < len(T) else source[i]
        np.multiply(known, 1 / (s - T[i, i]), out=solution[i])
    return solution


def resolve_pairs(T: Array, s: Array, source: Array) -> Array:
    """As `resolve`, where T acts on each of the first two axes of `source` (d, d, ..., 1 or n)."""
    solution = np.empty((*source.shape[:-1], len(s)), dtype=complex)
    for i in reversed(range(len(T))):
        known = apply(T[i, i + 1 :], solution[i + 1 :]) if i + 1 < len(T) else 0.0
        solution[i] = resolve(T, s - T[i, i], source[i] + known)
    return solution


def decay(left: Array, J: Array, right: Array, dt: float, lags: int) -> Array:
    """left exp(J s dt) right, as (lag, p, q) for s = 0 … lags - 1."""
    from scipy.linalg import expm

    return powers(left, expm(J * dt), right, lags)


def powers(left: Array, step: Array, right: Array, lags: int) -> Array:
    """left step^s right, as (lag, p, q) for s = 0 … lags - 1.

    `right` is carried through about √lags short steps, and `left` through as many long ones.
    """
    rows, columns = left, right
    short = 2 ** math.ceil(math.log2(lags) / 2)
    while columns.shape[1] < short * right.shape[1]:
        columns, step = np.concatenate([columns, step @ columns], axis=1), step @ step
    while len(rows) * short < lags * len(left):
        rows, step = np.concatenate([rows, rows @ step]), step @ step
    long = -(-lags // short)
    series = (rows[: long * len(left)] @ columns).reshape(long, len(left), short, -1)
    return series.swapaxes(1, 2).reshape(-1, len(left), right.shape[1])[:lags]


def in_pieces(function: Callable[[Array], Array], points: Array, size: int) -> Array:
    """`function(points)`, a few at a time if each needs `size` working values."""
    step = max(_AT_ONCE // size, 1)
    if len(points) <= step:
        return function(points)
    return np.concatenate([function(points[k : k + step]) for k in range(0, len(points), step)])
