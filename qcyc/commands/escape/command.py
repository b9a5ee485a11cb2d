"""`qcyc escape`: state the problem, refuse a target out of reach, and choose the method."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common import starts
from qcyc.commands.common.cost import Cost, announce
from qcyc.commands.common.facts import add_facts, by_name
from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.commands.common.starts import counts_by_deme, prefetch
from qcyc.commands.escape import exact_method
from qcyc.commands.escape.datasets import add_datasets
from qcyc.commands.escape.exact_in_demes import exact_in_demes
from qcyc.commands.escape.passage_runs import PassageRuns
from qcyc.commands.escape.problem import PassageProblem
from qcyc.commands.escape.simulation_method import ADVICE, DEFAULT_RUNS, Simulator
from qcyc.commands.plan import Plan, Runner
from qcyc.config import Case, Escape, Simulation
from qcyc.errors import InputError
from qcyc.master.proofs import never_true
from qcyc.model import Kinetics
from qcyc.model.arithmetic import equal
from qcyc.model.formula import as_formula, share
from qcyc.model.presence import possible_strategies
from qcyc.results.table import Table
from qcyc.simulation.frozen import dead_end
from qcyc.simulation.passage_spec import PassageSpec
from qcyc.simulation.statistics.passage_times import NO_OUTCOME
from qcyc.simulation.statistics.pooling import Pooled, pool
from qcyc.simulation.statistics.rare_passages import detours

__all__ = ["prefetch", "prepare"]

_BLOCK_BYTES = 2**25


def prepare(case: Case) -> Plan:
    """Check the case, and plan its solution."""
    model, table = case.model(), Table.of(case.strategies)
    escape, settings = case.escape or Escape(), case.simulation or Simulation()
    kinetics = model.kinetics(case.N)
    start, reference = starts.find_start(table, case)
    if case.graph:  # the conditions are on all demes together
        kinetics = pool(kinetics, by_deme := counts_by_deme(case, start))
        start = by_deme.sum(axis=0)
    escape = escape if escape.outcomes else _by_default(case, escape, kinetics, start)
    until = escape.outcomes
    conditions = tuple(map(as_formula, until.values()))
    problem = PassageProblem(kinetics, start, tuple(until), conditions, settings.duration)
    starts.record_start(table, case, kinetics, start)
    _check_target(table, case, problem)
    if settings.burn_in:
        table.warnings.append("`simulation.burn_in` has no effect: the time counts from the start")
    if settings.method == "leap":
        table.warnings.append("`simulation.method` has no effect: a leap could miss the target")

    solved, scope = _for_master_equation(case, problem, escape.method)
    obstacle = scope.obstacle
    if obstacle and escape.method == "exact":
        raise InputError(f"{obstacle}; use `simulation`, or a smaller N", "escape.method")
    simulates = bool(obstacle) or escape.method == "simulation"
    add_facts(table, rule=case.rule, N=case.N, method="simulation" if simulates else "exact")
    table.add("outcome", "outcome", list(problem.outcomes))
    counts = start[: len(case.strategies)].astype(np.int64)
    table.summary["start"] = by_name(case.strategies, counts)
    table.summary["until"] = dict(escape.texts)
    table.summary["populations"] = list(case.populations)
    if escape.method == "auto":
        table.summary["chosen"] = obstacle or f"the {scope.states:,} states are few enough"
    plan = (
        _simulated(table, case, problem, reference)
        if simulates
        else _exact(table, case, solved, scope)
    )
    if not case.point:
        announce(table, "the solution", Cost(plan.seconds, plan.advice))
    return plan


def _for_master_equation(
    case: Case, problem: PassageProblem, method: str
) -> tuple[PassageProblem, exact_method.Scope]:
    """The problem as the master equation takes it, and what that needs."""
    if method == "simulation":
        return problem, exact_method.Scope()
    with_map, insist, model = not case.point, method == "exact", case.model()
    if isinstance(problem.kinetics, Pooled):
        local = replace(problem, kinetics=model.kinetics(case.N))
        return exact_in_demes(local, model, problem.kinetics.by_deme, with_map, insist)
    return problem, exact_method.scope(problem, with_map, insist)


def _by_default(case: Case, escape: Escape, kinetics: Kinetics, start: Array) -> Escape:
    """With the outcomes that stand for an absent `until`: a fixation, or a species' extinction."""
    places = {name: i for i, name in enumerate(case.strategies)}
    if not kinetics.space.has_densities:
        return replace(escape, outcomes={name: equal(share(i), 1.0) for name, i in places.items()})
    if not start[: len(places)].any():
        message = "is missing, and the start has no species that could die out; give a condition"
        raise InputError(message, "escape.until")
    outcomes = {name: equal(share(i), 0.0) for name, i in places.items() if start[i]}
    return replace(escape, outcomes=outcomes, texts={name: f"{name} == 0" for name in outcomes})


def _check_target(table: Table, case: Case, problem: PassageProblem) -> None:
    if (first := problem.outcome(problem.start)) != NO_OUTCOME:
        table.warnings.append(
            f"the outcome `{problem.outcomes[first]}` holds at the start, so the time is 0; "
            "set `simulation.start` elsewhere"
        )
        return
    possible = possible_strategies(problem.kinetics, problem.start)
    if never_true(problem, possible):
        names = "densities, n/N" if problem.kinetics.space.has_densities else "shares, from 0 to 1"
        reason = f"is true in no state at N = {case.N:,}; names stand for {names}"
        if not possible.all() and not never_true(problem, np.ones_like(possible)):
            absent = ", ".join(np.array(case.strategies)[~possible[: len(case.strategies)]])
            reason = (
                f"can never come true, since the start lacks {absent} and no event brings that "
                "in; change `simulation.start`"
            ) + ("" if problem.kinetics.space.has_densities else ", or add mutation")
        raise InputError(reason, "escape.until")
    named = zip(problem.outcomes, problem.conditions, strict=True)
    for name, condition in named if case.escape and len(case.escape.outcomes) > 1 else ():
        if never_true(replace(problem, conditions=(condition,)), np.ones_like(possible)):
            table.warnings.append(f"the outcome `{name}` is true in no state at N = {case.N:,}")
    # Division by a share, or its logarithm, fails where it is 0, so try the simplest such states.
    kinetics, space = problem.kinetics, problem.kinetics.space.without_variables
    eye = np.eye(space.strategies)
    pure = eye + (space.population[:, None] != space.population)
    simplest = kinetics.with_variables(np.vstack([1 - eye, pure]))
    states = np.vstack([problem.start, kinetics.nearest_state(simplest)])
    for name, value in zip(problem.outcomes, problem.values(states), strict=True):
        if np.isnan(value).any():
            table.warnings.append(
                f"the outcome `{name}` is undefined in states such as "
                f"{states[np.isnan(value)][0].tolist()}, and counts as false there"
            )


def _exact(table: Table, case: Case, problem: PassageProblem, scope: exact_method.Scope) -> Plan:
    with_map, columns = not case.point, len(problem.start) + len(problem.outcomes) + 2
    return Plan(
        table,
        partial(_solve, table, problem, scope, with_map),
        disk=8 * columns * scope.states * with_map,
        memory=scope.memory,
        seconds=scope.seconds,
        advice="a smaller N or `escape.method=simulation` may shorten it",
    )


def _solve(
    table: Table, problem: PassageProblem, scope: exact_method.Scope, with_map: bool, runner: Runner
) -> None:
    found = exact_method.solve(problem, scope, with_map, runner, table.warnings)
    add_datasets(table, problem, found)


def _simulated(
    table: Table, case: Case, problem: PassageProblem, reference: ReferencePoint | None
) -> Plan:
    assert case.seed is not None
    count = (case.simulation or Simulation()).runs
    if count == 0:
        message = "is 0, and this case needs simulation; use 1 or more, or leave it out"
        raise InputError(message, "simulation.runs")
    dead_ends = [dead_end(problem.kinetics, problem.conditions)] if case.variables.names else []
    spec = PassageSpec(
        case.model().kinetics(case.N),
        problem.kinetics.by_deme.ravel() if isinstance(problem.kinetics, Pooled) else problem.start,
        (*problem.conditions, *dead_ends),
        problem.cap or np.inf,
        seed=case.seed,
        name=case.stream,
        fitness_bound=case.model().fitness_bound(),
        names=tuple(case.strategies),
        demes=case.model().demes,
    )
    table.attrs |= {"seed": str(case.seed), "duration": problem.cap}
    table.summary |= {"seed": case.seed, "duration": problem.cap}
    side_trips = []
    has_one_flow = case.model().has_formulas and not (case.variables.names or case.graph)
    if has_one_flow and problem.outcome(problem.start) == NO_OUTCOME:
        face = starts.reachable_face(case, problem.start, reference)
        side_trips = detours(face, problem.start, problem.outcome)
    simulator = Simulator(PassageRuns(problem, spec), count, side_trips)
    disk = 8 * (2 + len(problem.start)) * (count or DEFAULT_RUNS)
    work = partial(simulator.work, table)
    return Plan(table, work, disk, _BLOCK_BYTES, seconds=simulator.seconds, advice=ADVICE)
