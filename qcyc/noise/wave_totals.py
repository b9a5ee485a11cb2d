"""What is measured on sampled runs in demes, wave by wave, and how well it fits the theory."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.model import Kinetics
from qcyc.model.shares import population_sizes
from qcyc.model.waves import Waves
from qcyc.noise import run_means
from qcyc.noise.linear_noise import diagonal
from qcyc.noise.run_means import Measured, RunMeans, packed, unpacked, variance
from qcyc.noise.validity import relative
from qcyc.noise.wave_noise import WaveNoise
from qcyc.noise.window import Window

_BANDS = 16  # of neighbouring waves with κ > 0, each of which is judged as one


class Expectation(NamedTuple):
    """What the linear theory expects of one mode in one run."""

    power: Array  # (wave, ω, M): the periodogram
    variance: Array  # (wave, M): the mean of ξ²
    scatter: Array  # (wave, M): the variance of that mean, over its square

    @classmethod
    def of(cls, theory: WaveNoise, window: Window) -> Expectation:
        K, power, scatter = window.samples, [], []
        pairs = np.append(K, 2 * np.arange(K - 1, 0, -1)) / K**2  # of samples, at each lag
        for wave in theory.each():
            correlation = diagonal(wave.correlation(window.dt, K))
            power.append(window.expected(correlation))
            scatter.append(2 * pairs @ relative(correlation, correlation[0]) ** 2)
        return cls(np.array(power), theory.structure_factor, np.array(scatter))

    @property
    def halves(self) -> Array:
        """(2, wave, ω, M): weights that sum the lower and the upper half of the power to 1 each."""
        running = self.power.cumsum(axis=1)
        lower = running - self.power < running[:, -1:] / 2
        masks = np.array([lower, ~lower])
        return relative(masks * 1.0, (masks * self.power).sum(axis=2, keepdims=True))


def band_starts(waves: Waves) -> Array:
    """The first wave of each band. That with κ = 0 is a band of its own."""
    return np.append(0, np.unique(1 + np.arange(_BANDS) * (len(waves) - 1) // _BANDS))


def _band_means(waves: Waves, values: Array) -> Array:
    """(..., band, M): the mean over the modes in each band, of values (..., wave, M)."""
    starts, modes = band_starts(waves), waves.multiplicity[:, None]
    return np.add.reduceat(values * modes, starts, axis=-2) / np.add.reduceat(modes, starts)


@dataclass(frozen=True, eq=False)
class WaveMeter:
    """Measures runs about the uniform state x (M,)."""

    kinetics: Kinetics  # of one deme
    waves: Waves
    x: Array
    window: Window
    expected: Expectation

    def totals(self, counts: Array) -> Arrays:
        """The sums that one run gives, from its samples (sample, deme, M). `merged` adds them."""
        assert self.kinetics.N is not None
        waves, K, centre = self.waves, self.window.samples, self.kinetics.counts(self.x)
        scale = np.sqrt(self.kinetics.N) / population_sizes(self.kinetics)
        power, square = np.empty_like(self.expected.power), np.empty_like(self.expected.variance)
        for i in range(len(self.x)):
            xi = waves.project((counts[..., i] - centre[i]) * scale[i])
            transform = np.fft.rfft(xi, axis=0)[1:]
            periodogram = (transform.real**2 + transform.imag**2) * (self.window.dt / K)
            power[..., i] = waves.mean_over_modes(periodogram).T
            square[:, i] = waves.mean_over_modes((xi**2).mean(axis=0))
        # The mean is off x by a term in 1/N. All demes add that up in the uniform wave alone.
        offset = np.zeros_like(square)
        mean = (counts.mean(axis=(0, 1)) - centre) * scale
        offset[0] = mean * np.sqrt(waves.graph.demes / waves.multiplicity[0])

        unit = relative(np.ones_like(square), self.expected.variance)
        halves = _band_means(waves, (self.expected.halves * power).sum(axis=2))
        whole = [_band_means(waves, each) for each in (offset * np.sqrt(unit), square * unit)]
        values = {
            "power": power[..., None],
            "moments": np.stack([offset, square], axis=-1),
            "deme": np.column_stack([mean, waves.multiplicity @ square / waves.graph.demes]),
            "whole": np.stack(whole, axis=-1),
            "halves": halves[..., None],
            "mean": self.kinetics.densities(counts.mean(axis=(0, 1)))[:, None],
        }
        return packed({name: RunMeans.of(value[None]) for name, value in values.items()})

    def ratios(self, totals: Arrays) -> Measured:
        """(3, band, M): the measured variance, and each half of the power, over the expected.

        A few runs can understate their scatter, so no error is less than the theory's.
        """
        means, waves, expected = unpacked(totals), self.waves, self.expected
        whole, halves = means["whole"].estimate(variance), means["halves"].estimate()
        of_halves = ((expected.halves * expected.power) ** 2).sum(axis=2)
        modes = np.add.reduceat(waves.multiplicity, band_starts(waves))[:, None]
        scatter = _band_means(waves, np.array([expected.scatter, *of_halves]))
        least = np.sqrt(scatter / modes / means["whole"].runs)
        # A wave in which nothing is expected adds 0 to its band, and is not counted.
        counted = _band_means(waves, np.array([expected.scatter, *of_halves]) > 0)
        counted = np.where(counted > 0, counted, np.nan)
        value, error = (np.array([one, *two]) for one, two in zip(whole, halves, strict=True))
        return Measured(value / counted, np.fmax(error, least) / counted)


def merged(left: Arrays, right: Arrays) -> Arrays:
    """The totals of two sets of runs."""
    return packed(run_means.merged(unpacked(left), unpacked(right)))
