"""Who takes part in a model: populations, each with its strategies, payoffs, size and speed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from qcyc.arrays import Array

MOST_PLAYERS = 10**15  # in a population, or of a species, so that counts stay exact as floats


@dataclass(frozen=True, eq=False)
class Population:
    """It has round(`size` × N) players, and its events come `speed` times as often.

    `payoffs[q]` is the matrix against population number q, with a row for each own strategy.
    """

    strategies: int
    payoffs: Mapping[int, Array] = field(default_factory=dict)
    size: float = 1.0
    speed: float = 1.0
    size_key: str = ""  # where the config gives the size, if it does

    def players(self, N: int) -> int:
        return N if self.size == 1 else round(self.size * N)

    def meeting_itself(self, own: int, players: int) -> Population:
        """The population, number `own`, in which each of that many players also meets itself.

        Its matrix is a_ij + (a_ii - a_ij)/N, whose mean over the other N - 1 players is A n/N.
        """
        if own not in self.payoffs:
            return self
        a = self.payoffs[own]
        return replace(
            self, payoffs={**self.payoffs, own: a + (a.diagonal()[:, None] - a) / players}
        )


@dataclass(frozen=True, eq=False)
class Populations:
    """Populations that play matrix games against one another, and against themselves."""

    members: tuple[Population, ...]


def payoff_matrix(members: Sequence[Population]) -> Array:
    """(M, M): the payoffs of all populations in one matrix, with 0 where two do not meet."""
    return np.block(
        [
            [
                own.payoffs.get(q, np.zeros((own.strategies, other.strategies)))
                for q, other in enumerate(members)
            ]
            for own in members
        ]
    )
