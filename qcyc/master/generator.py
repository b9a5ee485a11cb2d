"""The chain of a finite population: its states, its events and their rates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qcyc.arrays import Array
from qcyc.master.linalg.wide import Wide
from qcyc.model import RULES, Kinetics, lattice
from qcyc.model.arithmetic import Number
from qcyc.model.kinetics import fitness, transition_rates

_SMALLEST_SAFE = 1e-250  # a rate above this lost nothing to underflow on the way
_CHUNK = 16384  # states whose intermediate arrays stay in the cache


def population(kinetics: Kinetics) -> int:
    assert kinetics.N is not None, "the master equation needs a finite population"
    return kinetics.N


@lru_cache(maxsize=2)
def state_space(N: int, M: int) -> tuple[Array, Array]:
    """Every state, and [s, i, j], the state that each event leads to."""
    n = lattice.states(N, M)
    target = lattice.neighbours(n)
    n.flags.writeable = target.flags.writeable = False
    return n, target


def _round_off(kinetics: Kinetics) -> float:
    """How far from 0 a g that is exactly 0 can come out, where the rule subtracts."""
    form, constants = kinetics.form, kinetics.constants
    if RULES[form.rule].gap_to is None:
        return 0.0
    eye = np.eye(form.strategies)
    invaded = (population(kinetics) - 1) * eye[:, None] + eye
    scale = np.abs(fitness(form, constants, kinetics.amounts(invaded)))
    living = np.moveaxis(invaded, -1, 0) > 0
    return float(16 * np.finfo(float).eps * (1 + scale[living].max() / constants[2]))


def event_rates(kinetics: Kinetics, n: Array) -> Wide:
    """[s, i, j]: the rate N T of each event in the states n.

    Whether a state can be reached at all hangs on telling a tiny rate from none. So rates that
    underflow are worked out again in wide numbers, and a g within round-off of 0 is 0.
    """
    form, N, noise = kinetics.form, population(kinetics), _round_off(kinetics)
    M, rule = form.strategies, RULES[form.rule].g

    def plain(*contest: Number) -> Number:
        g = rule(*contest)
        return np.where(g >= noise, g, 0.0)

    def wide(parent: Number, victim: Number, *rest: Number) -> Number:
        g = rule(Wide(parent), Wide(victim), *rest)
        return g * ((g - noise).mantissa >= 0)

    rates = Wide(np.zeros((len(n), M, M)))
    for start in range(0, len(n), _CHUNK):
        rows = slice(start, start + _CHUNK)
        doubtful = np.zeros(len(n[rows]), dtype=bool)
        events = transition_rates(form, kinetics.constants, kinetics.amounts(n[rows]), plain)
        for (i, j), T in events.items():
            rates[rows, i, j] = Wide(N * T)
            doubtful |= (T < _SMALLEST_SAFE) & (n[rows, i] > 0)
        # Where g comes from a subtraction, it is either 0 or far above underflow.
        if not noise and (again := start + np.flatnonzero(doubtful)).size:
            events = transition_rates(form, kinetics.constants, kinetics.amounts(n[again]), wide)
            for (i, j), T in events.items():
                rates[again, i, j] = N * T
    return rates


@dataclass(frozen=True, eq=False)
class Chain:
    """A Markov chain on the splits of N players, in which one player changes at a time."""

    N: int
    rates: Wide  # [s, i, j]

    @classmethod
    def of(cls, kinetics: Kinetics) -> Chain:
        N = population(kinetics)
        return cls(N, event_rates(kinetics, state_space(N, kinetics.form.strategies)[0]))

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
