"""The map from a state at t = 0 to that some periods later, and its fixed points, by shooting."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.kinds import by_modulus
from qcyc.flow.equilibria.scales import separation
from qcyc.flow.orbits.chart import INFINITE, SMALLEST_SHARE, Section, with_totals
from qcyc.flow.orbits.cost import PATIENCE, is_stiff
from qcyc.flow.orbits.paths import PRECISE, carry, out_of_range, path
from qcyc.flow.orbits.schedule import all_stops
from qcyc.model import Kinetics

SAME = 1e-6  # relative: two orbits that start this close are one
_CLOSED = 1e-7  # a last Newton step, after which the error is about its square
_LONGEST_STEP = 1.5  # of Newton's method, in the logarithm of a share
_ITERATIONS = 25
_MOST_STRETCHES = 40  # of PATIENCE steps, in one lap
_SAMPLES = 256  # in a period, from which the extremes of an orbit are refined
_ZOOMS, _PARTS = 3, 32
_LEAST_MULTIPLIER = 1e-14  # of the largest: a smaller one is round-off


@dataclass(frozen=True, eq=False)
class ForcedOrbit:
    """An orbit that repeats after `laps` periods of the forcing."""

    kinetics: Kinetics
    starts: Array  # (lap, M): its state at the start of each, all with t = 0
    multipliers: Array  # (d,), over all its laps, the largest first

    @property
    def x(self) -> Array:
        return self.starts[0]

    @property
    def laps(self) -> int:
        return len(self.starts)

    @property
    def period(self) -> float:
        return self.laps * period_of(self.kinetics)

    @property
    def stable(self) -> bool:
        return bool(np.abs(self.multipliers[0]) < 1)

    def distance(self, x: Array) -> float:
        """From a state x (M,) at t = 0 to the nearest of the `starts`, relatively."""
        return float(separation(self.kinetics.space, self.starts, x).min())

    def is_same(self, other: ForcedOrbit) -> bool:
        return self.laps == other.laps and self.distance(other.x) < SAME

    def at(self, times: Array) -> Array:
        """(time, M): its states at any times, in any order."""
        phases, which = np.unique(np.mod(times, self.period), return_inverse=True)
        return path(self.kinetics, self.x, phases)[which]

    @cached_property
    def outline(self) -> Array:
        """(sample, M): once round, at even times and at each jump or pulse in the rates."""
        even = np.linspace(0, self.period, self.laps * _SAMPLES + 1)
        return path(self.kinetics, self.x, np.union1d(even, all_stops(self.kinetics, self.period)))

    def extremes(self) -> Array:
        """(2, M): the lowest and the highest value of each column."""
        found = self.outline
        for _ in range(_ZOOMS):
            turns = np.unique([found.argmin(axis=0), found.argmax(axis=0)])
            sides = zip(
                np.maximum(turns - 1, 0), np.minimum(turns + 1, len(found) - 1), strict=True
            )
            closer = [
                path(self.kinetics, found[a], np.linspace(0, found[b, -1] - found[a, -1], _PARTS))
                for a, b in sides
            ]
            found = np.vstack([found, *closer])
            found = found[np.unique(found[:, -1], return_index=True)[1]]
        return np.array([found.min(axis=0), found.max(axis=0)])


def period_of(kinetics: Kinetics) -> float:
    return float(kinetics.constant("period")[0])


class PeriodMap:
    """The stroboscopic map of one model over `laps` periods.

    Like a `Field`, it can `linearise` the equations of its fixed points, so curves can follow them.
    """

    def __init__(self, kinetics: Kinetics, laps: int = 1) -> None:
        self.kinetics, self.space, self.laps = kinetics, kinetics.space, laps
        self._stiff = False

    def carried(self, x: Array, directions: Array) -> tuple[Array, Array] | None:
        """The states (lap, M) after each period from x (M,), and the `directions` (row, M) at last.

        None if the orbit leaves the state space, or cannot be followed.
        """
        state, pace = np.vstack([x, directions]), np.array([period_of(self.kinetics) / 16, 0.0])
        times, now = period_of(self.kinetics) * np.arange(1, self.laps + 1), 0.0
        reached = np.empty((0, len(x)))
        for _ in range(_MOST_STRETCHES):
            ahead = times[len(reached) :]
            more, now = carry(
                self.kinetics, state, pace, now, ahead, PRECISE, PATIENCE, self._stiff
            )
            reached = np.vstack([reached, more])
            is_finite = np.isfinite(state).all() and np.abs(state[0]).max() < INFINITE
            if np.isnan(now) or not is_finite or out_of_range(self.kinetics, state[0]).any():
                return None
            if len(reached) == self.laps:
                reached[:, -1] = 0.0
                return self.space.clipped(reached), state[1:]
            self._stiff |= bool(is_stiff(self.kinetics.linearise(state[0])[1], pace[0]))
        return None

    def linearise(self, x: Array) -> tuple[Array, Array]:
        """F(x) - x (M,) and its derivatives (M, M); NaN if there is no F. The last is t = 0."""
        sizes = self.space.sizes(x)
        sizes = np.where(sizes > 0, sizes, 1.0)
        matrix = -np.eye(len(x))
        if (found := self.carried(x, np.diag(sizes)[:-1])) is None:
            return x * np.nan, matrix * np.nan
        reached, directions = found
        matrix[:, :-1] += directions.T / sizes[:-1]
        return reached[-1] - x, matrix

    def shoot(self, x: Array) -> ForcedOrbit | None:
        """The orbit that starts near x (M,), stable or not, by Newton's method in logarithms.

        It has one lap if two were asked for and they are alike. None if the method fails.
        """
        x = with_totals(self.space, np.append(x[:-1], 0.0), self.kinetics.totals)
        for _ in range(_ITERATIONS):
            section = Section.holding(self.space, x, self.space.strategies - 1)
            if (found := self.carried(x, (section.lift * section.units(x)).T)) is None:
                return None
            reached, directions = found
            residual, units = section.difference(x, reached[-1])
            jacobian = (directions[:, section.free] / units).T
            absent = self.space.sizes(x)[section.free] == 0
            if residual[absent].any():  # a species that is absent now is made later in the period
                x = reached[-1]
                continue
            moving = ~absent & ~(self.kinetics.on_border(x)[section.free] & (residual == 0))
            step = np.zeros(len(residual))
            system = (np.eye(len(step)) - jacobian)[np.ix_(moving, moving)]
            if not np.isfinite(jacobian).all():
                return None
            step[moving] = np.linalg.lstsq(system, residual[moving])[0]
            size = np.abs(step).max()
            x = section.shifted(x, step * _LONGEST_STEP / max(size, _LONGEST_STEP))
            x = np.where(self.space.is_variable, self.kinetics.project(x), x)
            if max(size, np.abs(residual).max()) < _CLOSED:
                return self._orbit(x, jacobian)
            if ((self.space.sizes(x) > 0) & (np.abs(self.space.sizes(x)) < SMALLEST_SHARE)).any():
                return None
        return None

    def _orbit(self, x: Array, jacobian: Array) -> ForcedOrbit | None:
        if (found := self.carried(x, np.empty((0, len(x))))) is None:
            return None
        starts = np.vstack([x, found[0][:-1]])
        if self.laps > 1 and separation(self.space, *starts) < SAME:
            return PeriodMap(self.kinetics).shoot(x)
        values = by_modulus(np.linalg.eigvals(jacobian))
        values[np.abs(values) < _LEAST_MULTIPLIER * np.abs(values[0])] = 0.0
        # Of two laps, the one that starts with more of the earlier species comes first.
        return ForcedOrbit(self.kinetics, starts[np.lexsort(-starts.T[::-1])], values)
