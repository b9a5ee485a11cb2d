"""Rates that are given outright, as `From -> To: expression`."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

from qcyc.config import limits
from qcyc.config.building.games.game import Game
from qcyc.config.building.games.populations import Member, default_size, uses_of_members
from qcyc.config.building.games.reactions import ARROW, NOTHING
from qcyc.config.building.initial_state import GAME_START, amounts_of, read_shares, uses_in_state
from qcyc.config.building.parameters import Values
from qcyc.config.building.strategies import Strategies, check_count, checked_names
from qcyc.config.schema.games import TransitionsGame
from qcyc.config.schema.values import Amounts, label
from qcyc.config.syntax.document import at_key
from qcyc.config.syntax.expression import Expression
from qcyc.errors import InputError
from qcyc.model import Transitions

_KEY = "game.transitions"
_REACTION_SIDE = re.compile(r"\d+ ?\*? ?(?P<name>[^\W\d]\w*)")  # as in `2 X`


def read_lone_population(game: TransitionsGame) -> tuple[Strategies, list[Member]]:
    if game.strategies is None:
        ends = {name: text for text in game.transitions for name in _ends(text)}
        for name, text in ends.items():
            if _reads_as_a_reaction(name, ends):
                raise _use_reactions(f"{_KEY}.{text}")
        names = checked_names(list(ends), _KEY)
    else:
        names = checked_names(game.strategies, "game.strategies")
    return Strategies((names,)), [Member(len(names))]


def _reads_as_a_reaction(end: str, all_ends: Collection[str]) -> bool:
    """Whether one end of an arrow is no name, but nothing, or several of another strategy.

    `0` is a name among other numbers, as in `0 -> 1`.
    """
    if end == "0":
        return not any(other != "0" and other.isdecimal() for other in all_ends)
    several = _REACTION_SIDE.fullmatch(end)
    return end in NOTHING or bool(several and (several["name"] in all_ends or " " in end))


def _use_reactions(key: str) -> InputError:
    fix = "for births, deaths and meetings, write `reactions` in place of `transitions`"
    return InputError(f"is not `From -> To`, in which one player changes strategy; {fix}", key)


def read_transitions(
    transitions: Mapping[str, Expression],
    strategies: Strategies,
    members: Sequence[Member],
    parameters: Collection[str],
    start: Amounts | None,
) -> Game:
    check_count(len(strategies.names), "game", limits.WRITTEN_STRATEGIES)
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
    factory = partial(_transitions, fixed, members, strategies, start)
    uses = uses_of_members(members) | uses_in_state(start, GAME_START) | uses
    return Game(strategies, factory, uses, default_size(members), has_payoffs=False, start=start)


def _transitions(
    fixed: Transitions,
    members: Sequence[Member],
    strategies: Strategies,
    start: Amounts | None,
    values: Values,
) -> Transitions:
    game = replace(fixed, members=tuple(member(values) for member in members))
    if start is None:
        return game
    players = [each.players(round(values["N"])) for each in game.members] if "N" in values else None
    amounts = amounts_of(start, strategies, GAME_START, values)
    return replace(game, start=read_shares(amounts, strategies, players, GAME_START))


def _ends(text: str) -> list[str]:
    key, ends = f"{_KEY}.{text}", ARROW.split(text)
    if len(ends) == 2 and not all(end.strip() for end in ends):
        raise _use_reactions(key)
    if len(ends) != 2:
        raise InputError("is not `From -> To`; name two strategies, and give each way a line", key)
    with at_key(key):
        return [label(end) for end in ends]


def _event(text: str, strategies: Strategies, key: str) -> tuple[int, int]:
    source, target = _ends(text)
    if "+" in source + target and not (source in strategies and target in strategies):
        fix = "write `A + B -> A + A` as `B -> A: k*A*B`, or use the key `reactions`"
        raise InputError(f"is not `From -> To`, in which one player changes; {fix}", key)
    i = strategies.index(source, key)
    home = int(strategies.space.population[i])
    # A bare name after the arrow can only mean a strategy of the same population.
    j = strategies.index(target, key, home if target in strategies.bare[home] else None)
    if i == j:
        raise InputError("changes nothing; name two different strategies", key)
    if strategies.space.population[j] != home:
        raise InputError("moves a player to another population; stay within one", key)
    return i, j
