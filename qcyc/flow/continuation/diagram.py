"""The bifurcation diagram along a line of models: every branch, cycle and bifurcation."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.continuation.branches import Bifurcation, Branch, crossings, owners, through, unique
from qcyc.flow.continuation.cycle_branches import CycleBranches, CyclePoint, Ending
from qcyc.flow.continuation.family import Family
from qcyc.flow.equilibria.multistart import Points, search_grid
from qcyc.flow.equilibria.newton import take
from qcyc.flow.orbits.compiled import batch
from qcyc.flow.orbits.field import Field
from qcyc.flow.periodic.attractors import find_cycles
from qcyc.model import Kinetics

_STRIDE = 6


@dataclass
class Diagram:
    line: Family
    branches: list[Branch] = field(default_factory=list)
    bifurcations: list[Bifurcation] = field(default_factory=list)
    stuck: list[float] = field(default_factory=list)  # where a branch could not be followed
    cycles: list[list[CyclePoint]] = field(default_factory=list)
    endings: list[Ending] = field(default_factory=list)
    irregular: list[float] = field(default_factory=list)  # where an orbit had no known end
    _surveyed: list[tuple[Array, Kinetics, Points]] = field(default_factory=list)

    def trace_points(self, places: Array) -> None:
        """Trace the branch of every fixed point at these places, and those that split off them."""
        for _ in range(4):
            known = len(self.bifurcations)
            self._trace_from(np.unique(places.clip(0, 1)))
            splits = [b.place for b in self.bifurcations[known:] if b.kind == "branch"]
            if not splits:
                break
            places = (np.unique(np.round(splits, 6))[:, None] + [-1e-4, 1e-4]).ravel()
        self.bifurcations = unique(self.bifurcations)

    def _trace_from(self, places: Array) -> None:
        kinetics, rows = batch([self.line.at([place]) for place in places])
        if kinetics is None:
            return
        points, places = (
            search_grid(kinetics, rows, (len(places), 1), _STRIDE).finish(),
            places[rows],
        )
        self._surveyed.append((places, kinetics, points))
        seeds, fresh = points[~points.degenerate], self.branches
        # Inner places first: at the end of a range, a point may be about to leave the simplex.
        seeds = seeds[np.argsort(np.abs(places[seeds.cell] - 0.5), kind="stable")]
        while True:
            seeds = seeds[owners(seeds.x, seeds.cell, crossings(fresh, kinetics, places)) < 0]
            if not len(seeds.x):
                return
            fresh, bifurcations, stuck = through(self.line, seeds.x[0], places[seeds.cell[0]])
            self.branches, seeds = self.branches + fresh, seeds[1:]
            self.bifurcations += bifurcations
            self.stuck += stuck

    def trace_cycles(self, shortest: float = 1e-9) -> None:
        """Trace the cycles born at Hopf points, and those that orbits reach at the first places."""
        if not self._surveyed or self._surveyed[0][1].process.strategies < 3:
            return
        cycles = CycleBranches(self.line, self.branches, self.bifurcations, shortest)
        places, kinetics, points = self._surveyed[0]
        for cell in np.argsort(np.abs(places - 0.5), kind="stable"):
            own, thorough = points.of(cell), cell % _STRIDE == 0 or cell == len(places) - 1
            here = Field(take(kinetics, cell))
            found, irregular = find_cycles(here, own.x, own.eigenvalues, thorough)
            self.irregular += [places[cell]] * irregular
            for cycle in found:
                cycles.add(places[cell], cycle)
        for hopf in [b for b in self.bifurcations if b.kind == "hopf"]:
            cycles.add_born_at(hopf)
        self.cycles, self.endings = cycles.found, sorted(cycles.endings, key=lambda e: e.place)
        self.bifurcations = unique(self.bifurcations)
