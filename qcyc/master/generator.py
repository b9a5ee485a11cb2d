"""The chain of a finite population: its states, its events and their rates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qcyc.arrays import Array
from qcyc.master.linalg.wide import Wide
from qcyc.master.rates import event_rates, population
from qcyc.model import Kinetics, lattice


@lru_cache(maxsize=2)
def state_space(N: int, M: int) -> tuple[Array, Array]:
    """Every state, and [s, i, j], the state that each event leads to."""
    n = lattice.states(N, M)
    target = lattice.neighbours(n)
    n.flags.writeable = target.flags.writeable = False
    return n, target


@dataclass(frozen=True, eq=False)
class Chain:
    """A Markov chain on the splits of N players, in which one player changes at a time."""

    N: int
    rates: Wide  # [s, i, j]

    @classmethod
    def of(cls, kinetics: Kinetics) -> Chain:
        N = population(kinetics)
        return cls(N, event_rates(kinetics, state_space(N, kinetics.process.strategies)[0]))

    @property
    def strategies(self) -> int:
        return int(self.rates.mantissa.shape[-1])

    @property
    def states(self) -> Array:
        return state_space(self.N, self.strategies)[0]

    @property
    def targets(self) -> Array:
        return state_space(self.N, self.strategies)[1]

    def _matrix(self, values: Array) -> sparse.csr_array:
        present = values != 0
        ends = np.concatenate([[0], np.cumsum(present.sum(axis=(1, 2)))]).astype(np.int32)
        shape = (len(values), len(values))
        return sparse.csr_array((values[present], self.targets[present], ends), shape=shape)

    def generator(self) -> sparse.csr_array:
        jumps = self._matrix(self.rates.floats())
        return sparse.csr_array(jumps - sparse.diags_array(jumps.sum(axis=1)))

    def closed_classes(self) -> int:
        """How many sets of states can never be left. The stationary law is unique if one."""
        possible = self.rates.mantissa != 0
        if np.count_nonzero(possible) == np.count_nonzero(self.states) * (self.strategies - 1):
            return 1
        count, label = connected_components(self._matrix(possible), connection="strong")
        leaves = (possible & (label[self.targets] != label[:, None, None])).any(axis=(1, 2))
        return int(count - len(np.unique(label[leaves])))


def generator(kinetics: Kinetics) -> tuple[Array, sparse.csr_array]:
    """The states, and Q[s, t], the rate from s to t. Its rows sum to 0, so dp/dt = p Q."""
    chain = Chain.of(kinetics)
    return chain.states, chain.generator()
