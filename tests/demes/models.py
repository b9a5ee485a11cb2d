"""Small models in demes, as configs."""

import numpy as np
from scipy.sparse import coo_array, diags_array

from qcyc.commands.registry import Command
from qcyc.config import reader

BRUSSELATOR = {
    "game": {"reactions": {"-> X": "a", "X ->": "X", "X -> Y": "b*X", "2 X + Y -> 3 X": "X*X*Y"}},
    "parameters": {"a": 1.5, "b": 2},
    "space": {"ring": 16, "migration": {"X": 0.6, "Y": 6}},
}
IPD = {
    "game": "ipd",
    "rule": "moran",
    "parameters": {"u": 0.01},
    "space": {"ring": 8, "migration": 0.01},
}
IRREGULAR = [[0, 1], [1, 2], [2, 0], [2, 3], [3, 4]]


def model_of(config, *overrides):
    anything = Command("test", "", (), (), "optionally")
    return reader.read(anything, config, overrides).cases[0].model()


def reachable(kinetics, start):
    """Every state that the start leads to, by its number, and the generator Q among them."""
    states, entries = {tuple(start): 0}, []
    for state in (waiting := [tuple(start)]):
        rates = kinetics.N * kinetics.propensities(np.array(state))
        for change, rate in zip(kinetics.process.changes[rates > 0], rates[rates > 0], strict=True):
            if (target := tuple(state + change)) not in states:
                states[target] = len(states)
                waiting.append(target)
            entries.append((rate, states[state], states[target]))
    rates, sources, targets = zip(*entries, strict=True)
    Q = coo_array((rates, (sources, targets)), shape=(len(states),) * 2).tocsr()
    return states, Q - diags_array(Q.sum(axis=1))
