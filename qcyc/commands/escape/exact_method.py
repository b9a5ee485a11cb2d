"""`escape` by the master equation."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.findings import Findings
from qcyc.commands.common.magnitudes import any_size
from qcyc.commands.escape.problem import PassageProblem
from qcyc.commands.plan import Runner
from qcyc.errors import InputError
from qcyc.master import generation_passage, generation_series, generations, reach
from qcyc.master.first_passage import UNDECIDED, FirstPassage, exit_probability, first_passage, trap
from qcyc.master.generation_chain import GenerationChain
from qcyc.master.generator import Chain
from qcyc.master.linalg.inverse import LONGEST_TIME
from qcyc.master.linalg.wide import Wide
from qcyc.master.passage_chain import reachable_chain, reachable_passage
from qcyc.master.states import environment_in
from qcyc.master.survival import survival
from qcyc.master.truncation import TOLERANCE, OutOfReach
from qcyc.model import StateSpace
from qcyc.model.arithmetic import where
from qcyc.model.presence import possible_strategies

_RARE = 1e-3  # a chance below which its complement is written as a difference
_WHOLE_MAP = 2500  # states in rounds, up to which strategies that the start lacks are solved too
_LAWS = 2  # it takes about as long as this many stationary laws
# What `auto` may spend to learn whether the states are few. For a large game they seldom are.
_BRIEF_SEARCH, _SEARCH = reach.Budget(60_000, 3e10), reach.Budget(600_000, 1e11)


class Scope(NamedTuple):
    """Whether the master equation can answer, on how many states, and at what cost."""

    obstacle: str | None = None  # why it cannot
    states: int = 0  # 0 if only the work can tell
    seconds: float = 0.0
    memory: int = 0
    whole: bool = False  # whether it takes every state of a game, or those that the start reaches


def scope(problem: PassageProblem, with_map: bool, insist: bool) -> Scope:
    """What the master equation needs for a problem.

    `with_map` asks for the answers from every start, which a game gives if all its states fit. To
    `insist` is to try as many states as can be solved, and not only as many as are quickly found.
    """
    kinetics = problem.kinetics
    space = kinetics.space
    if space.counted < space.strategies:
        cause = (
            "a continuous variable" if space.variables.continuous else "rates that depend on `t`"
        )
        return Scope(f"the master equation cannot take {cause}")
    if kinetics.process.is_synchronous:
        among = _strategies_in_rounds(problem, with_map)
        if obstacle := generations.obstacle(kinetics, among):
            return Scope(obstacle)
        states = generations.count_states(kinetics, among)
        seconds, memory = generations.seconds_needed(states), generations.memory_needed(states)
        return Scope(None, states, _LAWS * seconds, memory)
    if space.is_lattice:
        return _scope_of_game(problem, with_map)
    if insist:
        return Scope(seconds=1.0)
    return _searched(problem, _SEARCH if space.is_bounded else _BRIEF_SEARCH)


def _strategies_in_rounds(problem: PassageProblem, with_map: bool) -> Array:
    """(M,): whether each strategy is in the states of the dense chain."""
    kinetics = problem.kinetics
    everyone = with_map and generations.count_states(kinetics) <= _WHOLE_MAP
    return possible_strategies(kinetics, problem.start) | everyone


def _scope_of_game(problem: PassageProblem, with_map: bool) -> Scope:
    kinetics = problem.kinetics
    space, players = kinetics.space, kinetics.players
    if kinetics.process.has_formulas:
        possible = possible_strategies(kinetics, problem.start)
        if reach.law_fits(space, players) and (with_map or possible.all()):
            seconds = _LAWS * reach.seconds_needed(space, players)
            memory = reach.memory_needed(kinetics, with_exit=True)
            return Scope(None, space.count_states(players), seconds, memory, whole=True)
        space = StateSpace.of(tuple(space.totals(possible).tolist())).with_variables(
            space.variables
        )
        budget = reach.LARGEST if reach.law_fits(space, players) else _BRIEF_SEARCH
        if not (found := _searched(problem, budget)).obstacle or budget is reach.LARGEST:
            return found
    return Scope(reach.shortfall(reach.law_fits, space, players, kinetics.N or 0))


def _searched(problem: PassageProblem, budget: reach.Budget) -> Scope:
    try:
        lattice = reachable_chain(problem, budget).lattice
    except OutOfReach as obstacle:
        return Scope(str(obstacle))
    seconds, memory = reach.cost_of(lattice, with_exit=True)
    return Scope(None, len(lattice.counts), _LAWS * seconds, memory)


def solve(
    problem: PassageProblem, scope: Scope, with_map: bool, runner: Runner, warnings: list[str]
) -> Arrays:
    """The datasets by name; `with_map` adds those over the states. Appends to `warnings`."""
    found = Findings(warnings=warnings)
    task = _task_in_rounds if problem.kinetics.process.is_synchronous else _task
    found.merge(runner.map("master equation", task, [(problem, scope.whole, with_map)])[0])
    return found.arrays


def _task(task: tuple[PassageProblem, bool, bool]) -> Arrays:
    problem, whole, with_map = task
    found = Findings()
    if whole:
        chain = Chain.of(problem.kinetics)
        passage = first_passage(chain, problem.outcome(chain.states), len(problem.outcomes))
    else:
        try:
            chain, passage, error = reachable_passage(problem, reach.LARGEST)
        except OutOfReach as obstacle:
            raise InputError(
                f"{obstacle}; use `simulation`, or a smaller N", "escape.method"
            ) from None
        if not problem.kinetics.space.is_lattice:
            found.arrays["truncation_error"] = np.array(error)
    start, outcome = chain.lattice.find(problem.start), problem.outcome(chain.states)
    _add_from_start(
        found, passage, start, outcome, lambda: chain.states[trap(chain, outcome, start)]
    )
    if with_map:
        found.arrays |= _states(chain) | _over_states(passage)
        found.arrays["exit_probability"] = exit_probability(chain, passage, outcome, start)
    if curve := survival(chain, passage, start, problem.cap):
        found.arrays |= curve._asdict()
        if np.isnan(curve.survival).any():
            found.warnings.append(
                "`survival` is NaN at times where it did not converge, as when nearly all runs end "
                "at the same time; the chances, means and deviation are exact"
            )
    else:
        found.warnings.append(
            f"the survival curve is left out, as it lasts beyond a time of {LONGEST_TIME:g}"
        )
    return found.packed()


def _task_in_rounds(task: tuple[PassageProblem, bool, bool]) -> Arrays:
    problem, _, with_map = task
    found, among = Findings(), _strategies_in_rounds(problem, with_map)
    chain = generation_passage.chain_from(problem.kinetics, problem.start, among)
    start, outcome = chain.find(problem.start), problem.outcome(chain.states)
    passage = chain.first_passage(outcome, len(problem.outcomes))
    solved = chain, passage, outcome, start
    _add_from_start(found, passage, start, outcome, partial(generation_passage.trap, *solved))
    if with_map:
        found.arrays |= _states(chain) | _over_states(passage)
        found.arrays["exit_probability"] = generation_passage.exit_probability(*solved)
    curve, complete = generation_series.survival(chain, passage, start, problem.cap)
    if curve is None:
        found.warnings.append("the survival curve is left out, as it lasts too many rounds")
        return found.packed()
    found.arrays |= curve._asdict()
    if not complete:
        found.warnings.append(
            f"the survival curve stops after {curve.time[-1]:.3g} rounds, as more would take too "
            "long among so many states; the chances, means and deviation are exact"
        )
    return found.packed()


def _add_from_start(
    found: Findings, passage: FirstPassage, start: int, outcome: Array, trapped: Callable[[], Array]
) -> None:
    """The chances and times. `trapped` gives counts (state, M) that can hold a run for ever."""
    never = passage.never[start]
    found.add_wide("mean_time", passage.mean_time()[start])
    found.add_wide("time_deviation", where(never, np.inf, passage.deviation[start]))
    found.add_wide("probability", passage.probability[:, start])
    found.add_wide("conditional_time", passage.conditional_time(start))
    if never.mantissa:
        ending = passage.probability[:, start].sum()
        found.warnings.append(_why_infinite(trapped, outcome, never, ending))
    found.warn_beyond_floats(*found.arrays)


def _over_states(passage: FirstPassage) -> Arrays:
    """The answers from each state, NaN where a cut-off is too near."""
    chance, time = passage.probability.floats().T, passage.mean_time().log10()
    if passage.lost is not None:
        chance[passage.lost > TOLERANCE] = time[passage.lost > TOLERANCE] = np.nan
    return {"state_probability": chance, "state_log10_mean_time": time}


def _states(chain: Chain | GenerationChain) -> Arrays:
    """The counts of the species in each state, and the values of any switching variables."""
    kinetics, species = chain.kinetics, chain.kinetics.space.counted_species
    found = {"n": chain.states[:, :species]}
    if kinetics.space.variables.switching:
        found["environment"] = environment_in(kinetics, chain.states)
    return found


def _why_infinite(trapped: Callable[[], Array], outcome: Array, never: Wide, ending: Wide) -> str:
    if (outcome == UNDECIDED).all():
        return "the time is infinite: no state that the start can reach meets `escape.until`"
    states = trapped()
    place = f"the state {states[0].tolist()}"
    if len(states) > 1:
        place = f"a set of {len(states):,} states, such as {states[0].tolist()}"
    if not ending.mantissa:
        return (
            "the time is infinite: no outcome can be reached from the start, which can lead for "
            f"ever to {place}"
        )
    chance = any_size(float(never.floats()), float(never.log10()))
    if ending.floats() < _RARE:
        chance = f"1 - {any_size(float(ending.floats()), float(ending.log10()))}"
    return (
        f"the mean time is infinite: with a chance of {chance} no outcome ever comes, as the run "
        f"can stay for ever in {place}; `conditional_time` is the mean of the runs that end"
    )
