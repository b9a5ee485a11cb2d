"""The Markov chain of discrete generations: its stationary law, first passage and fixation.

With W the matrix of one round, these solve the equations of continuous time with W − 1 in place of
the generator, so the same elimination serves, and small chances keep their digits.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from qcyc.arrays import Array
from qcyc.master.corners import Corners
from qcyc.master.first_passage import UNDECIDED, FirstPassage
from qcyc.master.fixation import Invasions, has_pairs
from qcyc.master.generations import all_states, log_generation_matrix
from qcyc.master.generator import closed_classes
from qcyc.master.linalg.dense import DenseTransientChain, from_logarithms
from qcyc.master.linalg.wide import Wide
from qcyc.model import Kinetics, Model
from qcyc.model.arithmetic import maximum, sqrt

_FEW_DIGITS = 1e-11  # of the mean square of a time: a smaller variance is round-off


@dataclass(frozen=True, eq=False)
class GenerationChain:
    """The chain on some states that are never left together."""

    kinetics: Kinetics
    states: Array  # (state, M): the counts
    logarithms: Array  # (from, to): of the chances of one round

    @classmethod
    def of(cls, kinetics: Kinetics, among: Array | None = None) -> GenerationChain:
        """On every state, or on a closed face: that of the strategies `among` (M,)."""
        states = all_states(kinetics, among)
        return cls(kinetics, states, log_generation_matrix(kinetics, states, among))

    @cached_property
    def possible(self) -> Array:
        """(from, to): whether the chance is above 0."""
        return self.logarithms > -np.inf

    @staticmethod
    def matrix(values: Array) -> sparse.csr_array:
        """The values (from, to) as a graph."""
        return sparse.csr_array(values)

    def find(self, counts: Array) -> int:
        """The place of the state (M,)."""
        return int((self.states == counts).all(axis=1).argmax())

    def reached(self, sources: Array, stops: Array | None = None, back: bool = False) -> Array:
        """(state,): those that the `sources` (state,) lead to, or `back` that lead to them.

        No run goes on from a state where `stops` is true.
        """
        goes_on = np.ones(len(sources), bool) if stops is None else ~stops
        found, fresh = sources.copy(), sources
        while fresh.any():
            if back:
                fresh = self.possible[:, fresh].any(axis=1) & goes_on & ~found
            else:
                fresh = self.possible[fresh & goes_on].any(axis=0) & ~found
            found |= fresh
        return found

    def among(self, kept: Array) -> GenerationChain:
        """The chain on the states where `kept` (state,) is true."""
        if kept.all():
            return self
        return GenerationChain(
            self.kinetics, self.states[kept], self.logarithms[np.ix_(kept, kept)]
        )

    @cached_property
    def closed_classes(self) -> Array:
        """(state,): the number of the closed class that each state is in, or -1 if in none."""
        # These states reach all others, and so one another.
        everywhere = np.asarray(self.possible.all(axis=1))
        if everywhere.all():
            return np.zeros(len(everywhere), dtype=int)
        hub, links = everywhere.argmax(), self.possible & ~everywhere[:, None]
        links[everywhere, hub] = True
        links[hub] = self.possible[hub]
        return closed_classes(self.matrix(links))

    def stationary_law(self) -> Wide | None:
        """The chance of each state, or None where the long run depends on the start."""
        if self.closed_classes.max() > 0:
            return None
        others = self.closed_classes == 0
        others[last := np.flatnonzero(others)[-1]] = False
        law = Wide((np.arange(len(others)) == last) * 1.0)
        if others.any():  # the visits to each between two visits to the last
            first_step = from_logarithms(self.logarithms[last, others])
            law[others] = DenseTransientChain(self.logarithms, others).occupation(first_step)
        return law.normalised()

    def first_passage(self, outcome: Array, outcomes: int) -> FirstPassage:
        """As `first_passage` in continuous time. The mean square of the rounds is 2 G τ − τ."""
        undecided = outcome == UNDECIDED
        can_end = self.reached(~undecided, stops=~undecided, back=True)
        transient_on = partial(DenseTransientChain, self.logarithms)
        return FirstPassage.solved(outcome, outcomes, can_end, transient_on, _deviation)


def _deviation(mean: Wide, summed_mean: Wide) -> Wide:
    """Of a whole number of rounds, from its mean τ, and the mean sum of τ along a run."""
    variance = 2 * summed_mean - mean - mean * mean
    return sqrt(maximum(variance, 0.0)) * ((variance / summed_mean).floats() > _FEW_DIGITS)


def _edge(kinetics: Kinetics, among: Array) -> GenerationChain | None:
    """The chain between two corners. None if it can be left, or they can."""
    states = all_states(kinetics, among)
    P = kinetics.chances(states)
    if P[:, :, ~among].any() or (P[[0, -1]] * (1 - np.eye(len(among)))).any():
        return None
    return GenerationChain.of(kinetics, among)


def invasions(model: Model, N: int, corners: Corners, which: slice) -> Invasions:
    """Fixation in both directions, on some of the `corners.edges`."""
    ends, strategies = (field[:, which] for field in corners.edges)
    table, stalls = np.full((ends.shape[1], 2, 2, 2), np.nan), np.zeros(ends.shape[1], bool)
    pairs = model.pairs(N, *strategies) if has_pairs(model) else None
    selection = model.without_mutation()
    for k, both in enumerate(ends.T):
        if pairs:  # far cheaper than the chances of all strategies
            chain = _edge(pairs.select(k), np.ones(2, bool))
        else:
            chain = _edge(selection.kinetics(N), corners.played[both].any(axis=0))
        if not chain:
            continue
        outcome = np.full(len(chain.states), UNDECIDED)
        outcome[[0, -1]] = 0, 1
        passage = chain.first_passage(outcome, 2)
        for end, start in enumerate((1, -2)):
            chance, time = passage.probability[1 - end, start], passage.conditional_time(start)
            table[k, end] = chance.arrays, time[1 - end].arrays
        stalls[k] = passage.never.mantissa.any()
    return Invasions(table, stalls)


def has_lasting_mix(model: Model, N: int) -> bool:
    """Whether, without mutation, the population can stay away from the corners for ever."""
    chain = GenerationChain.of(model.without_mutation().kinetics(N))
    mixed = np.count_nonzero(chain.states, axis=1) > len(model.space.blocks)
    return bool((chain.closed_classes[mixed] >= 0).any())
