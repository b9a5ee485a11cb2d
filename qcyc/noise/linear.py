"""The linear noise approximation about a stable fixed point.

J and B are in the M - 1 free coordinates. Results cover all M strategies: the last ξ is minus
the sum of the others.
"""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array


def lift(free: int) -> Array:
    """The matrix that takes the free coordinates to all strategies."""
    return np.vstack([np.eye(free), -np.ones(free)])


def _sandwich(outer: Array, inner: Array) -> Array:
    return outer @ inner @ np.conj(np.swapaxes(outer, -1, -2))


def diffusion(rates: Array) -> Array:
    """B, from the transition rates T[..., i, j]."""
    traffic = rates + np.swapaxes(rates, -1, -2)
    full = np.eye(rates.shape[-1]) * traffic.sum(axis=-1, keepdims=True) - traffic
    return full[..., :-1, :-1]


def covariance(J: Array, B: Array) -> Array:
    """C, which solves J C + C Jᵀ + B = 0. Leading axes hold many points at once."""
    free, batch = J.shape[-1], J.shape[:-2]
    eye = np.eye(free)
    system = np.einsum("...ik,jl->...ijkl", J, eye) + np.einsum("ik,...jl->...ijkl", eye, J)
    flat = np.linalg.solve(system.reshape(*batch, free**2, free**2), -B.reshape(*batch, free**2, 1))
    C = _sandwich(lift(free), flat.reshape(J.shape))
    return (C + np.swapaxes(C, -1, -2)) / 2


def correlation(J: Array, C: Array, dt: float, lags: int) -> Array:
    """The mean of ξ_i(t + s dt) ξ_j(t), as [s, i, j] for s = 0 … lags - 1."""
    from scipy.linalg import expm

    series, done = np.empty((lags, len(J), len(C))), 1
    series[0] = C[:-1]
    while done < lags:
        more = min(done, lags - done)
        series[done : done + more] = expm(J * (done * dt)) @ series[:more]
        done += more
    return lift(len(J)) @ series


def _response(J: Array, omega: Array) -> Array:
    return np.linalg.inv(1j * np.asarray(omega)[..., None, None] * np.eye(len(J)) - J)


def cross_power(J: Array, B: Array, omega: Array) -> Array:
    """P[ω, i, j], the mean of ξ_i(ω) ξ_j(ω)*: two-sided, in angular frequency."""
    return _sandwich(lift(len(J)) @ _response(J, omega), B)


def diagonal(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=-2, axis2=-1).real.copy()


def power(J: Array, B: Array, omega: Array) -> Array:
    """P[ω, i], the spectrum of each strategy."""
    return diagonal(cross_power(J, B, omega))


def power_slope(J: Array, B: Array, omega: Array) -> Array:
    """dP[ω, i]/dω."""
    response = _response(J, omega)
    lifted = lift(len(J)) @ response
    return 2 * ((lifted @ response @ B) * lifted.conj()).sum(axis=-1).imag


def principal_axes(C: Array) -> Array:
    """L[strategy, axis], with L Lᵀ = C. Directions in which nothing fluctuates are left out."""
    variances, axes = np.linalg.eigh(C)
    kept = variances > 1e-14 * variances.max()
    return axes[:, kept] * np.sqrt(variances[kept]) * (C.diagonal() > 0)[:, None]
