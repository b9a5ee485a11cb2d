"""`qcyc fixedpoints`: every fixed point and limit cycle of a model, and its flow."""

from __future__ import annotations

from functools import partial

import numpy as np

from qcyc.arrays import Arrays
from qcyc.commands.common.facts import by_name, mix
from qcyc.commands.common.families import stack, unstack
from qcyc.commands.common.reference_point import leaves_for_infinity
from qcyc.commands.fixedpoints import follow, forced
from qcyc.commands.fixedpoints.in_demes import wave_arrays
from qcyc.commands.fixedpoints.orbit_tables import orbit_arrays
from qcyc.commands.fixedpoints.point_tables import (
    cycle_arrays,
    equilibrium_arrays,
    point_arrays,
    record,
)
from qcyc.commands.plan import Plan, Runner
from qcyc.config import Case
from qcyc.flow.equilibria.destination import destination
from qcyc.flow.equilibria.fixed_points import find_fixed_points
from qcyc.flow.equilibria.kinds import for_kinds, stability_names
from qcyc.flow.equilibria.mixed import choose, no_reference_point
from qcyc.flow.equilibria.stability import linear_stability
from qcyc.flow.heteroclinic import attracting_heteroclinic_cycles
from qcyc.flow.map_orbits import survey
from qcyc.flow.orbits.compiled import CompiledKinetics
from qcyc.flow.orbits.paths import out_of_range
from qcyc.flow.periodic.cycles import outline
from qcyc.flow.periodic.landmarks import Landmarks
from qcyc.flow.periodic.search import limit_cycles
from qcyc.flow.portrait import portrait
from qcyc.flow.runaway import runaway_start
from qcyc.model import Kinetics
from qcyc.results.table import Table

_UNBALANCED = (
    "the signs of det(-J) do not sum to 1, so a fixed point was missed, or the flow leaves for "
    "infinity from states that were not tried"
)
_FOLDERS = {"cycles": "cycle", "continua": "continuum", "heteroclinic": "cycle"}


def prepare(case: Case) -> Plan:
    """Check the case's model, and plan the search, or with `follow` the continuation."""
    if case.follow is not None:
        return follow.prepare(case, case.follow)
    case.model().kinetics()
    table = Table.of(case.columns)
    return Plan(table, partial(forced.work if case.is_periodic else _work, case, table))


def _explore(case: Case) -> Arrays:
    model, M = case.model(), len(case.columns)
    kinetics = model.kinetics()
    # Beyond a plane the portrait needs machine code anyway.
    quick = CompiledKinetics.of(kinetics) if kinetics.space.dimension > 2 else kinetics
    found = find_fixed_points(quick)
    points, (mixed, ties) = found.points, choose(kinetics, found.points, case.near)
    in_rounds, of_flow = case.is_synchronous, case.cycles and not case.is_synchronous
    cycles, doubts = limit_cycles(kinetics, points) if of_flow else ([], [])
    loops = attracting_heteroclinic_cycles(quick, points) if of_flow else []
    unstable = np.reshape([p.x for p in points if p.stability == "unstable"], (-1, M))
    orbits = survey(kinetics, unstable) if case.cycles and in_rounds else []
    x, eigenvalues, smooth = landmarks = Landmarks.of(kinetics.space, points)
    runaway = runaway_start(kinetics, landmarks)
    warnings = [*found.warnings, *ties, *doubts]
    leaving = _leaves_range(case, kinetics) if kinetics.space.variables.names else None
    if leaving:
        warnings.append(leaving)
    elif runaway is not None:
        warnings.append(leaves_for_infinity(runaway))
    elif found.unbalanced and not kinetics.space.is_bounded:
        warnings.append(_UNBALANCED)
    if points and mixed is None:
        warnings.append(no_reference_point(kinetics.space))
    outlines = [outline(kinetics, cycle.orbit) for cycle in cycles]
    chosen = np.array([point is mixed for point in points], dtype=bool)
    continuous = np.array([point.extent is not None for point in points], dtype=bool)
    continua = stack("continua", [point.extent for point in points if point.extent is not None], M)
    along = linear_stability(quick, continua["continua"]) if continuous.any() else None
    shares, velocity = portrait(kinetics, points, outlines)
    return {
        **point_arrays(x, eigenvalues, smooth, chosen, continuous, in_rounds),
        **orbit_arrays(orbits, M),
        **equilibrium_arrays([(model, point.x) for point in points]),
        **(wave_arrays([model if ok else None for ok in smooth], x) if model.demes else {}),
        **cycle_arrays([(kinetics, cycle) for cycle in cycles], M),
        **stack("cycles", outlines, M),
        **stack("heteroclinic", [loop.x for loop in loops], M),
        **stack("saddles", [np.reshape(loop.points, (-1, 1)) for loop in loops], 1),
        "runaway": np.reshape([] if runaway is None else runaway, (-1, M)),
        **continua,
        "along_continua": (
            stability_names(for_kinds(along.eigenvalues, in_rounds), along.smooth)
            if along
            else np.array([], dtype=str)
        ),
        "nash_along": equilibrium_arrays([(model, x) for x in continua["continua"]])["nash"],
        "shares": shares,
        "velocity": velocity,
        "warnings": np.array(warnings, dtype=str),
    }


def _leaves_range(case: Case, kinetics: Kinetics) -> str | None:
    """The warning, if the path from the start takes a variable out of its range."""
    start = kinetics.centre if kinetics.start is None else kinetics.start
    outside = out_of_range(kinetics, destination(kinetics, start).x)
    if not outside.any():
        return None
    name = case.variables.continuous[outside.argmax()]
    return (
        f"from {mix(start)} the flow takes {name} out of its range, and nothing is sought beyond "
        f"it; change `environment.{name}.rate`, or give a wider `environment.{name}.range`"
    )


def _work(case: Case, table: Table, runner: Runner) -> None:
    (arrays,) = runner.map("fixed points", _explore, [case], unit="model")
    record(table, case, arrays)
    table.warnings += arrays["warnings"].tolist()
    table.groups["flow"] = flow = Table.of(case.columns)
    dims = ("orbit", "sample", "strategy")[-arrays["shares"].ndim :]
    flow.add("x", dims, arrays["shares"])
    flow.add("velocity", dims, arrays["velocity"])
    for folder, name in _FOLDERS.items():
        for number, x in enumerate(unstack(arrays, folder), 1):
            table.groups[f"{folder}/{name}_{number}"] = group = Table.of(case.columns)
            group.add("x", ("sample", "strategy"), x)
    _describe_continua(table, arrays)
    _describe_heteroclinic(table, arrays)
    for start in arrays["runaway"]:
        table.add("unbounded_from", "strategy", start)
        table.summary["unbounded_from"] = by_name(case.columns, start)


def _describe_heteroclinic(table: Table, arrays: Arrays) -> None:
    """Each attracting loop names its saddles by their places along the dimension `point`."""
    loops = [saddles[:, 0].astype(int) for saddles in unstack(arrays, "saddles")]
    table.summary["heteroclinic_cycles"] = [{"points": saddles} for saddles in loops]
    for number, saddles in enumerate(loops, 1):
        table.groups[f"heteroclinic/cycle_{number}"].add("saddle_point", "saddle", saddles)


def _describe_continua(table: Table, arrays: Arrays) -> None:
    """Stability and Nash's verdict can change along one, so its listed point is not enough."""
    listed = [point for point in table.summary["points"] if point["continuum"]]
    pieces = (
        np.split(arrays[k], arrays["continua_ends"]) for k in ("along_continua", "nash_along")
    )
    for number, (point, names, nash) in enumerate(zip(listed, *pieces, strict=False), 1):
        group = table.groups[f"continua/continuum_{number}"]
        group.add("stability", "sample", names)
        present = (group.variables["x"].data > 0).sum(axis=1)
        inside = set(names[present == present.max()].tolist())
        point["stability_along"] = sorted(inside - {"undecided"} or inside)  # its ends may be kinks
        if (nash >= 0).all():
            group.add("nash", "sample", nash > 0)
            point["nash_in_part"] = bool(nash.any() and not nash.all())
