"""Limit cycles along one parameter, from where they are born to where they end."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.continuation import homoclinic
from qcyc.flow.continuation.branches import Bifurcation, Branch
from qcyc.flow.continuation.equations import polish
from qcyc.flow.continuation.family import Family
from qcyc.flow.orbits.field import Field
from qcyc.flow.periodic.attractors import beside
from qcyc.flow.periodic.cycles import Cycle, anchor, extrapolate, shoot

_STEP = 1 / 50


class CyclePoint(NamedTuple):
    place: float
    cycle: Cycle


class Ending(NamedTuple):
    """Where a branch of cycles stops, other than at a Hopf point or a homoclinic orbit."""

    kind: str  # "cycle_fold", "period_doubling", "saddle_node_loop", "heteroclinic" or "lost"
    place: float


def advance(line: Family, first: CyclePoint, target: float, shortest: float) -> list[CyclePoint]:
    """The cycle at places from the first's towards the target, for as long as it lasts."""
    stations, h, grow = [first], _STEP, True
    x, before = first.cycle.x, None
    while h > shortest and stations[-1].place != target and len(stations) < 2000:
        here, last = stations[-1]
        h = min(h, abs(target - here))
        place = target if h == abs(target - here) else here + np.copysign(h, target - here)
        guess = x if before is None else extrapolate(before[1], x, h / abs(here - before[0]))
        there = Field.at(line, place)
        cycle = last.continued(there, guess) if there else None
        if cycle is None or not cycle.resembles(last, 0.3):
            h, grow = h / 3, False
            continue
        stations.append(CyclePoint(place, cycle))
        faster = anchor(cycle.orbit)
        x, before = (cycle.x, (here, x)) if faster is None else (faster, None)
        h, grow = min(2 * h, _STEP) if grow else h, True
    return stations


@dataclass
class CycleBranches:
    """Gathers the branches of cycles on a line whose fixed points are known."""

    line: Family
    branches: list[Branch]
    bifurcations: list[Bifurcation]  # takes the homoclinic points
    shortest: float
    found: list[list[CyclePoint]] = field(default_factory=list)
    endings: list[Ending] = field(default_factory=list)

    def add(self, place: float, cycle: Cycle) -> None:
        """Follow a cycle both ways, unless it is known."""
        if any(self._passes(stations, place, cycle) for stations in self.found):
            return
        down, up = (
            advance(self.line, CyclePoint(place, cycle), end, self.shortest) for end in (0.0, 1.0)
        )
        stations = down[:0:-1] + up
        self.found.append(stations)
        for approach, end in ((stations[::-1], 0.0), (stations, 1.0)):
            if approach[-1].place != end:
                self._explain(approach)

    def add_born_at(self, hopf: Bifurcation) -> None:
        """Follow the cycles of a Hopf point, on whichever side they lie."""
        for offset in (1e-4, -1e-4, 1e-6, -1e-6):
            place = hopf.place + offset
            there = Field.at(self.line, place) if 0 <= place <= 1 else None
            if there is None or (x := polish(there, hopf.x)) is None:
                continue
            values, vectors = np.linalg.eig(there.kinetics.space.reduce(there.linearise(x)[1]))
            mode = vectors[:, np.abs(values - 1j * hopf.frequency).argmin()]
            cycle = shoot(there, beside(x, mode.real, 0.02), 20_000, centre=x)
            if cycle is not None:
                return self.add(place, cycle)
        return None

    def _passes(self, stations: list[CyclePoint], place: float, cycle: Cycle) -> bool:
        if not stations[0].place - self.shortest <= place <= stations[-1].place + self.shortest:
            return False
        nearest = min(stations, key=lambda station: abs(station.place - place))
        return advance(self.line, nearest, place, self.shortest)[-1].cycle.resembles(cycle, 1e-3)

    def _explain(self, approach: list[CyclePoint]) -> None:
        place, cycle = approach[-1]

        def touches(x: Array) -> bool:
            return np.abs(cycle.orbit.x - x).max(axis=1).min() < 0.1 * cycle.size

        near = [b for b in self.bifurcations if abs(b.place - place) < 1e-3]
        if any(
            b.kind == "hopf" and np.abs(cycle.x - b.x).max() < 0.02 + cycle.size < 0.07
            for b in near
        ):
            return None
        if np.abs(cycle.multipliers - 1).min() < 0.05 and not any(
            map(touches, self._points(place))
        ):
            return self._turn(approach)
        saddles = [x for x in self._points(place) if touches(x)]
        for saddle in sorted(saddles, key=lambda x: np.abs(cycle.orbit.x - x).max(axis=1).min()):
            if loop := homoclinic.locate(self.line, place, saddle, 1e-2):
                return self.bifurcations.append(Bifurcation("homoclinic", *loop))
        if any(b.kind == "fold" and touches(b.x) for b in near):
            self.endings.append(Ending("saddle_node_loop", place))
        elif abs(place - 0.5) < 0.5 - 100 * self.shortest:
            self.endings.append(Ending("heteroclinic" if len(saddles) > 1 else "lost", place))
        return None

    def _points(self, place: float) -> list[Array]:
        there, at = Field.at(self.line, place), np.array(place)
        assert there is not None
        points = [polish(there, branch.at(at)) for branch in self.branches if branch.covers(at)]
        return [x for x in points if x is not None]

    def _turn(self, approach: list[CyclePoint]) -> None:
        """At a fold of cycles, go on along the other side."""
        place, cycle = approach[-1]
        here = Field.at(self.line, place)
        assert here is not None
        half = here.lap(cycle.x, len(cycle.orbit.x), 0.4 * cycle.period)
        if half.change.size and half.orbit.time[-1] < 0.6 * cycle.period:
            return self.endings.append(Ending("period_doubling", place))
        if all(abs(ending.place - place) > 100 * self.shortest for ending in self.endings):
            self.endings.append(Ending("cycle_fold", place))
        for earlier in [s for s in approach[::-1] if abs(s.place - place) > 1e-5][:4]:
            there = Field.at(self.line, earlier.place)
            assert there is not None
            other = cycle.continued(there, extrapolate(earlier.cycle.x, cycle.x))
            if other is not None and not other.resembles(earlier.cycle, 1e-3):
                return self.add(earlier.place, other)
        return None
