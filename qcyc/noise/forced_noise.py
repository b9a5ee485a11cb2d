"""The linear noise approximation about a stable forced orbit, averaged over its period.

With ξ = √N (n/N - orbit(t)), dξ = J(t) ξ dt + √B(t) dW. The correlation of ξ(t + τ) with ξ(t) is
periodic in t, and the spectrum is the Fourier transform of its mean. See R. Boland, T. Galla and
A. McKane, "Limit cycles, complex Floquet multipliers, and intrinsic noise", Phys. Rev. E 79, 051131
(2009). Results cover every column of the state but t.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from qcyc.arrays import Array
from qcyc.flow.forced.period_map import ForcedOrbit
from qcyc.flow.orbits.schedule import all_stops
from qcyc.noise.forced_steps import Frame, Steps, extrapolated
from qcyc.noise.linear_noise import diagonal
from qcyc.noise.linear_systems import sandwich
from qcyc.noise.peaks import Peaks, around, frequencies, locate_peaks

_FEWEST, _MOST = 64, 2**14  # steps
_RESOLVED = 1e-3  # the change in a variance when the steps are halved; what is left is its square
_POLISHED_UP_TO = 2048  # steps, up to which the covariance gets two more halvings
_SIDEBANDS, _MOST_LINES = 3, 16  # multiples of the forcing's frequency about a mode; and in all
_DIRECT = 3000  # frequencies, beyond which the spectrum is interpolated
_PHASES, _LAGS = 128, 1024  # in a period, for the mean correlation
_MOST_VALUES = 2**23
_LEAST_MULTIPLIER = 1e-14


@dataclass(frozen=True, eq=False)
class ForcedNoise:
    coarse: Steps
    fine: Steps  # the same steps halved

    @classmethod
    def about(cls, orbit: ForcedOrbit) -> ForcedNoise | None:
        """The theory, or None if no affordable steps resolve it."""
        even = np.linspace(0, orbit.period, _FEWEST * orbit.laps + 1)
        fine = Steps(
            orbit, Frame.of(orbit), np.union1d(even, all_stops(orbit.kinetics, orbit.period))
        )
        while len(fine.h) < _MOST:
            coarse, fine = fine, fine.halved()
            with np.errstate(all="ignore"):
                before, after = (diagonal(each.mean(each.covariance)) for each in (coarse, fine))
                if (np.abs(after - before) <= _RESOLVED * after).all():
                    return cls(coarse, fine)
        return None

    @property
    def orbit(self) -> ForcedOrbit:
        return self.fine.orbit

    @property
    def lift(self) -> Array:
        """(K, d): from a displacement to ξ."""
        return self.fine.frame.lift[:-1]

    @cached_property
    def _finest(self) -> tuple[Steps, Steps]:
        if len(self.fine.h) > _POLISHED_UP_TO:
            return self.coarse, self.fine
        finer = self.fine.halved()
        return finer, finer.halved()

    @cached_property
    def x(self) -> Array:
        """(K,): the mean of the orbit."""
        means = (each.h @ each.x[:, :-1] / self.orbit.period for each in self._finest)
        return extrapolated(*means)

    @cached_property
    def covariance(self) -> Array:
        """(K, K)."""
        C = sandwich(self.lift, extrapolated(*(s.mean(s.covariance) for s in self._finest)))
        return (C + C.T) / 2

    @property
    def variance(self) -> Array:
        return np.maximum(diagonal(self.covariance), 0.0)

    @property
    def axes(self) -> Array:
        """(K, axis): directions that span the fluctuations."""
        return self.covariance[:, self.variance > 0]

    @cached_property
    def exponents(self) -> Array:
        """(d,): the Floquet exponents of what fluctuates, the slowest first."""
        multipliers = np.linalg.eigvals(self.fine.monodromy).astype(complex)
        logs = np.log(
            np.where(np.abs(multipliers) > _LEAST_MULTIPLIER, multipliers, _LEAST_MULTIPLIER)
        )
        return np.sort_complex(logs)[::-1] / self.orbit.period

    @cached_property
    def modes(self) -> Array:
        """The time scales, as eigenvalues: those of the mean J, and the slowest Floquet mode."""
        mean = np.tensordot(self.fine.h, self.fine.J, 1) / self.orbit.period
        own, slowest = np.linalg.eigvals(mean), self.exponents[0].real
        return np.append(np.minimum(-np.abs(own.real), slowest) + 1j * own.imag, slowest)

    def frequencies(self, coarse: bool) -> Array:
        """A grid that resolves the lines, which stand at each exponent plus a multiple of 2π/T."""
        spacing = 2 * np.pi / self.orbit.period
        sharp = self.exponents[-self.exponents.real < spacing]
        centres = np.rint(np.abs(self.modes.imag) / spacing)
        multiples = np.unique(centres[:, None] + np.arange(-_SIDEBANDS, _SIDEBANDS + 1))
        lines = (sharp[:, None] + 1j * spacing * multiples).ravel()[: 2 * _MOST_LINES]
        parts = [around(line, spacing / 2, 5 if coarse else 12) for line in lines[lines.imag > 0]]
        usual = frequencies(np.append(self.modes, self.modes.real.max() + 0.5j * spacing), coarse)
        omega = np.unique(np.concatenate([usual, *parts]))
        omega = omega[omega >= usual[0]]
        return omega[
            np.append(True, np.diff(omega) > 1e-3 * -self.exponents[0].real * omega[1:] / omega[-1])
        ]

    def _computed(self, omega: Array) -> Array:
        def on(steps: Steps) -> Array:
            return steps.cross_power(
                omega, np.broadcast_to(self.lift, (len(steps.h), *self.lift.shape))
            )

        return extrapolated(on(self.coarse), on(self.fine))

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        omega = np.append(0.0, self.frequencies(coarse=True))
        return omega, self._computed(omega)

    @cached_property
    def _interpolated(self) -> CubicSpline:
        """The logarithm of each spectrum."""
        omega, cross = self._table
        return CubicSpline(
            omega, np.log(np.maximum(diagonal(cross), 1e-300)), bc_type=((1, 0 * self.x), "natural")
        )

    def nodes_for(self, omega: Array) -> Array:
        """Where to compute a spectrum: at the rising `omega`, or if they are many, at fewer."""
        if len(omega) <= _DIRECT:
            return omega
        return np.union1d(self.frequencies(coarse=False), np.geomspace(omega[0], omega[-1], 400))

    def cross_power(self, omega: Array) -> Array:
        """(ω, K, K): the mean of ξ_i(ω) ξ_j(ω)*."""
        nodes = self.nodes_for(omega)
        cross = self._computed(nodes)
        return cross if nodes is omega else np.asarray(CubicSpline(nodes, cross)(omega))

    def power(self, omega: Array) -> Array:
        """(ω, K): each spectrum to about three digits, which is quick."""
        inside = np.minimum(omega, self._interpolated.x[-1])
        return np.exp(self._interpolated(inside)) * (self.variance > 0) * (inside == omega)[:, None]

    @cached_property
    def peaks(self) -> Peaks:
        """Located on the interpolated spectra, and then by a parabola through computed values."""
        (omega, cross), columns = self._table, np.arange(len(self.x))

        def power_and_slope(at: Array) -> Array:
            return np.stack([self.power(at), self.power(at) * self._interpolated(at, 1)], axis=1)

        peaks = locate_peaks(power_and_slope, omega[1:])._replace(at_zero=diagonal(cross[0]))
        tops = np.array([peaks.frequency, peaks.second_frequency])
        step = np.fmin(-self.exponents[0].real, tops) / 500
        trials = np.nan_to_num(tops + step * np.array([-1, 0, 1])[:, None, None])
        found = diagonal(self._computed(trials.ravel())).reshape(*trials.shape, -1)
        before, middle, after = np.where(np.isnan(tops), np.nan, found[..., columns, columns])
        shift = ((before - after) / (2 * (before - 2 * middle + after))).clip(-25, 25)
        tops, heights = tops + shift * step, middle + shift * (after - before) / 4
        return Peaks(tops[0], heights[0], peaks.at_zero, tops[1], heights[1])

    def correlation(self, dt: float, lags: int) -> Array:
        """(lag, K, K): the mean over t of ξ_i(t + s dt) ξ_j(t), for s = 0 … lags - 1."""
        period, d = self.orbit.period, self.lift.shape[1]
        affordable = 2 ** int(np.log2(max(_MOST_VALUES / _PHASES / d**2, _PHASES)))
        n = min(max(_LAGS, 2 ** int(np.log2(len(self.fine.h)))), affordable)
        even = np.linspace(0, period, n + 1)
        steps = Steps(self.orbit, self.fine.frame, np.union1d(even, self.fine.edges))
        nodes, between = np.searchsorted(steps.edges, even), np.tile(np.eye(d), (n, 1, 1))
        for node, propagator in zip(
            np.repeat(np.arange(n), np.diff(nodes)), steps.solved.propagator, strict=True
        ):
            between[node] = propagator @ between[node]
        phases = np.arange(0, n, n // _PHASES)
        ahead = [np.tile(np.eye(d), (_PHASES, 1, 1))]  # from each phase, over 0 … n nodes
        for lag in range(n):
            ahead.append(between[(phases + lag) % n] @ ahead[-1])
        table = np.array(ahead).transpose(0, 2, 1, 3).reshape(n + 1, d, -1) / _PHASES
        laps, place = np.divmod(np.arange(lags) * (dt * n / period), n)
        node, part = place.astype(int), (place % 1)[:, None, None]
        found, C, done = np.empty((lags, d, d)), steps.covariance[nodes[phases]], 0
        for rows in np.split(np.arange(lags), np.flatnonzero(np.diff(laps)) + 1):
            C, done = (
                np.linalg.matrix_power(ahead[-1], int(laps[rows[0]]) - done) @ C,
                int(laps[rows[0]]),
            )
            low, high = (table[node[rows] + k] @ C.reshape(-1, d) for k in (0, 1))
            found[rows] = low + part[rows] * (high - low)
        found = sandwich(self.lift, found)
        # The steps leave a small error, which is taken out where the variances show it.
        sizes = np.sqrt(self.variance / np.where(self.variance > 0, diagonal(found[0]), 1.0))
        return np.concatenate([[self.covariance], found[1:] * np.outer(sizes, sizes)])
