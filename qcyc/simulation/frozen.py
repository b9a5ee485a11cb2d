"""Counts that no event can change, whatever the environment does.

With an environment, this and not a total rate of 0 is absorption.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, reduce

import numpy as np

from qcyc.arrays import Array
from qcyc.model import JumpProcess, Kinetics
from qcyc.model.arithmetic import Number, equal, maximum, minimum, total, where
from qcyc.model.environment import FARTHEST
from qcyc.model.formula import Formula, Program, as_formula, nodes, share
from qcyc.model.interval import Interval
from qcyc.model.process import player_unit
from qcyc.model.quadratic import written_out
from qcyc.model.rewriting import parts_that_use
from qcyc.model.shares import on_shares, population_sizes, shares_in


@lru_cache(maxsize=8)
def _vanishing(process: JumpProcess) -> Number:
    """A formula that is 1 where a factor that no variable enters makes each species' rate 0."""
    S = process.space.counted_species
    rates = process.propensities[: process.species_events]
    varying = parts_that_use(rates, process.amounts[S:])
    found: dict[Formula, Number] = {}

    def is_zero(x: Formula | float) -> Number:
        return found.get(x, 0.0) if isinstance(x, Formula) and x in varying else equal(x, 0.0)

    for node in (node for node in nodes(rates) if node in varying):
        first, last = node.operands[0], node.operands[-1]
        match node.operation:
            case "multiply":
                found[node] = maximum(is_zero(first), is_zero(last))
            case "add" | "subtract" | "minimum" | "maximum":
                found[node] = minimum(is_zero(first), is_zero(last))
            case "divide" | "quotient" | "negative" | "sqrt":
                found[node] = is_zero(first)
            case "where" if first in varying:
                found[node] = minimum(is_zero(node.operands[1]), is_zero(last))
            case "where":
                found[node] = where(first, is_zero(node.operands[1]), is_zero(last))
    return reduce(minimum, map(is_zero, rates), 1.0)


@lru_cache(maxsize=2)
def frozen_condition(kinetics: Kinetics) -> Formula:
    """A condition on the shares, which proves that the counts are frozen where it is true."""
    process, wholes = kinetics.process, population_sizes(kinetics) * player_unit(kinetics.N)
    amounts = [share(i) * float(whole) for i, whole in enumerate(wholes)]
    program = process.program([_vanishing(process)])
    with np.errstate(all="ignore"):
        (condition,) = program(*kinetics.constants.tolist(), *amounts)
    return as_formula(condition)


def dead_end(kinetics: Kinetics, conditions: Sequence[Formula]) -> Formula:
    """A condition which proves that the counts are frozen where none of these can come true."""
    S, M = kinetics.space.counted_species, kinetics.space.strategies
    if not shares_in(conditions, M)[S:].any():
        return frozen_condition(kinetics)  # a run that has met one has ended already
    low, high = np.clip([kinetics.floors, kinetics.ceilings], -FARTHEST, FARTHEST).tolist()
    high[-1] = FARTHEST if kinetics.space.variables.has_time else high[-1]
    program = Program([*map(written_out, conditions)], [*map(share, range(M))])
    with np.errstate(all="ignore"):
        values = program(*map(share, range(S)), *map(Interval, low[S:], high[S:]))
    hope = total(x.magnitude + x.unproved for x in map(Interval.of, values))
    return as_formula(frozen_condition(kinetics) * equal(hope, 0.0))


def is_frozen(kinetics: Kinetics, n: Array) -> Array:
    """(run,): whether the states n (run, M) are proved to be frozen."""
    return on_shares([frozen_condition(kinetics)], kinetics.densities(n).T)[0] == 1
