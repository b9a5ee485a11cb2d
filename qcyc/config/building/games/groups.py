"""Games in groups: an expression in the group's counts for each strategy, or a row of a table."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qcyc.arrays import Array
from qcyc.config import limits
from qcyc.config.building.games import group_header
from qcyc.config.building.games.game import Game
from qcyc.config.building.matrices import (
    ExpressionTable,
    Row,
    check_same_order,
    in_order,
    keyed,
    row_names,
)
from qcyc.config.building.parameters import OpenValues, Values, uses_of
from qcyc.config.building.strategies import Strategies, check_count, checked_names
from qcyc.config.schema.games import GroupGame, numbered
from qcyc.config.schema.values import computed_whole
from qcyc.config.syntax.expression import Expression, parse
from qcyc.errors import InputError
from qcyc.model import Payoffs
from qcyc.model.games.payoffs import co_players
from qcyc.model.lattice import count_states, states

_SIZE_KEY = "game.group_size"


def read_group(game: GroupGame, parameters: Collection[str], given_size: object) -> Game:
    """`given_size` is the value of a parameter called `group_size`, or None."""
    check_count(len(game.payoffs), "game.payoffs", limits.WRITTEN_STRATEGIES)
    names = game.strategies or row_names(game.payoffs) or numbered(len(game.payoffs))
    strategies = Strategies((checked_names(names, "game.strategies"),))
    size, defaults = game.group_size, {}
    if not size.names and given_size in (None, size({})):
        # It becomes a parameter, so that payoffs can use it and a sweep vary it.
        size, defaults = parse("group_size"), {"group_size": float(size({}))}
    shaping = uses_of({_SIZE_KEY: size})
    rows: list[_Formula | _Listed] = []
    uses: dict[str, str] = {}
    for key, row in in_order(game.payoffs, "game.payoffs", strategies, None, None, "rows"):
        if isinstance(row, Expression):
            uses = strategies.parameters_in({key: row}, parameters) | uses
            counted = {
                name: strategies.index(name, key) for name in row.names if name in strategies
            }
            rows.append(_Formula(key, row, counted))
        else:
            rows.append(listed := _Listed.of(key, row, strategies.names))
            if not group_header.names_strategies(listed.header or ()):
                check_same_order(row_names(game.payoffs) or (), strategies, key)
            for name, at in listed.entries.uses.items():
                if name in strategies and name not in parameters:
                    fix = "write the whole row as one expression, in which it counts the group's"
                    raise InputError(f"`{name}` names a strategy; {fix}", at)
            uses = listed.entries.uses | uses
    if not size.names and "group_size" not in uses:  # payoffs may have their own use for the name
        message = f"differs from `{_SIZE_KEY}`; set that, and remove this"
        raise InputError(message, "parameters.group_size")
    whole = size.names if size.text.strip() in size.names else ()
    factory = _GroupPayoffs(size, tuple(rows))
    uses |= shaping
    return Game(strategies, factory, uses, defaults, shaping=shaping, whole=whole, in_groups=True)


@lru_cache(maxsize=8)
def _groups(size: int, strategies: int) -> Array:
    """counts[focal, column, strategy]: the make-ups of a group, with the focal player."""
    return co_players(size, strategies) + np.eye(strategies)[:, None]


@dataclass(frozen=True)
class _Formula:
    key: str
    expression: Expression
    counted: Mapping[str, int]  # the strategies that it names

    def payoffs(self, focal: int, groups: Array, values: Values) -> Array:
        """(column,): the payoff in each of the groups (column, M)."""
        names = [name for name in self.expression.names if name not in self.counted]
        if isinstance(values, OpenValues):
            terms = {name: values.term(name) for name in names}
            make_ups = ({name: group[i] for name, i in self.counted.items()} for group in groups)
            return np.array([self.expression(terms | counts) for counts in make_ups], dtype=object)
        given = {name: np.float64(values[name]) for name in names}
        counts = {name: groups[:, i] for name, i in self.counted.items()}
        row = np.broadcast_to(self.expression(given | counts), len(groups))
        if not (finite := np.isfinite(row)).all():
            group = {name: column[finite.argmin()] for name, column in counts.items()}
            raise self.expression.undefined(given | group, self.key)
        return row


@dataclass(frozen=True)
class _Listed:
    """A column for each make-up of the co-players, or of the whole group as in EGTtools."""

    key: str
    entries: ExpressionTable
    header: list[str] | None
    names: tuple[str, ...]  # of the strategies

    @classmethod
    def of(cls, key: str, row: Row, names: tuple[str, ...]) -> _Listed:
        return cls(key, ExpressionTable([keyed(row, key)]), row_names(row), names)

    def payoffs(self, focal: int, groups: Array, values: Values) -> Array:
        (row,), size, M = self.entries(values), int(groups[0].sum()), groups.shape[1]
        if len(row) not in (len(groups), whole := count_states(size, M)):
            fix = f"give {len(groups)}, one for each make-up of the {size - 1} co-players"
            raise InputError(
                f"has {len(row)} entries; {fix}, or {whole} for the whole group", self.key
            )
        make_ups = states(size if len(row) == whole else size - 1, M)
        if self.header is not None:
            row = row[group_header.columns(self.header, make_ups, self.names, self.key)]
        return row[make_ups[:, focal] > 0] if len(row) == whole else row


@dataclass(frozen=True)
class _GroupPayoffs:
    size: Expression
    rows: tuple[_Formula | _Listed, ...]

    def __call__(self, values: Values) -> Payoffs:
        M, key = len(self.rows), _SIZE_KEY
        size = computed_whole(self.size.finite(values, key), 2, limits.GROUP_SIZE, key)
        entries, fix = M * count_states(size - 1, M), "use smaller groups or fewer strategies"
        limits.check(entries, limits.PAYOFF_ENTRIES, "payoffs (strategies × make-ups)", fix, key)
        groups = _groups(size, M)
        table = [row.payoffs(i, groups[i], values) for i, row in enumerate(self.rows)]
        return Payoffs(np.array(table), size)
