"""The problems, stated without qcyc's model so that agreement with it is evidence."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from benchmarks.measure import MUTATION
from qcyc.arrays import Array
from qcyc.model.lattice import nearest_state

DILEMMA = np.array([[30, 1, 30], [50, 10, 14], [29.2, 8.3, 29.2]])  # as in direct.c


@dataclass(frozen=True)
class Problem:
    game: Any  # as in a config
    table: Array  # a row for each strategy; a column for each opponent, or make-up of the group
    rule: str
    N: int
    shares: tuple[float, ...]  # at the start
    duration: float  # of a timed run
    u: float = 0.0
    switching: float = 0.0  # EGTtools' chance of a mutation in one step
    w: float = 1.0
    group_size: int = 2

    @property
    def strategies(self) -> int:
        return len(self.table)

    @property
    def start(self) -> Array:
        return nearest_state(np.array(self.shares), self.N)

    @property
    def steps_per_time(self) -> float:
        """EGTtools' clock; see docs/how-to/egttools.md."""
        return (self.N - 1) / (1 - self.switching)

    @property
    def mu(self) -> float:
        return self.switching * self.steps_per_time / (self.N * (self.strategies - 1))

    def config(self) -> dict[str, Any]:
        span = {"duration": self.duration, "dt": self.duration / 2}
        return {
            "game": self.game,
            "rule": self.rule,
            "parameters": {"N": self.N, "u": self.u, "mu": self.mu, "w": self.w},
            "seed": 1,
            "simulation": {**span, "burn_in": 0, "start": self.start.tolist()},
        }


def dilemma(rule: str, duration: float, u: float = 0.0, switching: float = 0.0) -> Problem:
    return Problem("ipd", DILEMMA, rule, 12000, (0.33, 0.13, 0.54), duration, u, switching)


def public_goods(size: int = 5) -> Problem:
    """The game of configs/optional_public_goods.yaml."""
    groups = [(C, D) for C in range(size, -1, -1) for D in range(size - C, -1, -1)]
    table = [[3 * C / (C + D) - 1, 3 * C / (C + D), 1] if C + D > 1 else [1] * 3 for C, D in groups]
    share = "3*C/(C + D) - {} if C + D > 1 else 1"
    game = {"group_size": size, "payoffs": {"C": share.format(1), "D": share.format(0), "L": 1}}
    rows = np.array(table).T.copy()
    return Problem(game, rows, "fermi", 150, (0.3, 0.3, 0.4), 2048, switching=0.05, group_size=size)


def memory_one(error: float = 0.01) -> Problem:
    """The game of configs/memory_one.yaml."""
    plans = list(product((0, 1), repeat=4))
    chances = error + (1 - 2 * error) * np.array(plans)
    table = np.empty((16, 16))
    for i, j in np.ndindex(table.shape):
        p, q = chances[i], chances[j][[0, 2, 1, 3]]
        chain = np.array([p * q, p * (1 - q), (1 - p) * q, (1 - p) * (1 - q)])
        law = np.linalg.solve(np.eye(4) - chain + 1, np.ones(4))
        table[i, j] = law @ [3, -1, 4, 0]
    game = {"payoffs": table.tolist()}
    return Problem(game, table, "fermi", 100, (1 / 16,) * 16, 2048, switching=0.05)


# Problems with errors in copying, which the simulators of reactions take.
REACTIONS = {f"{rule}, u = {u}": dilemma(rule, 128, u=u) for rule, u in MUTATION.items()}
# EGTtools has only the fermi rule, and only spontaneous mutation.
SWITCHING = {
    "fermi, switching": dilemma("fermi", 32, switching=0.1),
    "groups of 5": public_goods(),
    "16 strategies": memory_one(),
}
