"""Spectra and correlations of sampled runs, as sums that blocks of runs add to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.noise.linear import diagonal
from qcyc.noise.window import Window

_AT_ONCE = 2**18  # values in one transform, to keep memory small


def in_band(omega: Array, bands: Array) -> Array:
    """Whether each frequency lies in each strategy's band, as [ω, i]."""
    return (omega[:, None] >= bands[:, 0]) & (omega[:, None] <= bands[:, 1])


def _products(transform: Array) -> Array:
    """The sum over runs of F_i F_j*, from F[run, ω, i]."""
    by_frequency = transform.transpose(1, 2, 0)
    return by_frequency @ by_frequency.conj().swapaxes(1, 2)


def sums(counts: Array, centre: Array, window: Window, bands: Array, lags: int) -> Arrays:
    """What the runs counts[run, sample, strategy] add to an ensemble about the shares `centre`."""
    N, K = int(counts[0, 0].sum()), window.samples
    inside, total, stride = in_band(window.omega, bands), None, _AT_ONCE // counts[0].size + 1
    for first in range(0, len(counts), stride):
        xi = (counts[first : first + stride] - N * centre) / np.sqrt(N)
        # Padding keeps the correlation from wrapping round; every second term is the periodogram's.
        padded = np.fft.rfft(xi, 2 * K, axis=1)
        transform = padded[:, 2::2] * np.sqrt(window.dt / K)
        power = transform.real**2 + transform.imag**2
        band = (power * inside).sum(axis=1)
        cross = _products(transform)
        part = {
            "runs": np.array(len(xi)),
            "mean": xi.mean(axis=1).sum(axis=0),
            "cross_real": cross.real,
            "cross_imag": cross.imag,
            "power_squared": (power**2).sum(axis=0),
            "band": band.sum(axis=0),
            "band_squared": (band**2).sum(axis=0),
            "lagged": np.fft.irfft(_products(padded), axis=0)[:lags],
        }
        total = part if total is None else add(total, part)
    assert total is not None
    return total


def add(left: Arrays, right: Arrays) -> Arrays:
    return {name: left[name] + right[name] for name in left}


@dataclass(frozen=True, eq=False)
class Estimate:
    """Ensemble means. A standard error is NaN for a single run."""

    cross: Array  # [ω, i, j]
    error: Array  # of its diagonal
    band: Array
    band_error: Array
    mean: Array  # of ξ
    correlation: Array  # [lag, i, j], about that mean

    @classmethod
    def of(cls, total: Arrays, window: Window) -> Estimate:
        runs = int(total["runs"])

        def error(mean: Array, squares: Array) -> Array:
            spread = np.maximum(squares / runs - mean**2, 0)
            return np.sqrt(spread / (runs - 1)) if runs > 1 else np.full_like(mean, np.nan)

        cross = (total["cross_real"] + 1j * total["cross_imag"]) / runs
        band, mean = total["band"] / runs, total["mean"] / runs
        pairs = runs * (window.samples - np.arange(len(total["lagged"])))
        return cls(
            cross,
            error(diagonal(cross), total["power_squared"]),
            band,
            error(band, total["band_squared"]),
            mean,
            total["lagged"] / pairs[:, None, None] - np.outer(mean, mean),
        )
