"""A first-passage problem: what both methods of `escape` solve."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics
from qcyc.model.formula import Formula
from qcyc.model.shares import on_shares, population_sizes
from qcyc.simulation.statistics.passage_times import NO_OUTCOME


@dataclass(frozen=True, eq=False)
class PassageProblem:
    """A run begins at `start`, and ends in the first state in which a condition is true."""

    kinetics: Kinetics  # of a finite population
    start: Array  # (M,) counts
    outcomes: tuple[str, ...]
    conditions: tuple[Formula, ...]  # of the shares, one for each outcome
    cap: float | None = None  # the longest time for which a run is followed

    def values(self, n: Array) -> list[Array]:
        """Each condition (...) in the counts n (..., M): 0 if false, and NaN if undefined."""
        return self.values_at(n / population_sizes(self.kinetics))

    def values_at(self, shares: Array) -> list[Array]:
        """The same at the shares (..., M)."""
        return on_shares(self.conditions, np.moveaxis(shares, -1, 0))

    def outcome(self, n: Array) -> Array:
        """(...): the first condition that is true in the counts n (..., M), or NO_OUTCOME."""
        first = np.full(np.shape(n)[:-1], NO_OUTCOME)
        for place, value in reversed(list(enumerate(self.values(n)))):
            first[np.abs(value) > 0] = place
        return first
