"""The search for the orbits of one period and of two, and the choice of one to study.

Newton's method starts from the fixed points that the model has with its time held still, from where
paths settle, and from between the orbits that are known, where unstable ones lie.
"""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.fixed_points import find_for_each
from qcyc.flow.forced.period_map import ForcedOrbit, PeriodMap, period_of
from qcyc.flow.orbits.paths import path
from qcyc.flow.periodic.cycles import NEUTRAL, extrapolate
from qcyc.flow.periodic.search import outer_starts
from qcyc.model import Model

UNSETTLED = (
    "a path settled on no orbit of one period or two, as when its period is longer, or it is "
    "quasi-periodic, chaotic or extremely slow"
)
LEAVES = "a path left for infinity, or left the `range` of a variable"
NOT_ISOLATED = "some orbits have the multiplier 1, as in a continuum of them, and are not listed"

_PHASES = (0.0, 0.27, 0.51, 0.76)  # of the period, at which the time is held still
_STRETCHES = (20, 40, 80, 160, 320)  # periods of a path, before each look at it
_TOLERANCE = 1e-8  # of those paths
_SETTLED = 0.02  # a relative distance from a stable orbit, within which a path belongs to it
_NUDGE = 0.03  # in the logarithm of a share, from an unstable orbit to the start of a path
_BETWEEN = (-0.25, -0.5, -0.75)  # of the way from one orbit on past another, so between the two
_MOST_SEEDS, _MOST_PATHS, _MOST_PAIRS = 32, 8, 10


class ForcedOrbits(NamedTuple):
    orbits: list[ForcedOrbit]  # stable ones first; then by laps, and with more of earlier species
    reached: ForcedOrbit | None  # where the path from the given start, or the model's, settles
    doubts: list[str]


class _Search:
    def __init__(self, model: Model) -> None:
        self.kinetics = model.kinetics()
        self.once, self.twice = PeriodMap(self.kinetics, 1), PeriodMap(self.kinetics, 2)
        self.orbits: list[ForcedOrbit] = []
        self.doubts: set[str] = set()

    def shoot(self, period_map: PeriodMap, x: Array) -> ForcedOrbit | None:
        """The orbit near x (M,), which is added to the list if it is new."""
        if (orbit := period_map.shoot(x)) is None:
            return None
        if (np.abs(orbit.multipliers - 1) < NEUTRAL).any():
            self.doubts.add(NOT_ISOLATED)
            return None
        for known in self.orbits:
            if known.is_same(orbit):
                return known
        self.orbits.append(orbit)
        return orbit

    def settle(self, x: Array) -> ForcedOrbit | None:
        """The orbit to which the path from x (M,) leads, if it is found."""
        for periods in _STRETCHES:
            (end,) = path(
                self.kinetics, x, np.array([periods * period_of(self.kinetics)]), _TOLERANCE
            )
            if not np.isfinite(end).all():
                self.doubts.add(LEAVES)
                return None
            x = np.append(end[:-1], 0.0)
            if orbit := self._holding(x):
                return orbit
            self.shoot(self.once, x)
            self.shoot(self.twice, x)
            if orbit := self._holding(x):
                return orbit
        self.doubts.add(UNSETTLED)
        return None

    def _holding(self, x: Array) -> ForcedOrbit | None:
        """The known orbit on which x (M,) has settled. What it lacks may still be dying out."""
        for orbit in self.orbits:
            fading = self.kinetics.on_border(orbit.x) & ~self.kinetics.on_border(x)
            close = orbit.distance(np.where(fading, orbit.x, x)) < _SETTLED
            gone = np.abs(x - orbit.x)[fading] < _SETTLED**3 * np.abs(x).max()
            if close and gone.all() and (orbit.stable or orbit.distance(x) < _TOLERANCE):
                return orbit
        return None

    def look_between(self) -> None:
        space = self.kinetics.space
        starts = [(x, orbit.laps) for orbit in self.orbits for x in orbit.starts]
        pairs = [
            (a, b, max(laps, others))
            for (a, laps), (b, others) in combinations(starts, 2)
            if np.array_equal(self.kinetics.on_border(a), self.kinetics.on_border(b))
        ]
        for a, b, laps in pairs[:_MOST_PAIRS]:
            for ratio in _BETWEEN:
                self.shoot(self.twice if laps == 2 else self.once, extrapolate(space, a, b, ratio))


def find_forced_orbits(
    model: Model, start: Array | None = None, quick: bool = False
) -> ForcedOrbits:
    """The orbits of a periodically forced model that close after one period or two.

    `start` (M,) is one more state from which to look, and a `quick` search follows fewer paths.
    Returns the orbits, the one that the start leads to, and why the list may be incomplete.
    """
    search, period = _Search(model), period_of(model.kinetics())
    kinetics, space = search.kinetics, search.kinetics.space
    frozen = [model.frozen_at(phase * period).unchecked_kinetics() for phase in _PHASES]
    points = [point.x for found in find_for_each(frozen) for point in found.points]
    seeds = np.unique(np.reshape(points, (-1, space.strategies - 1)), axis=0)
    stride = len(seeds) // _MOST_SEEDS + 1
    for x in seeds[::stride]:
        search.shoot(search.once, np.append(x, 0.0))

    start = kinetics.start if start is None else kinetics.project(start)
    reached = None if start is None else search.settle(start)
    uneven = _NUDGE * np.cos(np.arange(space.strategies))
    beside = [space.magnified(orbit.x, uneven) for orbit in search.orbits if not orbit.stable]
    outer = np.pad(outer_starts(frozen[0], seeds), [(0, 0), (0, 1)])
    most = 2 if quick else _MOST_PATHS
    for x in [*beside[:most], *outer[-most:]]:
        search.settle(kinetics.project(np.append(x[:-1], 0.0)))
        if UNSETTLED in search.doubts:  # the next paths would cost as much, to no purpose
            break
    search.look_between()
    orbits = sorted(search.orbits, key=lambda o: (not o.stable, o.laps, *-o.x))
    return ForcedOrbits(orbits, reached, sorted(search.doubts))


def choose_orbit(found: ForcedOrbits) -> ForcedOrbit | None:
    """The stable orbit that the start leads to; or else one with the most species, of one lap."""
    if found.reached is not None and found.reached.stable:
        return found.reached
    stable = (orbit for orbit in found.orbits if orbit.stable)
    return min(stable, key=lambda o: (o.kinetics.on_border(o.x).sum(), o.laps), default=None)
