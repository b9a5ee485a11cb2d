"""The names of a game's strategies, and the ways in which a config may refer to one."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from qcyc.config import limits
from qcyc.config.syntax.expression import Expression, as_written
from qcyc.config.syntax.spelling import listing, parameter_name, quoted, suggestion
from qcyc.errors import InputError
from qcyc.model import StateSpace
from qcyc.model.formula import Formula, share


@dataclass(frozen=True)
class Strategies:
    bare: tuple[tuple[str, ...], ...]  # the names within each population
    populations: tuple[str, ...] = ()  # none for a plain game

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The strategy axis, with names such as `Male.Faithful`."""
        if not self.populations:
            return self.bare[0]
        groups = zip(self.populations, self.bare, strict=True)
        return tuple(f"{population}.{name}" for population, names in groups for name in names)

    @cached_property
    def space(self) -> StateSpace:
        return StateSpace.of(tuple(map(len, self.bare)))

    @cached_property
    def _meanings(self) -> dict[str, list[int]]:
        """The strategies that each name may stand for. A full name stands for one."""
        meanings: dict[str, list[int]] = {}
        bare = (name for names in self.bare for name in names)
        for i, (short, full) in enumerate(zip(bare, self.names, strict=True)):
            # An expression spells a name as it would spell a parameter.
            for name in {short, parameter_name(short), parameter_name(full)}:
                meanings.setdefault(name, []).append(i)
        return meanings | {name: [i] for i, name in enumerate(self.names)}

    def __contains__(self, name: str) -> bool:
        return name in self._meanings

    def index(self, name: str, key: str, within: int | None = None) -> int:
        """A strategy's place on the axis. `within` is the population to look in."""
        found = self._meanings.get(name, [])
        known = list(self._meanings if self.populations else self.names)
        if within is not None:
            found = [i for i in found if self.space.population[i] == within]
            known = list(self.bare[within])
        if not found:
            owner = "this game" if within is None else self.populations[within]
            kind = "species of this network" if self.space.has_densities else f"strategy of {owner}"
            raise InputError(f"`{name}` is not a {kind}; {suggestion(name, known)}", key)
        if len(found) > 1:
            options = listing(f"`{self.names[i]}`" for i in found)
            raise InputError(f"`{name}` names more than one strategy; write one of {options}", key)
        return found[0]

    def of_shares(
        self, expression: Expression, values: Mapping[str, float] | None = None
    ) -> Formula:
        """With `share(i)` for the name of each strategy, and the `values` of parameters."""
        shares = {name: share(self.index(name, "")) for name in expression.names if name in self}
        return expression.substituted({**(values or {}), **shares})

    def parameters_in(
        self, expressions: Mapping[str, Expression], parameters: Collection[str]
    ) -> dict[str, str]:
        """The names that are not strategies, each with the key where it first stands."""
        found: dict[str, str] = {}
        for key, expression in expressions.items():
            if not expression.names and not key.startswith("game."):  # a payoff may be constant
                self._check_backticks(expression, None, key)
            for name in expression.names:
                if name not in self and name not in parameters:
                    self._check_backticks(expression, name, key)
                if name not in self and "." not in name:
                    found.setdefault(name, key)
                    continue
                self.index(name, key)
                if name in parameters:
                    kind = self.space.words.strategy
                    raise InputError(f"`{name}` names a {kind} and a parameter; rename one", key)
        return found

    def _check_backticks(self, expression: Expression, unknown: str | None, key: str) -> None:
        """Refuse `All-C > 0` or `1001 > 0`, in which a strategy's name is read as arithmetic.

        `unknown` is a name in the expression that means nothing, if there is one.
        """
        unmarked = re.sub("`[^`]*`", "", expression.text)
        for name in sorted(self._meanings, key=len, reverse=True):
            pattern = rf"(?<![\w.`]){re.escape(name)}(?![\w.`])"
            if (
                as_written(name) != name
                and (unknown or "") in name
                and re.search(pattern, unmarked)
            ):
                before, after = re.split(pattern, expression.text, maxsplit=1)
                fixed = quoted(before + as_written(name) + after)
                raise InputError(f"needs backticks round a strategy's name; write {fixed}", key)


def checked_names(names: Sequence[str], key: str) -> tuple[str, ...]:
    """The strategies of one population."""
    check_count(len(names), key)
    for i, name in enumerate(names):
        if names.index(name) < i:
            raise InputError(f"`{name}` is given twice; rename one", f"{key}.{i}")
    return tuple(names)


def check_count(count: int, key: str, most: int = limits.STRATEGIES) -> None:
    if count < 2:
        raise InputError("has fewer than two strategies; give at least two", key)
    limits.check(count, most, "strategies", "use fewer", key)
