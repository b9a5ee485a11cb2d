"""`escape` by the dense matrix of discrete generations."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.findings import Findings
from qcyc.commands.escape.problem import PassageProblem
from qcyc.master.first_passage import UNDECIDED, FirstPassage
from qcyc.master.generation_chain import GenerationChain
from qcyc.master.generation_series import survival
from qcyc.master.generations import count_states
from qcyc.master.linalg.wide import Wide
from qcyc.model.presence import possible_strategies

_WHOLE_MAP = 2500  # states, up to which those with strategies that the start lacks are solved too


def strategies_to_solve(problem: PassageProblem, with_map: bool) -> Array:
    """(M,): those in the states of the chain."""
    kinetics = problem.kinetics
    everyone = with_map and count_states(kinetics) <= _WHOLE_MAP
    return possible_strategies(kinetics, problem.start) | everyone


def solved(problem: PassageProblem, with_map: bool) -> tuple[GenerationChain, FirstPassage]:
    """The chain, and the passage from each of its states."""
    chain = GenerationChain.of(problem.kinetics, strategies_to_solve(problem, with_map))
    if problem.kinetics.space.conserved is not None:
        chain = chain.among(chain.reached((chain.states == problem.start).all(axis=1)))
    return chain, chain.first_passage(problem.outcome(chain.states), len(problem.outcomes))


def trap(chain: GenerationChain, passage: FirstPassage, outcome: Array, start: int) -> Array:
    """The counts in a closed class with no outcome that the start can lead to. One must exist."""
    ahead = chain.reached(np.arange(len(outcome)) == start, stops=outcome != UNDECIDED)
    hopeless = ahead & (passage.probability.mantissa == 0).all(axis=0)
    return chain.states[hopeless][chain.among(hopeless).closed_classes == 0]


def exit_probability(
    chain: GenerationChain, passage: FirstPassage, outcome: Array, start: int
) -> Array:
    """(state,): the chance that a run from the state `start` ends there, with an outcome."""
    ends, transient = outcome != UNDECIDED, passage.transient
    found = (ends & (np.arange(len(ends)) == start)) * 1.0
    if transient is not None and passage.time[start].mantissa:
        visits = transient.occupation(Wide((transient.states == start) * 1.0)).log10() * np.log(10)
        flux = chain.logarithms[np.ix_(transient.states, ends)] + visits[:, None]
        found[ends] = np.exp(flux).sum(axis=0)
    return found


def add_survival(
    found: Findings, chain: GenerationChain, passage: FirstPassage, start: int, cap: float | None
) -> None:
    """Add the curve, or say why it is missing or cut short."""
    curve, complete = survival(chain, passage, start, cap)
    if curve is None:
        found.warnings.append("the survival curve is left out, as it lasts too many rounds")
        return
    found.arrays |= curve._asdict()
    if not complete:
        found.warnings.append(
            f"the survival curve stops after {curve.time[-1]:.3g} rounds, as more would take too "
            "long among so many states; the chances, means and deviation are exact"
        )
