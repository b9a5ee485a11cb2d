"""Branches of limit cycles along one parameter, from where they are born to where they end."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.continuation import homoclinic
from qcyc.flow.continuation.bifurcations import Bifurcation
from qcyc.flow.continuation.branches import Branch
from qcyc.flow.continuation.cycle_steps import CyclePoint, advance, doubled, period_doublings
from qcyc.flow.continuation.equations import polish
from qcyc.flow.continuation.family import Family
from qcyc.flow.orbits.chart import TINY
from qcyc.flow.periodic.cycles import Cycle, extrapolate, half_lap, shoot
from qcyc.flow.periodic.search import perturb

_BESIDE_HOPF = (1e-4, -1e-4, 1e-6, -1e-6)  # in s, where its cycle is sought
_BEFORE_FOLD = 1e-5  # in s, from where the two cycles of a fold can be told apart
_NEAR_S = 1e-3  # a bifurcation this near can be what ended a branch
_HOMOCLINIC_REACH = 1e-2  # and so can a homoclinic orbit this near, as cycles are lost before it
_SAME = 1e-3  # cycles whose periods agree this well are one
_SMALL_CYCLE, _HOPF_MARGIN = 0.05, 0.02  # in marks: a cycle that is shrinking to a Hopf point
_AT_FOLD = 0.05  # of a multiplier from 1
_NEAR_POINT = 0.1  # of the cycle's range, for a fixed point that may be what ends it
_ON_LOOP = 0.01  # the same, for a saddle that the cycle has all but reached
_SLOWED = 1.5  # the least growth of the period along a branch that ends on fixed points


class BranchEnd(NamedTuple):
    """Where a branch of cycles stops, other than at a located bifurcation."""

    kind: str  # "cycle_fold", "period_doubling", "saddle_node_loop", "heteroclinic" or "lost"
    s: float


def _approach(cycle: Cycle, x: Array) -> float:
    """How near the cycle comes to x, with each share measured by its range on the cycle."""
    ranges = cycle.bounds[1] - cycle.bounds[0] + TINY
    return float((np.abs(cycle.orbit.x - x) / ranges).max(axis=1).min())


@dataclass
class CycleBranches:
    """Gathers the branches of cycles on a line whose fixed points are known."""

    line: Family
    branches: list[Branch]
    bifurcations: list[Bifurcation]  # takes the homoclinic points and the period doublings
    shortest: float  # step in s
    found: list[list[CyclePoint]] = field(default_factory=list)  # each by rising s
    _ends: list[BranchEnd] = field(default_factory=list)
    _doublings: list[CyclePoint] = field(default_factory=list)

    def add(self, first: CyclePoint) -> None:
        """Continue a cycle both ways, unless it is known."""
        if any(self._passes(points, first) for points in self.found):
            return
        down, up = (advance(self.line, first, end, self.shortest) for end in (0.0, 1.0))
        points = down[:0:-1] + up
        self.found.append(points)
        for approach, end in ((points[::-1], 0.0), (points, 1.0)):
            if approach[-1].s != end:
                self._explain(approach)

    def add_born_at(self, hopf: Bifurcation) -> None:
        """Continue the cycles of a Hopf point, on whichever side they lie."""
        for s in (hopf.s + offset for offset in _BESIDE_HOPF if 0 <= hopf.s + offset <= 1):
            there = self.line.vector_field(s)
            if there is None or (x := polish(there, hopf.x)) is None:
                continue
            values, vectors = np.linalg.eig(there.jacobian(x))
            mode = vectors[:, np.abs(values - 1j * hopf.frequency).argmin()]
            if cycle := shoot(there, perturb(there.space, x, mode.real), 20_000, centre=x):
                return self.add(CyclePoint(s, cycle))
        return None

    def follow_doublings(self, generations: int) -> None:
        """Locate the period doublings, and continue the doubled cycles, so many times over.

        A cycle that has more loops than that already, as in a window of chaos, is not doubled.
        """
        done = 0
        if not generations:
            return
        for generation in range(generations + 1):
            fresh = [d for points in self.found[done:] for d in period_doublings(self.line, points)]
            done = len(self.found)
            for doubling in fresh:
                self._doublings.append(doubling)
                self.bifurcations.append(
                    Bifurcation("period_doubling", doubling.s, doubling.cycle.x)
                )
                simple = generation < generations and doubling.cycle.loops <= generations
                if simple and (first := doubled(self.line, doubling)):
                    self.add(first)

    def unexplained_ends(self) -> list[BranchEnd]:
        """By rising s, without those at which a period doubling was located."""
        located = np.array([doubling.s for doubling in self._doublings])
        ends = [
            end
            for end in self._ends
            if end.kind != "period_doubling" or not (np.abs(located - end.s) < _NEAR_S).any()
        ]
        return sorted(ends, key=lambda end: end.s)

    def _passes(self, points: list[CyclePoint], other: CyclePoint) -> bool:
        if not points[0].s - self.shortest <= other.s <= points[-1].s + self.shortest:
            return False
        nearest = min(points, key=lambda point: abs(point.s - other.s))
        reached = advance(self.line, nearest, other.s, self.shortest)[-1]
        return reached.cycle.resembles(other.cycle, _SAME)

    def _explain(self, approach: list[CyclePoint]) -> None:
        """Record why a branch stops at its last point. With no evidence of a cause, it is lost."""
        s, cycle = approach[-1]
        near = [b for b in self.bifurcations if abs(b.s - s) < _NEAR_S]
        apart, size = self.line.ruler.apart, self.line.ruler.apart(*cycle.bounds)
        if size < _SMALL_CYCLE and any(
            b.kind == "hopf" and apart(cycle.x, b.x) < _HOPF_MARGIN + size for b in near
        ):
            return None
        fixed, kinetics = self._fixed_points(s), self.line.at([s])
        inside = [x for x in fixed if apart(cycle.x, x) < 2 * size < _SMALL_CYCLE]
        if kinetics is not None and not all(map(kinetics.is_smooth, inside)):
            return self._ends.append(BranchEnd("lost", s))  # it shrinks to a kink, and is no fold
        points = [x for x in fixed if _approach(cycle, x) < _NEAR_POINT]
        slowed = cycle.period > _SLOWED * min(point.cycle.period for point in approach)
        on_loop = [x for x in points if _approach(cycle, x) < _ON_LOOP]
        if np.abs(cycle.multipliers - 1).min() < _AT_FOLD and not on_loop:
            return self._turn(approach)
        # An orbit cannot both leave a face that the flow keeps to, and return to the same point.
        on_border = kinetics.on_border if kinetics else lambda x: x == 0
        on_its_face = [x for x in points if not (on_border(x) & ~on_border(cycle.x)).any()]
        for saddle in sorted(on_its_face, key=lambda x: _approach(cycle, x)):
            if loop := homoclinic.locate(self.line, s, saddle, _HOMOCLINIC_REACH):
                return self.bifurcations.append(loop)
        if slowed and any(b.kind == "fold" and _approach(cycle, b.x) < _NEAR_POINT for b in near):
            self._ends.append(BranchEnd("saddle_node_loop", s))
        elif abs(s - 0.5) < 0.5 - 100 * self.shortest:
            self._ends.append(
                BranchEnd("heteroclinic" if slowed and len(on_loop) > 1 else "lost", s)
            )
        return None

    def _fixed_points(self, s: float) -> list[Array]:
        there, at = self.line.vector_field(s), np.array(s)
        assert there is not None
        points = [polish(there, branch.at(at)) for branch in self.branches if branch.covers(at)]
        return [x for x in points if x is not None]

    def _turn(self, approach: list[CyclePoint]) -> None:
        """A multiplier reaches 1: the period halves, or the branch goes on round a fold."""
        s, cycle = approach[-1]
        here = self.line.vector_field(s)
        assert here is not None
        if half_lap(here, cycle):
            return self._ends.append(BranchEnd("period_doubling", s))
        if all(abs(end.s - s) > 100 * self.shortest for end in self._ends):
            self._ends.append(BranchEnd("cycle_fold", s))
        for earlier in [point for point in approach[::-1] if abs(point.s - s) > _BEFORE_FOLD][:4]:
            there = self.line.vector_field(earlier.s)
            assert there is not None
            other = cycle.continued(there, extrapolate(there.space, earlier.cycle.x, cycle.x))
            if other is not None and not other.resembles(earlier.cycle, _SAME):
                return self.add(CyclePoint(earlier.s, other))
        return None
