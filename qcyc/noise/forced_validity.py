"""How large N must be for the linear theory about a forced orbit to hold."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.orbits.paths import endpoints
from qcyc.model.finite_size import FiniteSize
from qcyc.noise.forced_next_order import ForcedNextOrder
from qcyc.noise.forced_noise import ForcedNoise
from qcyc.noise.forced_steps import midway
from qcyc.noise.linear_noise import diagonal
from qcyc.noise.linear_systems import sandwich, square_root
from qcyc.noise.validity import (
    NO_LIMIT,
    SPECTRUM_TOLERANCE,
    TO_FACE,
    VARIANCE_TOLERANCE,
    Limit,
    absorbing_faces,
    orbit_basin_limit,
    relative,
    worst,
)
from qcyc.noise.verdict import Verdict

_JUDGED = 12  # frequencies above half the maximum, at which the next order is taken
_MOST_VALUES = 2**23  # steps times frequencies times d³
_DECAYS, _MOST_PERIODS = 8, 300  # for a path to show whether it comes back
_CAME_BACK = 0.1  # of the distance at which it began
_PHASES = 4  # from which the basin is probed
_MOST_DOUBLINGS = 30  # of N, in the search for the basin's edge


@dataclass(frozen=True, eq=False)
class OrbitBasin:
    """The states (..., M), with their times, from which the flow returns to the orbit in step."""

    theory: ForcedNoise

    @cached_property
    def _deviations(self) -> Array:
        return np.where(self.theory.variance > 0, np.sqrt(self.theory.variance), np.inf)

    def distance(self, shares: Array) -> Array:
        """(...): from the orbit at the same time, in mean standard deviations of ξ."""
        x, period = self.theory.fine.x, self.theory.orbit.period
        on_it = [np.interp(shares[..., -1], x[:, -1], own, period=period) for own in x.T[:-1]]
        away = (shares[..., :-1] - np.stack(on_it, axis=-1)) / self._deviations
        return np.asarray(np.linalg.norm(away, axis=-1))

    def returns(self, shares: Array) -> Array:
        """(row,): whether the flow brings each of the states (row, M) back."""
        orbit, relaxation = self.theory.orbit, -1 / self.theory.exponents[0].real
        laps = min(math.ceil(_DECAYS * relaxation / orbit.period), _MOST_PERIODS)
        enough = max(_CAME_BACK, 2 * math.exp(-laps * orbit.period / relaxation))
        ends = endpoints(orbit.kinetics, shares, laps * orbit.period)
        sound = np.asarray(np.isfinite(ends).all(axis=1))
        ends = np.where(sound[:, None], ends, shares)
        away = (ends - orbit.at(ends[:, -1]))[:, :-1] / self._deviations
        return sound & (np.linalg.norm(away, axis=1) <= enough * self.distance(shares))

    def limit(self, least: float) -> float:
        """The N from which every probe comes back; 0 if they do at the N `least`."""
        steps, kinetics = self.theory.fine, self.theory.orbit.kinetics
        rows = np.linspace(0, len(steps.h), _PHASES, endpoint=False).astype(int)
        axes = steps.frame.lift @ square_root(midway(steps.covariance)[rows])

        def returns(probes: Array) -> Array:
            times = probes[:, -1:]  # which `project` would keep within one period
            return self.returns(np.hstack([kinetics.project(probes)[:, :-1], times]))

        x = steps.x[rows]
        return orbit_basin_limit(x, axes, kinetics.floors, returns, least, _MOST_DOUBLINGS)


def judge_forced(theory: ForcedNoise, finite_size: FiniteSize | None) -> Verdict:
    """Every limit but that of the basin, which is left at 0."""
    steps, kinetics, K = theory.fine, theory.orbit.kinetics, len(theory.x)
    next_order = ForcedNextOrder(steps, finite_size)
    variance = worst(relative(next_order.variance, theory.variance) / VARIANCE_TOLERANCE)
    count = min(_JUDGED, max(_MOST_VALUES // (len(steps.h) * theory.lift.shape[1] ** 3), 1))
    omega = np.append(0.0, theory.frequencies(coarse=True))
    in_band = (theory.power(omega) >= theory.peaks.maximum / 2) & (theory.variance > 0)
    rows = np.flatnonzero(in_band.any(axis=1))
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, count).round().astype(int))]
    change = relative(next_order.power(omega[rows]), theory.power(omega[rows])) * in_band[rows]
    spectrum = worst(change.max(axis=0) / SPECTRUM_TOLERANCE)
    jumps = (kinetics.jump_sizes * ~kinetics.space.is_variable)[:K]
    one_player = worst(relative(jumps**2, theory.variance))
    return Verdict("next order", spectrum, variance, one_player, _face_limit(theory), NO_LIMIT, 0.0)


def _face_limit(theory: ForcedNoise) -> Limit:
    """Where no absorbing face is within reach at any time of the period."""
    steps = theory.fine
    absent = absorbing_faces(theory.orbit.kinetics, steps.x.mean(axis=0))
    if not len(absent):
        return NO_LIMIT
    spread = diagonal(sandwich(absent @ steps.frame.lift, midway(steps.covariance)))
    need, face = worst(TO_FACE**2 * relative(spread, (steps.x @ absent.T) ** 2).max(axis=0))
    return Limit(need, int((absent[face, :-1] * theory.x).argmax()))
