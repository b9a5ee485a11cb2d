"""The first term that the linear theory drops: the change in each variance, of order 1/N.

The equations for the mean, the covariance and the third cumulant close at that order. They are
solved along the principal axes of C, scaled so that the linear covariance is the identity.
"""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics
from qcyc.noise.linear import diffusion, lift


def _third_cumulant(J: Array, source: Array) -> Array:
    """K, where J acting on each of its three indices in turn sums to -source."""
    from scipy.linalg import schur, solve_sylvester

    T, U = schur(J, output="complex")
    turned = np.einsum("abc,ai,bj,ck->ijk", source, *[U.conj()] * 3, optimize=True)
    K = np.zeros_like(turned)
    for i in reversed(range(len(J))):
        known = turned[i] + np.tensordot(T[i], K, axes=1)
        K[i] = solve_sylvester(T + T[i, i] * np.eye(len(J)), T.T, -known)
    return np.einsum("ijk,ai,bj,ck->abc", K, U, U, U, optimize=True).real


def variance_shift(mean_field: Kinetics, finite: Kinetics | None, x: Array, axes: Array) -> Array:
    """N times the relative change in each variance at the stable point x.

    `mean_field` is the infinite population. `finite` adds the effect of finite-N payoffs.
    """
    from scipy.linalg import solve_continuous_lyapunov

    rank, onto, variance = axes.shape[1], np.linalg.pinv(axes), (axes**2).sum(axis=1)
    free, moving = onto @ lift(len(x) - 1), variance > 0
    h = 1e-3 * min((x[moving] / np.sqrt(variance[moving])).min(), 1 / np.sqrt(variance.max()))
    points = np.vstack([x, x + h * axes.T, x - h * axes.T])

    def expand(values: Array) -> tuple[Array, Array, Array]:
        """The value at x, its slope along each axis, and half the sum of its curvatures."""
        here, ahead, behind = values[0], values[1 : rank + 1], values[rank + 1 :]
        return here, (ahead - behind) / (2 * h), (ahead + behind - 2 * here).sum(0) / (2 * h**2)

    rates = mean_field.rates(points)
    J, J_slope, J_curve = expand(onto @ mean_field.linearise(points)[1] @ axes)
    B, B_slope, B_curve = expand(free @ diffusion(rates) @ free.T)
    drift = np.einsum("aia->i", J_slope) / 2
    if finite is not None and finite.N is not None:
        N = finite.N
        # Beyond this the two kinds of payoff differ by less than the round-off of the slopes.
        if N < 1e9:
            drift_N, J_N, _ = expand(
                N * (finite.flow(N * points) - mean_field.flow(points)) @ onto.T
            )
            drift, J_curve = drift + drift_N, J_curve + J_N.T
            B_curve = B_curve + N * (free @ diffusion(finite.rates(N * x)) @ free.T - B)

    mean = np.linalg.solve(J, -drift)
    jumps = (onto.T[None] - onto.T[:, None]).reshape(-1, rank)
    skew = np.einsum("r,ri,rj,rk->ijk", rates[0].ravel(), jumps, jumps, jumps, optimize=True)
    first = J_slope.swapaxes(0, 1) + B_slope
    K = _third_cumulant(J, first + first.transpose(1, 2, 0) + first.transpose(2, 0, 1) + skew)
    pull = J_curve + np.tensordot(mean, J_slope, 1) + np.einsum("aib,abj->ij", J_slope, K) / 2
    source = pull + pull.T + B_curve + np.tensordot(mean, B_slope, 1)
    change = ((axes @ solve_continuous_lyapunov(J, -source)) * axes).sum(axis=1)
    return np.divide(change, variance, out=np.zeros_like(change), where=moving)
