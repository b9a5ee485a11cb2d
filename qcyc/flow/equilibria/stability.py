"""Eigenvalues of fixed points, cleared of round-off, and the kinds that they define."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.newton import ROUND_OFF, noise, take
from qcyc.model import Kinetics

KINDS = (
    "stable_node",
    "stable_spiral",
    "unstable_node",
    "unstable_spiral",
    "saddle",
    "spiral_saddle",
    "centre",
    "degenerate",
)


def by_real_part(eigenvalues: Array) -> Array:
    """Sorted by falling real part along the last axis; of a pair, +i comes first."""
    order = np.lexsort((-eigenvalues.imag, -np.abs(eigenvalues.imag), -eigenvalues.real), axis=-1)
    return np.take_along_axis(eigenvalues.astype(complex), order, axis=-1)


def classify(eigenvalues: Array) -> Array:
    """The place in KINDS, for cleared eigenvalues along the last axis."""
    real = eigenvalues.real
    spiral = (eigenvalues.imag != 0).any(axis=-1)
    tests = [
        (eigenvalues == 0).any(-1),
        (real == 0).any(-1),
        (real < 0).all(-1),
        (real > 0).all(-1),
    ]
    return np.select(tests, [7, 6, 0 + spiral, 2 + spiral], 4 + spiral)


def index(eigenvalues: Array) -> Array:
    """The sign of det(-J)."""
    return np.where(eigenvalues.imag == 0, -np.sign(eigenvalues.real), 1).prod(axis=-1).astype(int)


def coherence(eigenvalues: Array) -> Array:
    """Im λ / (2 |Re λ|) for the least damped complex pair along the last axis; 0 with none."""
    values = np.asarray(eigenvalues, dtype=complex)
    least = np.where(values.imag != 0, values.real, -np.inf).argmax(axis=-1)
    pair = np.take_along_axis(values, least[..., None], axis=-1)[..., 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(pair.imag != 0, np.abs(pair.imag / (2 * pair.real)), 0.0)[()]


def linear_stability(kinetics: Kinetics, x: Array) -> tuple[Array, Array, Array]:
    """For fixed points in rows: the gradient, the eigenvalues, and how far each may be off.

    A real or imaginary part that round-off could explain is exactly zero.
    """
    M = x.shape[1]
    gradient = kinetics.linearise(x)[1]
    J = kinetics.space.reduce(gradient)
    # The gradient is a difference of rates per head, which a corner alone does not show.
    turnover = kinetics.rates(0.98 * x + 0.02 / M).sum(axis=(1, 2))
    turnover /= 1 - ((0.98 * x + 0.02 / M) ** 2).sum(axis=1)
    scale = np.abs(gradient).max(axis=(1, 2)) + turnover
    error = 8 * ROUND_OFF * scale
    values = np.linalg.eigvals(J).astype(complex)

    # Round-off splits a repeated real eigenvalue into a pair, by far more than its own size.
    row, mode = np.nonzero((values.imag != 0) & (np.abs(values.imag) < 1e-3 * scale[:, None]))
    shifted = J[row] - values[row, mode].real[:, None, None] * np.eye(M - 1)
    split = np.linalg.svd(shifted, compute_uv=False)[:, -1] <= error[row]
    values.imag[row[split], mode[split]] = 0.0
    values.real[np.abs(values.real) <= error[:, None]] = 0.0

    position_error = np.zeros(len(x))
    weak = np.flatnonzero(np.abs(values).min(axis=1) < 1e-3 * scale)
    if weak.size:
        position_error[weak], flat = _doubt(
            take(kinetics, weak), x[weak], gradient[weak], error[weak]
        )
        size = np.abs(values[weak[flat]])
        values[weak[flat]] *= size > 1.5 * size.min(axis=1, keepdims=True)
    return gradient, by_real_part(values + 0.0), position_error


def _doubt(kinetics: Kinetics, x: Array, gradient: Array, error: Array) -> tuple[Array, Array]:
    """How far round-off could move each point, and whether J could be singular within that."""
    J = kinetics.space.reduce(gradient)
    left, sizes, right = np.linalg.svd(J)
    push = (np.abs(left[:, :, -1]) * noise(kinetics, x, gradient)[:, :-1]).sum(axis=1)
    position_error = np.minimum(4 * push / np.maximum(sizes[:, -1], 1e-300), 1e-2)
    step = position_error[:, None] * np.column_stack([right[:, -1], -right[:, -1].sum(axis=1)])
    flat, (sign, size) = sizes[:, -1] <= error, np.linalg.slogdet(J)
    for moved in (x + step, x - step):
        other_sign, other_size = np.linalg.slogdet(kinetics.jacobian(np.maximum(moved, 0)))
        flat |= (other_sign != sign) | (other_size > size + 1)
    return position_error, flat
