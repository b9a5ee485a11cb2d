"""`qcyc phasediagram`: the phase of the mixed point across a grid, and its borders."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.families import describe_axis, family_of, objection, where
from qcyc.commands.phasediagram.phase_borders import record_borders
from qcyc.commands.plan import Plan, Runner
from qcyc.config import Axis, Case
from qcyc.errors import InputError
from qcyc.flow.continuation.family import Family
from qcyc.flow.equilibria.mixed import tie
from qcyc.flow.equilibria.multistart import completeness_warnings
from qcyc.flow.orbits.field import warm
from qcyc.flow.periodic.attractors import IRREGULAR
from qcyc.flow.phases import FAILED, INVALID, PHASES, blank, classify_patch
from qcyc.results.table import Table

_MAPS = ("growth_rate", "frequency", "coherence", "stable_points", "fixed_points", "period")
_SIDES = {2: 40, 3: 40, 4: 16, 5: 8, 6: 8, 7: 4, 8: 4}  # of a patch, which is one task


def prepare(case: Case) -> Plan:
    if case.grid is None:
        raise InputError("is missing; name two parameters, as in grid: {c: ..., u: ...}", "grid")
    family, table = family_of(case, case.grid), Table.of(case.strategies)
    probes = list(
        product(
            *(
                a.values[np.unique(np.linspace(0, len(a.values) - 1, 5, dtype=int))]
                for a in case.grid
            )
        )
    )
    kinetics = next(filter(None, map(family.kinetics, probes)), None)
    if kinetics is None:
        raise objection(family, case.grid, probes[0]) or AssertionError
    table.warnings += completeness_warnings(kinetics.process)
    for axis in case.grid:
        table.add(axis.name, axis.name, axis.values, **describe_axis(axis))
    cells, M = len(case.grid[0].values) * len(case.grid[1].values), len(case.strategies)
    size = cells * (40 + 24 * M)
    mapping = _Mapping(case, case.grid, family, table, partial(warm, kinetics))
    return Plan(table, mapping.work, disk=size, memory=2 * size)


def _classify(family: Family, M: int, near: Array | None, axes: tuple[Array, ...]) -> Arrays:
    return classify_patch(family, axes, M, near)


@dataclass
class _Mapping:
    case: Case
    axes: tuple[Axis, Axis]
    family: Family
    table: Table
    warm: Callable[[], None]

    def work(self, runner: Runner) -> None:
        cells = self._cells(runner)
        self._record(cells)
        self._warn(cells)
        record_borders(self.table, self.case, self.family, cells, runner, self.warm)

    def _cells(self, runner: Runner) -> Arrays:
        M, shape = len(self.case.strategies), [len(axis.values) for axis in self.axes]
        cuts = [np.array_split(np.arange(n), -(-n // _SIDES.get(M, 2))) for n in shape]
        patches = list(product(*cuts))
        tasks = [
            tuple(a.values[k] for a, k in zip(self.axes, patch, strict=True)) for patch in patches
        ]
        classify = partial(_classify, self.family, M, self.case.near)
        parts = runner.map(
            "cells", classify, tasks, total=shape[0] * shape[1], unit="cell", warm=self.warm
        )
        cells = blank(shape, M)
        for patch in reversed(patches):
            for name, values in parts.pop().items():
                cells[name][np.ix_(*patch)] = values
        return cells

    def _record(self, cells: Arrays) -> None:
        table, dims = self.table, [axis.name for axis in self.axes]
        flags = {
            "flag_values": np.arange(len(PHASES), dtype=np.int8),
            "flag_meanings": " ".join(PHASES),
        }
        table.add("phase", dims, cells["phase"], **flags)
        for name in _MAPS:
            table.add(name, dims, cells[name])
        for name in ("x", "variance"):
            table.add(name, (*dims, "strategy"), cells[name])
        N: Array | float | None = self.case.N
        if "N" in dims:
            N = np.expand_dims(self.axes[dims.index("N")].values, (1 - dims.index("N"), 2))
        elif N is not None:
            table.attrs["N"] = N
        if N is not None:
            table.add("amplitude", (*dims, "strategy"), np.sqrt(cells["variance"] / N))
        table.attrs["own_values"] = [self.case.parameters.get(name, np.nan) for name in dims]
        counts = np.bincount(cells["phase"].ravel(), minlength=len(PHASES))
        table.summary |= {
            "axes": {
                a.name: {"from": a.values[0], "to": a.values[-1], "points": len(a.values)}
                for a in self.axes
            },
            "cells": {name: count for name, count in zip(PHASES, counts, strict=True) if count},
            "most_stable_points": cells["stable_points"].max(),
        }

    def _warn(self, cells: Arrays) -> None:
        phase, undecided = cells["phase"], cells["undecided"]
        for marked, text in (
            (
                (phase == FAILED) & ~undecided,
                "are marked `failed`: the search for fixed points missed one, or broke down",
            ),
            (undecided, f"are marked `failed`: {IRREGULAR}"),
            (phase == INVALID, "are marked `invalid`, as their model is unsound"),
            (cells["tied"], f"hold a tie: {tie(self.case.near)}"),
        ):
            if marked.any():
                first = np.unravel_index(marked.argmax(), marked.shape)
                values = [axis.values[k] for axis, k in zip(self.axes, first, strict=True)]
                reason = objection(self.family, self.axes, values)
                example = str(reason) if reason else f"the first is at {where(self.axes, values)}"
                self.table.warnings.append(
                    f"{marked.sum()} of {marked.size} cells {text}; {example}"
                )
