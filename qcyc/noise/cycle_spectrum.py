"""The spectrum and the autocovariance of ξ about a limit cycle: a comb on a background.

ξ is measured from the cycle's mean. For τ ≥ 0 its autocovariance is

    2 Re Σ_k w_k exp((i k ω - γ_k) τ) + R(τ),    γ_k = k² σ²/2N,

where w_k is N |c_k|² and an imaginary term of order 1, and R is what the Floquet modes erase.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.noise.cycle_noise import CycleNoise
from qcyc.noise.linear_systems import in_pieces
from qcyc.noise.peaks import around

_FORGOTTEN = 1e-9  # a Floquet multiplier under this leaves nothing after one lap
_SHOWN = 1e-7  # of a strategy's strongest line, in power: the grid resolves those above it
_MOST_SHOWN = 16


class _Background(NamedTuple):
    """R at the lag p T + m h is head[m] for p = 0, and then Σ_a tail[m, a] multipliers[a]^(p-1)."""

    head: Array  # (n + 1, M)
    tail: Array  # (n + 1, mode, M)
    multipliers: Array  # (mode,)


@dataclass(frozen=True, eq=False)
class CycleSpectrum:
    noise: CycleNoise
    N: int

    @cached_property
    def frequency(self) -> float:
        """The mean rate at which the phase turns, at this N."""
        return self.noise.grid.frequency + np.nan_to_num(self.noise.frequency_shift) / self.N

    @cached_property
    def poles(self) -> Array:
        """(K,): i k ω - γ_k."""
        k = np.arange(1, len(self.noise.harmonics) + 1)
        return 1j * k * self.frequency - k**2 * self.noise.phase_diffusion / (2 * self.N)

    @cached_property
    def _weights(self) -> Array:
        return self.N * np.abs(self.noise.harmonics) ** 2 + 1j * self.noise.line_terms.imag

    def count_lines(self, faintest: float) -> int:
        """The highest harmonic with that part of the power of some strategy's strongest."""
        power = self._weights.real
        return int(np.flatnonzero((power > faintest * power.max(axis=0)).any(axis=1)).max()) + 1

    def frequencies(self, coarse: bool = False) -> Array:
        """Rising positive frequencies, which resolve each line that shows."""
        lines = min(max(self.count_lines(_SHOWN), 4), _MOST_SHOWN // (2 if coarse else 1))
        spacing, density = abs(self.frequency), 2 if coarse else 6
        parts = [np.arange(1, 4 * density * (lines + 1)) * (spacing / (4 * density))]
        parts += [around(pole, spacing / 2, density) for pole in self.poles[:lines]]
        omega = np.unique(np.concatenate(parts))
        return omega[omega > 0]

    @cached_property
    def _background(self) -> _Background:
        from scipy.linalg import eig

        grid, lift = self.noise.grid, self.noise.lift
        n, start = len(grid.x), self.noise.decaying @ lift.T
        # The mean over the starting phase needs only as many nodes as there are harmonics.
        stride = max(n // 2 ** int(np.log2(max(8 * len(self.poles), 64))), 1, n // 512)
        carried, head = start[::stride], np.empty((n + 1, len(lift)))
        steps = np.concatenate([grid.steps] * 3)
        for m in range(n + 1):
            head[m] = (lift.T * carried.mean(axis=0)).sum(axis=0)
            carried = steps[m : m + n : stride] @ carried

        multipliers, left, right = eig(grid.monodromy, left=True)
        kept = np.abs(multipliers) > _FORGOTTEN
        multipliers, left, right = multipliers[kept], left[:, kept].conj().T, right[:, kept]
        entering = np.linalg.solve(left @ right, left) @ grid.to_end @ start
        leaving = (lift @ grid.from_start[:-1] @ right).swapaxes(1, 2)
        leaving = np.concatenate([leaving, leaving * multipliers[:, None]])
        # tail[m] is the mean over j of leaving[j + m] entering[j]: a correlation, taken by FFT.
        product = np.fft.fft(leaving, axis=0) * np.fft.ifft(entering, 2 * n, axis=0)
        return _Background(head, 2 * np.fft.ifft(product, axis=0)[: n + 1], multipliers)

    def power(self, omega: Array) -> Array:
        """(ω, M): two-sided, in angular frequency."""
        grid, (head, tail, multipliers) = self.noise.grid, self._background
        n, M = grid.x.shape

        def piece(omega: Array) -> Array:
            s = 1j * omega[:, None]
            comb = 1 / (s - self.poles) @ self._weights + 1 / (-s - self.poles) @ self._weights
            turns, lap = np.exp(-s * (grid.h * np.arange(n))), np.exp(-s * grid.period)
            later = (turns @ tail[:-1].reshape(n, -1)).reshape(len(omega), -1, M)
            ahead = turns @ head[:-1] + (later * (lap / (1 - multipliers * lap))[..., None]).sum(1)
            # The exact transform of R, if it is linear between the nodes.
            kernel = grid.h * np.sinc(omega * grid.h / (2 * np.pi))[:, None] ** 2
            return 2 * comb.real + kernel * (2 * ahead.real - head[0])

        return in_pieces(piece, omega, n)

    def autocovariance(self, dt: float, lags: int) -> Array:
        """(lag, M): the mean of ξ_i(t + s dt) ξ_i(t), for s = 0 … lags - 1."""
        grid, (head, tail, multipliers) = self.noise.grid, self._background

        def piece(lag: Array) -> Array:
            comb = 2 * (np.exp(lag[:, None] * self.poles) @ self._weights).real
            nodes, part = np.divmod(lag / grid.h, 1.0)
            laps, node = np.divmod(nodes.astype(int), len(grid.x))
            left = multipliers ** np.maximum(laps - 1, 0)[:, None]

            def at(node: Array) -> Array:
                later = (tail[node] * left[..., None]).sum(axis=1).real
                return np.where(laps[:, None] == 0, head[node], later)

            return comb + (1 - part[:, None]) * at(node) + part[:, None] * at(node + 1)

        return in_pieces(piece, np.arange(lags) * dt, len(self.poles) + tail[0].size)
