"""The states of a finite population, and the state that each move leads to.

A *move* is a change of the counts that some event makes, or the opposite of one. Events with the
same change share a move, and a move that no event makes has the rate 0. So every move has its
reverse, whatever the events are, and the elimination can treat the chain as an undirected graph.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.master.linalg.dissection import Dissection, dissect
from qcyc.model import Kinetics, StateSpace
from qcyc.model.process import Change, change_matrix
from qcyc.model.shares import variables_in
from qcyc.native.compiler import jit

_FEW_SPECIES = 8  # up to so many, the sum and the difference of every two are tried as cuts


class Moves(NamedTuple):
    changes: Array  # (move, M)
    reverse: Array  # (move,): the move that undoes each
    of_event: Array  # (event,): the move that each event makes


@lru_cache(maxsize=8)
def moves_of(stoichiometry: tuple[Change, ...], species: int) -> Moves:
    """The moves of a process: first those of its events, in their order, and then the others."""
    opposite = {change: tuple((i, -gain) for i, gain in change) for change in stoichiometry}
    opposite |= {back: change for change, back in opposite.items()}
    number = {change: move for move, change in enumerate(opposite)}
    changes = change_matrix(list(number), species)
    reverse = np.array([number[back] for back in opposite.values()])
    return Moves(changes, reverse, np.array([number[change] for change in stoichiometry]))


def environment_in(kinetics: Kinetics, n: Array) -> Array:
    """(state, variable): the value of each switching variable in the states n (state, M)."""
    return np.column_stack(list(variables_in(kinetics, n).values()))


class Box(NamedTuple):
    """The lowest and the highest count (M,) of each species."""

    low: Array
    high: Array

    def passed_by(self, n: Array) -> Array:
        """(..., 2, M): whether the counts n (..., M) lie below each low side, or above a high."""
        return np.stack([n < self.low, n > self.high], axis=-2)


@dataclass(frozen=True, eq=False)
class StateLattice:
    """Some states, in descending lexicographic order, and the moves between them."""

    space: StateSpace
    moves: Moves
    counts: Array  # (state, M)
    targets: Array  # (state, move): the state that it leads to; the same one, if to none of these
    connected: bool = False  # whether the moves are known to link every state to every other

    @property
    def inside(self) -> Array:
        """(state, move): whether it leads to another of these states."""
        return self.targets != np.arange(len(self.targets), dtype=np.int32)[:, None]

    @property
    def pure(self) -> Array:
        """(state,): whether it is a corner, in which every population plays one strategy."""
        return np.count_nonzero(self.counts[:, : self.space.counted_species], axis=1) == len(
            self.space.blocks
        )

    def find(self, n: Array) -> int:
        """The state with the counts n (M,)."""
        return int(np.flatnonzero((self.counts == n).all(axis=1))[0])

    def among(self, kept: Array) -> StateLattice:
        """The lattice of the states where `kept` (state,) is true."""
        number, ends = np.cumsum(kept, dtype=np.int32) - 1, self.targets[kept]
        targets = np.where(kept[ends], number[ends], number[kept, None])
        return replace(self, counts=self.counts[kept], targets=targets, connected=False)

    @property
    def levels(self) -> Array:
        """(state, k): whole numbers from 0 up that no move changes by more than one.

        Each is a sum of counts, in units of the longest step that a move takes in it.
        """
        directions = _cut_directions(self.space)
        longest = np.maximum(np.abs(self.moves.changes @ directions).max(axis=0), 1)
        sums = self.counts @ directions
        sums -= sums.min(axis=0)
        return sums if (longest == 1).all() else sums // longest

    @cached_property
    def dissection(self) -> Dissection:
        return dissect(self.levels, self.targets)


def _cut_directions(space: StateSpace) -> Array:
    """(M, k): the weights of the sums of counts along which it may pay to cut the states."""
    eye = np.eye(space.strategies, dtype=np.int64)
    if not space.is_simplices:
        pairs = combinations(eye, 2) if len(eye) <= _FEW_SPECIES else ()
        return np.column_stack([*eye, *(a + sign * b for a, b in pairs for sign in (1, -1))])
    sums = []
    for block in space.slices:
        own = eye[:, block]
        sums += [own if own.shape[1] > 2 else own[:, :1], np.cumsum(own, axis=1)[:, 1:-2]]
    if len(space.blocks) > 1:  # a diagonal cut of a square holds fewer states for its length
        rest = eye[:, space.last[1:]].sum(axis=1, keepdims=True)
        sums.append(eye[:, [0, space.last[0]]] + rest)
    return np.hstack(sums)


@jit
def _slot(table: Array, counts: Array, n: Array) -> int:
    """The place in a hash table that holds the state n, or else the empty one that should."""
    mixed = np.uint64(0)
    for count in n:  # Fibonacci hashing: the multiplier is 2^64 over the golden ratio
        mixed = (mixed + np.uint64(count)) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    mask = len(table) - 1
    slot = np.int64(mixed >> np.uint64(1)) & mask
    while table[slot]:
        same = True
        for i in range(len(n)):
            same &= counts[table[slot] - 1, i] == n[i]
        if same:
            break
        slot = (slot + 1) & mask
    return int(slot)


@jit
def _search(
    counts: Array, found: int, changes: Array, box: Box, targets: Array, table: Array
) -> int:
    """Add to the first `found` counts every state that moves lead to, and fill in the targets.

    Gives the number of states, or -1 if `counts` has too few rows. The table holds state + 1.
    """
    n = np.empty(counts.shape[1], np.int64)
    for state in range(found):
        table[_slot(table, counts, counts[state])] = state + 1
    state = 0
    while state < found:
        for move in range(len(changes)):
            inside = True
            for i in range(len(n)):
                n[i] = counts[state, i] + changes[move, i]
                inside &= box.low[i] <= n[i] <= box.high[i]
            targets[state, move] = state
            if not inside:
                continue
            slot = _slot(table, counts, n)
            if not table[slot]:
                if found == len(counts):
                    return -1
                for i in range(len(n)):
                    counts[found, i] = n[i]
                found += 1
                table[slot] = found
            targets[state, move] = table[slot] - 1
        state += 1
    return found


def explore(
    space: StateSpace, moves: Moves, seeds: Array, box: Box, most: int
) -> StateLattice | None:
    """All states to which moves lead from the seeds without leaving the box.

    `seeds` (seed, M) are distinct counts in descending lexicographic order. The search is breadth
    first, and gives None once it has found more than `most` states.
    """
    if len(seeds) > most:
        return None
    counts = np.empty((most, space.strategies), dtype=np.int64)
    targets = np.empty((most, len(moves.changes)), dtype=np.int32)
    table = np.zeros(2 ** (2 * most).bit_length(), dtype=np.int32)
    counts[: len(seeds)] = seeds
    found = _search(counts, len(seeds), moves.changes, box, targets, table)
    if found < 0:
        return None
    counts, targets = counts[:found], targets[:found]
    if found > len(seeds):
        order = np.lexsort(counts.T[::-1])[::-1]
        place = np.empty(found, dtype=np.int32)
        place[order] = np.arange(found)
        counts, targets = counts[order], place[targets[order]]
    counts.flags.writeable = False
    return StateLattice(space, moves, counts, targets)


@lru_cache(maxsize=2)
def simplex_lattice(
    space: StateSpace, players: tuple[int, ...], stoichiometry: tuple[Change, ...]
) -> StateLattice:
    """Every way to split the players of each population. The points of a sweep share it."""
    moves, seeds = moves_of(stoichiometry, space.strategies), space.lattice(players)
    box = Box(np.zeros(space.strategies, dtype=np.int64), seeds.max(axis=0))
    lattice = explore(space, moves, seeds, box, len(seeds))
    assert lattice is not None
    switches = (np.abs(moves.changes).sum(axis=1) == 2).sum()  # a swap between demes is none
    has_every_switch = bool(switches == sum(M * (M - 1) for M in space.blocks))
    return replace(lattice, connected=has_every_switch and space.is_simplices)
