"""From parameter values to a model. A sweep calls a factory for every cell, on any worker."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qcyc.arrays import Array
from qcyc.config import limits
from qcyc.config.building.parameters import uses_of
from qcyc.config.schema.values import computed_whole
from qcyc.config.syntax.expression import Expression
from qcyc.config.syntax.spelling import parameter_name
from qcyc.errors import InputError
from qcyc.model import Model, Payoffs
from qcyc.model.formula import Program, symbol
from qcyc.model.games import GAMES
from qcyc.model.lattice import count_states
from qcyc.model.payoffs import co_players

Values = Mapping[str, float]


def _scalars(names: Iterable[str], values: Values) -> dict[str, np.float64]:
    """numpy's floats give NaN where Python's would raise, or turn complex."""
    return {name: np.float64(values[name]) for name in names}


class ExpressionTable:
    """Rows of expressions, of which only those with names are computed again."""

    def __init__(self, rows: Sequence[Sequence[Expression]], keys: Sequence[Sequence[str]]) -> None:
        self.keys = keys  # the dotted key of each entry
        self.fixed = np.array([[0.0 if e.names else e.term for e in row] for row in rows])
        cells = [(i, j) for i, row in enumerate(rows) for j, e in enumerate(row) if e.names]
        self.varying = {keys[i][j]: rows[i][j] for i, j in cells}
        self.uses = uses_of(self.varying)
        self._cells = tuple(np.array(cells, dtype=int).reshape(-1, 2).T)
        terms = [expression.term for expression in self.varying.values()]
        self._program = Program(terms, [symbol(name) for name in self.uses])

    def __call__(self, values: Values) -> Array:
        with np.errstate(all="ignore"):
            entries = self._program(*_scalars(self.uses, values).values())
        for (key, expression), entry in zip(self.varying.items(), entries, strict=True):
            if not math.isfinite(entry):
                raise expression.undefined(values, key)
        table = self.fixed.copy()
        table[self._cells] = entries
        return table


def _check_chance(values: Values) -> None:
    if not 0 <= values["epsilon"] <= 1:
        message = f"is {values['epsilon']:.10g}; it is a chance, so use a value from 0 to 1"
        raise InputError(message, "parameters.epsilon")


@dataclass(frozen=True)
class BuiltinPayoffs:
    name: str

    def __call__(self, values: Values) -> Payoffs:
        game = GAMES[self.name]
        if "epsilon" in game.defaults:
            _check_chance(values)
        if "m" in game.defaults and values["m"] < 1:
            raise InputError(f"is {values['m']:g}; use at least 1 round", "parameters.m")
        payoffs = game.payoffs(*[float(values[name]) for name in game.defaults])
        if not np.isfinite(payoffs.table).all():
            raise InputError("make a payoff overflow; use smaller values", "parameters")
        return payoffs


@dataclass(frozen=True)
class MatrixPayoffs:
    entries: ExpressionTable

    def __call__(self, values: Values) -> Payoffs:
        return Payoffs(self.entries(values))


@dataclass(frozen=True)
class MemoryOnePayoffs:
    chances: ExpressionTable

    def __call__(self, values: Values) -> Payoffs:
        from qcyc.model.memory_one import memory_one

        _check_chance(values)
        chances = self.chances(values)
        for i, j in np.argwhere((chances < 0) | (chances > 1))[:1]:
            message = f"is {chances[i, j]:.17g}; it is a chance, so use a value from 0 to 1"
            raise InputError(message, self.chances.keys[i][j])
        return memory_one(chances, *[values[name] for name in ("T", "R", "P", "S", "epsilon")])


@lru_cache(maxsize=8)
def _groups(size: int, strategies: int) -> Array:
    """counts[focal, strategy, column]: the make-ups of a group, with the focal player."""
    return co_players(size, strategies).T + np.eye(strategies)[:, :, None]


class GroupPayoffs:
    def __init__(self, size: Expression, payoffs: Mapping[str, Expression]) -> None:
        self.size, self.payoffs = size, payoffs
        self.counted = [parameter_name(name) for name in payoffs]
        used = {name: None for expression in payoffs.values() for name in expression.names}
        self.names = tuple(name for name in used if name not in self.counted)

    def __call__(self, values: Values) -> Payoffs:
        M, key = len(self.payoffs), "game.group_size"
        size = computed_whole(self.size.finite(values, key), 2, limits.GROUP_SIZE, key)
        entries, fix = M * count_states(size - 1, M), "use smaller groups or fewer strategies"
        limits.check(entries, limits.PAYOFF_ENTRIES, "payoffs (strategies × make-ups)", fix, key)
        groups, scalars = _groups(size, M), _scalars(self.names, values)
        table = np.empty((len(groups), groups.shape[-1]))
        for i, (strategy, expression) in enumerate(self.payoffs.items()):
            counts = dict(zip(self.counted, groups[i], strict=True))
            table[i] = expression(scalars | counts)
            if not (finite := np.isfinite(table[i])).all():
                group = {name: column[finite.argmin()] for name, column in counts.items()}
                raise expression.undefined(scalars | group, f"game.payoffs.{strategy}")
        return Payoffs(table, size)


@dataclass(frozen=True)
class ModelFactory:
    payoffs: Callable[[Values], Payoffs]
    rule: str
    exponential: bool
    mutation: ExpressionTable | None  # None is uniform

    def __call__(self, values: Values) -> Model:
        return Model(
            self.payoffs(values),
            self.rule,
            float(values["u"]) if self.mutation is None else self._heredity(self.mutation, values),
            values["w"],
            values["mu"],
            self.exponential,
            values.get("delta_f_max"),
        )

    @staticmethod
    def _heredity(mutation: ExpressionTable, values: Values) -> Array:
        q = mutation(values)
        q[(q < 0) & (q > -1e-15)] = 0.0  # the round-off of 1 - a - b where a + b is 1
        return q
