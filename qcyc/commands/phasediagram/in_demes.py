"""What `phasediagram` adds for demes: where patterns grow, and where noise keeps them up."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.wave_tables import add_waves
from qcyc.commands.fixedpoints.in_demes import wave_arrays
from qcyc.commands.phasediagram.cells import Cells
from qcyc.commands.phasediagram.phase_borders import add_curve
from qcyc.commands.plan import Runner
from qcyc.config import Case
from qcyc.flow.continuation.family import Family
from qcyc.flow.phases import PHASES
from qcyc.model import Model
from qcyc.model.waves import Waves
from qcyc.noise.turing import KIND, threshold
from qcyc.noise.wave_noise import NOISY_PATTERN, TURING
from qcyc.results.table import Table, suffixed

_WAVES_IN_A_TASK = 200_000
_MOST_CELLS = 500  # in a task
_PHASES = (*PHASES, TURING, NOISY_PATTERN)


def record_patterns(table: Table, case: Case, family: Family, cells: Cells, runner: Runner) -> None:
    """Mark the patterns among the table's phases, and add their maps and the Turing curves."""
    assert case.graph and case.grid
    waves, grid = Waves.of(case.graph), [suffixed(axis.name) for axis in case.grid]
    add_waves(table, waves)
    values = np.stack(np.meshgrid(*(axis.values for axis in case.grid), indexing="ij"), axis=-1)
    rows = np.column_stack(
        [values.reshape(-1, 2), cells.growth_rate.ravel(), cells.x.reshape(cells.phase.size, -1)]
    )
    step = max(min(_WAVES_IN_A_TASK // len(waves), _MOST_CELLS), 1)
    tasks = [rows[first : first + step] for first in range(0, len(rows), step)]
    parts = runner.map("waves", partial(_cells, family), tasks, total=len(rows), unit="cell")
    maps = {
        name: np.concatenate([part[name] for part in parts]).reshape(cells.phase.shape)
        for name in parts[0]
    }
    for name in ("pattern_growth_rate", "pattern_laplacian"):
        table.add(name, grid, maps[name])
    _mark_phases(table, maps["pattern"])
    curves = _crossings(maps["pattern_growth_rate"])
    tasks = [_stretches(curve, values, cells.x) for curve in curves]
    if tasks:
        located = runner.map("Turing curves", partial(_locate, family), tasks, unit="curve")
        _record_curves(table, case, [part["vertices"] for part in located])


def _cells(family: Family, rows: Array) -> Arrays:
    """The `wave_arrays` of cells, each with two parameters, one deme's growth rate, and x."""
    models = [family.build(row[:2].tolist()) if np.isfinite(row[2]) else None for row in rows]
    return wave_arrays(models, rows[:, 3:])


def _mark_phases(table: Table, pattern: Array) -> None:
    """The variances of a single deme stay only where they describe the wave with κ = 0."""
    phase, codes = table.variables["phase"], np.arange(len(_PHASES), dtype=np.int8)
    phase.attrs |= {"flag_values": codes, "flag_meanings": " ".join(_PHASES)}
    for name in (TURING, NOISY_PATTERN):
        phase.data[pattern == name] = _PHASES.index(name)
    for name in {"variance", "amplitude"} & table.variables.keys():
        variable = table.variables[name]
        variable.data = np.where((pattern == TURING)[..., None], np.nan, variable.data)
    counts = np.bincount(phase.data.ravel(), minlength=len(_PHASES)).tolist()
    table.summary["cells"] = {name: n for name, n in zip(_PHASES, counts, strict=True) if n}
    if "limit_cycle" in table.summary["cells"]:
        table.warnings.append(
            "`limit_cycle` is a phase of one deme; whether waves grow about a cycle is not computed"
        )


def _crossings(growth: Array) -> list[Array]:
    """The curves (vertex, 2) on which a map changes sign, in steps of its grid."""
    from contourpy import contour_generator

    if min(growth.shape) < 2:
        return []
    # With the signs alone, every vertex lies midway between two neighbouring cells.
    signs = np.ma.masked_where(np.isnan(growth), np.where(growth > 0, 1.0, -1.0))
    curves: Any = contour_generator(z=signs.T, corner_mask=False).lines(0.0)
    return list(curves)


def _stretches(curve: Array, values: Array, x: Array) -> Array:
    """(vertex, 2, 2 + M): the parameters and the fixed point of the cells on either side."""
    both = np.concatenate([values, x], axis=-1)
    sides = (side(curve.round(1)).astype(int) for side in (np.floor, np.ceil))
    return np.stack([both[tuple(side.T)] for side in sides], axis=1)


def _locate(family: Family, stretches: Array) -> Arrays:
    """The vertices (vertex, 3 + M) of a curve: its parameters, κ and x. NaN marks a gap."""

    def model_at(first: Array, last: Array, part: float) -> Model:
        return family.build((first + part * (last - first))[:2].tolist())

    vertices = np.full((len(stretches), 1 + stretches.shape[-1]), np.nan)
    for vertex, (first, last) in zip(vertices, stretches, strict=True):
        if point := threshold(partial(model_at, first, last), first[2:], last[2:]):
            vertex[:] = *(first + point.part * (last - first))[:2], point.laplacian, *point.x
    return {"vertices": vertices}


def _record_curves(table: Table, case: Case, located: Sequence[Array]) -> None:
    pieces = [
        np.array(list(piece))
        for vertices in located
        for is_gap, piece in groupby(vertices, lambda vertex: np.isnan(vertex[0]))
        if not is_gap
    ]
    for number, piece in enumerate(pieces, 1):
        group = add_curve(table, case, f"curves/{KIND}_{number}", piece[:, :2], piece[:, 3:])
        group.add("laplacian", "vertex", piece[:, 2])
