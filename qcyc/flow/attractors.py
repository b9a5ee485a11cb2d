"""The attractor to which the flow leads from a state, with its time scale and its fluctuations.

This is a quick look for planning runs. `flow/periodic` finds cycles to full precision.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space, solve_continuous_lyapunov

from qcyc.arrays import Array
from qcyc.flow.equilibria.fixed_points import FixedPoint
from qcyc.flow.orbits.mean_path import forecast
from qcyc.model import Kinetics
from qcyc.model.presence import possible_strategies

_ROUND_OFF = 1e-9  # of an eigenvalue, beside the largest
_CANCELLED = 1e-14  # of an eigenvalue, beside the rates whose difference it is
_AT_REST = 1e-6  # a change of a species, beside the most that it has been
_CLOSE, _CLOSE_IF_DEGENERATE = 1e-4, 1e-2  # to a known fixed point, in the same measure
_SAME_RANGE = 0.02  # of two stretches of a path, which then lie on one cycle
_FIRST_SPAN = 8  # time scales
_MOST_STRETCHES = 24  # of a path, each twice as long as the one before
_TURNS = 3  # of a cycle, from which its period is read


@dataclass(frozen=True, eq=False)
class Attractor:
    """A stable fixed point, or a cycle."""

    states: Array  # (state, M): the point, or samples of the cycle in the order of time
    present: Array  # (M,): the species that are on it, or can come back from there
    varying: Array  # (M,): those of them whose counts can change there
    relaxation: float  # the time of the slowest mode, or a guess at it
    period: float = 0.0  # of a cycle
    modes: Array | None = None  # the eigenvalues of a point that has a linear theory
    covariance: Array | None = None  # (M, M): of ξ, by that theory

    def distance(self, x: Array) -> Array:
        """(state,): from each state x (state, M) to the nearest of `states`.

        It is measured between square roots, in which a count's fluctuations have one size.
        """
        from scipy.spatial import KDTree

        return KDTree(np.sqrt(self.states)).query(np.sqrt(np.maximum(x, 0)))[0]

    @property
    def spacing(self) -> float:
        """The widest `distance` between neighbouring states."""
        return float(np.linalg.norm(np.diff(np.sqrt(self.states), axis=0), axis=1).max(initial=0.0))

    @property
    def resolution(self) -> float:
        """The `distance` within which a state cannot be told from those of the attractor."""
        return float(max(self.spacing, _CLOSE * np.sqrt(self.states.max())))

    def is_same(self, other: Attractor) -> bool:
        """Whether the two were reached by different paths, and are one."""
        apart = min(self.distance(other.states).max(), other.distance(self.states).max())
        return bool(apart <= 2 * max(self.resolution, other.resolution))


class Approach(NamedTuple):
    """A path of the flow, as far as it was followed."""

    attractor: Attractor | None  # None if the path ends at an unstable point, or never settles
    times: Array
    states: Array  # (time, M)


@dataclass(frozen=True, eq=False)
class Face:
    """The part of the state space that runs can reach, with the fixed points known in it."""

    kinetics: Kinetics  # of the finite population
    mean_field: Kinetics
    possible: Array  # (M,): the species that the start has, or that some event brings in
    known: Sequence[FixedPoint]  # in the whole space; the list need not be complete

    @cached_property
    def points(self) -> list[FixedPoint]:
        return [point for point in self.known if not point.x[~self.possible].any()]

    @cached_property
    def stable_points(self) -> list[Attractor]:
        """The known points that attract within the face, even if an absent species could invade."""
        found = (self._point(p.x, np.nan) for p in self.points if p.extent is None)
        return [point for point in found if point is not None and point.modes is not None]

    def approach(self, start: Array) -> Approach:
        """Follow the flow from the shares or densities `start` (M,) until it has settled."""
        span, stretches = _FIRST_SPAN * self._time_scale(start), [start[None]]
        times, attractor = [np.zeros(1)], None
        for _ in range(_MOST_STRETCHES):
            ahead = forecast(self.mean_field, stretches[-1][-1], span)
            if ahead.unbounded or not np.isfinite(ahead.shares).all() or len(ahead.shares) < 2:
                break
            times.append(times[-1][-1] + np.linspace(0, ahead.covered, len(ahead.shares))[1:])
            stretches.append(ahead.shares[1:])
            ended, attractor = self._ending(stretches, times[-1][-1], ahead.covered < span)
            if ended:
                break
            span *= 2
        return Approach(attractor, np.concatenate(times), np.concatenate(stretches))

    def _ending(
        self, stretches: list[Array], elapsed: float, is_last: bool
    ) -> tuple[bool, Attractor | None]:
        """Whether the path has settled, and on what. `is_last` if it cannot be followed further."""
        latest, x = stretches[-1], stretches[-1][-1]
        scale = np.max([stretch.max(axis=0) for stretch in stretches], axis=0)
        for point in self.stable_points:
            if (np.abs(x - point.states[0]) <= _CLOSE * scale).all():
                return True, point
        late_range = np.ptp(latest[len(latest) // 2 :], axis=0)
        if (late_range <= _AT_REST * scale).all():
            return True, self._point(np.where(x > _CLOSE * scale, x, -x), elapsed)
        for degenerate in (p for p in self.points if (p.eigenvalues == 0).any()):
            if (np.abs(latest - degenerate.x) <= _CLOSE_IF_DEGENERATE * scale).all():
                return True, self._point(degenerate.x, elapsed)
        now, before = np.ptp(latest, axis=0), np.ptp(stretches[-2], axis=0)
        repeats = (np.abs(now - before) <= _SAME_RANGE * now + _AT_REST * scale).all()
        if _upward_crossings(latest) >= _TURNS and (repeats or is_last):
            if not repeats and self.stable_points and late_range.sum() < now.sum():
                return True, min(self.stable_points, key=lambda point: point.distance(latest).max())
            return True, self._cycle(x)
        return is_last, self._point(x, elapsed) if is_last else None

    def _time_scale(self, start: Array) -> float:
        """The longest time in which a mode of a known point, or of the start, changes."""
        modes = [point.modes for point in self.points if point.smooth]
        rates = [np.abs(each.real) for each in modes or [self._modes(start)]]
        slowest = min((rate[rate > 0].min() for rate in rates if (rate > 0).any()), default=0.0)
        return 1 / slowest if slowest else self.turnover_time(start)

    def turnover_time(self, x: Array) -> float:
        """The time in which the events near the state x replace the population."""
        return turnover_time(self.mean_field, x, self.possible)

    def directions(self, species: Array) -> Array:
        """(M, direction): orthonormal changes that keep the totals, and move only these species."""
        fixed = np.vstack([self.kinetics.space.weights, np.eye(len(species))[~species]])
        return null_space(fixed) if len(fixed) else np.eye(len(species))

    @cached_property
    def _basis(self) -> Array:
        return self.directions(self.possible)

    def _jacobian(self, x: Array) -> Array:
        """Within the face, in the `_basis`."""
        slopes = self.mean_field.linearise(x)[1]
        return self._basis.T @ np.nan_to_num(slopes, posinf=0.0, neginf=0.0) @ self._basis

    def _modes(self, x: Array) -> Array:
        return _eigenvalues(self._jacobian(x), self.turnover_time(x))

    def _covariance(self, J: Array, B: Array) -> Array:
        return np.asarray(solve_continuous_lyapunov(J, -B))

    def _species(self, x: Array) -> tuple[Array, Array]:
        """`present` and `varying` of an attractor that has the species with x (M,) above 0."""
        present = possible_strategies(self.kinetics, x > 0)
        return present, present & (np.abs(self.directions(present)) > _ROUND_OFF).any(axis=1)

    def _point(self, x: Array, elapsed: float) -> Attractor | None:
        """The fixed point x, if it attracts. A species that may be dying out is given as -x."""
        present, varying = self._species(x)
        x = np.where(present, np.abs(x), 0.0)
        modes = self._modes(x)
        growth = modes.real.max(initial=-np.inf)
        # A path may also be caught on a jump in the rates, where the flow is not 0.
        change = np.abs(self.mean_field.flow(x)).sum() * self.turnover_time(x)
        has_theory = self.mean_field.is_smooth(x) and change <= _CLOSE * (x.sum() or np.inf)
        if has_theory and growth > 0:
            return None
        if has_theory and growth < 0 and modes.size:
            noise = self._basis.T @ self.mean_field.diffusion(x) @ self._basis
            within = self._covariance(self._jacobian(x), noise)
            covariance = self._basis @ within @ self._basis.T
            return Attractor(x[None], present, varying, -1 / growth, 0.0, modes, covariance)
        if has_theory and varying.any() and self._is_neutral(x, modes):
            return None
        return Attractor(x[None], present, varying, min(elapsed, self.turnover_time(x)))

    def _is_neutral(self, x: Array, modes: Array) -> bool:
        """Whether a point with a mode that does not decay is a centre, or one of a continuum."""
        isolated = (p for p in self.points if p.extent is None)
        turns = modes.imag[modes.real == 0].any()
        return bool(turns or not any(np.allclose(p.x, x, rtol=_CLOSE) for p in isolated))

    def _cycle(self, x: Array) -> Attractor | None:
        """The cycle through x, unless it is one of the neutral orbits about a centre."""
        if not self.stable_points and any(p.stability == "neutral" for p in self.points):
            return None
        span = self.turnover_time(x)
        for _ in range(_MOST_STRETCHES):
            ahead = forecast(self.mean_field, x, span)
            if (turns := _upward_crossings(ahead.shares)) >= _TURNS:
                period, states = ahead.covered / turns, ahead.shares
                lasting = states.max(axis=0) > _AT_REST * states.max()
                return Attractor(states, *self._species(lasting), period, period)
            span *= 2
        return None


def turnover_time(mean_field: Kinetics, x: Array, possible: Array | bool = True) -> float:
    """The time in which the events near the state x replace the population.

    Only the `possible` species (M,) are taken to be there.
    """
    inside = (x + mean_field.centre * possible) / 2
    size = inside[: mean_field.space.counted_species].sum()
    return float(size / (np.abs(mean_field.propensities(inside)).sum() or 1.0))


def modes_of(mean_field: Kinetics, x: Array) -> Array:
    """The eigenvalues of the flow at the state x (M,), with 0 for what is only round-off."""
    return _eigenvalues(mean_field.jacobian(x), turnover_time(mean_field, x))


def _eigenvalues(jacobian: Array, turnover: float) -> Array:
    """In a neutral game all are round-off, so the `turnover` time sets a scale for them too."""
    modes = np.linalg.eigvals(np.nan_to_num(jacobian, posinf=0.0, neginf=0.0)).astype(complex)
    modes.real[np.abs(modes.real) <= _ROUND_OFF * np.abs(modes).max(initial=0.0)] = 0.0
    modes[np.abs(modes) * turnover <= _CANCELLED] = 0.0
    return modes


def _upward_crossings(states: Array) -> int:
    """How often the species of widest range in the states (time, M) rises through its mean."""
    series = states[:, np.ptp(states, axis=0).argmax()]
    above = series > series.mean()
    return int((above[1:] & ~above[:-1]).sum())
