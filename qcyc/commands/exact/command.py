"""`qcyc exact`: what the master equation gives for a small population."""

from __future__ import annotations

from functools import partial

import numpy as np

from qcyc.arrays import Arrays
from qcyc.commands.common.findings import Findings
from qcyc.commands.exact import generations, in_demes
from qcyc.commands.exact.datasets import DATASETS, store
from qcyc.commands.exact.invasion import add_fixation, corner_names, fixation_task
from qcyc.commands.exact.laws import NO_LAW, Wanted, add_laws
from qcyc.commands.plan import Plan, Runner
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.master import reach
from qcyc.master.corners import Corners
from qcyc.master.fixation import Invasions, absorbing_corners, has_pairs
from qcyc.master.generations import MOST_STATES, memory_needed, seconds_needed
from qcyc.model import Kinetics
from qcyc.model.bare_process import MOST_WITH_FORMULAS
from qcyc.results.table import Table

_TASK_STATES = 8_000_000  # along edges, in one task
# Beyond these, `exact.parts` must ask: numbers in the gradients of all points, and states of a game
# for its quasi-stationary law.
_GRADIENTS, _QUASI_STATIONARY_STATES = 20_000_000, 5_000
_OVERHEAD_STATES = 400  # setting up an edge of discrete generations costs as much as so many
_SWEEP_POINTS = 1000  # assumed, since one point of a sweep does not know the others
_SECONDS_PER_EDGE_STATE, _SECONDS_PER_SPECTRUM_STATE = 1e-7, 2e-4  # of one core, roughly
_QUASI_STATIONARY_LAWS = 8  # it takes about as long as this many stationary laws


def prepare(case: Case) -> Plan:
    if case.graph:
        return in_demes.prepare(case, _coordinates(case, None))
    model, known = case.model(), Findings()
    if (
        model.space.is_lattice
        and (most := max(model.players(case.N or 0))) > reach.FIXATION_PLAYERS
    ):
        raise InputError(
            f"gives {most:,} players, and `exact` takes at most {reach.FIXATION_PLAYERS:,} "
            "players; use fewer, or `qcyc spectrum` for the theory of large populations",
            "parameters.N",
        )
    kinetics = model.kinetics(case.N)
    corners = _corners(case, kinetics, known) if "fixation" in case.parts else None
    plan = Plan(_coordinates(case, corners), advice="`exact.parts` can leave parts out")
    wanted = Wanted(
        "stationary" in case.parts or "spectrum" in case.parts,
        *(part in case.parts for part in ("spectrum", "quasi_stationary", "gradient")),
    )
    if case.observe and not (wanted.stationary or corners):
        known.warnings.append(
            "`observe` needs the part `stationary` or `fixation` in `exact.parts`"
        )
    if case.is_synchronous:
        wanted = generations.fitting(case, wanted, plan, known)
    elif model.space.is_lattice:
        wanted = _fitting(case, kinetics, wanted, known)
        _add_cost_of_states(plan, kinetics, wanted)
    else:  # only the work can tell how many states there are
        plan.seconds += 1.0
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


def _fitting(case: Case, kinetics: Kinetics, wanted: Wanted, known: Findings) -> Wanted:
    """The parts that a game has and that fit. `known` gets the reasons why others are left out."""
    space, players = kinetics.space, kinetics.players

    def fits(limit: reach.Limit, what: str, remarks: list[str]) -> bool:
        if not (answer := limit(space, players)):
            remarks.append(
                f"{reach.shortfall(limit, space, players, case.N or 0)}, so {what} left out"
            )
        return answer

    stationary = (
        wanted.stationary
        and _may_have_law(case, kinetics, known)
        and fits(reach.law_fits, "the stationary law and spectrum are", known.warnings)
    )
    spectrum = (
        stationary
        and wanted.spectrum
        and fits(reach.spectrum_fits, "the exact spectrum is", known.warnings)
    )
    gradient = wanted.gradient and fits(reach.gradient_fits, "the gradient is", known.notes)
    if case.names_parts:
        quasi = wanted.quasi_stationary and fits(
            reach.law_fits, "the quasi-stationary law is", known.warnings
        )
        return Wanted(stationary, spectrum, quasi, gradient)
    states = space.count_states(players)
    points = len(case.follow.values) if case.follow else _SWEEP_POINTS if case.point else 1
    if gradient and states * space.strategies * points > _GRADIENTS:
        known.notes.append(
            "the gradient would be large, and is left out unless `exact.parts` names it"
        )
        gradient = False
    quasi = kinetics.process.has_formulas and states <= _QUASI_STATIONARY_STATES
    return Wanted(stationary, spectrum, quasi, gradient)


def _may_have_law(case: Case, kinetics: Kinetics, known: Findings) -> bool:
    """False, with the reason in `known`, if the corners alone show that no law is unique."""
    model, corners = case.model(), Corners.of(kinetics)
    assert corners is not None
    if model.imitates and not model.has_mutation:
        known.notes.append(
            f"without mutation every pure population is absorbing, {NO_LAW}; u > 0 gives both"
        )
        return False
    if not model.has_formulas or len(corners) > reach.FIXATION_CORNERS:
        return True
    if absorbing_corners(kinetics, corners).sum() <= 1:
        return True
    if model.has_payoffs and not model.imitates and not model.mu:
        (known.warnings if model.has_mutation else known.notes).append(
            f"several pure populations are absorbing, {NO_LAW}; mu > 0 gives both, whereas u "
            "acts only on players who switch"
        )
    else:
        known.warnings.append(
            f"the chain has several absorbing states, {NO_LAW}; `qcyc escape` gives the chance "
            "and time to reach them"
        )
    return False


def _add_cost_of_states(plan: Plan, kinetics: Kinetics, wanted: Wanted) -> None:
    if not any(wanted):
        return
    space, players = kinetics.space, kinetics.players
    states, M = space.count_states(players), space.strategies
    if laws := wanted.stationary + _QUASI_STATIONARY_LAWS * wanted.quasi_stationary:
        plan.seconds += laws * reach.seconds_needed(space, players)
        plan.memory += reach.memory_needed(kinetics, with_exit=wanted.quasi_stationary)
    plan.seconds += _SECONDS_PER_SPECTRUM_STATE * states * wanted.spectrum
    plan.disk += 8 * states * (M + 3 + M * wanted.gradient)
    plan.memory += 2 * plan.disk


def _work(
    plan: Plan,
    case: Case,
    corners: Corners | None,
    wanted: Wanted,
    notes: list[str],
    runner: Runner,
) -> None:
    table, found = plan.table, Findings(notes=list(notes))
    task = case, corners, _invasions(case, corners, runner) if corners else None, wanted
    found.merge(runner.map("long run", _solve_task, [task])[0])
    store(table, found.arrays)

    # What is left out, but was not asked for by name, gets a remark and not a warning.
    table.warnings += found.warnings + (found.notes if case.names_parts else [])
    notes = [] if case.names_parts else found.notes
    if notes:
        table.summary["notes"], table.attrs["notes"] = notes, "\n".join(notes)
    if not DATASETS.keys() & table.variables.keys():
        plan.refusal = InputError("nothing can be given: " + "; ".join(table.warnings + notes))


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
        (generations.add_laws if case.is_synchronous else add_laws)(found, case, wanted)
    return found.packed()
