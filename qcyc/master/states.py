"""The states of a finite population, and the state that each event leads to."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from qcyc.arrays import Array
from qcyc.master.linalg.dissection import Dissection, dissect
from qcyc.model import StateSpace, lattice


@dataclass(frozen=True)
class StateLattice:
    """Every way to split the players of each population. The events are `space.switches`."""

    space: StateSpace
    players: tuple[int, ...]

    @cached_property
    def counts(self) -> Array:
        """(state, M), in descending lexicographic order."""
        n = self.space.lattice(self.players)
        n.flags.writeable = False
        return n

    @property
    def sizes(self) -> Array:
        """(M,): the number of players in each strategy's population."""
        return np.array(self.players)[self.space.population]

    @cached_property
    def events(self) -> Array:
        """(2, event): the strategy that a player leaves, and the one that it takes up."""
        return np.array(self.space.switches).T

    @cached_property
    def reverse(self) -> Array:
        """(event,): the event that undoes each."""
        return np.lexsort(self.events)

    @cached_property
    def targets(self) -> Array:
        """(state, event): the state that the event leads to, or the same one if it cannot occur."""
        size = stride = self.space.count_states(self.players)
        state, shifts = np.arange(size, dtype=np.int32), []
        for players, M in zip(self.players, self.space.blocks, strict=True):
            moves = lattice.neighbours(lattice.states(players, M))[:, ~np.eye(M, dtype=bool)]
            stride //= len(moves)
            own = state // stride % len(moves)
            shifts.append((moves[own] - own[:, None]) * stride)
        return np.ascontiguousarray(np.hstack(shifts) + state[:, None])

    @property
    def pure(self) -> Array:
        """(state,): whether it is a corner, in which every population plays one strategy."""
        return np.count_nonzero(self.counts, axis=1) == len(self.players)

    def find(self, n: Array) -> int:
        """The state with the counts n (M,)."""
        return int(np.flatnonzero((self.counts == n).all(axis=1))[0])

    @property
    def sums(self) -> Array:
        """(state, k): the sums of counts along which `dissect` may cut."""
        n, space, sums = self.counts, self.space, []
        for block in space.slices:
            own = n[:, block]
            sums += [own if own.shape[1] > 2 else own[:, :1], np.cumsum(own, axis=1)[:, 1:-2]]
        if len(space.blocks) > 1:  # a diagonal cut of a square holds fewer states for its length
            rest = n[:, space.last[1:]].sum(axis=1, keepdims=True)
            sums.append(n[:, [0, space.last[0]]] + rest)
        return np.hstack(sums)

    @cached_property
    def dissection(self) -> Dissection:
        return dissect(self.sums, self.targets)


@lru_cache(maxsize=2)
def state_lattice(space: StateSpace, players: tuple[int, ...]) -> StateLattice:
    """The lattice, shared by the points of a sweep so that its tables are made once."""
    return StateLattice(space, players)


@lru_cache(maxsize=2)
def corner_lattice(space: StateSpace) -> StateLattice:
    """The states in which every population is pure, as those of populations of one player."""
    return StateLattice(space, (1,) * len(space.blocks))
