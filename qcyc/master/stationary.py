"""The stationary law: the share of time that the population spends in each state."""

from __future__ import annotations

from qcyc.arrays import Array
from qcyc.errors import InputError
from qcyc.master.generator import Chain
from qcyc.master.linalg.dissection import dissect
from qcyc.master.linalg.elimination import stationary_weights
from qcyc.master.linalg.wide import Wide
from qcyc.model import Kinetics
from qcyc.model.lattice import count_states


def memory_needed(N: int, M: int) -> int:
    """Bytes, roughly. A small chain needs too few to be worth dissecting for the answer."""
    size = count_states(N, M)
    return 40 * M * M * size + (dissect(N, M)[1].memory if size > 5000 else 0)


def unique_law(chain: Chain) -> Wide | None:
    """The probability of each state, or None where the long run depends on the start."""
    if chain.closed_classes() > 1:
        return None
    tree, cost = dissect(chain.N, chain.strategies)
    return stationary_weights(tree, cost, chain.targets, chain.rates).normalised()


def stationary_law(kinetics: Kinetics) -> tuple[Array, Array]:
    """The states and their probabilities. Refuses a chain with no unique law."""
    chain = Chain.of(kinetics)
    law = unique_law(chain)
    if law is None:
        raise InputError(
            "with several absorbing states no unique stationary law exists; use a value above 0",
            "parameters.u",
        )
    return chain.states, law.floats()
