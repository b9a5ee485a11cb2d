"""The rate of each event in each state, however small."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.master.linalg.wide import Wide
from qcyc.model import RULES, Kinetics
from qcyc.model.arithmetic import Number
from qcyc.model.kinetics import fitness, transition_rates

_SMALLEST_SAFE = 1e-250  # a rate above this lost nothing to underflow on the way
_CHUNK = 16384  # states whose intermediate arrays stay in the cache


def population(kinetics: Kinetics) -> int:
    assert kinetics.N is not None, "the master equation needs a finite population"
    return kinetics.N


def _round_off(kinetics: Kinetics) -> float:
    """How far from 0 a g that is exactly 0 can come out, where the rule subtracts."""
    process, constants = kinetics.process, kinetics.constants
    if RULES[process.rule].gap_to is None:
        return 0.0
    eye = np.eye(process.strategies)
    invaded = (population(kinetics) - 1) * eye[:, None] + eye
    scale = np.abs(fitness(process, constants, kinetics.amounts(invaded)))
    living = np.moveaxis(invaded, -1, 0) > 0
    return float(16 * np.finfo(float).eps * (1 + scale[living].max() / constants[2]))


def event_rates(kinetics: Kinetics, n: Array) -> Wide:
    """[s, i, j]: the rate N T of each event in the states n.

    Whether a state can be reached at all hangs on telling a tiny rate from none. So rates that
    underflow are worked out again in wide numbers, and a g within round-off of 0 is 0.
    """
    process, N, noise = kinetics.process, population(kinetics), _round_off(kinetics)
    M, rule = process.strategies, RULES[process.rule].g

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
        events = transition_rates(process, kinetics.constants, kinetics.amounts(n[rows]), plain)
        for (i, j), T in events.items():
            rates[rows, i, j] = Wide(N * T)
            doubtful |= (T < _SMALLEST_SAFE) & (n[rows, i] > 0)
        # Where g comes from a subtraction, it is either 0 or far above underflow.
        if not noise and (again := start + np.flatnonzero(doubtful)).size:
            events = transition_rates(process, kinetics.constants, kinetics.amounts(n[again]), wide)
            for (i, j), T in events.items():
                rates[again, i, j] = N * T
    return rates
