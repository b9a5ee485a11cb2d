"""Networks of reactions, each written as `2 X + Y -> 3 X: rate`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from qcyc.config import limits
from qcyc.config.building.games.game import Game
from qcyc.config.building.initial_state import GAME_START, amounts_of, uses_in_state
from qcyc.config.building.parameters import Values
from qcyc.config.building.strategies import Strategies
from qcyc.config.schema.games import MassAction, ReactionsGame
from qcyc.config.schema.values import Amounts, label
from qcyc.config.syntax.document import at_key
from qcyc.config.syntax.expression import Expression
from qcyc.config.syntax.spelling import listing, quoted, suggestion
from qcyc.errors import InputError
from qcyc.model import Reaction, Reactions, StateSpace
from qcyc.model.arithmetic import total
from qcyc.model.formula import Formula, as_formula
from qcyc.model.process import Change

ARROW = re.compile(r"(?<![-–<])(?:[-–=]{1,2}>)|[→⟶]")
NOTHING = ("", "0", "∅", "Ø", "ø", "⌀")  # the ways to write an empty side
_KEY = "game.reactions"
_TERM = re.compile(r"(?:(?P<count>[0-9.]+) *[*×·]? *)?(?P<name>[^\W\d]\w*)")
_BOTH_WAYS = re.compile(r"<[-–=]*>|[⇌⇄↔⟷]")

Side = Counter[str]  # how many of each species stand on one side of the arrow


@dataclass(frozen=True)
class Species(Strategies):
    """The names in a network, whose `space` holds the totals that its reactions conserve."""

    network: Reactions | None = None

    @cached_property
    def space(self) -> StateSpace:
        return self.network.space if self.network else StateSpace.of((), len(self.names), ())


def read_reactions(game: ReactionsGame, parameters: Collection[str]) -> Game:
    """The network of `game.reactions`. `parameters` are the names that the config gives a value."""
    if not game.reactions:
        raise InputError("is empty; give a rate, as in `X -> 2 X: 0.5*X`", _KEY)
    sides = {text: _sides(text) for text in game.reactions}
    species = Species((_names(game.strategies, sides),))
    reactions, uses = [], dict[str, str]()
    for text, given in game.reactions.items():
        key, terms = f"{_KEY}.{text}", given if isinstance(given, list) else [given]
        rates = [term for term in terms if isinstance(term, Expression)]
        constants = [term.mass_action for term in terms if isinstance(term, MassAction)]
        for expression in (*rates, *constants):
            uses = species.parameters_in({key: expression}, parameters) | uses
        before, after = (_numbered(side, species, key) for side in sides[text])
        if constants:
            order, fix = sum(count for _, count in before), "write its rate as an expression"
            limits.check(order, limits.REACTANTS, "reactants under mass action", fix, key)
        reactions.append(
            Reaction(before, after, _sum(rates, species), _sum(constants, species), key)
        )
    network = Reactions(len(species.names), tuple(reactions))
    species = replace(species, network=network)
    if game.start is None and len(weights := species.space.weights):
        kept = listing(written_total(row, species.names) for row in weights.tolist())
        example = f"`start: {{{species.names[weights[0].argmax()]}: 1}}`"
        message = f"is missing, and the reactions conserve {kept}; give densities, as in {example}"
        raise InputError(message, GAME_START)
    factory = partial(_started, network, species, game.start)
    uses = uses_in_state(game.start, GAME_START) | uses
    return Game(species, factory, uses, has_payoffs=False, start=game.start)


def _started(
    network: Reactions, species: Species, start: Amounts | None, values: Values
) -> Reactions:
    if start is None:
        return network
    return replace(network, start=amounts_of(start, species, GAME_START, values))


def written_total(weights: Sequence[int], names: Sequence[str]) -> str:
    """A conserved total as a chemist writes it, such as `P + 2 D`."""
    terms = [
        f"{'+' if weight > 0 else '-'} {f'{abs(weight)} ' * (abs(weight) > 1)}{name}"
        for weight, name in zip(weights, names, strict=True)
        if weight
    ]
    return f"`{' '.join(terms).removeprefix('+ ')}`"


def _sum(expressions: Iterable[Expression], species: Species) -> Formula:
    return as_formula(total([0.0, *map(species.of_shares, expressions)]))


def _sides(text: str) -> tuple[Side, Side]:
    """The species before the arrow, and those after it."""
    key, parts = f"{_KEY}.{text}", ARROW.split(text)
    if _BOTH_WAYS.search(text):
        raise InputError("goes both ways; give each way a line with its own rate", key)
    if len(parts) != 2:
        raise InputError("is not a reaction; write one arrow, as in `2 X + Y -> 3 X`", key)
    before, after = (_side(part.strip(), key) for part in parts)
    if before == after:
        raise InputError("changes nothing; remove it, or make its two sides differ", key)
    return before, after


def _side(text: str, key: str) -> Side:
    side = Side()
    for term in [] if text in NOTHING else text.split("+"):
        if not (found := _TERM.fullmatch(" ".join(term.split()))):
            fix = "name each species with one word, after its number, as in `2 X + Y`"
            raise InputError(f"cannot read {quoted(term.strip() or text)}; {fix}", key)
        count = found["count"] or "1"
        if not re.fullmatch(r"0*[1-9]\d{0,15}", count):
            raise InputError(f"has {count} of `{found['name']}`; use a whole number from 1", key)
        with at_key(key):
            side[label(found["name"])] += int(count)
    most = max(side.values(), default=0)
    limits.check(most, limits.STOICHIOMETRY, "of one species on a side", "use fewer", key)
    return side


def _names(listed: list[str] | None, sides: dict[str, tuple[Side, Side]]) -> tuple[str, ...]:
    """The species, in the order of `game.strategies`, or else as they appear."""
    appearing = dict.fromkeys(name for pair in sides.values() for side in pair for name in side)
    names, key = (list(appearing), _KEY) if listed is None else (listed, "game.strategies")
    for i, name in enumerate(names):
        if name not in appearing:
            raise InputError(f"`{name}` is in no reaction; {suggestion(name, appearing)}", key)
        if name in names[:i]:
            raise InputError(f"`{name}` is given twice; keep one", f"{key}.{i}")
    for name in appearing:
        if name not in names:
            raise InputError(f"lacks `{name}`; list every species, or remove the key", key)
    limits.check(len(names), limits.SPECIES, "species", "use fewer", key)
    return tuple(names)


def _numbered(side: Side, species: Species, key: str) -> Change:
    return tuple(sorted((species.index(name, key), count) for name, count in side.items()))
