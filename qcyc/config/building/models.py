"""The keys that make the model: `game`, `rule`, `fitness` and `mutation`."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from qcyc.config.building.factories import ModelFactory
from qcyc.config.building.games import read_game, square
from qcyc.config.building.parameters import Uses
from qcyc.config.building.strategies import Strategies
from qcyc.config.schema.sections import Config
from qcyc.errors import InputError

_MEANINGS = {"u": "mutation rate", "w": "intensity of selection", "mu": "rate of switching"}


@dataclass(frozen=True)
class ModelSpec:
    """A model with its parameters left open, and what it asks of them."""

    strategies: Strategies
    rule: str
    factory: ModelFactory
    uses: Uses  # the parameters in its expressions
    defaults: Mapping[str, float]
    optional: tuple[str, ...]  # parameters that may have no value
    unused: Mapping[str, str]  # standard parameters that have no effect on it, and why
    shaping: Uses  # those that change the form of the process, and not just its numbers
    whole: tuple[str, ...]  # those that count players

    def names_at(self, key: str) -> tuple[str, ...]:
        """The names besides parameters that the expression at this key may use."""
        shares = key.startswith(("observe.", "escape.")) or self.shaping
        return self.strategies.names if shares else ()


def read_model(config: Config, parameters: Collection[str], notes: list[InputError]) -> ModelSpec:
    game = read_game(config, parameters)
    defaults, unused = {**game.defaults, "u": 0.0, "w": 1.0, "mu": 0.0}, {}
    mutation, uses = None, dict(game.uses)
    if not isinstance(config.mutation, str):
        mutation = square(config.mutation, len(game.strategies.names), "mutation")
        uses = mutation.uses | uses
        if "u" not in uses:
            del defaults["u"]
            fix = "remove it (u=null), or write the matrix with it"
            unused["u"] = f"the `mutation` matrix does not use it; {fix}"
    for name, meaning in _MEANINGS.items():
        if name in game.uses:
            message = f"uses `{name}`, which is also the {meaning}; rename it if they differ"
            notes.append(InputError(message, game.uses[name]))
    factory = ModelFactory(game.factory, config.rule, config.fitness == "exponential", mutation)
    return ModelSpec(
        game.strategies,
        config.rule,
        factory,
        uses,
        defaults,
        ("delta_f_max",),
        unused,
        game.shaping,
        game.whole,
    )
