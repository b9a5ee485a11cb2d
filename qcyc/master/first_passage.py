"""First passage: which of several outcomes comes first, and when, from every state at once.

With Q the generator among the states in which no outcome holds, the chance h of an outcome solves
-Q h = its rate, and the mean time τ solves -Q τ = 1. Solving again with h and with 2τ on the right
gives the mean time of the runs with that outcome, times h, and the mean square of the time.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qcyc.arrays import Array
from qcyc.master.generator import Chain, reached
from qcyc.master.linalg.dense import DenseTransientChain
from qcyc.master.linalg.wide import Wide
from qcyc.master.transient import TransientChain
from qcyc.model.arithmetic import maximum, sqrt, where

Transient = TransientChain | DenseTransientChain

UNDECIDED = -1  # in place of an outcome's number, where none holds


def trap(chain: Chain, outcome: Array, start: int) -> Array:
    """The states of a closed class with no outcome that the start can lead to. One must exist."""
    stopped = replace(chain, rates=chain.rates * (outcome == UNDECIDED)[:, None])
    classes = stopped.closed_classes()
    ahead = reached(stopped.matrix(stopped.possible), np.array([start]))
    return np.flatnonzero(classes == classes[ahead & (outcome == UNDECIDED)].max())


@dataclass(frozen=True, eq=False)
class FirstPassage:
    """The answers from every start. Times count until a run ends, or no longer can."""

    probability: Wide  # (outcome, state)
    weighted_time: Wide  # (outcome, state): the mean time of the runs that end so, times its chance
    never: Wide  # (state,): the chance that no outcome ever comes
    time: Wide  # (state,): the mean
    deviation: Wide  # (state,)
    transient: Transient | None  # None if no state is transient
    lost: Array | None = None  # (state,): if the chain is cut off, the chance of coming to its rim

    @classmethod
    def solved(
        cls,
        outcome: Array,
        outcomes: int,
        can_end: Array,
        transient_on: Callable[[Array], Transient],
        deviation_of: Callable[[Wide, Wide], Wide],
    ) -> FirstPassage:
        """On either clock, from each state's `outcome`, and whether a run from it `can_end`.

        `transient_on` gives the chain on the states (state,) that it is told are transient.
        `deviation_of` takes the mean time τ, and the solution with τ on the right.
        """
        goals = np.vstack([outcome == np.arange(outcomes)[:, None], ~can_end])
        waiting, count = (outcome == UNDECIDED) & can_end, len(outcome)
        transient = transient_on(waiting) if waiting.any() else None
        chance, time, deviation = Wide(goals * 1.0), Wide(np.zeros(count)), Wide(np.zeros(count))
        weighted = Wide(np.zeros((outcomes, count)))
        if transient is not None:
            states = transient.states
            first = transient.solve([*map(transient.rate_into, goals), Wide(np.ones(len(states)))])
            second = transient.solve([first[k] for k in (*range(outcomes), -1)])
            chance[:, states], weighted[:, states], time[states] = (
                first[:-1],
                second[:-1],
                first[-1],
            )
            deviation[states] = deviation_of(first[-1], second[-1])
        return cls(chance[:-1], weighted, chance[-1], time, deviation, transient)

    def mean_time(self) -> Wide:
        """(state,): the mean time until an outcome, which is infinite if none need come."""
        return where(self.never, np.inf, self.time)

    def conditional_time(self, state: int) -> Wide:
        """(outcome,): the mean time of the runs that end so; NaN if none does."""
        chance = self.probability[:, state]
        return self.weighted_time[:, state] / where(chance, chance, np.nan)


def first_passage(chain: Chain, outcome: Array, outcomes: int) -> FirstPassage:
    """Solve for the passage to the states whose `outcome` (state,) is one of 0 … outcomes - 1."""
    undecided = outcome == UNDECIDED
    steps = chain.matrix(chain.possible & undecided[:, None])
    can_end = reached(steps.T, np.flatnonzero(~undecided))
    transient_on = partial(TransientChain, chain)
    return FirstPassage.solved(outcome, outcomes, can_end, transient_on, _deviation)


def _deviation(mean: Wide, summed_mean: Wide) -> Wide:
    # The only subtraction. It loses few digits: the variance is at least τ² over the number of
    # states (Aldous and Shepp).
    return sqrt(maximum(2 * summed_mean - mean * mean, 0.0))


def exit_probability(chain: Chain, passage: FirstPassage, outcome: Array, start: int) -> Array:
    """(state,): the chance that a run from the state `start` ends there, with an outcome.

    It is the mean time spent in each state on the way, times the rate from there.
    """
    ends, transient = outcome != UNDECIDED, passage.transient
    if transient is None or not passage.time[start].mantissa:
        return (ends & (np.arange(len(ends)) == start)) * 1.0
    time = transient.occupation(Wide((transient.states == start) * 1.0))
    position, move = np.nonzero(ends[chain.lattice.targets[transient.states]])
    source = transient.states[position]
    flux = (time[position] * chain.rates[source, move]).floats()
    return np.bincount(chain.lattice.targets[source, move], flux, minlength=len(ends))
