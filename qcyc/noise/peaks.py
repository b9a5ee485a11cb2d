"""Where each strategy's spectrum is highest, and frequencies that resolve it however sharp."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array

_DISTINCT = 1e-14  # the least relative gap between two frequencies of a grid
_LOCATED = 1e-4  # of the grid's spacing: after a secant step this short, nine digits are right
_REAL = 1e-6  # of an eigenvalue: a smaller imaginary part is round-off, or gives no peak
_MOST_STEPS = 60
# A maximum is a peak if it rises above the power at ω = 0 by more than round-off, both in that
# power and in the largest of all.
_RISE, _RISE_BESIDE_LARGEST = 1e-12, 1e-24


class Peaks(NamedTuple):
    """By strategy. The frequency and height are NaN where the spectrum is highest at ω = 0."""

    frequency: Array
    height: Array
    at_zero: Array
    # The next highest maximum, where it is over half as high and above the power at ω = 0.
    second_frequency: Array
    second_height: Array

    @classmethod
    def none(cls, at_zero: Array) -> Peaks:
        frequency, height, *second = np.full((4, len(at_zero)), np.nan)
        return cls(frequency, height, at_zero, *second)

    @property
    def maximum(self) -> Array:
        """The highest power at any frequency."""
        return np.fmax(self.height, self.at_zero)


def around(pole: complex, span: float, density: int) -> Array:
    """Frequencies within `span` of a line, `density` to a half-width at its centre."""
    reach = np.arcsinh(span / abs(pole.real))
    count = int(density * reach)
    offsets = np.sinh(np.arange(-count, count + 1) * (reach / max(count, 1)))
    return pole.imag + abs(pole.real) * offsets


def frequencies(eigenvalues: Array, coarse: bool = False) -> Array:
    """Rising positive frequencies, which crowd round each mode on the scale of its width.

    There are some 700 for one spiral, and a quarter as many if `coarse`.
    """
    density = 5 if coarse else 20
    sizes = np.abs(eigenvalues)
    top = 8 * sizes.max() or 1.0
    low = sizes[sizes > 0].min(initial=top) / 1000
    steps = max(25 * density // 2, int(2 * density * np.log10(10 * top / low)))
    parts = [
        np.arange(20 * density + 1) * (top / (20 * density)),
        low * (10 * top / low) ** (np.arange(steps) / (steps - 1)),
    ]
    spirals = eigenvalues[(eigenvalues.imag > _REAL * sizes) & (eigenvalues.real != 0)]
    parts += [around(mode, mode.imag, density) for mode in spirals]
    omega = np.sort(np.concatenate(parts))
    omega = omega[omega >= low]
    return omega[np.append(True, omega[1:] > (1 + _DISTINCT) * omega[:-1])]


def locate_peaks(power_and_slope: Callable[[Array], Array], omega: Array) -> Peaks:
    """The peaks of spectra, given as (ω, 2, M) with their slopes, from a grid that resolves them.

    Near a peak 1/P is nearly a parabola, so the secant method on its slope takes a few steps.
    """
    values = power_and_slope(np.append(0.0, omega))
    at_zero, P, slope = values[0, 0], values[1:, 0], values[1:, 1]
    # Every local maximum is refined, as two may be too close in height for the grid to rank.
    row, strategy = np.nonzero((slope[:-1] > 0) & (slope[1:] <= 0) & (P[:-1] > P.max(axis=0) / 2))
    low, high, each = omega[row], omega[row + 1], np.arange(len(row))
    enough, scale = _LOCATED * (high - low) + _DISTINCT * high, P[row, strategy]
    last, best, heights = low, high, P[row + 1, strategy]
    before, now = slope[row, strategy], slope[row + 1, strategy] * (scale / heights) ** 2
    for _ in range(_MOST_STEPS):
        step = now * (best - last) / np.where(now == before, np.inf, before - now)
        guess = best + step
        if (np.abs(step) <= enough).all():
            best = guess
            break
        last, best = best, np.where((low <= guess) & (guess <= high), guess, (low + high) / 2)
        heights, slopes = power_and_slope(best)[each, :, strategy].T
        before, now = now, slopes * (scale / heights) ** 2
        low, high = np.where(now > 0, best, low), np.where(now > 0, high, best)

    peaks = Peaks.none(at_zero)
    floor = at_zero * (1 + _RISE) + _RISE_BESIDE_LARGEST * P.max()
    for k in np.argsort(heights):
        if heights[k] > floor[i := strategy[k]]:
            if peaks.height[i] > heights[k] / 2:
                peaks.second_frequency[i] = peaks.frequency[i]
                peaks.second_height[i] = peaks.height[i]
            peaks.frequency[i], peaks.height[i] = best[k], heights[k]
    return peaks


def between_valleys(omega: Array, P: Array, peak: float) -> slice:
    """The part of one spectrum (ω,) that lies between its minima on either side of that peak."""
    valleys = 1 + np.flatnonzero((P[1:-1] < P[:-2]) & (P[1:-1] <= P[2:]))
    below = omega[valleys] < peak
    return slice(valleys[below].max(initial=0), valleys[~below].min(initial=len(omega) - 1) + 1)
