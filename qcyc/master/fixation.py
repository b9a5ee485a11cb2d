"""One invader among N - 1 residents, without mutation, and the limit of rare mutation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qcyc.arrays import Array
from qcyc.master.generator import Chain, event_rates
from qcyc.master.linalg.wide import Wide
from qcyc.master.linalg.wide_scalar import (
    ZERO_EXPONENT,
    WideArrays,
    WideScalar,
    normalise,
    over,
    plus,
    times,
)
from qcyc.master.stationary import unique_law
from qcyc.model import Kinetics, Model
from qcyc.native.compiler import jit


@dataclass(frozen=True, eq=False)
class Fixation:
    """Tables [resident, invader]. Both are 0 where the invader cannot fix, and on the diagonal."""

    probability: Wide
    time: Wide  # the mean, over the invasions that succeed


@jit
def _invade(gain: WideArrays, loss: WideArrays) -> tuple[WideScalar, WideScalar]:
    """The chance and the mean time, from the invaders' rates of change at 1 … N - 1 of them.

    From k invaders, `ahead` is the chance of reaching k + 1 before 0, `lost` its complement and
    `wait` the mean time that it takes. Each follows from those at k - 1 with no subtraction.
    """
    one, zero = (1.0, 0.0), (0.0, ZERO_EXPONENT)
    ahead, lost, wait, chance, time = zero, one, zero, one, zero
    for k in range(len(gain[0])):
        up, down = (gain[0][k], gain[1][k]), (loss[0][k], loss[1][k])
        if up[0] == 0:
            return zero, zero
        fatal = times(down, lost)
        leaving = plus(up, fatal)
        wait = over(plus(one, times(times(down, ahead), wait)), leaving)
        ahead, lost = over(up, leaving), over(fatal, leaving)
        chance = normalise(*times(chance, ahead))
        time = plus(time, wait)
    return chance, time


def invasions(pair: Kinetics, N: int) -> Array:
    """[resident, (chance, time), (mantissa, exponent)] for the two strategies of a pair."""
    second = np.arange(1, N)
    rates = event_rates(pair, np.column_stack([N - second, second]))

    def line(i: int, j: int, step: int) -> WideArrays:
        return rates.mantissa[::step, i, j].copy(), rates.exponent[::step, i, j].copy()

    return np.array(
        [_invade(line(0, 1, 1), line(1, 0, 1)), _invade(line(1, 0, -1), line(0, 1, -1))]
    )


def tabulate(pairs: Array, M: int) -> Fixation:
    """The tables, from the `invasions` of each pair in the order of `Model.pairs`."""
    table, (i, j) = np.zeros((M, M, 2, 2)), np.triu_indices(M, 1)
    table[i, j], table[j, i] = pairs[:, 0], pairs[:, 1]
    chance, time = np.moveaxis(table, (2, 3), (0, 1))
    return Fixation(Wide(*chance), Wide(*time))


def fixation(model: Model, N: int) -> Fixation:
    pairs = [invasions(pair, N) for pair in model.pairs(N).values()]
    return tabulate(np.array(pairs), model.strategies)


def arrivals(model: Model, N: int) -> Wide:
    """[resident, mutant]: the rate at which mutants appear in each pure population."""
    M = model.strategies
    return event_rates(model.kinetics(N), N * np.eye(M, dtype=np.int64))[np.arange(M), np.arange(M)]


def rare_mutation(model: Model, N: int, probability: Wide) -> Wide | None:
    """The share of time in each pure population, as all rates of mutation shrink in proportion.

    A model with no mutation gets a uniform one. None where the limit depends on the start.
    """
    M = model.strategies
    if not model.mutates:
        model = replace(model, mutation=1 / M)
    # Pure populations that replace each other are the states of a population of one.
    rates = Wide(np.zeros((M, M, M)))
    rates[np.arange(M), np.arange(M)] = arrivals(model, N) * probability
    return unique_law(Chain(1, rates))
