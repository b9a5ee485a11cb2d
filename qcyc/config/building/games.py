"""The `game` and `mutation` sections: their shapes, and the parameters that they use."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from qcyc.config.building import factories
from qcyc.config.building.factories import ExpressionTable, Values
from qcyc.config.building.parameters import Uses, uses_of
from qcyc.config.building.strategies import Strategies, check_count, checked_names
from qcyc.config.schema.sections import Config, GroupGame, MatrixGame, MemoryOneGame
from qcyc.config.syntax.expression import Expression, parse
from qcyc.errors import InputError
from qcyc.model import Payoffs
from qcyc.model.games import GAMES


@dataclass(frozen=True)
class Game:
    strategies: Strategies
    factory: Callable[[Values], Payoffs]
    uses: Uses = field(default_factory=dict)
    defaults: Mapping[str, float] = field(default_factory=dict)
    shaping: Uses = field(default_factory=dict)  # the parameters that the group's size uses
    whole: tuple[str, ...] = ()  # the parameter that is the group's size


def read_game(config: Config, parameters: Collection[str]) -> Game:
    """`parameters` are the names that the config gives a value, or sweeps."""
    match config.game:
        case MatrixGame() as game:
            return _matrix(game)
        case MemoryOneGame() as game:
            return _memory_one(game)
        case GroupGame() as game:
            return _group(game, parameters, "group_size" in dict(config.parameters or ()))
        case name:
            builtin = GAMES[name]
            strategies = Strategies((builtin.strategies,))
            return Game(strategies, factories.BuiltinPayoffs(name), defaults=builtin.defaults)


def square(rows: Sequence[Sequence[Expression]], M: int, key: str) -> ExpressionTable:
    if len(rows) != M:
        raise InputError(f"has length {len(rows)}; give {M} rows, one for each strategy", key)
    for i, row in enumerate(rows):
        if len(row) != M:
            message = f"row {i + 1} has length {len(row)}; give {M} entries, one for each strategy"
            raise InputError(message, f"{key}.{i}")
    return ExpressionTable(rows, [[f"{key}.{i}.{j}" for j in range(M)] for i in range(M)])


def _matrix(game: MatrixGame) -> Game:
    M = len(game.payoffs)
    check_count(M, "game.payoffs")
    names = [f"S{i + 1}" for i in range(M)] if game.strategies is None else game.strategies
    if len(names) != M:
        message = f"has {len(names)} names, but `payoffs` has {M} rows; give one name to each row"
        raise InputError(message, "game.strategies")
    strategies = Strategies((checked_names(names, "game.strategies"),))
    entries = square(game.payoffs, M, "game.payoffs")
    return Game(strategies, factories.MatrixPayoffs(entries), entries.uses)


def _memory_one(game: MemoryOneGame) -> Game:
    check_count(len(game.memory_one), "game.memory_one")
    keys = [f"game.memory_one.{name}" for name in game.memory_one]
    for key, row in zip(keys, game.memory_one.values(), strict=True):
        if len(row) not in (4, 5):
            fix = "give 4, for after CC, CD, DC and DD, or 5 with the first move"
            raise InputError(f"has {len(row)} chances; {fix}", key)
    rows = [[*row, parse("1")][:5] for row in game.memory_one.values()]
    chances = ExpressionTable(rows, [[f"{key}.{j}" for j in range(5)] for key in keys])
    strategies, defaults = Strategies((tuple(game.memory_one),)), GAMES["ipd_errors"].defaults
    return Game(strategies, factories.MemoryOnePayoffs(chances), chances.uses, defaults)


def _group(game: GroupGame, parameters: Collection[str], name_is_taken: bool) -> Game:
    check_count(len(game.payoffs), "game.payoffs")
    strategies, size, defaults = Strategies((tuple(game.payoffs),)), game.group_size, {}
    if not size.names and not name_is_taken:  # so that payoffs can use it, and a sweep vary it
        size, defaults = parse("group_size"), {"group_size": float(size({}))}
    shaping = uses_of({"game.group_size": size})
    payoffs = {f"game.payoffs.{name}": payoff for name, payoff in game.payoffs.items()}
    uses = strategies.parameters_in(payoffs, parameters) | shaping
    whole = size.names if size.text.strip() in size.names else ()
    return Game(
        strategies, factories.GroupPayoffs(size, game.payoffs), uses, defaults, shaping, whole
    )
