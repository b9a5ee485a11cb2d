"""The `game` and `mutation` sections: their shapes, and the parameters that they use."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from qcyc.config import limits
from qcyc.config.build import factories
from qcyc.config.syntax.expression import Expression, parse
from qcyc.config.build.factories import ExpressionTable, Values
from qcyc.config.schema.sections import Config, GroupGame, MatrixGame, MemoryOneGame
from qcyc.config.schema.values import whole
from qcyc.errors import InputError
from qcyc.model import Payoffs
from qcyc.model.games import GAMES
from qcyc.model.lattice import count_states


@dataclass(frozen=True)
class Game:
    strategies: tuple[str, ...]
    payoffs: Callable[[Values], Payoffs]
    defaults: Mapping[str, float]
    uses: Mapping[str, str]  # each name in an expression, and the key where it first stands


def read_game(config: Config, given: Values, swept: Iterable[str]) -> Game:
    match config.game:
        case MatrixGame() as game:
            return _matrix(game)
        case MemoryOneGame() as game:
            return _memory_one(game)
        case GroupGame() as game:
            return _group(game, given, set(swept))
        case name:
            builtin = GAMES[name]
            return Game(builtin.strategies, factories.BuiltinPayoffs(name), builtin.defaults, {})


def read_mutation(config: Config, strategies: int) -> ExpressionTable | None:
    if isinstance(config.mutation, str):
        return None
    return _square(config.mutation, strategies, "mutation")


def uses(table: ExpressionTable) -> dict[str, str]:
    found: dict[str, str] = {}
    for i, j, expression in table.varying:
        for name in expression.names:
            found.setdefault(name, f"{table.keys[i]}.{j}")
    return found


def _check_count(count: int, key: str) -> None:
    if count < 2:
        raise InputError("has fewer than two strategies; give at least two", key)
    limits.check(count, limits.STRATEGIES, "strategies", "use fewer", key)


def _square(rows: Sequence[Sequence[Expression]], M: int, key: str) -> ExpressionTable:
    if len(rows) != M:
        raise InputError(f"has length {len(rows)}; give {M} rows, one for each strategy", key)
    for i, row in enumerate(rows):
        if len(row) != M:
            message = f"row {i + 1} has length {len(row)}; give {M} entries, one for each strategy"
            raise InputError(message, f"{key}.{i}")
    return ExpressionTable(rows, [f"{key}.{i}" for i in range(M)])


def _matrix(game: MatrixGame) -> Game:
    M = len(game.payoffs)
    _check_count(M, "game.payoffs")
    names = [f"S{i + 1}" for i in range(M)] if game.strategies is None else game.strategies
    if len(names) != M:
        message = f"has {len(names)} names, but `payoffs` has {M} rows; give one name to each row"
        raise InputError(message, "game.strategies")
    for i, name in enumerate(names):
        if name in names[:i]:
            raise InputError(f"`{name}` is given twice; rename one", f"game.strategies.{i}")
    entries = _square(game.payoffs, M, "game.payoffs")
    return Game(tuple(names), factories.MatrixPayoffs(entries), {}, uses(entries))


def _memory_one(game: MemoryOneGame) -> Game:
    _check_count(len(game.memory_one), "game.memory_one")
    keys = [f"game.memory_one.{name}" for name in game.memory_one]
    for key, row in zip(keys, game.memory_one.values(), strict=True):
        if len(row) not in (4, 5):
            fix = "give 4, for after CC, CD, DC and DD, or 5 with the first move"
            raise InputError(f"has {len(row)} chances; {fix}", key)
    chances = ExpressionTable([[*row, parse("1")][:5] for row in game.memory_one.values()], keys)
    defaults = GAMES["ipd_errors"].defaults
    return Game(tuple(game.memory_one), factories.MemoryOnePayoffs(chances), defaults, uses(chances))


def _group(game: GroupGame, given: Values, swept: set[str]) -> Game:
    M, key = len(game.payoffs), "game.group_size"
    _check_count(M, "game.payoffs")
    for name in game.group_size.names:
        if name in swept or name not in given:
            fix = "use `cases` to vary it" if name in swept else "add it to `parameters`"
            raise InputError(f"needs one fixed value of `{name}`; {fix}", key)
    value = ExpressionTable([[game.group_size]], [key])(given).item()
    try:
        size = whole(repr(value), 2, limits.GROUP_SIZE)
    except InputError as error:
        raise InputError(error.message, key) from None
    entries, fix = M * count_states(size - 1, M), "use smaller groups or fewer strategies"
    limits.check(entries, limits.PAYOFF_ENTRIES, "payoffs (strategies × make-ups)", fix, key)
    payoffs = factories.GroupPayoffs(size, game.payoffs)
    found = dict.fromkeys(game.group_size.names, key)
    for strategy, expression in game.payoffs.items():
        for name in expression.names:
            if name not in payoffs.counted:
                found.setdefault(name, f"game.payoffs.{strategy}")
            elif name in given or name in swept or payoffs.counted.count(name) > 1:
                message = f"`{name}` names a strategy and something else too; rename one"
                raise InputError(message, f"game.payoffs.{strategy}")
    return Game(tuple(game.payoffs), payoffs, {}, found)
