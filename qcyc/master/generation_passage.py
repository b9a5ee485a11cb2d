"""Where runs of discrete generations can go from a start, and where they end or stay."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.master.first_passage import UNDECIDED, FirstPassage
from qcyc.master.generation_chain import GenerationChain
from qcyc.master.linalg.wide import Wide
from qcyc.model import Kinetics


def chain_from(kinetics: Kinetics, start: Array, among: Array | None = None) -> GenerationChain:
    """The chain on the strategies `among` (M,), or on all.

    Transitions may conserve more than each population's size. The chain then has only the states
    that the counts `start` (M,) can reach.
    """
    chain = GenerationChain.of(kinetics, among)
    if kinetics.space.conserved is None:
        return chain
    return chain.among(chain.reached((chain.states == start).all(axis=1)))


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
