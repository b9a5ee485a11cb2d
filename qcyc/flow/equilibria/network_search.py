"""Where the search for fixed points starts in a network of reactions, which has no bounding box.

Starts are spread over many decades on each face that the flow keeps to, and then round the points
that were found, which show the true scale of each species.
"""

from __future__ import annotations

from itertools import combinations
from math import comb

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.balance import balanced
from qcyc.flow.equilibria.root_search import RootSearch
from qcyc.flow.equilibria.scales import typical
from qcyc.model import Kinetics

_MOST_FACES = 1024  # that are tested; up to ten species, these are all
_STARTS = 600  # in a full search of one model
_LARGE_EFFORT = 20_000_000  # starts times M³, which is about what a step costs
_SHARED_DECADES, _OWN_DECADES = 12, 5  # from the typical densities: of all together, and of each
_FLOWS = 4  # starts from which the flow is followed to a stable point
_ROUNDS = 3  # of starts round the points that are new
_MOST_CENTRES = 12  # points of one cell, round which to start
_AROUND = np.repeat([0.05, 0.2, 0.6, 2.0], 4)  # in decades, for each species by itself
_LADDER = np.geomspace(0.1, 6, 9)  # and for all together, each way


def _candidate_faces(M: int, most: int) -> Array:
    """Masks (face, M): those with the fewest species present or absent, up to about `most`."""
    masks = [np.zeros(M, dtype=bool)]
    for size in range(1, M // 2 + 1):
        if 2 * len(masks) >= most or len(masks) + comb(M, size) > most:
            break
        masks += [np.isin(np.arange(M), subset) for subset in combinations(range(M), size)]
    return np.unique(np.vstack([masks, ~np.array(masks)]), axis=0)


def _decades(M: int, count: int, seed: int) -> Array:
    """(count, M): how far starts lie from the typical densities. The first lies on them."""
    random = np.random.default_rng(seed)
    close = random.normal(scale=0.7, size=(count, M))
    shared = random.uniform(-_SHARED_DECADES, _SHARED_DECADES, (count, 1)) + close
    own = random.uniform(-_OWN_DECADES, _OWN_DECADES, (count, M))
    return np.vstack([np.zeros(M), *np.stack([shared, own, close], axis=1)])[:count]


class NetworkSearch(RootSearch):
    """The search in any state space but a product of simplices."""

    def __init__(self, kinetics: Kinetics) -> None:
        super().__init__(kinetics)
        M = self.space.strategies
        self._typical = np.broadcast_to(typical(kinetics), (self.cells, M))
        self._extra_starts = 1  # on each face, beyond its share
        self._affordable = int(np.clip(_LARGE_EFFORT // M**3, 20, _STARTS))
        # Where the flow can leave for infinity, the check can fail with no point missing.
        self.retries = 2 if self.space.is_bounded else 1
        # A total of 0 with no negative weight keeps its species absent.
        weights = self.space.weights
        empty = (kinetics.totals == 0) & (weights >= 0).all(axis=1)
        self._possible = np.broadcast_to(empty @ weights == 0, (self.cells, M))

    def coarse_search(self, cells: Array) -> None:
        self._from_faces(cells, most_faces=16, count=1)

    def quick_search(self, cells: Array) -> None:
        self._search(cells, self._affordable // 8, seed=0)

    def search(self, cells: Array) -> None:
        self._search(cells, self._affordable, seed=0)

    def retry(self, cells: Array, attempt: int, most_starts: int | None) -> None:
        count = self._affordable if most_starts is None else most_starts // 10
        self._search(cells, min(count, self._affordable), seed=attempt)

    def _search(self, cells: Array, count: int, seed: int) -> None:
        self._from_faces(cells, _MOST_FACES, count, seed)
        cell = np.repeat(cells, _FLOWS)
        spread = np.random.default_rng(seed).normal(size=(_FLOWS, self.space.strategies))
        x = (self._typical * self._possible)[cell] * np.tile(10.0**spread, (len(cells), 1))
        self.attempt(self.kinetics.select(cell).project(x), cell, 80, damped=True)
        self._learn_scales()
        self._from_faces(cells, _MOST_FACES, count // 2, seed)
        own = np.isin(self.cell, cells)
        x, cell = self.x[own], self.cell[own]
        for _ in range(_ROUNDS):
            x, cell = self.isolated(x, cell)
            if not len(x):
                break
            x, cell = self._balance_from(*self._around(x, cell))

    def _learn_scales(self) -> None:
        """Make the typical density of each species its geometric mean over the isolated roots."""
        x, cell = self.isolated(self.x, self.cell)
        x = self.space.sizes(x)
        logs, counts = np.zeros((2, *self._typical.shape))
        np.add.at(logs, cell, np.log(np.where(x > 0, x, 1.0)))
        np.add.at(counts, cell, x > 0)
        self._typical = np.where(counts > 0, np.exp(logs / np.maximum(counts, 1)), self._typical)

    def _balance_from(self, x: Array, cell: Array) -> tuple[Array, Array]:
        """As `attempt`, from afar. Newton's method also starts from x if that fails."""
        ends = balanced(self.kinetics, x, cell)
        succeeded = np.isfinite(ends).all(axis=1, keepdims=True)
        return self.attempt(np.where(succeeded, ends, x), cell, 24)

    def _closed_faces(self, cells: Array, most: int) -> tuple[Array, Array]:
        """Masks (face, M) of faces on which nothing absent is made, and the cell of each."""
        candidates = _candidate_faces(self.space.counted_species, most)
        candidates = np.pad(
            candidates, [(0, 0), (0, self.space.is_variable.sum())], constant_values=1
        )
        cell = np.repeat(cells, len(candidates))
        masks = np.tile(candidates, (len(cells), 1)) & self._possible[cell]
        uneven = np.random.default_rng(0).uniform(0.5, 0.9, self.space.strategies)
        makes, growing = self.kinetics.process.changes > 0, np.arange(len(cell))
        while growing.size:
            x = self._typical[cell[growing]] * uneven * masks[growing]
            models = self.kinetics.select(cell[growing])
            if self.space.variables.names:
                x = np.where(self.space.is_variable, models.centre, x)
            rates = models.propensities(x)
            made = (np.abs(rates) > 0) @ makes & ~masks[growing] & self._possible[cell[growing]]
            masks[growing] |= made
            growing = growing[made.any(axis=1)]
        if self.space.blocks:  # no population can be empty
            occupied = (self.space.totals(masks) > 0).all(axis=1)
            cell, masks = cell[occupied], masks[occupied]
        closed = np.unique(np.column_stack([cell, masks]), axis=0)
        return closed[:, 1:] > 0, closed[:, 0]

    def _from_faces(self, cells: Array, most_faces: int, count: int, seed: int = 0) -> None:
        """About `count` starts in each cell: half inside, and half on its closed faces."""
        masks, cell = self._closed_faces(cells, most_faces)
        inside = (masks == self._possible[cell]).all(axis=1)
        shared_out = np.where(inside, count // 2, count // (2 * np.bincount(cell)[cell]))
        counts = np.where(masks.any(axis=1), shared_out + self._extra_starts, 1)
        face = np.repeat(np.arange(len(masks)), counts)
        turn = np.arange(len(face)) - np.repeat(counts.cumsum() - counts, counts)
        self._balance_from(self._starts(masks[face], turn, cell[face], seed), cell[face])

    def _starts(self, masks: Array, turn: Array, cell: Array, seed: int) -> Array:
        """(start, M): the `turn`-th on each face, some decades from the typical densities."""
        decades = _decades(self.space.strategies, turn.max(initial=0) + 1, seed)[turn]
        return self._typical[cell] * 10.0**decades * masks

    def _around(self, x: Array, cell: Array) -> tuple[Array, Array]:
        """Starts round the roots x (row, M), and between each and the others of its cell."""
        rank = np.arange(len(cell)) - np.searchsorted(cell, cell)
        x, cell = x[rank < _MOST_CENTRES], cell[rank < _MOST_CENTRES]
        ways = np.random.default_rng(0).normal(size=(len(_AROUND), x.shape[1]))
        moves = (*(ways * _AROUND[:, None]), *_LADDER, *-_LADDER)
        starts = [self.space.magnified(x, np.log(10) * decades) for decades in moves]
        cells = [cell] * len(starts)
        first, beyond = (np.searchsorted(self.cell, cell, side) for side in ("left", "right"))
        for other in range(_MOST_CENTRES):
            rows = np.flatnonzero(first + other < beyond)
            a, b = x[rows], self.x[first[rows] + other]
            starts += [
                (a + b) / 2,
                np.where(a * b > 0, np.sign(a) * np.sqrt(np.abs(a * b)), (a + b) / 30),
            ]
            cells += [cell[rows]] * 2
        return np.concatenate(starts), np.concatenate(cells)
