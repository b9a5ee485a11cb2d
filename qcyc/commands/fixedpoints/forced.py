"""`qcyc fixedpoints` under a `period`: the tasks that find the periodic orbits, and follow them.

They give the same arrays as those for a model with no forcing, with no fixed points, and without
the column of t.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.families import some, stack, unstack
from qcyc.commands.fixedpoints.follow_tasks import Reading, Tracing, cycles_of, traced_arrays
from qcyc.commands.fixedpoints.point_tables import equilibrium_arrays, point_arrays, record
from qcyc.commands.plan import Runner
from qcyc.config import Case
from qcyc.flow.continuation.branches import Branch
from qcyc.flow.equilibria.scales import Ruler
from qcyc.flow.forced.branches import OrbitBranch, OrbitDiagram
from qcyc.flow.forced.period_map import ForcedOrbit, period_of
from qcyc.flow.forced.search import find_forced_orbits
from qcyc.flow.orbits.paths import path
from qcyc.model import StateSpace
from qcyc.results.table import Table

_SEARCHED = 7  # models along a range, in which orbits are sought
_ROUGH = 64  # samples of an orbit, for its range at a vertex of a trace


def _orbit_arrays(space: StateSpace, orbits: Sequence[ForcedOrbit]) -> Arrays:
    """The datasets of these orbits, and the empty ones of fixed points."""
    M, d, none = space.strategies - 1, space.dimension - 1, np.zeros(0, dtype=bool)
    bounds = np.reshape([orbit.extremes()[:, :-1] for orbit in orbits], (-1, 2, M))
    multipliers = np.reshape([orbit.multipliers for orbit in orbits], (-1, d))
    return {
        **point_arrays(np.zeros((0, M)), np.zeros((0, d), complex), none, none, none, False),
        **equilibrium_arrays([]),
        "cycle_period": np.array([orbit.period for orbit in orbits]),
        "cycle_stable": np.array([orbit.stable for orbit in orbits], dtype=bool),
        "cycle_multiplier": np.abs(multipliers[:, 0]),
        "cycle_min": bounds[:, 0],
        "cycle_max": bounds[:, 1],
        "cycle_start": np.reshape([orbit.x[:-1] for orbit in orbits], (-1, M)),
        "cycle_multiplier_real": multipliers.real,
        "cycle_multiplier_imag": multipliers.imag,
    }


def work(case: Case, table: Table, runner: Runner) -> None:
    """The orbits of one model."""
    (arrays,) = runner.map("periodic orbits", _explore, [case], unit="model")
    record(table, case, arrays)
    table.warnings += [f"the list of orbits may be incomplete: {why}" for why in arrays["doubts"]]
    for number, x in enumerate(unstack(arrays, "cycles"), 1):
        table.groups[f"cycles/cycle_{number}"] = group = Table.of(case.columns)
        group.add("x", ("sample", "strategy"), x[:, :-1])
        group.add("time", "sample", x[:, -1])


def _explore(case: Case) -> Arrays:
    model = case.model()
    found = find_forced_orbits(model, None if case.near is None else np.append(case.near, 0.0))
    return {
        **_orbit_arrays(model.space, found.orbits),
        **stack("cycles", [orbit.outline for orbit in found.orbits], model.space.strategies),
        "doubts": np.array(found.doubts, dtype=str),
    }


def trace_orbits(task: Tracing) -> Arrays:
    """As `follow_tasks.trace_diagram`."""
    M, line = task.space.strategies - 1, task.line
    probes = [(s, line.at([s])) for s in some(task.s, _SEARCHED).tolist()]
    searches = [
        (s, find_forced_orbits(line.build(line.values([s])), quick=True)) for s, k in probes if k
    ]
    seeds = [(orbit, s) for s, found in searches for orbit in found.orbits]
    if seeds:
        starts = np.array([orbit.x for orbit, _ in seeds])
        line = replace(line, ruler=Ruler.fitted(seeds[0][0].kinetics, starts))
    diagram = OrbitDiagram(line)
    for orbit, s in sorted(seeds, key=lambda seed: seed[0].laps):
        diagram.trace(orbit, s)
    branches = sorted(diagram.branches, key=lambda b: (b.laps, b.branch.s[0], *-b.branch.x[0]))
    doubts = [(s, why) for s, found in searches for why in found.doubts]
    return {
        **stack("branches", [], 1 + M + 2 * task.space.dimension),
        **stack("cycles", [_trace(diagram, branch) for branch in branches], 4 + 3 * M),
        "laps": np.array([branch.laps for branch in branches], dtype=int),
        **traced_arrays(diagram, M),
        "end_kind": np.array([], dtype=str),
        "end_s": np.zeros(0),
        "doubt_kind": np.array([why for _, why in doubts], dtype=str),
        "doubt_s": np.array([s for s, _ in doubts]),
    }


def _trace(diagram: OrbitDiagram, traced: OrbitBranch) -> Array:
    """(vertex, 4 + 3 M): the columns of a `CycleTrace`."""
    rows = []
    for s, x, modes in zip(*traced.branch, strict=True):
        kinetics = diagram.line.at([s])
        assert kinetics is not None
        period = traced.laps * period_of(kinetics)
        lap = path(kinetics, x, np.linspace(0, period, traced.laps * _ROUGH))[:, :-1]
        rows.append(
            [s, period, 1.0, modes[0].real < 0, *x[:-1], *lap.min(axis=0), *lap.max(axis=0)]
        )
    return np.array(rows)


def read_orbits(task: Reading) -> Arrays:
    """As `follow_tasks.read_diagram`."""
    line, values, nothing = task.line, task.values, np.zeros(0)
    space = [line.build([value]).kinetics() for value in values][-1].space  # which checks each
    traces = [
        OrbitBranch(laps, Branch(trace.s, np.pad(trace.x, [(0, 0), (0, 1)]), nothing))
        for laps, trace in zip(task.diagram["laps"].tolist(), cycles_of(task.diagram), strict=True)
    ]
    wanted = [
        (value, number, trace.orbit_at(line, s))
        for value, s in zip(values, line.scales[0].scaled(values).tolist(), strict=True)
        for number, trace in enumerate(traces)
        if trace.branch.covers(np.array(s))
    ]
    found = [(value, number, orbit) for value, number, orbit in wanted if orbit is not None]
    return {
        **_orbit_arrays(space, [orbit for *_, orbit in found]),
        **dict.fromkeys(
            ("value", "untraced", "missing", "imprecise", "unbounded", "tied"), nothing
        ),
        "branch": np.zeros(0, dtype=int),
        "cycle_value": np.array([value for value, *_ in found]),
        "cycle_branch": np.array([number for _, number, _ in found], dtype=int),
        "lost": np.array([value for value, _, orbit in wanted if orbit is None]),
    }
