"""Weak noise about a stable limit cycle: what does not depend on N.

A state is x = cycle(θ) + y/√N. The phase θ turns at the rate ω₀ + shift/N and diffuses, and the
transverse part y is Gaussian, with a covariance that is periodic in θ.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics
from qcyc.model.finite_size import FiniteSize
from qcyc.noise.floquet import FloquetGrid, LogRatios
from qcyc.noise.linear_noise import noise_scales
from qcyc.noise.linear_systems import in_pieces

LEAST_HARMONIC = 1e-9  # of a mean share; a smaller one is within the error of the orbit
_ROUND_OFF = 1e-15  # of the same
_FAINT = 1e-8  # of a share's strongest harmonic: weaker ones are left out
# Of a share, in the differences that give the flow's curvature. That of a kink lies all at one
# place, so the step must then reach across several nodes.
STEP, _STEP_OVER_KINKS = 2e-4, 2e-2


@dataclass(frozen=True, eq=False)
class CycleNoise:
    """Arrays run over the n nodes of the grid, or over the K harmonics k = 1 … K."""

    grid: FloquetGrid
    mean_field: Kinetics
    finite_size: FiniteSize | None  # the terms by which the rates themselves depend on N

    @cached_property
    def coordinates(self) -> LogRatios:
        return LogRatios.at(self.mean_field.space, self.grid.x, self.grid.x[0])

    @cached_property
    def mean(self) -> Array:
        """(M,): of each share round the cycle."""
        return self.grid.x.mean(axis=0)

    @cached_property
    def scales(self) -> Array:
        """(M,): the units of the shares in which distances and right angles are taken."""
        return noise_scales(self.mean_field.space, self.mean)

    @cached_property
    def harmonics(self) -> Array:
        """(K, M): the Fourier coefficients c_k of the cycle."""
        c = np.fft.rfft(self.grid.x, axis=0)[1 : len(self.grid.x) // 4] / len(self.grid.x)
        sizes = self.mean_field.space.sizes(self.mean)
        c[:, 2 * np.abs(c).max(axis=0) < LEAST_HARMONIC * sizes] = 0.0  # it stays constant
        heard = (np.abs(c) > _FAINT * np.abs(c).max(axis=0) + _ROUND_OFF * sizes).any(axis=1)
        return c[: max(np.flatnonzero(heard).max(initial=0) + 1, 4)]

    def fourier(self, values: Array) -> Array:
        """(K, M): the same coefficients of a periodic displacement (n, d)."""
        transform = np.fft.rfft(self.coordinates.shares(values), axis=0) / len(values)
        return transform[1 : len(self.harmonics) + 1]

    @cached_property
    def _B(self) -> Array:
        x, onto = self.grid.x, self.coordinates.onto
        return onto @ in_pieces(self.mean_field.diffusion, x, x.shape[1] ** 2) @ onto.mT

    @cached_property
    def mean_noise(self) -> Array:
        """(M,): the diagonal of B, as a mean round the cycle."""
        lift = self.coordinates.lift
        return np.asarray(((lift @ self._B) * lift).sum(axis=-1).mean(axis=0))

    @cached_property
    def _phase_forcing(self) -> Array:
        """(n, d): B Z, the covariance of the noise with the kicks that it gives the phase."""
        return (self._B @ self.grid.Z[..., None])[..., 0]

    @cached_property
    def _local_diffusion(self) -> Array:
        return (self.grid.Z * self._phase_forcing).sum(axis=1)

    @property
    def phase_diffusion(self) -> float:
        """σ², as this grid gives it."""
        return float(self._local_diffusion.mean())

    @cached_property
    def _transverse(self) -> Array:
        """(n, d, d): the covariance of y."""
        return self.grid.covariance(self._B)

    @cached_property
    def _with_phase(self) -> Array:
        """(n, d): √N times the covariance of y with θ."""
        return self.grid.response(self._phase_forcing)

    @cached_property
    def decaying(self) -> Array:
        """(n, d, d): the covariance of y with the whole displacement, which Floquet modes erase."""
        return self._transverse + self._with_phase[:, :, None] * self.grid.tangent[:, None, :]

    @cached_property
    def covariance(self) -> Array:
        """(n, M, M): that of ξ at right angles to the cycle, which is the width of its band."""
        along, lift = (
            self.coordinates.shares(self.grid.tangent) / self.scales,
            self.coordinates.lift,
        )
        along /= np.abs(along).max(axis=1, keepdims=True)  # its square could underflow
        along /= np.linalg.norm(along, axis=1, keepdims=True)
        across = lift - (along * self.scales)[:, :, None] * ((along / self.scales)[:, None] @ lift)
        return across @ self._transverse @ across.swapaxes(1, 2)

    @cached_property
    def line_terms(self) -> Array:
        """(K, M): the term of order 1 in the complex weight of each line, beside N |c_k|².

        Its imaginary part makes the line lean to one side, and its real part changes the power.
        """
        grid, c = self.grid, self.harmonics
        ripple = grid.integral(self._local_diffusion)[:, None]  # of the phase's variance
        lasting = self.fourier(self._with_phase + ripple * grid.tangent)
        lead = grid.integral((grid.Z * self._mean_forcing).sum(axis=1))[:, None]
        mean = grid.response(self._mean_forcing) + lead * grid.tangent + ripple * grid.bend / 2
        k = np.arange(1, len(c) + 1)[:, None]
        return 1j * k * c * lasting.conj() + 2 * (c * self.fourier(mean).conj()).real

    @property
    def frequency_shift(self) -> float:
        """N times the change in the mean frequency."""
        return float((self.grid.Z * self._mean_forcing).sum(axis=1).mean())

    @property
    def displacement_covariance(self) -> Array:
        """(n, d, d): that of the whole displacement, but for the variance of the phase."""
        return self.decaying + self.decaying.mT - self._transverse

    def mean_change(self, f: Callable[[Array], Array], covariance: Array, step: float) -> Array:
        """(n, K): H : Σ/2, by which displacements of the `covariance` Σ (n, d, d) shift f's mean.

        f takes shares (..., M) to values (..., K). Its Hessian H comes from central differences.
        """
        variances, axes = np.linalg.eigh(covariance)
        x, steps = self.grid.x[:, None], step * (self.coordinates.lift @ axes).mT
        bends = f(x + steps) + f(x - steps) - 2 * f(x)
        return np.asarray((bends * variances[..., None]).sum(axis=1) / (2 * step**2))

    @cached_property
    def _mean_forcing(self) -> Array:
        """(n, d): N times the mean push on x, less that from the spreading of the phase."""
        grid, M = self.grid, self.grid.x.shape[1]

        def flow(kinetics: Kinetics | FiniteSize, states: Array) -> Array:
            return in_pieces(kinetics.flow, states.reshape(-1, M), M * M // 4).reshape(states.shape)

        step = STEP if grid.smooth else _STEP_OVER_KINKS
        push = self.mean_change(partial(flow, self.mean_field), self.displacement_covariance, step)
        if self.finite_size is not None:
            push += flow(self.finite_size, grid.x)
        return self.coordinates.of(push) - self._local_diffusion[:, None] * grid.bend / 2
