"""The two kinds of task behind `follow`: trace the diagram, then read it at the user's values."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.families import stack, unstack
from qcyc.commands.fixedpoints.in_demes import wave_arrays, with_turing_points
from qcyc.commands.fixedpoints.orbit_tables import orbit_arrays
from qcyc.commands.fixedpoints.point_tables import cycle_arrays, equilibrium_arrays, point_arrays
from qcyc.flow.continuation.branches import Branch
from qcyc.flow.continuation.curves import SHORTEST_STEP
from qcyc.flow.continuation.diagram import Diagram
from qcyc.flow.continuation.expansion import expand
from qcyc.flow.continuation.family import Family
from qcyc.flow.continuation.reading import CycleTrace, cycle_at, points_at
from qcyc.flow.equilibria.kinds import exponents
from qcyc.flow.equilibria.mixed import choose_rows
from qcyc.flow.equilibria.points import Points
from qcyc.flow.forced.branches import OrbitDiagram
from qcyc.flow.map_orbits import Orbit, survey
from qcyc.flow.orbits.compiled import CompiledKinetics
from qcyc.flow.periodic.landmarks import Landmarks
from qcyc.flow.runaway import FEW_STARTS, runaway_start
from qcyc.model import Kinetics, StateSpace

_DOUBLINGS = 2  # followed in turn, so to four times the period; a cascade has no end


class Tracing(NamedTuple):
    line: Family
    s: Array  # of the models in which to look for branches
    space: StateSpace
    expands: bool  # whether the parameter is u, for the small-u expansion
    cycles: bool
    in_demes: bool


class Reading(NamedTuple):
    line: Family
    values: Array
    diagram: Arrays  # from `trace_diagram`
    near: Array | None
    cycles: bool


def trace_diagram(task: Tracing) -> Arrays:
    """The diagram as plain arrays, which `branches_of` and `cycles_of` unpack."""
    line, M, diagram = task.line, task.space.strategies, Diagram(task.line)
    diagram.trace_points(task.s)
    if task.cycles:
        diagram.trace_cycles(SHORTEST_STEP, _DOUBLINGS)
    branches = sorted(diagram.branches, key=lambda b: (b.s[0], *-line.ruler.marks(b.x[0]).round(6)))
    ends = diagram.cycle_ends
    cycles = [
        np.array(
            [[s, c.period, c.time_direction, c.stable, *c.x, *c.bounds.flat] for s, c in points]
        )
        for points in diagram.cycles
    ]
    rows = [np.column_stack([b.s, b.x, b.eigenvalues.real, b.eigenvalues.imag]) for b in branches]
    arrays = {
        **stack("branches", rows, 1 + M + 2 * task.space.dimension),
        **stack("cycles", cycles, 4 + 3 * M),
        "expansions": np.reshape([expand(line, b) for b in branches if task.expands], (-1, 2, M)),
        **traced_arrays(diagram, M),
        "end_kind": np.array([end.kind for end in ends], dtype=str),
        "end_s": np.array([end.s for end in ends]),
        "doubt_kind": np.array([doubt.name for _, doubt in diagram.doubts], dtype=str),
        "doubt_s": np.array([s for s, _ in diagram.doubts]),
    }
    return with_turing_points(arrays, line, branches) if task.in_demes else arrays


def traced_arrays(diagram: Diagram | OrbitDiagram, M: int) -> Arrays:
    """A diagram's bifurcations, with the first M columns of their states, and its loose ends."""
    found = diagram.bifurcations
    return {
        "bifurcation_kind": np.array([each.kind for each in found], dtype=str),
        "bifurcation_s": np.array([each.s for each in found]),
        "bifurcation_x": np.reshape([each.x[:M] for each in found], (-1, M)),
        "bifurcation_frequency": np.array([each.frequency for each in found]),
        "runaways": np.array(diagram.runaways),
        "stuck": np.array(diagram.stuck),
    }


def branches_of(diagram: Arrays) -> list[Branch]:
    M, branches = diagram["bifurcation_x"].shape[1], []
    for rows in unstack(diagram, "branches"):
        real, imag = np.split(rows[:, 1 + M :], 2, axis=1)
        branches.append(Branch(rows[:, 0], rows[:, 1 : 1 + M], real + 1j * imag))
    return branches


def cycles_of(diagram: Arrays) -> list[CycleTrace]:
    return [
        CycleTrace(*rows[:, :4].T, *np.split(rows[:, 4:], 3, axis=1))
        for rows in unstack(diagram, "cycles")
    ]


def _unbounded(kinetics: Kinetics, points: Points, with_cycles: list[int]) -> list[int]:
    """The models in which no point or cycle holds the flow, and it leaves for infinity."""
    held = {*points.cell[points.eigenvalues[:, 0].real <= 0].tolist(), *with_cycles}
    landmarks = partial(Landmarks.of, kinetics.space)
    return [
        cell
        for cell in range(len(kinetics.constants))
        if cell not in held
        and runaway_start(kinetics.select(cell), landmarks(points.of(cell)), FEW_STARTS) is not None
    ]


def _orbits(kinetics: Kinetics, points: Points) -> list[tuple[int, Orbit]]:
    """In discrete generations: where the orbits of each model go, if not to a fixed point."""
    unstable = points[points.smooth & (exponents(points.eigenvalues).real > 0).any(axis=1)]
    cells = range(len(kinetics.constants))
    return [(k, orbit) for k in cells for orbit in survey(kinetics.select(k), unstable.of(k).x)]


def read_diagram(task: Reading) -> Arrays:
    """The fixed points and cycles at some values, each with its branch."""
    line, values, traces = task.line, task.values, cycles_of(task.diagram)
    scaled = line.scales[0].scaled(values)
    models = [line.build([value]) for value in values]
    kinetics = CompiledKinetics.stack([model.kinetics() for model in models])
    points, branch = points_at(line.ruler, branches_of(task.diagram), kinetics, scaled)
    chosen, tied, _ = choose_rows(kinetics, points, len(values), task.near)
    mixed = np.isin(np.arange(len(points)), chosen)
    wanted = [
        (cell, number, cycle_at(line, trace, s))
        for cell, s in enumerate(scaled.tolist())
        for number, trace in enumerate(traces)
        if trace.s[0] <= s <= trace.s[-1]
    ]
    found = [(cell, number, cycle) for cell, number, cycle in wanted if cycle is not None]
    smooth = [models[k] if ok else None for k, ok in zip(points.cell, points.smooth, strict=True)]
    in_rounds = kinetics.process.is_synchronous
    orbits = _orbits(kinetics, points) if in_rounds and task.cycles else []
    return {
        **(wave_arrays(smooth, points.x) if models[0].demes else {}),
        **point_arrays(
            points.x, points.eigenvalues, points.smooth, mixed, points.continuous, in_rounds
        ),
        **orbit_arrays([orbit for _, orbit in orbits], points.x.shape[1]),
        "orbit_value": values[[cell for cell, _ in orbits]],
        **equilibrium_arrays([(models[k], x) for k, x in zip(points.cell, points.x, strict=True)]),
        **cycle_arrays([cycle for *_, cycle in found], points.x.shape[1]),
        "value": values[points.cell],
        "branch": branch,
        "cycle_value": values[[cell for cell, *_ in found]],
        "cycle_branch": np.array([number for _, number, _ in found], dtype=int),
        "untraced": values[np.unique(points.cell[(branch < 0) & ~points.degenerate])],
        "lost": values[[cell for cell, _, cycle in wanted if cycle is None]],
        "missing": values[points.missing(len(values)) & kinetics.space.is_bounded],
        "imprecise": values[points.cell[points.imprecise]],
        "unbounded": values[_unbounded(kinetics, points, [cell for cell, *_ in found])],
        "tied": values[tied],
    }
