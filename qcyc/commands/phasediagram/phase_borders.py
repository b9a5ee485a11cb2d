"""The curves of a phase diagram: found on lines across it, and wherever its cells show a change."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.facts import by_name
from qcyc.commands.common.families import stack, unstack, where
from qcyc.commands.phasediagram.cells import Cells
from qcyc.commands.plan import Runner
from qcyc.config import Case
from qcyc.flow.continuation import borders
from qcyc.flow.continuation.borders import BORDERS, Borders, Marked
from qcyc.flow.continuation.family import Family
from qcyc.flow.phases import FAILED, UNBOUNDED
from qcyc.results.table import Table, suffixed

_ROUNDS, _LINES = 3, 12  # of looking at changes between cells that no curve explains


class _Seeds(NamedTuple):
    kind: str
    z: Array  # (seed, M + 2)
    known: list[Array]  # the curves of this kind that are traced already


def _seek(family: Family, M: int, ends: Array) -> Arrays:
    found = borders.seeds(family, ends)
    kinds = np.array([kind for kind, _ in found], dtype=str)
    return {"kind": kinds, "z": np.reshape([z for _, z in found], (-1, M + 2))}


def _trace(family: Family, near: Array | None, task: _Seeds) -> Arrays:
    curves, special, stuck = borders.trace_borders(family, *task, near)
    width = task.z.shape[1]
    return {
        **stack("curves", curves, width),
        "special_kind": np.array([kind for kind, _ in special], dtype=str),
        "special": np.reshape([z for _, z in special], (-1, width)),
        "stuck": np.reshape(stuck, (-1, width)),
    }


def _find(
    case: Case, family: Family, changes: Array, runner: Runner, warm: Callable[[], None]
) -> dict[str, Borders]:
    found = {kind: Borders([], [], []) for kind in BORDERS}
    lines, tried = borders.crossing_lines(), list[Array]()
    seek, trace = partial(_seek, family, len(case.columns)), partial(_trace, family, case.near)
    for count in range(1, _ROUNDS + 1):
        suffix = f" {count}" if count > 1 else ""
        seeds = runner.map(f"crossings{suffix}", seek, lines, unit="line", warm=warm)
        kinds, z = (np.concatenate([part[name] for part in seeds]) for name in ("kind", "z"))
        tasks = [
            _Seeds(kind, z[kinds == kind], found[kind].curves) for kind in BORDERS if kind in kinds
        ]
        parts = runner.map(f"curves{suffix}", trace, tasks, unit="kind", warm=warm) if tasks else []
        for (kind, *_), part in zip(tasks, parts, strict=True):
            found[kind].curves.extend(unstack(part, "curves"))
            found[kind].special.extend(map(Marked, part["special_kind"], part["special"]))
            found[kind].stuck.extend(part["stuck"])
        curves = [curve for kind in BORDERS for curve in found[kind].curves]
        if not (lines := borders.unexplained(changes, curves, tried, _LINES)):
            break
        tried += lines
    return found


def record_borders(
    table: Table,
    case: Case,
    family: Family,
    cells: Cells,
    runner: Runner,
    warm: Callable[[], None],
) -> None:
    """Trace the curves, and store each as a subgroup."""
    assert case.grid is not None
    axes, names = case.grid, [axis.name for axis in case.grid]
    scaled = [scale.scaled(axis.values) for scale, axis in zip(family.scales, axes, strict=True)]
    # One number for both counts, which differs between two cells if either does.
    counts = cells.fixed_points.astype(np.int32) << 16 | cells.unstable_modes
    phases = np.where((cells.phase < FAILED) | (cells.phase == UNBOUNDED), cells.phase, -1)
    changes = np.concatenate([borders.changes(scaled, marks) for marks in (counts, phases)])
    table.summary |= {"curves": {}, "special_points": []}
    if min(map(len, scaled)) < 2:
        table.warnings.append(
            "no curves are traced on an axis of one value; use `fixedpoints` with `follow`"
        )
        return
    for kind, found in _find(case, family, changes, runner, warm).items():
        for number, z in enumerate(sorted(found.curves, key=len, reverse=True), 1):
            values = np.array([family.values(s) for s in z[:, -2:].tolist()])
            if tuple(values[0]) > tuple(values[-1]):
                z, values = z[::-1], values[::-1]
            # A node that turns into a spiral is no bifurcation, so those borders stand apart.
            folder = "borders" if kind == "spiral" else "curves"
            add_curve(table, case, f"{folder}/{kind}_{number}", values, family.state(z))
        table.summary["special_points"] += [
            {
                "kind": name,
                "at": dict(zip(names, family.values(z[-2:]), strict=True)),
                "x": by_name(case.columns, family.state(z)),
            }
            for name, z in found.special
        ]
        if stops := list(
            dict.fromkeys(f"({where(axes, family.values(z[-2:]))})" for z in found.stuck)
        ):
            more = f" and {len(stops) - 3} more places" if len(stops) > 3 else ""
            table.warnings.append(
                f"a {kind} curve could not be followed beyond {', '.join(stops[:3])}{more}"
            )


def add_curve(table: Table, case: Case, path: str, values: Array, x: Array) -> Table:
    """Store a curve as the group `path`, from its parameters (vertex, 2) and states (vertex, M)."""
    assert case.grid is not None
    names = [axis.name for axis in case.grid]
    table.groups[path] = group = Table.of(case.columns)
    group.add("x", ("vertex", "strategy"), x)
    for name, column in zip(names, values.T, strict=True):
        group.add(suffixed(name), "vertex", column)
        # In a tree of groups, the grid's axis of that name hides it.
        group.add(f"vertex_{name}", "vertex", column)
    ends = {"from": by_name(names, values[0]), "to": by_name(names, values[-1])}
    table.summary["curves"][path.partition("/")[2]] = {**ends, "vertices": len(x)}
    return group
