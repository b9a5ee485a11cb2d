"""Where each strategy's spectrum is highest, and frequencies that resolve it however sharp."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.noise.linear import power, power_slope


class Peaks(NamedTuple):
    """By strategy. The frequency and height are NaN where the spectrum is highest at ω = 0."""

    frequency: Array
    height: Array
    at_zero: Array


def frequencies(eigenvalues: Array) -> Array:
    """Rising positive frequencies, which crowd round each mode on the scale of its width."""
    sizes = np.abs(eigenvalues)
    top = 8 * sizes.max() or 1.0
    low = sizes[sizes > 0].min(initial=top) / 1000
    parts = [np.linspace(0, top, 401), np.geomspace(low, 10 * top, 250)]
    for mode in eigenvalues[(eigenvalues.imag > 0) & (eigenvalues.real != 0)]:
        reach = np.arcsinh(mode.imag / abs(mode.real))
        offsets = np.sinh(np.linspace(-reach, reach, 2 * int(20 * reach) + 1))
        parts.append(mode.imag + abs(mode.real) * offsets)
    omega = np.unique(np.concatenate(parts))
    omega = omega[omega >= low]
    return omega[np.diff(omega, prepend=0) > 1e-14 * omega]


def find_peaks(J: Array, B: Array) -> Peaks:
    omega = np.append(0.0, frequencies(np.linalg.eigvals(J)))
    P, rising = power(J, B, omega), power_slope(J, B, omega) > 0
    # Every local maximum is refined, as two may be too close in height for the grid to rank.
    row, strategy = np.nonzero(rising[:-1] & ~rising[1:] & (P[:-1] > P.max(axis=0) / 2))
    low, high, each = omega[row], omega[row + 1], np.arange(len(row))
    for _ in range(50):
        middle = (low + high) / 2
        up = power_slope(J, B, middle)[each, strategy] > 0
        low, high = np.where(up, middle, low), np.where(up, high, middle)
    heights = power(J, B, low)[each, strategy]

    peaks = Peaks(np.full(len(P[0]), np.nan), np.full(len(P[0]), np.nan), P[0])
    floor = P[0] * (1 + 1e-12) + 1e-24 * P.max()  # a rise of round-off is no peak
    for k in np.argsort(heights):
        if heights[k] > floor[strategy[k]]:
            peaks.frequency[strategy[k]], peaks.height[strategy[k]] = low[k], heights[k]
    return peaks


def bands(peak_frequency: Array, eigenvalues: Array) -> Array:
    """The lowest and highest frequency (strategy, 2) of the band on which agreement is judged."""
    around = peak_frequency[:, None] * np.array([0.5, 2.0])
    return np.where(np.isnan(around), [0.0, 2 * np.abs(eigenvalues).max()], around)
