"""A Markov jump process as a value: a state space, its events, and their propensities.

This is all that the flow, the noise theory, the master equation and the engines know of a model.
The numbers in it are named constants, given at run time, so one compiled kernel serves a sweep.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.model.arithmetic import OPERATIONS, Number, total
from qcyc.model.formula import (
    Flat,
    Formula,
    Program,
    as_formula,
    digest,
    flatten,
    nodes,
    symbol,
    unflatten,
)
from qcyc.model.state_space import StateSpace

Constants = Sequence[Number] | Array
Layout = tuple[tuple[str, int], ...]  # each group of constants: its name, and how many it holds

_KINKED = frozenset(("minimum", "maximum", "less", "equal", "where", "sqrt", "real_power"))


def symbols(name: str, count: int) -> list[Formula]:
    """The symbols name[0], name[1], ..."""
    return [symbol(f"{name}[{k}]") for k in range(count)]


def player_unit(N: int | None) -> float:
    """What one player counts for: a power of two near 1/N, so that amounts stay exact."""
    return 0.0 if N is None else 2.0 ** -int(N).bit_length()


class Encounter(NamedTuple):
    """The propensities of imitation, as the mean over random pairs of a parent and a victim.

    A pair interacts at `rate`, a formula of the symbols `own`, `other` and `mean` (the fitness of
    the victim, of the parent and on average), which is proved finite over their whole range.
    `offspring[j]` is the victim's rate of turning into j, in the symbols parent[k]: the amount of
    each kind of parent times its `rate`.
    """

    rate: Formula
    offspring: tuple[Formula, ...]


@dataclass(frozen=True, eq=False, repr=False)
class JumpProcess:
    """It compares, hashes and pickles by content, and is the key of every compiled kernel.

    The state is an *amount* of each strategy: its count times `player_unit(N)`, or in the infinite
    population its share. Event e moves one player from `events[e][0]` to `events[e][1]`, at the
    rate N × `propensities[e]`, and the events are in ascending order. Every `layout` holds the
    groups "players", "jump" and "size": N_p, N/N_p and the total amount of each population.
    """

    space: StateSpace
    events: tuple[tuple[int, int], ...]
    propensities: tuple[Formula, ...]
    layout: Layout

    # The rest lets methods work faster or search better. None of it changes the process.
    # Costly parts that many propensities share: for a game each fitness, then perhaps their mean.
    intermediates: tuple[Formula, ...] = ()
    linear_payoffs: tuple[Formula, ...] = ()  # of a matrix game, in proportion
    encounter: Encounter | None = None
    degree: int = 2  # 1 for a matrix game under a simple rule; more where fixed points may be many
    may_cancel: bool = True  # whether a rate that is exactly 0 can come from a subtraction

    @property
    def strategies(self) -> int:
        return self.space.strategies

    @cached_property
    def event_ends(self) -> Array:
        """(2, event): the strategy that loses a player, and the one that gains it."""
        return np.array(self.events).T.copy()

    @cached_property
    def amounts(self) -> list[Formula]:
        return symbols("amount", self.strategies)

    @cached_property
    def constants(self) -> list[Formula]:
        return [each for name, count in self.layout for each in symbols(name, count)]

    @cached_property
    def groups(self) -> dict[str, slice]:
        """Where each group of `layout` stands among the constants."""
        ends = accumulate(count for _, count in self.layout)
        return {n: slice(end - k, end) for (n, k), end in zip(self.layout, ends, strict=True)}

    def program(self, outputs: Sequence[Formula | float], *known: Formula) -> Program:
        """Computes `outputs` from the constants, then the amounts, then the parts `known`."""
        return Program(outputs, [*self.constants, *self.amounts, *known])

    @cached_property
    def drift(self) -> list[Formula]:
        """dx_i/dt: what flows into each strategy, less what flows out."""
        T = dict(zip(self.events, self.propensities, strict=True))
        jumps, drift = self.constants[self.groups["jump"]], []
        for jump, block in zip(jumps, self.space.slices, strict=True):
            span = range(block.start, block.stop)
            net = [total(T.get((k, i), 0.0) - T.get((i, k), 0.0) for k in span) for i in span]
            drift += [as_formula(jump * each) for each in net]
        return drift

    @cached_property
    def rates_program(self) -> Program:
        return self.program(self.propensities)

    @cached_property
    def drift_program(self) -> Program:
        return self.program(self.drift)

    @cached_property
    def payoffs_program(self) -> Program:
        return self.program(self.linear_payoffs)

    def rates(self, constants: Constants, amounts: Sequence[Number]) -> list[Number]:
        """The propensity of each event, on any kind of number."""
        return self.rates_program(*constants, *amounts)

    def velocity(self, constants: Constants, amounts: Sequence[Number]) -> list[Number]:
        """The `drift` of each strategy, on any kind of number."""
        return self.drift_program(*constants, *amounts)

    @cached_property
    def may_have_kinks(self) -> bool:
        """Whether some operation in the rates lacks a derivative somewhere."""
        return not _KINKED.isdisjoint(step[0] for step in self.rates_program.steps)

    @cached_property
    def may_jump(self) -> bool:
        """Whether the rates hold a comparison, at which they may be discontinuous."""
        return any(step[0] in ("less", "equal") for step in self.rates_program.steps)

    @property
    def hoisted(self) -> JumpProcess:
        """The same process, with each part that no state enters as one more constant."""
        return self._hoisting[0]

    def hoisted_constants(self, constants: Constants) -> list[Number]:
        """The values of the constants that `hoisted` adds."""
        return self._hoisting[1](*constants)

    @cached_property
    def _hoisting(self) -> tuple[JumpProcess, Program]:
        fixed = {id(constant) for constant in self.constants}
        derived: dict[Formula, Formula] = {}
        rebuilt: dict[int, Number] = {}

        def operand(x: Number) -> Number:
            if not isinstance(x, Formula) or x.operation in ("symbol", "number"):
                return x
            if id(x) in rebuilt:
                return rebuilt[id(x)]
            return derived.setdefault(x, symbol(f"derived[{len(derived)}]"))

        def is_fixed(x: Number) -> bool:
            return not isinstance(x, Formula) or id(x) in fixed

        for node in nodes(self._formulas()):
            first, last = node.operands[0], node.operands[-1]
            if node.operation == "symbol":
                continue
            if all(map(is_fixed, node.operands)):
                fixed.add(id(node))
            elif node.operation == "divide" and is_fixed(last):
                rebuilt[id(node)] = operand(first) * operand(1.0 / as_formula(last))
            else:
                rebuilt[id(node)] = OPERATIONS[node.operation](*map(operand, node.operands))
        process = self._with([as_formula(operand(formula)) for formula in self._formulas()])
        layout = (*self.layout, ("derived", len(derived)))
        return replace(process, layout=layout), Program(list(derived), self.constants)

    def _formulas(self) -> list[Formula]:
        pair = (self.encounter.rate, *self.encounter.offspring) if self.encounter else ()
        return [*self.propensities, *self.intermediates, *self.linear_payoffs, *pair]

    def _with(self, formulas: Iterable[Formula]) -> JumpProcess:
        """This process, with these in place of its `_formulas`."""
        return _assemble(self._shape, formulas)

    @property
    def _shape(self) -> _Shape:
        counts = len(self.intermediates), len(self.linear_payoffs)
        return _Shape(self.space, self.events, self.layout, *counts, self.degree, self.may_cancel)

    @cached_property
    def _flat(self) -> Flat:
        return flatten(self._formulas())

    @cached_property
    def digest(self) -> str:
        return digest(self._shape, self._flat)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, JumpProcess) and self.digest == other.digest)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<JumpProcess {self.digest}>"

    def __reduce__(self) -> tuple[object, ...]:
        return _restore, (self._shape, self._flat)


class _Shape(NamedTuple):
    """A process without its formulas."""

    space: StateSpace
    events: tuple[tuple[int, int], ...]
    layout: Layout
    intermediates: int
    linear_payoffs: int
    degree: int
    may_cancel: bool


def _assemble(shape: _Shape, formulas: Iterable[Formula]) -> JumpProcess:
    each = iter(formulas)
    counts = len(shape.events), shape.intermediates, shape.linear_payoffs
    propensities, intermediates, payoffs = (tuple(next(each) for _ in range(n)) for n in counts)
    pair = tuple(each)
    encounter = Encounter(pair[0], pair[1:]) if pair else None
    return JumpProcess(
        shape.space,
        shape.events,
        propensities,
        shape.layout,
        intermediates,
        payoffs,
        encounter,
        shape.degree,
        shape.may_cancel,
    )


@lru_cache(maxsize=16)  # a worker gets the same process with task after task
def _restore(shape: _Shape, flat: Flat) -> JumpProcess:
    return _assemble(shape, unflatten(flat))
