"""Weak noise about a stable limit cycle: what does not depend on N.

A state is x = cycle(θ) + y/√N. The phase θ turns at the rate ω₀ + shift/N and diffuses, and the
transverse part y is Gaussian, with a covariance that is periodic in θ.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics
from qcyc.noise.floquet import FloquetGrid
from qcyc.noise.linear_systems import in_pieces

_FAINT = 1e-8  # of a share's strongest harmonic: weaker ones are left out
_STEP = 2e-4  # of a share, in the differences that give the flow's curvature


@dataclass(frozen=True, eq=False)
class CycleNoise:
    """Arrays run over the n nodes of the grid, or over the K harmonics k = 1 … K."""

    grid: FloquetGrid
    mean_field: Kinetics
    finite: Kinetics | None  # the same model at a very large N, for the finite-N payoffs

    @cached_property
    def lift(self) -> Array:
        """(M, d). A strategy that is absent from the cycle does not fluctuate."""
        return self.mean_field.space.lift * (self.grid.x[0] > 0)[:, None]

    @cached_property
    def harmonics(self) -> Array:
        """(K, M): the Fourier coefficients c_k of the cycle."""
        c = np.fft.rfft(self.grid.x, axis=0)[1 : len(self.grid.x) // 4] / len(self.grid.x)
        heard = (np.abs(c) > _FAINT * np.abs(c).max(axis=0) + _FAINT**2).any(axis=1)
        return c[: max(np.flatnonzero(heard).max() + 1, 4)]

    def fourier(self, values: Array) -> Array:
        """(K, M): the same coefficients of a periodic displacement (n, d)."""
        transform = np.fft.rfft(values @ self.lift.T, axis=0) / len(values)
        return transform[1 : len(self.harmonics) + 1]

    @cached_property
    def _B(self) -> Array:
        free, M = self.mean_field.space.free, len(self.lift)
        return in_pieces(self.mean_field.diffusion, self.grid.x, M * M)[:, free[:, None], free]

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
        along = self.grid.tangent @ self.lift.T
        along /= np.linalg.norm(along, axis=1, keepdims=True)
        across = self.lift - along[:, :, None] * (along @ self.lift)[:, None, :]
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
        mean = grid.response(self._mean_forcing) + lead * grid.tangent + ripple * self._bend / 2
        k = np.arange(1, len(c) + 1)[:, None]
        return 1j * k * c * lasting.conj() + 2 * (c * self.fourier(mean).conj()).real

    @property
    def frequency_shift(self) -> float:
        """N times the change in the mean frequency; NaN if the cycle crosses a kink."""
        if not self.grid.smooth:
            return np.nan
        return float((self.grid.Z * self._mean_forcing).sum(axis=1).mean())

    @cached_property
    def _bend(self) -> Array:
        """(n, d): d²x/dθ²."""
        return (self.grid.J @ self.grid.tangent[..., None])[..., 0] / self.grid.frequency

    @cached_property
    def _mean_forcing(self) -> Array:
        """(n, d): N times the mean push on x, less that from the spreading of the phase."""
        grid, space, M = self.grid, self.mean_field.space, len(self.lift)

        def flow(kinetics: Kinetics, states: Array) -> Array:
            values = in_pieces(kinetics.flow, states.reshape(-1, M), M * M // 4)
            return values.reshape(states.shape)[..., space.free]

        here = flow(self.mean_field, grid.x)
        push = -self._local_diffusion[:, None] * self._bend / 2
        if grid.smooth:
            spread = self.decaying + self.decaying.swapaxes(1, 2) - self._transverse
            variances, axes = np.linalg.eigh(spread)
            ways, x = (self.lift @ axes).swapaxes(1, 2), grid.x[:, None]
            h = _STEP / (np.abs(ways) / np.where(x > 0, x, 1.0)).max(axis=2, initial=1.0)
            steps = h[..., None] * ways
            bends = flow(self.mean_field, x + steps) + flow(self.mean_field, x - steps)
            push += ((bends - 2 * here[:, None]) * (variances / h**2)[..., None]).sum(axis=1) / 2
        if self.finite is not None and self.finite.N is not None:
            players = np.array(self.finite.players)[space.population]
            push += self.finite.N * (flow(self.finite, players * grid.x) - here)
        return push
