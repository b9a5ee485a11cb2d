"""Games of several populations, in full or as a `bimatrix`."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from qcyc.config import limits
from qcyc.config.building.games.game import Game
from qcyc.config.building.matrices import (
    ExpressionTable,
    Matrix,
    arranged,
    column_names,
    row_lengths,
    row_names,
    transposed,
)
from qcyc.config.building.parameters import Uses, Values, uses_of
from qcyc.config.building.strategies import Strategies, checked_names
from qcyc.config.schema.games import PLAYERS, BimatrixGame, PopulationSection, numbered
from qcyc.config.schema.values import computed_whole
from qcyc.config.syntax.expression import Expression
from qcyc.config.syntax.spelling import suggestion
from qcyc.errors import InputError
from qcyc.model import Population, Populations


@dataclass(frozen=True)
class Member:
    """A population with its parameters left open."""

    strategies: int
    payoffs: Mapping[int, ExpressionTable] = field(default_factory=dict)
    key: str = ""
    scales: Mapping[str, Expression] = field(default_factory=dict)  # size or players, and speed

    @property
    def uses(self) -> Uses:
        found = uses_of({f"{self.key}.{name}": scale for name, scale in self.scales.items()})
        return {name: key for t in self.payoffs.values() for name, key in t.uses.items()} | found

    def __call__(self, values: Values) -> Population:
        scales = {}
        for name, scale in self.scales.items():
            scales[name] = value = scale.finite(values, key := f"{self.key}.{name}")
            if value <= 0:
                raise InputError(f"is {value:g}; use a positive number", key)
        payoffs = {other: table(values) for other, table in self.payoffs.items()}
        size, size_key = scales.get("size", 1.0), f"{self.key}.size" * ("size" in scales)
        if "players" in scales:
            size_key = f"{self.key}.players"
            players = computed_whole(scales["players"], 1, limits.POPULATION, size_key)
            size = players / values.get("N", players)  # the flow does not depend on the size
        return Population(self.strategies, payoffs, size, scales.get("speed", 1.0), size_key)


def uses_of_members(members: Collection[Member]) -> dict[str, str]:
    return {name: key for member in members for name, key in member.uses.items()}


def default_size(members: Collection[Member]) -> dict[str, float]:
    """N as a default, where every population gives its `players` as a number: the largest."""
    counts = [member.scales.get("players") for member in members]
    numbers = [float(count({})) for count in counts if count and not count.names]
    return {"N": max(numbers)} if len(numbers) == len(members) else {}


def playing(strategies: Strategies, members: Sequence[Member]) -> Game:
    factory = partial(_populations, members)
    return Game(strategies, factory, uses_of_members(members), default_size(members))


def _populations(members: Sequence[Member], values: Values) -> Populations:
    return Populations(tuple(member(values) for member in members))


def read_members(sections: Mapping[str, PopulationSection]) -> tuple[Strategies, list[Member]]:
    if not sections:
        example = "{Host: {strategies: [A, B], payoffs: {...}}, ...}"
        raise InputError(f"is empty; name each population, as in {example}", "game.populations")
    names = tuple(sections)
    bare = tuple(_strategies_of(name, section) for name, section in sections.items())
    strategies, members = _all_strategies(bare, names, "game.populations"), []
    for p, (name, section) in enumerate(sections.items()):
        key, tables = f"game.populations.{name}", {}
        for other, matrix in (section.payoffs or {}).items():
            at = f"{key}.payoffs.{other}"
            if other not in names:
                raise InputError(f"is not a population; {suggestion(other, names)}", at)
            q = names.index(other)
            tables[q] = ExpressionTable(arranged(matrix, at, strategies, p, q))
        if section.size and section.players:
            raise InputError("does not go with `size`; remove one of them", f"{key}.players")
        scales = {k: v for k, v in section if v and k in ("size", "players", "speed")}
        members.append(Member(len(bare[p]), dict(sorted(tables.items())), key, scales))
    return strategies, members


def _strategies_of(name: str, section: PopulationSection) -> tuple[str, ...]:
    key = f"game.populations.{name}"
    if "." in name:
        raise InputError("holds a dot, which joins a population to a strategy; rename it", key)
    matrices = list((section.payoffs or {}).values())
    if section.strategies is None and not matrices:
        raise InputError("is missing; add it, as in `strategies: [A, B]`", f"{key}.strategies")
    if section.strategies is not None:
        return checked_names(section.strategies, f"{key}.strategies")
    named = next(filter(None, map(row_names, matrices)), None)
    return checked_names(named or numbered(len(matrices[0])), f"{key}.payoffs")


def _all_strategies(
    bare: tuple[tuple[str, ...], ...], populations: tuple[str, ...], key: str
) -> Strategies:
    limits.check(sum(map(len, bare)), limits.STRATEGIES, "strategies in all", "use fewer", key)
    return Strategies(bare, populations)


def read_bimatrix(game: BimatrixGame) -> Game:
    key = "game.bimatrix"
    if len(game.bimatrix) != 2:
        raise InputError(f"has length {len(game.bimatrix)}; give two matrices, as [A, B]", key)
    strategies = _all_strategies(_bimatrix_names(game, *game.bimatrix), PLAYERS, key)
    A, B = (arranged(m, f"{key}.{k}", strategies, 0, 1) for k, m in enumerate(game.bimatrix))
    members = [
        Member(len(A), {1: ExpressionTable(A)}),
        Member(len(B[0]), {0: ExpressionTable(transposed(B))}),
    ]
    return playing(strategies, members)


def _bimatrix_names(game: BimatrixGame, A: Matrix, B: Matrix) -> tuple[tuple[str, ...], ...]:
    given, key = game.strategies, "game.strategies"
    if given is None:
        rows = row_names(A) or row_names(B) or numbered(len(A))
        columns = column_names(A) or column_names(B) or numbered(next(iter(row_lengths(A)), 0))
        return checked_names(rows, "game.bimatrix.0"), checked_names(columns, "game.bimatrix.0")
    if isinstance(given, dict) and set(given) == set(PLAYERS):
        return tuple(checked_names(given[player], f"{key}.{player}") for player in PLAYERS)
    if isinstance(given, list):
        if len(words := [name for name in given if isinstance(name, str)]) == len(given):
            return (checked_names(words, key),) * 2
        if len(given) == 2 and not words:
            return tuple(checked_names(names, f"{key}.{k}") for k, names in enumerate(given))
    fix = "give [[Up, Down], [Left, Right]] for Row and Column, or one list for both"
    raise InputError(f"has the wrong form; {fix}", key)
