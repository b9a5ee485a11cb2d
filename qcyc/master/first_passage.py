"""First passage: which of several outcomes comes first, and when, from every state at once.

With Q the generator among the states in which no outcome holds, the chance h of an outcome solves
-Q h = its rate, and the mean time τ solves -Q τ = 1. Solving again with h and with 2τ on the right
gives the mean time of the runs with that outcome, times h, and the mean square of the time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from qcyc.arrays import Array
from qcyc.master.generator import Chain
from qcyc.master.linalg import substitution
from qcyc.master.linalg.dissection import dissect
from qcyc.master.linalg.elimination import Factors, Jumps, factorise
from qcyc.master.linalg.inverse import Inverse
from qcyc.master.linalg.wide import Wide
from qcyc.model.arithmetic import maximum, sqrt, where

UNDECIDED = -1  # in place of an outcome's number, where none holds


def _reached(graph: sparse.sparray, sources: Array) -> Array:
    """(state,): whether a path leads there from one of the sources."""
    if not len(sources):
        return np.zeros(graph.shape[0], dtype=bool)
    return np.isfinite(dijkstra(graph, indices=sources, unweighted=True, min_only=True))


def _stopped(chain: Chain, outcome: Array) -> Chain:
    """The chain that stays for ever in any state where an outcome holds."""
    return Chain(chain.lattice, chain.rates * (outcome == UNDECIDED)[:, None])


def trap(chain: Chain, outcome: Array, start: int) -> Array:
    """The states of a closed class with no outcome that the start can lead to. One must exist."""
    stopped = _stopped(chain, outcome)
    classes = stopped.closed_classes()
    reached = _reached(stopped.matrix(stopped.possible), np.array([start]))
    return np.flatnonzero(classes == classes[reached & (outcome == UNDECIDED)].max())


class TransientChain:
    """A chain on the states in which no outcome holds yet, but one can still come.

    Its vectors are in the order of elimination, and `states` has the state at each position.
    """

    def __init__(self, chain: Chain, transient: Array) -> None:
        lattice, kept = chain.lattice, np.flatnonzero(transient)
        number, ends = np.cumsum(transient, dtype=np.int32) - 1, lattice.targets[kept]
        targets = np.where(transient[ends], number[ends], number[kept, None])
        self.tree = dissect(lattice.sums[kept], targets, with_exit=True)
        self.states = kept[self.tree.order]
        self._chain, self._targets, self._kept = chain, targets, kept
        self._exits = self.rate_into(~transient)[self.tree.position]
        self._factors: Factors | None = None

    def rate_into(self, goal: Array) -> Wide:
        """(position,): the rate of going straight to a state where `goal` (state,) is true."""
        enters = goal[self._chain.lattice.targets[self.states]]
        rate, near = Wide(np.zeros(len(enters))), np.flatnonzero(enters.any(axis=1))
        rate[near] = (self._chain.rates[self.states[near]] * enters[near]).sum()
        return rate

    def _factorise(self, shift: float) -> Factors:
        rates, reverse = self._chain.rates[self._kept], self._chain.lattice.reverse
        jumps = Jumps(self._targets, reverse, rates.arrays, (self._exits + shift).arrays)
        return factorise(self.tree, jumps)

    def solve(self, sides: list[Wide]) -> Wide:
        """The y (side, position) with -Q y = b, for each right-hand side b ≥ 0."""
        self._factors = self._factors or self._factorise(0.0)
        b = np.array([side.mantissa for side in sides]), np.array([side.exponent for side in sides])
        return Wide(*substitution.solve(self.tree, self._factors, b))

    def inverse(self, shift: float) -> Inverse:
        """The inverse of shift - Q. It takes over, or frees, the factors that `solve` made."""
        factors, self._factors = self._factors if shift == 0 else None, None
        return Inverse(self.tree, factors or self._factorise(shift))


@dataclass(frozen=True, eq=False)
class FirstPassage:
    """The answers from every start. Times count until a run ends, or no longer can."""

    probability: Wide  # (outcome, state)
    weighted_time: Wide  # (outcome, state): the mean time of the runs that end so, times its chance
    never: Wide  # (state,): the chance that no outcome ever comes
    time: Wide  # (state,): the mean
    deviation: Wide  # (state,)
    transient: TransientChain | None  # None if no state is transient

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
    can_end = _reached(steps.T, np.flatnonzero(~undecided))
    goals = np.vstack([outcome == np.arange(outcomes)[:, None], ~can_end])
    chance, time, deviation = Wide(goals * 1.0), *(Wide(np.zeros(len(outcome))) for _ in range(2))
    weighted, transient = Wide(np.zeros((outcomes, len(outcome)))), None
    if (undecided & can_end).any():
        transient = TransientChain(chain, undecided & can_end)
        states = transient.states
        first = transient.solve([*map(transient.rate_into, goals), Wide(np.ones(len(states)))])
        second = transient.solve([first[k] for k in (*range(outcomes), -1)])
        chance[:, states], weighted[:, states], time[states] = first[:-1], second[:-1], first[-1]
        # The only subtraction. It loses few digits: the variance is at least τ² over the number
        # of states (Aldous and Shepp).
        deviation[states] = sqrt(maximum(2 * second[-1] - first[-1] * first[-1], 0.0))
    return FirstPassage(chance[:-1], weighted, chance[-1], time, deviation, transient)
