"""The linear theory at one stable fixed point, with each part computed when first asked for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics
from qcyc.noise import linear
from qcyc.noise.peaks import Peaks, find_peaks


@dataclass(frozen=True, eq=False)
class LinearNoise:
    J: Array
    B: Array
    x: Array

    @classmethod
    def at(cls, kinetics: Kinetics, x: Array) -> LinearNoise:
        return cls(kinetics.jacobian(x), linear.diffusion(kinetics.rates(x)), x)

    @cached_property
    def _living(self) -> Array:
        """An extinct strategy does not fluctuate, whatever round-off says."""
        return np.outer(self.x > 0, self.x > 0)

    @cached_property
    def covariance(self) -> Array:
        return linear.covariance(self.J, self.B) * self._living + 0.0

    @cached_property
    def axes(self) -> Array:
        return linear.principal_axes(self.covariance)

    @cached_property
    def peaks(self) -> Peaks:
        found = find_peaks(self.J, self.B)
        frequency, height = np.where(self.x > 0, found[:2], np.nan)
        return Peaks(frequency, height, np.where(self.x > 0, found.at_zero, 0.0))

    def cross_power(self, omega: Array) -> Array:
        return linear.cross_power(self.J, self.B, omega) * self._living

    def correlation(self, dt: float, lags: int) -> Array:
        return linear.correlation(self.J, self.covariance, dt, lags) * self._living
