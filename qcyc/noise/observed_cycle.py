"""Observables about a limit cycle, in the form that `CycleSpectrum` takes.

An observable f is one more coordinate of the cycle. It has the harmonics of f(cycle), a
displacement changes it through ∇f, and its curvature adds H : Σ/2N to its mean at each phase, where
H is its Hessian and Σ the covariance of the displacement.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from qcyc.arrays import Array
from qcyc.model.formula import Formula
from qcyc.model.shares import on_shares
from qcyc.noise.cycle_noise import STEP, CycleNoise
from qcyc.noise.floquet import LogRatios
from qcyc.noise.linear_noise import read_out
from qcyc.noise.observed import slopes

_CONSTANT = 1e-9  # of its size: an observable that varies less round the cycle stays constant
_MORE_HARMONICS = 4  # times as many as the shares have, since products of shares have more


@dataclass(frozen=True, eq=False)
class ObservedCycle(CycleNoise):
    """Where `CycleNoise` has a column for each share, this has one for each smooth observable."""

    of_shares: CycleNoise
    observables: tuple[Formula, ...]

    @classmethod
    def of(cls, noise: CycleNoise, observables: Sequence[Formula]) -> ObservedCycle:
        grid = replace(noise.grid, x=_values(observables, noise.grid.x))
        return cls(grid, noise.mean_field, noise.finite_size, noise, tuple(observables))

    @cached_property
    def coordinates(self) -> LogRatios:
        x, (lift, onto) = self.of_shares.grid.x, self.of_shares.coordinates
        gradient = slopes(self.observables, x, moving=np.asarray(lift.any(axis=(0, 2))))
        return LogRatios(read_out(gradient, lift), onto)

    @cached_property
    def harmonics(self) -> Array:
        values, n = self.grid.x, len(self.grid.x)
        most = min(_MORE_HARMONICS * len(self.of_shares.harmonics), n // 4 - 1)
        varies = np.ptp(values, axis=0) > _CONSTANT * np.abs(values).max(axis=0)
        return np.asarray(np.fft.rfft(values, axis=0)[1 : most + 1] / n * varies)

    @cached_property
    def _B(self) -> Array:
        return self.of_shares._B

    @cached_property
    def _mean_forcing(self) -> Array:
        return self.of_shares._mean_forcing

    @cached_property
    def line_terms(self) -> Array:
        c = self.harmonics
        curvature = np.fft.rfft(self._curvature(), axis=0)[1 : len(c) + 1] / len(self.grid.x)
        return np.asarray(super().line_terms + 2 * (c * curvature.conj()).real)

    def _curvature(self) -> Array:
        """(n, observable): H : Σ/2, without the part of the phase's spread that grows in time."""
        grid = self.of_shares.grid
        ripple = grid.integral(self._local_diffusion)[:, None, None]
        along = ripple * grid.tangent[:, :, None] * grid.tangent[:, None, :]
        covariance = self.displacement_covariance + along
        return self.of_shares.mean_change(partial(_values, self.observables), covariance, STEP)


def _values(observables: Sequence[Formula], x: Array) -> Array:
    """(..., observable), at the shares x (..., M)."""
    return np.stack(on_shares(observables, np.moveaxis(x, -1, 0)), axis=-1)
