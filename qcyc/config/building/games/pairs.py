"""Games between two players of one population: built in, a matrix, or memory-one strategies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product

import numpy as np

from qcyc.config import limits
from qcyc.config.building.games.game import Game
from qcyc.config.building.matrices import (
    ExpressionTable,
    arranged,
    column_names,
    keyed,
    row_lengths,
    row_names,
)
from qcyc.config.building.parameters import OpenValues, Values
from qcyc.config.building.strategies import Strategies, check_count, checked_names
from qcyc.config.merging.matrices import BIMATRIX
from qcyc.config.schema.games import MatrixGame, MemoryOneGame, MemoryOneGrid, numbered
from qcyc.config.syntax.expression import Expression, parse
from qcyc.errors import InputError
from qcyc.model import Payoffs
from qcyc.model.arithmetic import Number
from qcyc.model.games import GAMES

# With these payoffs, a player of a prisoner's dilemma earns one for each of its moves that is C.
_COUNTING_C = {"T": 0.0, "R": 1.0, "P": 0.0, "S": 1.0, "c": 0.0}


def read_builtin(name: str) -> Game:
    game = GAMES[name]
    strategies, factory = Strategies((game.strategies,)), partial(_builtin, name)
    cooperation = partial(_builtin_cooperation, name) if "T" in game.defaults else None
    return Game(strategies, factory, defaults=game.defaults, cooperation=cooperation)


def _builtin_cooperation(name: str, values: Mapping[str, Number]) -> Payoffs:
    game = GAMES[name]
    counting = {key: _COUNTING_C.get(key, values[key]) for key in game.defaults}
    return Payoffs(game.payoffs(**counting).table / counting.get("m", 1.0))


def _builtin(name: str, values: Values) -> Payoffs:
    game = GAMES[name]
    if isinstance(values, OpenValues):
        return game.payoffs(*map(values.term, game.defaults))
    if "epsilon" in game.defaults:
        _check_chance(values["epsilon"], "parameters.epsilon")
    if "m" in game.defaults and values["m"] < 1:
        raise InputError(f"is {values['m']:g}; use at least 1 round", "parameters.m")
    payoffs = game.payoffs(*[float(values[name]) for name in game.defaults])
    if not np.isfinite(payoffs.table).all():
        raise InputError("make a payoff overflow; use smaller values", "parameters")
    return payoffs


def read_matrix(game: MatrixGame) -> Game:
    matrix, key = game.payoffs, "game.payoffs"
    M, widths = len(matrix), set(row_lengths(matrix))
    check_count(M, key)
    rows, columns = row_names(matrix), column_names(matrix)
    if len(widths) == 1 and (width := widths.pop()) not in (1, M) and not (rows and columns):
        fix = f"make it square, or for two populations write {BIMATRIX}"
        raise InputError(f"has {M} rows of {width} entries; {fix}", key)
    if rows and columns and not set(rows) & set(columns):
        fix = f"give both the same names, or for two populations write {BIMATRIX}"
        raise InputError(f"has the rows {rows[0]}, … and the columns {columns[0]}, …; {fix}", key)
    if game.strategies is not None and len(game.strategies) != M:
        message = f"has {len(game.strategies)} names, but `payoffs` has {M} rows"
        raise InputError(f"{message}; give one name to each row", "game.strategies")
    names = game.strategies or columns or rows or numbered(M)
    strategies = Strategies((checked_names(names, "game.strategies" if game.strategies else key),))
    entries = ExpressionTable(arranged(matrix, key, strategies))
    return Game(strategies, partial(_matrix, entries), entries.uses)


def _matrix(entries: ExpressionTable, values: Values) -> Payoffs:
    return Payoffs(entries(values))


def read_memory_one(game: MemoryOneGame) -> Game:
    given = game.memory_one
    if isinstance(given, str | MemoryOneGrid):
        names, chances = _on_a_grid(2 if isinstance(given, str) else given.grid)
    else:
        names, chances = tuple(given), _listed(given)
    defaults = GAMES["ipd_errors"].defaults
    factory, cooperation = partial(_memory_one, chances), partial(_memory_one_cooperation, chances)
    return Game(Strategies((names,)), factory, chances.uses, defaults, cooperation=cooperation)


def _on_a_grid(points: int) -> tuple[tuple[str, ...], ExpressionTable]:
    """Every strategy whose chances lie on an even grid. Its name gives their places on that."""
    fix, key = "use a grid of at most 5", "game.memory_one.grid"
    limits.check(points**4, limits.STRATEGIES, "strategies", fix, key)
    places = list(product(range(points), repeat=4))
    chances = np.column_stack([np.array(places) / (points - 1), np.ones(len(places))])
    return tuple("".join(map(str, each)) for each in places), ExpressionTable(chances)


def _listed(strategies: Mapping[str, Sequence[Expression]]) -> ExpressionTable:
    check_count(len(strategies), "game.memory_one")
    rows = []
    for key, row in keyed(strategies, "game.memory_one"):
        if len(row) not in (4, 5):
            fix = "give 4, for after CC, CD, DC and DD, or 5 with the first move"
            raise InputError(f"has {len(row)} chances; {fix}", key)
        rows.append(keyed([*row, parse("1")][:5], key))
    return ExpressionTable(rows)


def _memory_one(table: ExpressionTable, values: Values) -> Payoffs:
    if isinstance(values, OpenValues):
        fix = "keep its parameters and w constant, or write out the payoff matrix"
        raise InputError(f"cannot depend on the state or the time; {fix}", "game.memory_one")
    return _repeated(table, values, [values[name] for name in "TRPS"])


def _memory_one_cooperation(table: ExpressionTable, values: Values) -> Payoffs:
    return _repeated(table, values, [_COUNTING_C[name] for name in "TRPS"])


def _repeated(table: ExpressionTable, values: Values, earnings: Sequence[float]) -> Payoffs:
    """`earnings` are T, R, P and S, which may differ from those that the chances use."""
    from qcyc.model.games.memory_one import memory_one

    _check_chance(values["epsilon"], "parameters.epsilon")
    chances = table(values)
    for i, j in np.argwhere((chances < 0) | (chances > 1))[:1]:
        _check_chance(float(chances[i, j]), table.keys[i][j])
    T, R, P, S = earnings
    return memory_one(chances, T, R, P, S, values["epsilon"])


def _check_chance(value: float, key: str) -> None:
    if not 0 <= value <= 1:
        raise InputError(f"is {value}; it is a chance, so use a value from 0 to 1", key)
