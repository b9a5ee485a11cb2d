"""`qcyc fixedpoints`: every fixed point and limit cycle of a model, and its flow."""

from __future__ import annotations

from functools import partial

import numpy as np

from qcyc.arrays import Arrays
from qcyc.commands.common.families import stack, unstack
from qcyc.commands.fixedpoints import follow
from qcyc.commands.fixedpoints.point_tables import cycle_arrays, point_arrays, record
from qcyc.commands.plan import Plan, Runner
from qcyc.config import Case
from qcyc.flow import portrait
from qcyc.flow.equilibria.fixed_points import find_fixed_points
from qcyc.flow.equilibria.mixed import NO_MIXED_POINT, choose
from qcyc.flow.orbits.field import Field
from qcyc.flow.periodic.attractors import IRREGULAR, find_cycles, sink_balls
from qcyc.flow.periodic.cycles import outline
from qcyc.results.table import Table


def prepare(case: Case) -> Plan:
    if case.follow is not None:
        return follow.prepare(case, case.follow)
    case.model().kinetics()
    table = Table.of(case.strategies)
    return Plan(table, partial(_work, case, table))


def _explore(case: Case) -> Arrays:
    kinetics, M = case.model().kinetics(), len(case.strategies)
    census = find_fixed_points(kinetics)
    points, (mixed, ties) = census.points, choose(census.points, case.near)
    x = np.reshape([point.x for point in points], (-1, M))
    eigenvalues = np.reshape([point.eigenvalues for point in points], (-1, M - 1))
    field = Field(kinetics) if M > 2 else None
    cycles, irregular = find_cycles(field, x, eigenvalues) if field else ([], False)
    if field is not None and M > 3:
        shares, velocity = portrait.orbits(field, sink_balls(x, eigenvalues))
    else:
        shares, velocity = portrait.on_lattice(kinetics)
    warnings = [*census.warnings, *ties, *[NO_MIXED_POINT] * (mixed is None)]
    warnings += [f"the list of cycles may be incomplete: {IRREGULAR}"] * irregular
    chosen = np.array([point is mixed for point in points], dtype=bool)
    continua = np.array([point.extent is not None for point in points], dtype=bool)
    return {
        **point_arrays(x, eigenvalues, chosen, continua),
        **cycle_arrays([(kinetics, cycle) for cycle in cycles], M),
        **stack("cycles", [outline(kinetics, cycle.orbit) for cycle in cycles], M),
        **stack("continua", [point.extent for point in points if point.extent is not None], M),
        "shares": shares,
        "velocity": velocity,
        "warnings": np.array(warnings, dtype=str),
    }


def _work(case: Case, table: Table, runner: Runner) -> None:
    (arrays,) = runner.map("fixed points", _explore, [case], unit="model")
    record(table, case.strategies, arrays)
    table.warnings += arrays["warnings"].tolist()
    table.groups["flow"] = flow = Table.of(case.strategies)
    dims = ("orbit", "sample", "strategy")[-arrays["shares"].ndim :]
    flow.add("x", dims, arrays["shares"])
    flow.add("velocity", dims, arrays["velocity"])
    for folder, name in (("cycles", "cycle"), ("continua", "continuum")):
        for number, x in enumerate(unstack(arrays, folder), 1):
            table.groups[f"{folder}/{name}_{number}"] = group = Table.of(case.strategies)
            group.add("x", ("sample", "strategy"), x)
