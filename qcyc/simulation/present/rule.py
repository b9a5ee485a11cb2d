"""The rule's formula as routines of machine code, which the engine calls by their addresses.

Each routine reads the rows OWN to OWN_COUNT of a table, and writes the rows from RATE on.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from qcyc.identity import source_digest
from qcyc.model import rules
from qcyc.model.arithmetic import Number, less, maximum, quotient, where
from qcyc.model.formula import Formula, Program, evaluate, symbol
from qcyc.model.imitation import STATE_INPUTS
from qcyc.model.interval import Interval
from qcyc.model.process import Imitation
from qcyc.native import programs
from qcyc.native.routines import c_routine
from qcyc.native.trace import Tracer

LANES = 16  # states whose rates are computed at once
OWN, OTHER, MEAN, OTHER_COUNT, OWN_COUNT, RATE, REVERSE_RATE = range(7)
RULE_ROWS = 7
LOWEST_RATE = symbol("engine.lowest_rate")  # below it a rate is refused, and above it is round-off

_PLAYERS, _OWN_COUNT, _OTHER_COUNT = (symbol(f"engine.{x}") for x in ("players", "own", "other"))
_OWN_SHARE, _OTHER_SHARE = quotient(_OWN_COUNT, _PLAYERS), quotient(_OTHER_COUNT, _PLAYERS)


class Routines(NamedTuple):
    """Addresses. The first two take LANES states, and the others one."""

    both_ways: int  # the rate at which OWN takes up OTHER, and the reverse
    among_alike: int  # the rate at which OWN takes up its own strategy, which may then mutate
    one_way: int
    ceiling: int  # on the rate of any two whose fitness is from OWN to OTHER


def constants_of(rate: Formula) -> list[Formula]:
    """The symbols of the rule whose values the routines take as constants.

    Before them come LOWEST_RATE and the number of players in the population.
    """
    return [each for each in map(symbol, rate.names) if each not in STATE_INPUTS]


def _checked(rate: Formula, **inputs: Formula) -> Number:
    """The rate with these inputs. It is NaN if it is negative by more than round-off."""
    (g,) = evaluate([rate], {"share": _OTHER_SHARE} | inputs)
    return where(less(g, LOWEST_RATE), math.nan, maximum(0.0, g))


def _both_ways(rate: Formula) -> list[Number]:
    return [_checked(rate), _checked(rate, own=rules.OTHER, other=rules.OWN, share=_OWN_SHARE)]


def _among_alike(rate: Formula) -> list[Number]:
    return [_checked(rate, other=rules.OWN, share=_OWN_SHARE)]


def _one_way(rate: Formula) -> list[Number]:
    return [_checked(rate)]


@np.errstate(all="ignore")
def _ceiling(rate: Formula) -> list[Number]:
    """Interval arithmetic gives it, so the rule need not be monotone."""
    ranges = {name: Interval(rules.OWN, rules.OTHER) for name in ("own", "other")}
    bounds = Interval.of(evaluate([rate], ranges | {"share": Interval(0.0, 1.0)})[0])
    return [where(bounds.unproved, math.inf, bounds.high)]


def _compiled(outputs: Callable[[Formula], list[Number]], imitation: Imitation, width: int) -> Any:
    def emit(b: ir.IRBuilder, given: ir.Value, constants: ir.Value, results: ir.Value) -> None:
        t = Tracer(b, width)
        variables = [rules.OWN, rules.OTHER, rules.MEAN, _OTHER_COUNT, _OWN_COUNT]
        inputs = [LOWEST_RATE, _PLAYERS, *constants_of(imitation.rate), *variables]
        rows = [t.load(given, row) for row in range(len(variables))]
        programs.write(t, Program(outputs(imitation.rate), inputs), constants, rows, results)

    return c_routine(emit, (outputs.__name__, imitation, source_digest(Path(__file__))))


@cache
def _all_compiled(imitation: Imitation) -> list[Any]:
    widths = {_both_ways: LANES, _among_alike: LANES, _one_way: 1, _ceiling: 1}
    return [_compiled(outputs, imitation, width) for outputs, width in widths.items()]


def routines(imitation: Imitation) -> Routines:
    """The rule's routines, compiled if need be."""
    return Routines(*(int(each.address) for each in _all_compiled(imitation)))
