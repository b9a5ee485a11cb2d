"""The Taylor coefficients of a process's jump moments about a stable point.

They are taken in coordinates y along the principal axes of the linear theory, in which its
covariance is the identity: x = x* + axes y/√N. The flow's Jacobian is exact, and its own slopes
and those of the rates are central differences.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics
from qcyc.noise.linear_noise import LinearNoise

# The terms of order 1/N in the payoffs are read off at this N. The next terms and round-off are
# both a millionth of them, and it has so many factors that common sizes give whole populations.
REFERENCE_N = 1_260_000

_STEP = 1e-3  # of a share: the first try, which is cut tenfold until the differences converge
_TRIES = 7
_CHECKS = np.array([1, -1, 0.5, -0.5])  # steps along the direction that checks them
# The first and second differences over the long step, and their gaps from those over the short.
_COMPARISONS = np.array([[1, -1, 0, 0], [1, 1, 0, 0], [1, -1, -2, 2], [1, 1, -4, -4]], dtype=float)
_CONVERGED = 1e-3  # the relative change in a curvature when the step is halved
_ROUND_OFF = 2e-14  # of a second difference, beside the largest term in it


@dataclass(frozen=True, eq=False)
class PrincipalAxes:
    """The moments of a process's jumps along the r principal axes of a linear theory."""

    x: Array  # (M,) the fixed point
    axes: Array  # (M, r)
    onto: Array  # (r, M): takes a change of the shares to y
    jumps: Array  # (r, M): the change in y when a strategy gains a player

    @classmethod
    def of(cls, theory: LinearNoise, mean_field: Kinetics) -> PrincipalAxes:
        onto = (theory.axes / (theory.axes**2).sum(axis=0)).T
        return cls(theory.x, theory.axes, onto, onto * mean_field.jump_sizes)

    @cached_property
    def room(self) -> Array:
        """(r,): how far one can go both ways along each axis before a share reaches 0."""
        return 1 / (np.abs(self.axes) / np.where(self.x > 0, self.x, 1.0)[:, None]).max(axis=0)

    def drift(self, rates: Array) -> Array:
        """(..., r): the flow, from the rates T (..., M, M)."""
        return (rates - rates.mT).sum(axis=-2) @ self.jumps.T

    def diffusion(self, rates: Array) -> Array:
        """(..., r, r): the noise matrix."""
        traffic = rates + rates.mT
        turnover = self.jumps * traffic.sum(axis=-1)[..., None, :]
        return (turnover - self.jumps @ traffic) @ self.jumps.T

    def skew(self, rates: Array) -> Array:
        """(r, r, r): the third moments, from the rates (M, M) at one point."""
        source, target = np.nonzero(rates)
        steps = self.jumps[:, target] - self.jumps[:, source]
        weighted = steps * rates[source, target]
        return np.array([(weighted * row) @ steps.T for row in steps])


class Expansion(NamedTuple):
    """With ε = 1/√N, the first three moments of the jumps of y, per unit time, are

    drift       J y + ε (hessian[y, y]/2 + drift_shift) + ε² (cubic terms and finite-N payoffs)
    diffusion   B + ε B_slope[y] + ε² (quadratic terms and finite-N payoffs)
    third       ε skew

    The terms in ε² are needed only as means over the linear theory's Gaussian law.
    """

    J: Array  # (r, r)
    hessian: Array  # (r, r, r): [i, a, b] is the second derivative of drift i along a and b
    drift_shift: Array  # (r,), from finite-N payoffs
    J_shift: Array  # (r, r): the mean slope of the drift's terms in ε²
    cubic: Array  # (r, r): [i, a] is the third derivative of drift i along a
    B_slope: Array  # (r, r, r): [i, j, a] is the derivative of B[i, j] along a
    B_curvature: Array  # (r, r, r): and its second derivative
    B_shift: Array  # (r, r): the mean of the diffusion's terms in ε²
    skew: Array  # (r, r, r)


def expand(frame: PrincipalAxes, mean_field: Kinetics, finite: Kinetics | None) -> Expansion | None:
    """The expansion, or None where the rates are not smooth enough to have one.

    `finite` is the same model at REFERENCE_N, and adds the effect of finite-N payoffs.
    """
    r, M = frame.onto.shape
    h = _STEP * np.minimum(frame.room, 1 / np.abs(frame.axes).max(axis=0))
    for _ in range(_TRIES):
        steps = (frame.axes * h).T
        # One more direction, on no line of symmetry, is taken at two lengths as a check.
        check = np.cos(np.arange(1, r + 1)) @ steps / r**0.5
        offsets = [np.zeros((1, M)), steps, -steps, _CHECKS[:, None] * check]
        points = frame.x + np.concatenate(offsets)
        gradient = mean_field.linearise(points)[1]
        rates = mean_field.rates(points)
        # A gradient is a difference of rates per head, so its round-off is of their size.
        size = (np.abs(gradient[0]).max() + rates[0].sum()) * np.abs(steps).max()
        if _converged(gradient @ steps.T, size) and _converged(rates + rates.mT, rates[0].max()):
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

    J, B = frame.onto @ gradient @ frame.axes, frame.diffusion(rates)
    third, B_bend = curvature(J), curvature(B)
    drift_shift, J_shift, B_shift = np.zeros(r), third.sum(-1) / 2, B_bend.sum(-1) / 2
    if finite is not None and finite.N is not None:
        players = np.array(finite.players)[finite.space.population]
        extra = finite.N * (finite.rates(players * points) - rates)
        drift = frame.drift(extra)
        drift_shift, J_shift = drift[0], J_shift + slope(drift)
        B_shift = B_shift + frame.diffusion(extra[0])
    cubic = third.diagonal(axis1=1, axis2=2)
    return Expansion(
        J[0], slope(J), drift_shift, J_shift, cubic, slope(B), B_bend, B_shift, frame.skew(rates[0])
    )


def _converged(values: Array, size: float) -> bool:
    """Whether the last four `values`, at _CHECKS from the first, give one slope and one curvature.

    `size` is that of the terms whose round-off they carry.
    """
    rises = (values[-4:] - values[0]).reshape(4, -1)
    slope, bend, slope_error, bend_error = np.abs(_COMPARISONS @ rises).max(axis=1)
    allowed = _CONVERGED * bend + _ROUND_OFF * size
    return bool(bend_error <= allowed and slope_error <= allowed + _CONVERGED * slope + bend)
