"""The Taylor coefficients of a process's jump moments about a stable point.

They are taken in coordinates y along the principal axes of the linear theory, in which its
covariance is the identity: x = x* + axes y/√N. The flow's Jacobian is exact, and its own slopes
and those of the noise matrix are central differences.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.orbits.standstill import traffic
from qcyc.model import Kinetics, rounds
from qcyc.model.finite_size import FiniteSize
from qcyc.noise.linear_noise import LinearNoise

_STEP = 1e-3  # of a share: the first try, which is cut tenfold until the differences converge
_TRIES = 7
_CHECKS = np.array([1, -1, 0.5, -0.5])  # steps along the direction that checks them
# The first and second differences over the long step, and their gaps from those over the short.
_COMPARISONS = np.array([[1, -1, 0, 0], [1, 1, 0, 0], [1, -1, -2, 2], [1, 1, -4, -4]], dtype=float)
_CONVERGED = 1e-3  # the relative change in a curvature when the step is halved
_ROUND_OFF = 2e-14  # of a second difference, beside the largest term in it


class Expansion(NamedTuple):
    """With ε = 1/√N, the first three moments of the jumps of y, per unit time, are

    drift       J y + ε (hessian[y, y]/2 + drift_shift) + ε² (cubic terms and finite size)
    diffusion   B + ε B_slope[y] + ε² (quadratic terms and finite size)
    third       ε skew

    The terms in ε² are needed only as means over the linear theory's Gaussian law.
    """

    J: Array  # (r, r)
    hessian: Array  # (r, r, r): [i, a, b] is the second derivative of drift i along a and b
    drift_shift: Array  # (r,), from finite size
    J_shift: Array  # (r, r): the mean slope of the drift's terms in ε²
    cubic: Array  # (r, r): [i, a] is the third derivative of drift i along a
    B_slope: Array  # (r, r, r): [i, j, a] is the derivative of B[i, j] along a
    B_curvature: Array  # (r, r, r): and its second derivative
    B_shift: Array  # (r, r): the mean of the diffusion's terms in ε²
    skew: Array  # (r, r, r)


def room(theory: LinearNoise, mean_field: Kinetics) -> Array:
    """(r,): how far one can go both ways along each principal axis before meeting a border."""
    gaps = mean_field.room(theory.x)
    return 1 / (np.abs(theory.axes) / np.where(gaps > 0, gaps, 1.0)[:, None]).max(axis=0)


def expand(
    theory: LinearNoise, mean_field: Kinetics, finite_size: FiniteSize | None
) -> Expansion | None:
    """The expansion about the theory's point, or None where the rates are not smooth enough.

    `finite_size` gives the terms by which the rates themselves depend on N, if they do.
    """
    x, axes, onto, scales = theory.x, theory.axes, theory.onto, theory.scales
    r, M = onto.shape
    sizes = np.where(theory.space.is_variable, scales, scales**2)  # 1 for a share; a density itself
    h = _STEP * np.minimum(
        room(theory, mean_field), 1 / (np.abs(axes) / sizes[:, None]).max(axis=0)
    )
    turnover = (traffic(mean_field, x) / sizes).sum() / 2
    for _ in range(_TRIES):
        steps = (axes * h).T
        # One more direction, on no line of symmetry, is taken at two lengths as a check.
        check = np.cos(np.arange(1, r + 1)) @ steps / r**0.5
        points = x + np.concatenate([np.zeros((1, M)), steps, -steps, _CHECKS[:, None] * check])
        gradient, noise = mean_field.linearise(points)[1], mean_field.diffusion(points)
        # A gradient is a difference of rates per head, so its round-off is of their size.
        per_head = np.abs(gradient[0] * scales / scales[:, None]).max() + turnover
        pulls, kicks = gradient @ steps.T / scales[:, None], noise / np.outer(scales, scales)
        round_off = per_head * np.abs(steps / scales).max()
        if _converged(pulls, round_off) and _converged(kicks, kicks[0].max()):
            break
        h = h / 10
    else:
        return None

    def slope(values: Array) -> Array:
        """Along each axis, which comes last."""
        rise = values[1 : r + 1] - values[r + 1 : 2 * r + 1]
        return rise.transpose(*range(1, rise.ndim), 0) / (2 * h)

    def curvature(matrices: Array) -> Array:
        bend = matrices[1 : r + 1] + matrices[r + 1 : 2 * r + 1] - 2 * matrices[0]
        return bend.transpose(1, 2, 0) / h**2

    J, B = onto @ gradient @ axes, onto @ noise @ onto.T
    third, B_bend = curvature(J), curvature(B)
    drift_shift, J_shift, B_shift = np.zeros(r), third.sum(-1) / 2, B_bend.sum(-1) / 2
    if finite_size is not None:
        drift = finite_size.flow(points) @ onto.T
        drift_shift, J_shift = drift[0], J_shift + slope(drift)
        B_shift = B_shift + onto @ finite_size.diffusion(x) @ onto.T
    skew = (rounds.skew if theory.synchronous else skew_of_events)(mean_field, x, onto)
    cubic = third.diagonal(axis1=1, axis2=2)
    return Expansion(J[0], slope(J), drift_shift, J_shift, cubic, slope(B), B_bend, B_shift, skew)


def skew_of_events(mean_field: Kinetics, x: Array, onto: Array) -> Array:
    """(..., r, r, r): the third moment of the jumps at x in unit time, along `onto` (r, M)."""
    jumps = onto @ mean_field.steps.T  # (r, event)
    weighted = jumps * mean_field.propensities(x)[..., None, :]
    return np.stack([(weighted * row) @ jumps.T for row in jumps], axis=-3)


def _converged(values: Array, size: float) -> bool:
    """Whether the last four `values`, at _CHECKS from the first, give one slope and one curvature.

    `size` is that of the terms whose round-off they carry.
    """
    rises = (values[-4:] - values[0]).reshape(4, -1)
    slope, bend, slope_error, bend_error = np.abs(_COMPARISONS @ rises).max(axis=1)
    allowed = _CONVERGED * bend + _ROUND_OFF * size
    return bool(bend_error <= allowed and slope_error <= allowed + _CONVERGED * slope + bend)
