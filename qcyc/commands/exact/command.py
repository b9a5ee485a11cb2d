"""`qcyc exact`: what the master equation gives for a small population."""

from __future__ import annotations

from functools import partial

import numpy as np

from qcyc.arrays import Arrays
from qcyc.commands.common.findings import Findings
from qcyc.commands.exact import in_demes
from qcyc.commands.exact.datasets import record
from qcyc.commands.exact.invasion import add_fixation, corner_names, fixation_task
from qcyc.commands.exact.laws import Wanted, add_laws
from qcyc.commands.exact.parts import fitting_parts
from qcyc.commands.plan import Plan, Runner
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.master import reach
from qcyc.master.corners import Corners
from qcyc.master.fixation import Invasions, has_pairs
from qcyc.master.generations import MOST_STATES, memory_needed, seconds_needed
from qcyc.model import Kinetics
from qcyc.model.bare_process import MOST_WITH_FORMULAS
from qcyc.results.table import Table

_TASK_STATES = 8_000_000  # along edges, in one task
_OVERHEAD_STATES = 400  # setting up an edge of discrete generations costs as much as so many
_SECONDS_PER_EDGE_STATE = 1e-7  # of one core, roughly


def prepare(case: Case) -> Plan:
    """Check the case, and plan those of its `exact.parts` that exist and fit."""
    if case.graph:
        return in_demes.prepare(case, _coordinates(case, None))
    model, known = case.model(), Findings()
    most = max(model.players(case.N or 0)) if model.space.is_lattice else 0
    if most > reach.FIXATION_PLAYERS:
        raise InputError(
            f"gives {most:,} players, and `exact` takes at most {reach.FIXATION_PLAYERS:,} "
            "players; use fewer, or `qcyc spectrum` for the theory of large populations",
            "parameters.N",
        )
    kinetics = model.kinetics(case.N)
    corners = _corners(case, kinetics, known) if "fixation" in case.parts else None
    plan = Plan(_coordinates(case, corners), advice="`exact.parts` can leave parts out")
    if case.observe and not (
        corners or {"stationary", "spectrum", "quasi_stationary"} & {*case.parts}
    ):
        parts = "`stationary`, `quasi_stationary` or `fixation`"
        known.warnings.append(f"`observe` needs the part {parts} in `exact.parts`")
    wanted = fitting_parts(case, plan, known)
    if corners:
        plan.seconds += _SECONDS_PER_EDGE_STATE * corners.edge_count * max(corners.players)
        plan.memory = max(plan.memory, 150 * max(corners.players) + 400 * corners.edge_count)
        plan.disk += 32 * len(corners) * model.strategies
    if corners and case.is_synchronous:
        plan.seconds += corners.edge_count * seconds_needed(max(corners.players))
        plan.memory = max(plan.memory, memory_needed(max(corners.players)))
    plan.table.warnings += known.warnings
    plan.work = partial(_work, plan, case, corners, wanted, known.notes)
    return plan


def _corners(case: Case, kinetics: Kinetics, known: Findings) -> Corners | None:
    """The pure populations for fixation; or None, and the reason goes to `known`."""
    left_out = "fixation and the rare-mutation limit are left out"
    if (corners := Corners.of(kinetics)) is None:
        known.notes.append(
            "the table of fixation needs one fixed number of individuals; `qcyc escape` gives the "
            "chance and time of extinction, or of any other outcome"
        )
    elif len(corners) > reach.FIXATION_CORNERS:
        profiles = f"the populations have over {reach.FIXATION_CORNERS:,} pure profiles"
        known.warnings.append(f"{left_out}: {profiles}")
    elif case.is_synchronous and max(corners.players) >= MOST_STATES:
        dense = "the matrix of a generation is dense"
        known.warnings.append(f"{left_out} for {MOST_STATES:,} players or more, since {dense}")
    elif max(corners.players) > (most := reach.fixation_players(kinetics.space)):
        known.warnings.append(f"{left_out} for over {most:,} individuals")
    elif not (case.model().has_formulas or has_pairs(case.model())):
        several = f"several populations may have {MOST_WITH_FORMULAS} strategies in all"
        known.warnings.append(f"{left_out}: {several}")
    else:
        return corners
    return None


def _coordinates(case: Case, corners: Corners | None) -> Table:
    """The table with all that is known before the work."""
    table, model = Table.of(case.strategies), case.model()
    table.attrs |= {"rule": case.rule, "N": case.N}
    table.summary |= {"strategies": list(case.strategies), **table.attrs}
    if corners:
        table.summary["residents"] = corner_names(corners, case.strategies)
        table.summary["population_sizes"] = corners.sizes.tolist()
        table.add("resident", "resident", table.summary["residents"])
        table.add("invader", "invader", list(case.strategies))
        if len(corners.players) > 1:
            played, meaning = corners.played.astype(int), "1 for the strategies of a profile"
            table.add("resident_strategies", ("resident", "strategy"), played, long_name=meaning)
    if case.populations:
        players = np.array(model.players(case.N or 0))[model.space.without_variables.population]
        table.add("players", "strategy", players, long_name="players in the strategy's population")
        table.summary["players"] = players.tolist()
    if case.variables.switching:
        table.add("variable", "variable", list(case.variables.switching))
        table.summary["variables"] = list(case.variables.switching)
    if case.observe:
        table.add("observable", "observable", list(case.observe))
        table.summary["observables"] = list(case.observe)
    return table


def _work(
    plan: Plan,
    case: Case,
    corners: Corners | None,
    wanted: Wanted,
    notes: list[str],
    runner: Runner,
) -> None:
    found = Findings(notes=list(notes))
    task = case, corners, _invasions(case, corners, runner) if corners else None, wanted
    found.merge(runner.map("long run", _solve_task, [task])[0])
    record(plan, case, found)


def _invasions(case: Case, corners: Corners, runner: Runner) -> Invasions:
    """The invasions on all edges, which the workers share among them."""
    edges, step = corners.edge_count, max(_TASK_STATES // max(corners.players), 1)
    if case.is_synchronous:
        step = max(int(1 / seconds_needed(max(corners.players) + _OVERHEAD_STATES)), 1)
    tasks = [(case, corners, slice(first, first + step)) for first in range(0, edges, step)]
    parts = runner.map("fixation", fixation_task, tasks, total=edges, unit="pair")
    return Invasions(
        *(np.concatenate([part[name] for part in parts]) for name in Invasions._fields)
    )


def _solve_task(task: tuple[Case, Corners | None, Invasions | None, Wanted]) -> Arrays:
    case, corners, edges, wanted = task
    found = Findings()
    if corners and edges:
        add_fixation(found, case, corners, edges)
    if any(wanted):
        add_laws(found, case, wanted)
    return found.packed()
