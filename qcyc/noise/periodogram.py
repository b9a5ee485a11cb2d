"""Spectra and correlations of sampled runs, as sums that blocks of runs add to."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.noise.linear_noise import diagonal
from qcyc.noise.window import Window


class Periodograms(NamedTuple):
    """Sums over runs."""

    runs: Array  # no dimension
    total: Array  # (M,): of each run's mean ξ
    cross_real: Array  # (ω, M, M)
    cross_imag: Array
    power_squared: Array  # (ω, M)
    lagged: Array  # (lag, M, M): of ξ_i(t + lag) ξ_j(t), over all pairs of samples

    @classmethod
    def of(cls, xi: Array, window: Window) -> tuple[Periodograms, Array]:
        """The sums for ξ (run, sample, M), and the periodogram (run, ω, M) of each run."""
        K = window.samples
        # Padding keeps the correlation from wrapping round; every second term is the periodogram's.
        padded = np.fft.rfft(xi, 2 * K, axis=1)
        transform = padded[:, 2::2] * np.sqrt(window.dt / K)
        power, cross = transform.real**2 + transform.imag**2, _products(transform)
        lagged = np.fft.irfft(_products(padded), axis=0)[: window.lags]
        total, squares = xi.mean(axis=1).sum(axis=0), (power**2).sum(axis=0)
        return cls(np.array(len(xi)), total, cross.real, cross.imag, squares, lagged), power

    def merge(self, other: Periodograms) -> Periodograms:
        return Periodograms(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))

    @property
    def cross(self) -> Array:
        """(ω, M, M): the mean cross-periodogram."""
        return (self.cross_real + 1j * self.cross_imag) / self.runs

    @property
    def error(self) -> Array:
        """(ω, M): the standard error of its diagonal; NaN for a single run."""
        mean = diagonal(self.cross_real) / self.runs
        spread = np.maximum(self.power_squared / self.runs - mean**2, 0)
        return np.sqrt(spread / (self.runs - 1)) if self.runs > 1 else np.full_like(mean, np.nan)

    def correlation(self, window: Window) -> Array:
        """(lag, M, M), about the ensemble's mean."""
        pairs, mean = self.runs * (window.samples - np.arange(window.lags)), self.total / self.runs
        return self.lagged / pairs[:, None, None] - np.outer(mean, mean)


def _products(transform: Array) -> Array:
    """The sum over runs of F_i F_j*, from F (run, ω, M)."""
    by_frequency = transform.transpose(1, 2, 0)
    return by_frequency @ by_frequency.conj().swapaxes(1, 2)
