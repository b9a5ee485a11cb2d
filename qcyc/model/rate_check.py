"""The search for a state in which a rate is negative, undefined, or takes an absent player.

Where the states are few, all are tried. Otherwise a lattice is scanned, and interval arithmetic
then proves the rates sound box by box. The boxes that it cannot decide are split and sampled.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.errors import InputError
from qcyc.model.extremes import coarse_lattice
from qcyc.model.formula import Formula, Program
from qcyc.model.interval import Interval
from qcyc.model.kinetics import Kinetics
from qcyc.model.process import JumpProcess
from qcyc.model.state_space import StateSpace

_ALL_STATES = 400_000  # states times rates, up to which every state is tried
_SCAN = 600  # points of the lattice
_BOXES, _SPLITS = 32, 4  # in a round, the most suspect boxes are each halved this many times
_ROUNDS, _ROUNDS_FOR_POLES = 8, 24
_ROUND_OFF = 1e-12  # of the largest rate in the scan: a rate may be this far below 0
_NAMED = 8  # strategies, up to which a message lists the absent ones too
_POLE = 1e9  # times that rate: a rate that grows beyond this has no bound


class BadRate(NamedTuple):
    which: int  # of the rates
    value: float
    state: Array  # counts, or in the infinite population shares
    takes_absent: bool

    def refusal(self, event: tuple[int, int], names: Sequence[str], key: str) -> InputError:
        """The error for the user, for the rate of `event`, which the config states at `key`."""
        old, new = (names[k] for k in event)
        what, digits = ("players", 15) if self.state.dtype.kind == "i" else ("shares", 6)
        listed = [
            (n, x) for n, x in zip(names, self.state, strict=True) if x or len(names) <= _NAMED
        ]
        state = ", ".join(f"{name} = {x:.{digits}g}" for name, x in listed)
        if self.takes_absent:
            fault = f"{self.value:.6g} though no one plays {old}"
            fix = f"multiply it by {old}, so that it vanishes there"
        elif np.isfinite(self.value):
            fault = f"negative ({self.value:.6g})"
            fix = "change it or its parameters, or write it as max(…, 0)"
        else:
            fault = "undefined" if np.isnan(self.value) else "infinite"
            fix = "change it or its parameters, or guard it with `a if test else b`"
        return InputError(
            f"the rate from {old} to {new} is {fault} at the {what} {state}; {fix}", key
        )


@cache
def sample_shares(space: StateSpace) -> Array:
    """(point, M): a lattice, and seeded random points inside the space and on each face."""
    M, random = space.strategies, np.random.default_rng(0)
    scattered = random.exponential(size=(4 * M + 64, M)) ** 2
    scattered[: 4 * M] *= 1 - np.tile(np.eye(M), (4, 1))
    return np.concatenate([coarse_lattice(space, _SCAN)[0], space.normalise(scattered)])


@lru_cache(maxsize=32)
def _program(process: JumpProcess, rates: tuple[Formula, ...]) -> Program:
    return process.program(rates)


class RateCheck:
    """Checks formulas of a process's constants and amounts.

    A rate with `needed` strategies counts only where they are played. One with a `source` must be
    0 where that strategy is absent.
    """

    def __init__(
        self,
        kinetics: Kinetics,
        rates: Sequence[Formula],
        needed: Sequence[tuple[int, int]] | None = None,
        sources: Sequence[int] | None = None,
    ) -> None:
        self.kinetics, self.space = kinetics, kinetics.space
        self.needed, self.sources = needed, sources
        self.program, self.count = _program(kinetics.process, tuple(rates)), len(rates)
        self.scale = 0.0

    def find(self) -> BadRate | None:
        """A bad rate, and a state in which it is so; None if none is found."""
        space, finite = self.space, self.kinetics.N is not None
        with np.errstate(all="ignore"):
            if finite and space.count_states(self.kinetics.players) * self.count <= _ALL_STATES:
                return self._try(space.lattice(self.kinetics.players))
            shares = sample_shares(space)
            if finite:  # with one player of each strategy too
                one_each = 1 / np.array(self.kinetics.players)[space.population]
                shares = np.concatenate([shares, shares + one_each])
            return self._try(self._states(shares)) or self._branch_and_bound()

    def _states(self, shares: Array) -> Array:
        if self.kinetics.N is None:
            return shares
        return self.space.nearest_state(shares, self.kinetics.players)

    def _try(self, states: Array) -> BadRate | None:
        rates = np.empty((len(states), self.count))
        found = self.program(*self.kinetics.constants, *self.kinetics.amounts(states))
        for k, value in enumerate(found):
            rates[:, k] = value
        if self.needed is not None:
            played = (states > 0)[:, np.array(self.needed)]
            # The flow's slopes at a face need the rates of the strategy that is absent there.
            rates[~(played.any(axis=-1) if self.kinetics.N is None else played.all(axis=-1))] = 0.0
        first_scan = not self.scale
        self.scale = self.scale or float(np.abs(rates[np.isfinite(rates)]).max(initial=0.0))
        bad = ~np.isfinite(rates) | (rates < -_ROUND_OFF * self.scale)
        if not first_scan and self.kinetics.N is None:
            rates[rates > _POLE * self.scale] = np.inf
            bad |= np.isinf(rates)
        absent = np.zeros_like(bad)
        if self.sources is not None:
            absent = (states[:, self.sources] == 0) & (rates > _ROUND_OFF * self.scale)
        for marked in (bad, absent):
            if marked.any():
                size = np.nan_to_num(np.abs(rates), nan=np.inf) * marked
                row, k = divmod(int(np.where(marked, size, -1.0).argmax()), self.count)
                return BadRate(k, float(rates[row, k]), states[row], marked is absent)
        return None

    def _branch_and_bound(self) -> BadRate | None:
        M = self.space.strategies
        low, high = np.zeros((1, M)), np.ones((1, M))
        for done in range(_ROUNDS_FOR_POLES):
            floor, doubtful = self._bounds(low, high)
            open_ = np.flatnonzero(doubtful | (floor < -_ROUND_OFF * self.scale))
            if not open_.size or (done >= _ROUNDS and not doubtful.any()):
                break
            kept = open_[np.lexsort((floor[open_], ~doubtful[open_]))[:_BOXES]]
            low, high = low[kept], high[kept]
            for _ in range(_SPLITS):
                low, high = self._halved(low, high)
            slack = (1 - self.space.totals(low)) / np.maximum(self.space.totals(high - low), 1e-300)
            inside = low + slack[:, self.space.population] * (high - low)
            if bad := self._try(self._states(inside)):
                return bad
        return None

    def _bounds(self, low: Array, high: Array) -> tuple[Array, Array]:
        """For each box, a floor under all rates, and whether one may be undefined."""
        sizes = self.kinetics.constant("size")[self.space.population]
        amounts = map(Interval, (low * sizes).T, (high * sizes).T)
        floor, doubtful = np.full(len(low), np.inf), np.zeros(len(low), dtype=bool)
        for bound in map(Interval.of, self.program(*self.kinetics.constants, *amounts)):
            floor, doubtful = np.fmin(floor, bound.low), doubtful | (bound.doubt != 0)
        return floor, doubtful

    def _halved(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Each box cut across its widest side, and shrunk to where the shares can sum to 1."""
        count, widest = len(low), (high - low).argmax(axis=1)
        rows = np.arange(count)
        middle = (low[rows, widest] + high[rows, widest]) / 2
        low, high = np.tile(low, (2, 1)), np.tile(high, (2, 1))
        high[rows, widest] = low[rows + count, widest] = middle
        least, most = (self.space.totals(x)[:, self.space.population] - x for x in (low, high))
        return np.maximum(low, 1 - most), np.minimum(high, 1 - least)
