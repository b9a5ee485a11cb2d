"""Where the search for fixed points starts when there are continuous variables.

The species start as in a network. Each variable starts across its range and at its ends.
"""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.balance import balanced
from qcyc.flow.equilibria.network_search import NetworkSearch
from qcyc.model import Kinetics, region

_ITERATIONS = 30
_BALANCED = 5  # one start in so many; the period shares no factor with that of the ends
_STARTS_IN_A_DIMENSION = 100


class EnvironmentSearch(NetworkSearch):
    def __init__(self, kinetics: Kinetics) -> None:
        super().__init__(kinetics)
        self._affordable = min(self._affordable, _STARTS_IN_A_DIMENSION * self.space.dimension)
        self._extra_starts = 2 ** min(len(self.space.variables.continuous) + 1, 5)  # for the ends

    def _starts(self, masks: Array, turn: Array, cell: Array, seed: int) -> Array:
        x = super()._starts(masks, turn, cell, seed)
        x = np.where(self.space.is_variable, self._variables(turn, cell, x, seed), x)
        return self.kinetics.select(cell).project(x)

    def _variables(self, turn: Array, cell: Array, typical: Array, seed: int) -> Array:
        """(start, M): values within the ranges; for an open one, about the `typical` (start, M).

        Every other start of a face is inside all ranges. In the rest, a variable may be at an end.
        """
        models, random = self.kinetics.select(cell), np.random.default_rng(seed)
        low, high = (
            np.broadcast_to(end, typical.shape) for end in (models.floors, models.ceilings)
        )
        along, sign = random.random((2, turn.max() + 1, typical.shape[1]))[:, turn]
        with np.errstate(invalid="ignore"):
            x = np.select(
                [np.isfinite(high - low), np.isfinite(low), np.isfinite(high)],
                [low + along * (high - low), low + typical, high - typical],
                np.where(sign < 0.5, -typical, typical),
            )
        # The digits of the turn in base 3 put each variable at its low end, high end, or neither.
        place = (np.cumsum(self.space.is_variable) - 1).clip(0, 20)
        digit = np.where(turn[:, None] % 2, turn[:, None] // 2 // 3**place % 3, 2)
        end = np.choose(digit, [low, high, x])
        return np.where(np.isfinite(end), end, region.inside(x, low, high))

    def _balance_from(self, x: Array, cell: Array) -> tuple[Array, Array]:
        """Only some starts are balanced: that holds the variables, which may need to move first."""
        x = self.kinetics.select(cell).project(x)
        ends = balanced(self.kinetics, x[::_BALANCED], cell[::_BALANCED])
        x[::_BALANCED] = np.where(
            np.isfinite(ends).all(axis=1, keepdims=True), ends, x[::_BALANCED]
        )
        return self.attempt(x, cell, _ITERATIONS)
