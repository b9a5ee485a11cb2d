"""Rates that are given outright, as `From -> To: expression`."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

from qcyc.config.building.games.game import Game
from qcyc.config.building.games.populations import Member, uses_of_members
from qcyc.config.building.parameters import Values
from qcyc.config.building.strategies import Strategies, checked_names
from qcyc.config.schema.games import TransitionsGame
from qcyc.config.schema.values import label
from qcyc.config.syntax.expression import Expression
from qcyc.errors import InputError
from qcyc.model import Transitions

_KEY = "game.transitions"
_ARROW = re.compile(r"(?<![-–<])(?:[-–=]{1,2}>)|[→⟶]")


def read_lone_population(game: TransitionsGame) -> tuple[Strategies, list[Member]]:
    if game.strategies is None:
        ends = (name for text in game.transitions for name in _ends(text))
        names = checked_names(list(dict.fromkeys(ends)), _KEY)
    else:
        names = checked_names(game.strategies, "game.strategies")
    return Strategies((names,)), [Member(len(names))]


def read_transitions(
    transitions: Mapping[str, Expression],
    strategies: Strategies,
    members: Sequence[Member],
    parameters: Collection[str],
) -> Game:
    if not transitions:
        raise InputError("is empty; give a rate, as in `A -> B: 0.5*A*B`", _KEY)
    for member in members:
        if member.payoffs:
            fix = "remove one or the other"
            raise InputError(f"does not go with `transitions`; {fix}", f"{member.key}.payoffs")
    rates = {f"{_KEY}.{text}": rate for text, rate in transitions.items()}
    uses = strategies.parameters_in(rates, parameters)
    keys: dict[tuple[int, int], str] = {}
    for text, key in zip(transitions, rates, strict=True):
        if (event := _event(text, strategies, key)) in keys:
            raise InputError("is given twice; give it once, with the sum of the rates", key)
        keys[event] = key
    events = tuple(sorted(keys))  # so that the order of the lines changes no run
    formulas = tuple(strategies.of_shares(rates[keys[event]]) for event in events)
    fixed = Transitions((), events, formulas, tuple(keys[event] for event in events))
    factory = partial(_transitions, fixed, members)
    return Game(strategies, factory, uses_of_members(members) | uses, has_payoffs=False)


def _transitions(fixed: Transitions, members: Sequence[Member], values: Values) -> Transitions:
    return replace(fixed, members=tuple(member(values) for member in members))


def _ends(text: str) -> list[str]:
    key, ends = f"{_KEY}.{text}", _ARROW.split(text)
    if len(ends) != 2 or not all(end.strip() for end in ends):
        raise InputError("is not `From -> To`; name two strategies, and give each way a line", key)
    try:
        return [label(end) for end in ends]
    except InputError as error:
        raise InputError(error.message, key) from None


def _event(text: str, strategies: Strategies, key: str) -> tuple[int, int]:
    source, target = _ends(text)
    if "+" in source + target and not (source in strategies and target in strategies):
        fix = "one player changes in an event, so write `A + B -> A + A` as `B -> A: k*A*B`"
        raise InputError(f"is not `From -> To`; {fix}", key)
    i = strategies.index(source, key)
    home = int(strategies.space.population[i])
    # A bare name after the arrow can only mean a strategy of the same population.
    j = strategies.index(target, key, home if target in strategies.bare[home] else None)
    if i == j:
        raise InputError("changes nothing; name two different strategies", key)
    if strategies.space.population[j] != home:
        raise InputError("moves a player to another population; stay within one", key)
    return i, j
