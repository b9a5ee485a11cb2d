"""The Markov chain of a finite population, and its generator."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import prod
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from qcyc.arrays import Array
from qcyc.master.linalg.wide import Wide
from qcyc.master.rates import move_rates
from qcyc.master.states import Box, StateLattice, explore, moves_of, simplex_lattice
from qcyc.model import Kinetics

Stop = Callable[[Array], Array]  # from counts (state, M), whether a run ends in each state


class Leaks(NamedTuple):
    """The jumps that would leave the states of a chain, which is cut off there."""

    state: Array  # (leak,): where each starts
    rate: Wide  # (leak,)
    sides: Array  # (leak, 2, M): the low and the high sides of the box through which it passes

    @classmethod
    def none(cls, species: int) -> Leaks:
        return cls(np.zeros(0, dtype=int), Wide(np.zeros(0)), np.zeros((0, 2, species), dtype=bool))

    def by_side(self, weights: Array) -> Array:
        """(2, M): the sum over the leaks through each side of some weights (leak,)."""
        return np.where(self.sides, weights[:, None, None], 0.0).sum(axis=0)


@dataclass(frozen=True, eq=False)
class Chain:
    """A Markov chain on some states of a process. It does not make the jumps that `leaks` lists."""

    kinetics: Kinetics
    lattice: StateLattice
    rates: Wide  # (state, move)
    leaks: Leaks

    def __post_init__(self) -> None:
        assert not self.kinetics.process.is_synchronous, "rounds have a `GenerationChain`"

    @classmethod
    def of(cls, kinetics: Kinetics) -> Chain:
        """The chain on every state of a game, or of any process on simplices."""
        lattice = simplex_lattice(kinetics.space, kinetics.players, kinetics.process.stoichiometry)
        none = Leaks.none(kinetics.space.strategies)
        return cls(kinetics, lattice, move_rates(kinetics, lattice.counts), none)

    @classmethod
    def within(
        cls, kinetics: Kinetics, box: Box, start: Array | None, most: int, stop: Stop | None = None
    ) -> Chain | None:
        """The chain on the states of a box that the counts `start` (M,) can reach inside it.

        With no start, it has all states of the box. Those in which `stop` is true are never left.
        The result is None if the search meets more than `most` states.
        """
        space = kinetics.space
        if start is not None:
            seeds = start[None]
        elif prod(widths := (box.high - box.low + 1).tolist()) <= most:
            seeds = box.high - np.indices(widths).reshape(len(widths), -1).T
        else:
            return None
        moves = moves_of(kinetics.process.stoichiometry, space.strategies)
        if (lattice := explore(space, moves, seeds, box, most)) is None:
            return None
        rates = move_rates(kinetics, lattice.counts, checked=False)
        if stop:
            rates[stop(lattice.counts)] = Wide(0.0)
        if start is not None:
            graph = _matrix(lattice, (rates.mantissa != 0) & lattice.inside)
            kept = reached(graph, np.array([lattice.find(start)]))
            lattice, rates = lattice.among(kept), rates[kept]
        # A rate need only be sound in the states that can occur. This raises if it is not.
        move_rates(kinetics, lattice.counts[np.isnan(rates.mantissa).any(axis=1)])

        state, move = np.nonzero((rates.mantissa != 0) & ~lattice.inside)
        sides = box.passed_by(lattice.counts[state] + moves.changes[move])
        leaks = Leaks(state, rates[state, move], sides)
        rates[state, move] = Wide(0.0)
        return cls(kinetics, lattice, rates, leaks)

    @property
    def states(self) -> Array:
        """(state, M): the counts."""
        return self.lattice.counts

    @property
    def possible(self) -> Array:
        """(state, move): whether the rate is above 0."""
        return self.rates.mantissa != 0

    def matrix(self, values: Array) -> sparse.csr_array:
        """[s, t]: the values (state, move), each placed at its move's target."""
        return _matrix(self.lattice, values)

    def generator(self, exponent: float = 0.0) -> sparse.csr_array:
        """Q[s, t], the rate from s to t, in units of 2^exponent. Its rows sum to 0."""
        jumps = self.matrix(self.rates.floats(exponent))
        return sparse.csr_array(jumps - sparse.diags_array(jumps.sum(axis=1)))

    def closed_classes(self) -> Array:
        """(state,): the number of the closed class that each state is in, or -1 if in none.

        A closed class is a smallest set of states that is never left. The stationary law is
        unique if there is only one.
        """
        possible = self.possible
        if self.lattice.connected and np.array_equal(possible, self.lattice.inside):
            return np.zeros(len(possible), dtype=int)
        return closed_classes(self.matrix(possible))

    def among(self, kept: Array) -> Chain:
        """The chain on the states where `kept` (state,) is true, with no record of its leaks."""
        lattice = self.lattice.among(kept)
        none = Leaks.none(self.kinetics.space.strategies)
        return Chain(self.kinetics, lattice, self.rates[kept] * lattice.inside, none)

    def without_false_traps(self) -> Chain:
        """The chain without the states that would hold it for ever only because it is cut off.

        They lie on the rim of the box, where every way out is a leak. Jumps into them leak too.
        """
        chain = self
        while len(chain.leaks.state):
            classes, leaks = chain.closed_classes(), chain.leaks
            true_classes = np.delete(classes, leaks.state)
            kept = (classes < 0) | np.isin(classes, true_classes)
            if kept.all() or not kept.any():
                break
            state, move = np.nonzero(chain.possible & ~kept[chain.lattice.targets] & kept[:, None])
            old = kept[leaks.state]
            sides = np.broadcast_to(
                leaks.sides[~old].any(axis=0), (len(state), *leaks.sides.shape[1:])
            )
            leaks = Leaks(
                (np.cumsum(kept) - 1)[np.concatenate([leaks.state[old], state])],
                Wide.concatenate([leaks.rate[old], chain.rates[state, move]]),
                np.concatenate([leaks.sides[old], sides]),
            )
            chain = replace(chain.among(kept), leaks=leaks)
        return chain


def _matrix(lattice: StateLattice, values: Array) -> sparse.csr_array:
    present = values != 0
    ends = np.concatenate([[0], np.cumsum(present.sum(axis=1))]).astype(np.int32)
    shape = (len(values), len(values))
    return sparse.csr_array((values[present], lattice.targets[present], ends), shape=shape)


def reached(graph: sparse.sparray, sources: Array) -> Array:
    """(state,): whether a path of the graph leads there from one of the sources."""
    if not len(sources):
        return np.zeros(graph.shape[0], dtype=bool)
    return np.isfinite(dijkstra(graph, indices=sources, unweighted=True, min_only=True))


def closed_classes(graph: sparse.csr_array) -> Array:
    """(state,): the number of the closed class of a graph that each state is in, or else -1."""
    count, label = connected_components(graph, connection="strong")
    source = np.repeat(label, np.diff(graph.indptr))
    closed = np.ones(count, dtype=bool)
    closed[source[source != label[graph.indices]]] = False
    return np.where(closed, np.cumsum(closed) - 1, -1)[label]
