"""The space of states: a product of simplices, one for each population.

Arrays list the strategies of all populations in order along their last axis. The shares of each
population sum to 1, so its last share follows from the others, which are the *free* ones.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate, pairwise, permutations
from math import prod

import numpy as np

from qcyc.arrays import Array
from qcyc.model import lattice


@dataclass(frozen=True)
class StateSpace:
    blocks: tuple[int, ...]  # the number of strategies in each population

    @staticmethod
    @cache
    def of(blocks: tuple[int, ...]) -> StateSpace:
        """The one shared instance, whose tables are then computed only once."""
        return StateSpace(blocks)

    def __reduce__(self) -> tuple[object, ...]:
        return StateSpace.of, (self.blocks,)

    @cached_property
    def strategies(self) -> int:
        """M, the number of strategies over all populations."""
        return sum(self.blocks)

    @cached_property
    def dimension(self) -> int:
        """The number of free shares, and so of a fixed point's eigenvalues."""
        return self.strategies - len(self.blocks)

    @cached_property
    def slices(self) -> tuple[slice, ...]:
        """Where each population's strategies stand on the strategy axis."""
        return tuple(slice(a, b) for a, b in pairwise(accumulate(self.blocks, initial=0)))

    @cached_property
    def population(self) -> Array:
        """(M,): the number of each strategy's population."""
        return np.repeat(np.arange(len(self.blocks)), self.blocks)

    @cached_property
    def last(self) -> Array:
        """(populations,): the last strategy of each."""
        return np.cumsum(self.blocks) - 1

    @cached_property
    def free(self) -> Array:
        """(dimension,): every strategy but the last of each population."""
        return np.delete(np.arange(self.strategies), self.last)

    @cached_property
    def lift(self) -> Array:
        """(M, dimension): the matrix that takes a change of the free shares to that of all."""
        eye = np.eye(self.strategies)
        return eye[:, self.free] - eye[:, self.last[self.population[self.free]]]

    @cached_property
    def switches(self) -> tuple[tuple[int, int], ...]:
        """Every (from, to) of two strategies in one population, in lexicographic order."""
        spans = (range(block.start, block.stop) for block in self.slices)
        return tuple(pair for span in spans for pair in permutations(span, 2))

    def reduce(self, gradient: Array) -> Array:
        """The Jacobian (..., dimension, dimension) from derivatives (..., M, M) in all shares."""
        if len(self.blocks) == 1:  # slices are several times faster, and this is in inner loops
            return gradient[..., :-1, :-1] - gradient[..., :-1, -1:]
        rows = gradient[..., self.free, :]
        return rows[..., self.free] - rows[..., self.last[self.population[self.free]]]

    def totals(self, x: Array) -> Array:
        """(..., populations): the sum of x (..., M) over each population."""
        return np.stack([x[..., block].sum(axis=-1) for block in self.slices], axis=-1)

    def normalise(self, x: Array) -> Array:
        """Counts or weights (..., M) as shares that sum to 1 in each population."""
        return x / self.totals(x)[..., self.population]

    def commonest(self, x: Array) -> Array:
        """(..., populations): the strategy with the largest x (..., M) in each population."""
        return np.stack([b.start + x[..., b].argmax(axis=-1) for b in self.slices], axis=-1)

    @property
    def centre(self) -> Array:
        """(M,): equal shares in each population."""
        return self.normalise(np.ones(self.strategies))

    @property
    def corners(self) -> Array:
        """(corner, M): the states in which every population is pure."""
        return self.lattice([1] * len(self.blocks)).astype(float)

    def count_states(self, players: Sequence[int]) -> int:
        """The number of states, given the number of players in each population."""
        return prod(map(lattice.count_states, players, self.blocks))

    def lattice(self, players: Sequence[int]) -> Array:
        """(state, M): the counts in every state, in descending lexicographic order."""
        first, *others = map(lattice.states, players, self.blocks)
        for more in others:
            first = np.hstack([first.repeat(len(more), axis=0), np.tile(more, (len(first), 1))])
        return first

    def nearest_state(self, shares: Array, players: Sequence[int]) -> Array:
        """Whole counts (..., M) that sum to `players` in each population."""
        parts = zip(self.slices, players, strict=True)
        return np.concatenate([lattice.nearest_state(shares[..., b], n) for b, n in parts], axis=-1)
