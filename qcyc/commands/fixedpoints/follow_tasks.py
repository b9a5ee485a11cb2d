"""The two kinds of task behind `follow`: trace the diagram, then read it at the user's values."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.families import stack, unstack
from qcyc.commands.fixedpoints.point_tables import cycle_arrays, point_arrays
from qcyc.flow.continuation.branches import Branch, crossings, owners
from qcyc.flow.continuation.cycle_branches import CyclePoint, advance
from qcyc.flow.continuation.diagram import Diagram
from qcyc.flow.continuation.expansion import expand
from qcyc.flow.continuation.family import Family
from qcyc.flow.equilibria.mixed import choose_rows
from qcyc.flow.equilibria.multistart import search_grid
from qcyc.flow.orbits.compiled import batch
from qcyc.flow.orbits.field import Field
from qcyc.flow.periodic.cycles import MOST_STEPS, Cycle, shoot
from qcyc.model import Kinetics


class Tracing(NamedTuple):
    line: Family
    places: Array  # at which to look for branches
    M: int
    expands: bool


class Reading(NamedTuple):
    line: Family
    values: Array
    diagram: Arrays
    near: Array | None


def trace_diagram(task: Tracing) -> Arrays:
    line, M, diagram = task.line, task.M, Diagram(task.line)
    diagram.trace_points(task.places)
    diagram.trace_cycles()
    branches = sorted(diagram.branches, key=lambda b: (b.place[0], *-b.x[0].round(6)))
    bifurcations, endings = diagram.bifurcations, diagram.endings
    cycles = [
        np.array(
            [
                [s, c.period, c.time_direction, c.stable, *c.x, *c.bounds.ravel()]
                for s, c in stations
            ]
        )
        for stations in diagram.cycles
    ]
    rows = [
        np.column_stack([b.place, b.x, b.eigenvalues.real, b.eigenvalues.imag]) for b in branches
    ]
    return {
        **stack("branches", rows, 3 * M - 1),
        **stack("cycles", cycles, 4 + 3 * M),
        "expansions": np.reshape([expand(line, b) for b in branches if task.expands], (-1, 2, M)),
        "bifurcation_kind": np.array([b.kind for b in bifurcations], dtype=str),
        "bifurcation_place": np.array([b.place for b in bifurcations]),
        "bifurcation_x": np.reshape([b.x for b in bifurcations], (-1, M)),
        "bifurcation_frequency": np.array([b.frequency for b in bifurcations]),
        "ending_kind": np.array([ending.kind for ending in endings], dtype=str),
        "ending_place": np.array([ending.place for ending in endings]),
        "stuck": np.array(diagram.stuck),
        "irregular": np.array(diagram.irregular),
    }


def branches_of(diagram: Arrays) -> list[Branch]:
    M = diagram["bifurcation_x"].shape[1]
    parts = (np.split(rows, [1, 1 + M, 2 * M], axis=1) for rows in unstack(diagram, "branches"))
    return [Branch(place[:, 0], x, real + 1j * imag) for place, x, real, imag in parts]


class CycleTrace(NamedTuple):
    place: Array
    period: Array
    time_direction: Array
    stable: Array
    x: Array
    low: Array
    high: Array


def cycles_of(diagram: Arrays) -> list[CycleTrace]:
    return [
        CycleTrace(*rows[:, :4].T, *np.split(rows[:, 4:], 3, axis=1))
        for rows in unstack(diagram, "cycles")
    ]


def _cycle_at(line: Family, trace: CycleTrace, place: float) -> tuple[Kinetics, Cycle] | None:
    k = np.abs(trace.place - place).argmin()
    field, kinetics = Field.at(line, trace.place[k]), line.at([place])
    if field is None or kinetics is None:
        return None
    cycle = shoot(field, trace.x[k], MOST_STEPS, 0.7 * trace.period[k], trace.time_direction[k])
    if cycle is None:
        return None
    reached = advance(line, CyclePoint(trace.place[k], cycle), place, 1e-10)[-1]
    return (kinetics, reached.cycle) if reached.place == place else None


def read_diagram(task: Reading) -> Arrays:
    """The fixed points and cycles at some values, each with its branch."""
    line, values, branches = task.line, task.values, branches_of(task.diagram)
    for value in values:
        line.build([value]).kinetics()
    kinetics, rows = batch([line.kinetics([value]) for value in values])
    assert kinetics is not None
    places, survey = line.scales[0].place(values), search_grid(kinetics, rows, (len(rows), 1), 8)
    known = crossings(branches, kinetics, places)
    survey.attempt(*known[:2])
    points = survey.finish()
    chosen, tied = choose_rows(points, len(values), task.near)
    mixed = np.isin(np.arange(len(points.x)), chosen)
    branch = owners(points.x, points.cell, known)
    # At a bifurcation itself, round-off blurs the point too much for a close match.
    blurred = points.degenerate & ~points.continuous & (branch < 0)
    for row in np.flatnonzero(blurred) if branches else ():
        place = places[points.cell[row]]
        away = [
            np.abs(b.at(place) - points.x[row]).max()
            + np.abs(place - place.clip(*b.place[[0, -1]]))
            for b in branches
        ]
        branch[row] = np.argmin(away) if min(away) < 1e-2 else -1

    traces = cycles_of(task.diagram)
    wanted = [
        (cell, number, _cycle_at(line, trace, place))
        for cell, place in enumerate(places.tolist())
        for number, trace in enumerate(traces)
        if trace.place[0] <= place <= trace.place[-1]
    ]
    found = [(cell, number, cycle) for cell, number, cycle in wanted if cycle is not None]
    return {
        **point_arrays(points.x, points.eigenvalues, mixed, points.continuous),
        **cycle_arrays([cycle for *_, cycle in found], kinetics.process.strategies),
        "value": values[points.cell],
        "branch": branch,
        "cycle_value": values[[cell for cell, *_ in found]],
        "cycle_branch": np.array([number for _, number, _ in found], dtype=int),
        "untraced": values[np.unique(points.cell[(branch < 0) & ~points.degenerate])],
        "lost": values[[cell for cell, _, cycle in wanted if cycle is None]],
        "missing": values[points.missing(len(values))],
        "tied": values[tied],
    }
