"""What lies beyond a box of states, as far as the flow can tell.

The master equation on a box cannot see a well that lies outside, behind a barrier, although the
population may spend all its time there. So orbits of the mean drift are started far outside each
side that leaks. The box must cover the places where they end.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.master.generator import Chain, Stop
from qcyc.master.states import Box
from qcyc.model import Kinetics
from qcyc.model.populations import MOST_PLAYERS

_FAR = 1e7  # a count beyond the side of a box: more states than can be solved
_DISTANCES = np.geomspace(_FAR, MOST_PLAYERS, 161)  # at which a barrier further out is sought
_STRETCHES = 100, 100, 200, 400, 800, 1600, 3200  # steps before each look at an orbit
_SETTLED = 0.02  # a change in log(1 + count) between two looks, below which an orbit has settled
_AT_REST = 1e12  # an orbit that stays this many times as long as it took to come has stopped
_FOR_EVER = 1e250
_RELATIVE, _ABSOLUTE = 1e-4, 1e-10  # errors in a step; the second is in counts


class Ending(NamedTuple):
    extent: Box  # of the counts on the last stretch of an orbit
    unbounded: bool  # whether it leaves for infinity


def _orbit(kinetics: Kinetics, n: Array) -> Iterator[Array]:
    """The counts after each step along the drift at this N, until they rest; NaN on failure."""
    from scipy.integrate import LSODA  # slow to import, and games do not need it

    process, constants = kinetics.process, list(kinetics.constants)

    def drift(_: float, counts: Array) -> Array:
        amounts = kinetics.amounts(np.maximum(counts, 0.0))
        velocity = np.array(process.velocity(constants, amounts), dtype=float)
        return kinetics.counts(velocity * ~kinetics.space.is_variable)

    solver = LSODA(drift, 0.0, n.astype(float), _FOR_EVER, rtol=_RELATIVE, atol=_ABSOLUTE)
    place, arrival = solver.y, np.inf
    while solver.status == "running" and solver.t < _AT_REST * arrival:
        solver.step()
        yield np.full(len(n), np.nan) if solver.status == "failed" else solver.y
        if arrival == np.inf or (np.abs(solver.y - place) > _SETTLED * (1 + np.abs(place))).any():
            place, arrival = solver.y, solver.t


def follow_drift(kinetics: Kinetics, n: Array) -> Ending | None:
    """Where the mean drift at this N leads from the counts n (M,); None if that cannot be told.

    A switching environment is held at each of its values in turn. The extent covers all orbits that
    end, and the population is called unbounded only if none does.
    """
    space = kinetics.space
    starts = (np.append(n[: space.counted_species], held) for held in space.environments)
    endings = [ending for start in starts if (ending := _follow_one(kinetics, start))]
    if bounded := [ending.extent for ending in endings if not ending.unbounded]:
        return Ending(Box(np.min(bounded, axis=(0, 1)), np.max(bounded, axis=(0, 1))), False)
    return endings[0] if len(endings) == len(space.environments) else None


def _follow_one(kinetics: Kinetics, n: Array) -> Ending | None:
    infinity, before = max(MOST_PLAYERS, _FAR * n.max()), np.array(np.inf)
    steps, last = _orbit(kinetics, n), n
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        for stretch in _STRETCHES:
            path = np.array([last, *islice(steps, stretch)], dtype=float)
            if (beyond := path[path.max(axis=1) > infinity]).size:
                return Ending(Box(beyond[0], beyond[0]), True)
            if not np.isfinite(path).all():
                return None
            last, extent = path[-1], np.maximum([path.min(axis=0), path.max(axis=0)], 0.0)
            if len(path) <= stretch:
                return Ending(Box(last, last), False)
            # An orbit that creeps in short steps also keeps its extent, but it does not turn.
            turns = np.abs(np.diff(path, axis=0)).sum() > 2 * np.abs(last - path[0]).sum()
            if turns and np.abs(np.log1p(extent) - before).max() < _SETTLED:
                return Ending(Box(*extent), False)
            before = np.log1p(extent)
    return None


class FarField:
    """Follows the orbits that each box calls for, and remembers what they showed.

    An orbit that ends where `stop` is true counts for nothing, since no run goes on there.
    """

    def __init__(self, kinetics: Kinetics, stop: Stop | None = None) -> None:
        M = kinetics.space.strategies
        self._kinetics, self._stop, self._open = kinetics, stop, np.isinf(kinetics.ceilings)
        self._tried: set[tuple[object, ...]] = set()
        self.wells = Box(np.full(M, np.inf), np.full(M, -np.inf))  # the counts to be covered
        self.unbounded: int | None = None  # a species that the drift takes to infinity

    def look_beyond(self, chain: Chain) -> None:
        """Start orbits beyond the open sides through which the chain leaks."""
        leaks = chain.leaks
        leaking = leaks.sides.any(axis=0) & self._open
        for is_high, i in np.argwhere(leaking).tolist():
            rim = chain.states[leaks.state[leaks.sides[:, is_high, i]]]
            others = np.delete(rim, i, axis=1).sum(axis=1)
            for n in rim[[others.argmin(), others.argmax()]]:
                if self._is_new(is_high, i, *(n == 0)):
                    self._from_afar(n, np.array([i])) if is_high else self._from_none(n, i)
        if len(rising := np.flatnonzero(leaking[1])) > 1 and self._is_new(*rising):
            self._from_afar(chain.states[0], rising)

    def _is_new(self, *kind: object) -> bool:
        is_new = kind not in self._tried
        self._tried.add(kind)
        return is_new

    def _follow(self, n: Array) -> Ending | None:
        kinetics = self._kinetics
        if kinetics.space.weights[:, self._open].any():  # a total such as X - Y ties open species
            n = kinetics.nearest_state(kinetics.project(kinetics.densities(n)))
        ending = follow_drift(kinetics, n)
        if ending is None or self._stop is None:
            return ending
        last = np.rint(ending.extent.low.clip(0, MOST_PLAYERS))
        return None if self._stop(last[None])[0] else ending

    def _far_starts(self, n: Array, species: Array) -> Array:
        """(start, M): the counts n with `_FAR` more of some species, and perhaps with more still.

        If the drift of one of them turns outwards further along that ray, a barrier lies there,
        and a second start is the first point beyond it.
        """
        space = self._kinetics.space
        ray = np.tile(n.astype(float), (len(_DISTANCES), 1))
        ray[:, species] += _DISTANCES[:, None]
        has_turned = np.zeros(len(ray), dtype=bool)
        for held in space.environments:
            ray[:, space.is_variable] = held
            outwards = self._kinetics.flow(ray)[:, species] > 0
            has_turned |= (outwards & ~outwards[0]).any(axis=1)
        return ray[[0, *np.flatnonzero(has_turned)[:1]]]

    def _from_afar(self, n: Array, species: Array) -> None:
        for far in self._far_starts(n, species):
            if (ending := self._follow(far)) is None:
                continue
            low, high = ending.extent
            if ending.unbounded:
                self.unbounded = int(high.argmax())
                return
            # Where nothing pulls on the counts, an orbit ends where it began, and that is no well.
            is_pulled = (np.abs(high[species] / far[species] - 1) > _SETTLED).all()
            if is_pulled:
                self.wells = Box(np.minimum(self.wells.low, low), np.maximum(self.wells.high, high))

    def _from_none(self, n: Array, species: int) -> None:
        """The state without the species may be out of reach, so only its own count is heeded."""
        if ending := self._follow(np.where(np.arange(len(n)) == species, 0, n)):
            self.wells.low[species] = min(self.wells.low[species], ending.extent.low[species])
