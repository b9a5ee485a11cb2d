"""The bifurcation diagram along a line of models: every branch, cycle and bifurcation."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.continuation.bifurcations import Bifurcation, unique
from qcyc.flow.continuation.branches import Branch, continue_point, points_on
from qcyc.flow.continuation.cycle_branches import BranchEnd, CycleBranches
from qcyc.flow.continuation.cycle_steps import CyclePoint
from qcyc.flow.continuation.family import Family
from qcyc.flow.equilibria.multistart import search_grid
from qcyc.flow.equilibria.points import Points
from qcyc.flow.orbits.compiled import compile_batch
from qcyc.flow.orbits.field import Field
from qcyc.flow.periodic.landmarks import Landmarks
from qcyc.flow.periodic.limit_sets import Ending
from qcyc.flow.periodic.search import find_cycles
from qcyc.model import Kinetics

_STRIDE = 6  # one model in so many gets the full search, for points and for cycles
_BESIDE = 1e-4  # in s, from a branch point to where the other branch is sought


class _Searched(NamedTuple):
    s: Array  # (cell,)
    kinetics: Kinetics
    points: Points


@dataclass
class Diagram:
    line: Family
    branches: list[Branch] = field(default_factory=list)
    bifurcations: list[Bifurcation] = field(default_factory=list)
    stuck: list[float] = field(default_factory=list)  # where a branch could not be followed
    runaways: list[float] = field(default_factory=list)  # where one leaves for infinity
    cycles: list[list[CyclePoint]] = field(default_factory=list)
    cycle_ends: list[BranchEnd] = field(default_factory=list)
    doubts: list[tuple[float, Ending]] = field(default_factory=list)  # orbits with no known end
    _searched: list[_Searched] = field(default_factory=list)

    def trace_points(self, s: Array) -> None:
        """Continue every fixed point of the models at s, and the branches that split off."""
        for _ in range(4):
            known = len(self.bifurcations)
            self._trace_from(np.unique(s.clip(0, 1)))
            splits = [b.s for b in self.bifurcations[known:] if b.kind == "branch"]
            if not splits:
                break
            s = (np.unique(np.round(splits, 6))[:, None] + [-_BESIDE, _BESIDE]).ravel()
        self.bifurcations = unique(self.bifurcations, self.line.ruler)

    def _trace_from(self, s: Array) -> None:
        kinetics, rows = compile_batch([self.line.at([each]) for each in s])
        if kinetics is None:
            return
        points, s = search_grid(kinetics, rows, (len(s), 1), _STRIDE).finish(), s[rows]
        self._searched.append(_Searched(s, kinetics, points))
        seeds = points[~np.where(points.smooth, points.degenerate, points.continuous)]
        # Inner models first: at the end of a range, a point may be about to leave through a face.
        seeds = seeds[np.argsort(np.abs(s[seeds.cell] - 0.5), kind="stable")]
        fresh = self.branches
        while True:
            known = points_on(self.line.ruler, fresh, kinetics, s)
            if not len(seeds := seeds[known.branch_of(seeds.x, seeds.cell) < 0]):
                return
            traced = continue_point(self.line, seeds.x[0], s[seeds.cell[0]])
            fresh, seeds = traced.branches, seeds[1:]
            self.branches = self.branches + fresh
            self.bifurcations += traced.bifurcations
            self.stuck += traced.stuck
            self.runaways += traced.runaways

    def trace_cycles(self, shortest: float, doublings: int) -> None:
        """Continue the cycles that orbits reach in the first models, and those of Hopf points.

        Steps in s are at least `shortest`, and that many period doublings are followed in turn.
        """
        if not self._searched or self._searched[0].kinetics.space.dimension < 2:
            return
        if self._searched[0].kinetics.process.is_synchronous:  # a map has none of the flow's cycles
            return
        cycles = CycleBranches(self.line, self.branches, self.bifurcations, shortest)
        s, kinetics, points = self._searched[0]
        for cell in np.argsort(np.abs(s - 0.5), kind="stable"):
            landmarks = Landmarks.of(kinetics.space, points.of(cell))
            thorough = cell % _STRIDE == 0 or cell == len(s) - 1
            found, doubts = find_cycles(Field(kinetics.select(cell)), landmarks, thorough)
            self.doubts += [(s[cell], doubt) for doubt in doubts]
            for cycle in found:
                cycles.add(CyclePoint(s[cell], cycle))
        for hopf in [b for b in self.bifurcations if b.kind == "hopf"]:
            cycles.add_born_at(hopf)
        cycles.follow_doublings(doublings)
        self.cycles, self.cycle_ends = cycles.found, cycles.unexplained_ends()
        self.bifurcations = unique(self.bifurcations, self.line.ruler)
