"""Who takes part in a model: populations that play games, or that are joined by given rates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from qcyc.arrays import Array
from qcyc.model.formula import Formula


@dataclass(frozen=True, eq=False)
class Population:
    """It has round(`size` × N) players, and its events come `speed` times as often.

    `payoffs[q]` is the matrix against population number q, with a row for each own strategy.
    """

    strategies: int
    payoffs: Mapping[int, Array] = field(default_factory=dict)
    size: float = 1.0
    speed: float = 1.0

    def players(self, N: int) -> int:
        return N if self.size == 1 else round(self.size * N)


@dataclass(frozen=True, eq=False)
class Populations:
    """Populations that play matrix games against one another, and against themselves."""

    members: tuple[Population, ...]


@dataclass(frozen=True, eq=False)
class Transitions:
    """T(i → j) given outright for each of `events`, as a formula of `share(k)` and parameters.

    Strategies are numbered through all populations. `keys` name the rates in messages.
    """

    members: tuple[Population, ...]
    events: tuple[tuple[int, int], ...]
    rates: tuple[Formula, ...]
    keys: tuple[str, ...] = ()
