"""The terms of order 1/N about a forced orbit: those of `next_order`, with periodic coefficients.

With C the linear theory's covariance, m/√N the mean of ξ, K/√N its third cumulant, and C₁/N the
change in its covariance,

    dm/dt  = J m + hessian[C]/2 + drift_shift
    dK/dt  = (J ⊕ J ⊕ J) K + (hessian[C, C] + B_slope[C], in each order) + skew
    dC₁/dt = J C₁ + C₁ Jᵀ + (D C + hessian[K]/2, and its transpose) + B_shift + B_slope[m]

where D = J_shift + hessian[m]. The transforms of R₀, Q and R₁ over the lag obey the equations of
`next_order` with J - iω, and with C, K and C₁ as their sources. Each is solved for its periodic
solution, and averaged.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcyc.arrays import Array
from qcyc.model.finite_size import FiniteSize
from qcyc.noise.expansion import skew_of_events
from qcyc.noise.forced_steps import Steps, carried, midway
from qcyc.noise.linear_noise import diagonal
from qcyc.noise.linear_systems import sandwich, square_root

_STEP = 1e-3  # of the way to a border, or of a column's size, in a central difference


@dataclass(frozen=True, eq=False)
class ForcedNextOrder:
    """Arrays run over the middles of the steps. Results cover every column but t."""

    steps: Steps
    finite_size: FiniteSize | None

    def _solve(self, source: Array, rank: int, omega: Array | None = None) -> Array:
        """The periodic solution, for a source at the middle of each step."""
        steps, spin = self.steps, 0.0 if omega is None else -1j * omega.reshape(-1, *[1] * rank)
        parts = zip(steps.solved.mean, steps.h, source, strict=True)
        kicks = [h * np.exp(spin * h / 2) * carried(mean, each, rank) for mean, h, each in parts]
        return midway(steps.periodic(np.array(kicks), rank, omega))

    def _differences(self, of: Callable[[Array], Array], ways: Array) -> tuple[Array, Array]:
        """(n, way, ...): a function's first and second derivatives along `ways` (n, d, way)."""
        kinetics, x = self.steps.orbit.kinetics, self.steps.x[:, None]
        ways = (self.steps.frame.lift @ ways).mT
        room = np.minimum(kinetics.room(x), kinetics.space.sizes(x))
        reach = (np.abs(ways) / np.where(room > 0, room, np.inf)).max(axis=-1)
        h = _STEP / np.where(reach > 0, reach, 1.0)
        ahead, here, behind = (of(x + side * h[..., None] * ways) for side in (1, 0, -1))
        h = h.reshape(*h.shape, *[1] * (here.ndim - 2))
        return (ahead - behind) / (2 * h), (ahead + behind - 2 * here) / h**2

    def _slopes(self, of: Callable[[Array], Array]) -> Array:
        """(n, ..., d): along each coordinate."""
        eye = np.broadcast_to(np.eye(self._C.shape[-1]), self._C.shape)
        return np.moveaxis(self._differences(of, eye)[0], 1, -1)

    def _mean_change(self, of: Callable[[Array], Array]) -> Array:
        """N times the change in a function's mean, over the linear theory's Gaussian law."""
        return self._differences(of, square_root(self._C))[1].sum(axis=1) / 2

    def _drift_shift(self, x: Array) -> Array:
        shift = self.finite_size.flow(x) if self.finite_size else np.zeros(x.shape)
        return shift @ self.steps.frame.onto.T

    @cached_property
    def _C(self) -> Array:
        return midway(self.steps.covariance)

    @cached_property
    def _hessian(self) -> Array:
        return self._slopes(self.steps.jacobian)

    @cached_property
    def _B_slope(self) -> Array:
        return self._slopes(self.steps.noise)

    @cached_property
    def _mean(self) -> Array:
        push = np.einsum("niab,nab->ni", self._hessian, self._C) / 2
        return self._solve(push + self._drift_shift(self.steps.x), 1)

    @cached_property
    def _D(self) -> Array:
        shift = self._mean_change(self.steps.jacobian) + self._slopes(self._drift_shift)
        return shift + np.einsum("niab,nb->nia", self._hessian, self._mean)

    @cached_property
    def _cumulant(self) -> Array:
        steps, C = self.steps, self._C[:, None]
        skew = skew_of_events(steps.orbit.kinetics, steps.x, steps.frame.onto)
        one = C @ self._hessian @ C + self._B_slope @ C
        return self._solve(one + one.transpose(0, 2, 3, 1) + one.transpose(0, 3, 1, 2) + skew, 3)

    @cached_property
    def _covariance(self) -> Array:
        pull = self._D @ self._C + np.einsum("niab,nabj->nij", self._hessian, self._cumulant) / 2
        noise = self._mean_change(self.steps.noise) + np.einsum(
            "nija,na->nij", self._B_slope, self._mean
        )
        if self.finite_size:
            noise += sandwich(self.steps.frame.onto, self.finite_size.diffusion(self.steps.x))
        return self._solve(pull + pull.mT + noise, 2)

    def _averaged(self, values: Array) -> Array:
        return np.tensordot(self.steps.h, values, 1) / self.steps.edges[-1]

    @cached_property
    def variance(self) -> Array:
        """(K,). It includes the swing of the mean about the orbit, as an ensemble's does."""
        swing = self._mean - self._averaged(self._mean)
        change = self._averaged(self._covariance + swing[:, :, None] * swing[:, None])
        return diagonal(sandwich(self.steps.frame.lift[:-1], change))

    def power(self, omega: Array) -> Array:
        """(ω, K): P₁. The steps must be short beside 1/ω."""

        def as_source(values: Array) -> Array:
            """(n, d, 1, ...): with the index of the earlier time first, and an axis for ω."""
            return np.moveaxis(values, -1, 1)[:, :, None]

        pairs = self._C[:, None] @ self._hessian
        F, lift = pairs + pairs.swapaxes(1, 2) + self._B_slope, self.steps.frame.lift[:-1]
        R0 = self._solve(as_source(self._C), 1, omega)
        Q = self._solve(as_source(self._cumulant) + np.einsum("nija,ncwa->ncwij", F, R0), 2, omega)
        bend = np.einsum("niab,ncwab->ncwi", self._hessian, Q) / 2
        pull = np.einsum("nia,ncwa->ncwi", self._D, R0)
        R1 = self._averaged(self._solve(as_source(self._covariance) + pull + bend, 1, omega))
        return 2 * np.einsum("kc,cwi,ki->wk", lift, R1.real, lift)
