"""`qcyc phasediagram`: the phase of the mixed point across a grid, and its borders."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.families import describe_axis, family_of, objection, some, where
from qcyc.commands.phasediagram.cells import Cells, compute_patch
from qcyc.commands.phasediagram.in_demes import record_patterns
from qcyc.commands.phasediagram.phase_borders import record_borders
from qcyc.commands.plan import Plan, Runner
from qcyc.config import Axis, Case
from qcyc.errors import InputError
from qcyc.flow.continuation.family import Family
from qcyc.flow.equilibria.mixed import tie
from qcyc.flow.equilibria.multistart import completeness_warnings
from qcyc.flow.equilibria.tracking import changes_of_point
from qcyc.flow.orbits import field
from qcyc.flow.periodic import adjoint
from qcyc.flow.periodic.limit_sets import Ending
from qcyc.flow.periodic.search import DOUBTS
from qcyc.flow.phases import FAILED, INVALID, ORBIT_PHASES, PHASES
from qcyc.model import Kinetics
from qcyc.results.table import Table, suffixed

_MAPS = (
    "growth_rate",
    "frequency",
    "coherence",
    "stable_points",
    "fixed_points",
    "period",
    "phase_diffusion",
    "x",
    "variance",
    "cycle_amplitude",
)
_SIDES = {1: 40, 2: 40, 3: 16, 4: 8, 5: 8, 6: 4, 7: 4}  # of a patch, one task, by the dimension


def prepare(case: Case) -> Plan:
    """Check that some model of the case's `grid` is sound, and plan its cells and curves."""
    if case.grid is None:
        raise InputError("is missing; name two parameters, as in grid: {c: ..., u: ...}", "grid")
    family, table = family_of(case, case.grid), Table.of(case.columns)
    probes = list(product(*(some(axis.values, 5) for axis in case.grid)))
    models = list(filter(None, map(family.kinetics, probes)))
    if not models:
        raise objection(family, case.grid, probes[0]) or AssertionError
    kinetics = models[0]
    table.warnings += completeness_warnings(models)
    for axis in case.grid:
        table.add(suffixed(axis.name), suffixed(axis.name), axis.values, **describe_axis(axis))
    cells, M = len(case.grid[0].values) * len(case.grid[1].values), len(case.columns)
    size, side = cells * (56 + 32 * M), _SIDES.get(kinetics.space.dimension, 2)
    mapping = _Mapping(case, case.grid, family, table, side, kinetics)
    return Plan(table, mapping.work, disk=size, memory=2 * size)


def _warm(kinetics: Kinetics) -> None:
    field.warm(kinetics)
    if kinetics.space.dimension > 1 and not kinetics.process.is_synchronous:
        adjoint.warm(kinetics)


@dataclass
class _Mapping:
    case: Case
    axes: tuple[Axis, Axis]
    family: Family
    table: Table
    side: int
    kinetics: Kinetics  # of any model of the grid

    @property
    def warm(self) -> Callable[[], None]:
        return partial(_warm, self.kinetics)

    def work(self, runner: Runner) -> None:
        cells = self._cells(runner)
        jumps = changes_of_point(*map(self.family.ruler.marks, (cells.x, cells.runner_up)))
        self._record(cells, jumps)
        self._warn(cells, jumps)
        record_borders(self.table, self.case, self.family, cells, runner, self.warm)
        if self.case.graph:
            record_patterns(self.table, self.case, self.family, cells, runner)
        for axis in self.axes:
            self.table.name_parameter(axis.name)

    def _cells(self, runner: Runner) -> Cells:
        M, shape = len(self.case.columns), [len(axis.values) for axis in self.axes]
        strips = (np.array_split(np.arange(n), math.ceil(n / self.side)) for n in shape)
        patches = list(product(*strips))
        tasks = [(self.axes[0].values[i], self.axes[1].values[j]) for i, j in patches]
        compute = partial(compute_patch, self.family, M, self.case.near)
        parts = runner.map(
            "cells", compute, tasks, total=shape[0] * shape[1], unit="cell", warm=self.warm
        )
        cells = Cells.blank(shape, M)
        for patch in reversed(patches):
            cells.fill(np.ix_(*patch), Cells(**parts.pop()))
        return cells

    def _sizes(self) -> Array | None:
        """N in each cell, if the config has one."""
        names = [axis.name for axis in self.axes]
        if "N" in names:
            return np.expand_dims(self.axes[names.index("N")].values, 1 - names.index("N"))
        if self.case.N is None:
            return None
        self.table.attrs["N"] = self.case.N
        return np.full((1, 1), float(self.case.N))

    def _record(self, cells: Cells, jumps: Array) -> None:
        table, grid = self.table, [suffixed(axis.name) for axis in self.axes]
        phases = PHASES + ORBIT_PHASES * self.case.is_synchronous
        codes, dims = np.arange(len(phases), dtype=np.int8), (*grid, "strategy")
        table.add("phase", grid, cells.phase, flag_values=codes, flag_meanings=" ".join(phases))
        maps = {name: getattr(cells, name) for name in _MAPS}
        maps["jump"] = jumps
        if (N := self._sizes()) is not None:
            maps["amplitude"] = np.sqrt(cells.variance / N[..., None])
            maps["cycle_coherence"] = N * 2 * np.pi / cells.period / cells.phase_diffusion
        for name, values in maps.items():
            table.add(name, dims[: values.ndim], values)
        table.attrs["own_values"] = [self.case.parameters.get(a.name, np.nan) for a in self.axes]
        counts = np.bincount(cells.phase.ravel(), minlength=len(phases))
        table.summary |= {
            "axes": {
                a.name: {"from": a.values[0], "to": a.values[-1], "points": len(a.values)}
                for a in self.axes
            },
            "cells": {name: count for name, count in zip(phases, counts, strict=True) if count},
            "most_stable_points": cells.stable_points.max(),
        }

    def _warn(self, cells: Cells, jumps: Array) -> None:
        for marked, text in (
            (
                (cells.phase == FAILED) & ~cells.undecided,
                "are marked `failed`: the search for fixed points missed one, or broke down",
            ),
            (
                cells.undecided,
                f"are marked `failed`: {DOUBTS[Ending.IRREGULAR]}, or came too near a face",
            ),
            (cells.phase == INVALID, "are marked `invalid`, as their model is unsound"),
            (
                (cells.stable_points < 0) & (cells.fixed_points > 0),
                "have a fixed point at a kink of the rates, which has no eigenvalues, no known "
                "stability and no curves of bifurcations",
            ),
            (
                jumps,
                "lie beside one that describes another fixed point, though both points go on, so "
                "the maps jump there with no bifurcation; `jump` marks them, and `near` can pick "
                "one of the points",
            ),
            (cells.tied, f"hold a tie: {tie(self.kinetics.space, self.case.near)}"),
        ):
            if marked.any():
                first = np.unravel_index(marked.argmax(), marked.shape)
                values = [axis.values[k] for axis, k in zip(self.axes, first, strict=True)]
                reason = objection(self.family, self.axes, values)
                example = str(reason) if reason else f"the first is at {where(self.axes, values)}"
                self.table.warnings.append(
                    f"{marked.sum()} of {marked.size} cells {text}; {example}"
                )
