"""The keys that make the model: `game`, `rule`, `fitness`, `mutation` and `spontaneous`."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

from qcyc.config.building.environment import EnvironmentFactory, expressions_of
from qcyc.config.building.games import groups, pairs, populations, reactions, transitions
from qcyc.config.building.games.game import Game
from qcyc.config.building.matrices import ExpressionTable, Matrix, arranged
from qcyc.config.building.model_factory import ModelFactory
from qcyc.config.building.observables import OF_THE_GAME
from qcyc.config.building.parameters import Uses, uses_of
from qcyc.config.building.space import read_space
from qcyc.config.building.state_names import StateNames
from qcyc.config.building.update import is_synchronous
from qcyc.config.schema import games as forms
from qcyc.config.schema.environment import VariableSection
from qcyc.config.schema.sections import Config, RuleSection
from qcyc.config.syntax.document import at_key
from qcyc.errors import InputError
from qcyc.model import RULES, Rule

RULE_INPUTS = ("own", "other", "mean", "share")
_STANDARD = {"u": 0.0, "w": 1.0, "mu": 0.0}
_MEANINGS = {"u": "mutation rate", "w": "intensity of selection", "mu": "rate of switching"}


@dataclass(frozen=True)
class ModelSpec:
    """A model with its parameters left open, and what it asks of them."""

    game: Game
    rule: str  # its name in a result
    factory: ModelFactory
    uses: Uses  # the parameters in its expressions
    defaults: Mapping[str, float] = field(default_factory=dict)
    optional: tuple[str, ...] = ()  # parameters that may have no value
    unused: Mapping[str, str] = field(default_factory=dict)  # standard ones with no effect, and why

    def names_at(self, key: str) -> tuple[str, ...]:
        """The names besides parameters that the expression at this key may use."""
        if key.startswith("rule"):
            return RULE_INPUTS
        if key.startswith(("observe.", "escape.")):
            return (*self.game.strategies.names, *OF_THE_GAME)
        is_rate = key.startswith(("game.transitions.", "game.reactions."))
        return self.game.strategies.names if is_rate or self.game.shaping else ()


def read_model(config: Config, parameters: Collection[str], notes: list[InputError]) -> ModelSpec:
    """The model that a checked config states, with its parameters left open.

    `parameters` are the names that the config gives a value, or sweeps. Warnings go to `notes`.
    """
    game = _read_game(config, parameters, notes)
    self_interaction = _meets_itself(config.game, game)
    if not game.has_payoffs:
        return _without_rule(config, game)
    name, rule, rule_uses = _read_rule(config.rule, parameters)
    mutation, spontaneous = (
        _between_strategies(config.mutation, "mutation", game),
        _between_strategies(config.spontaneous, "spontaneous", game),
    )
    uses = {**rule_uses}
    for table in filter(None, (spontaneous, mutation)):
        uses |= table.uses
    uses |= game.uses
    defaults = {**game.defaults, **_STANDARD}
    unused = {"aspiration": "the rule is not `aspiration`; remove it (aspiration=null)"}
    if mutation and "u" not in uses:
        del defaults["u"]
        fix = "remove it (u=null), or write the matrix with it"
        unused["u"] = f"the `mutation` matrix does not use it; {fix}"
    # A built-in rule means the standard parameters, and `u` stands idle beside a `mutation` matrix.
    own_uses = uses if name == "custom" else {k: v for k, v in uses.items() if v != "rule"}
    notes += _double_meanings(own_uses, game.uses, has_matrix=mutation is not None)
    factory = ModelFactory(
        game.factory,
        game.strategies.names,
        rule,
        exponential=config.fitness == "exponential",
        mutation=mutation,
        spontaneous=spontaneous,
        self_interaction=self_interaction,
        synchronous=is_synchronous(config),
    )
    return ModelSpec(game, name, factory, uses, defaults, ("delta_f_max",), unused)


def in_space(model: ModelSpec, config: Config) -> ModelSpec:
    """The model copied over the demes of `space`, if the config has any."""
    if config.space is None:
        return model
    demes = read_space(config.space, model.game.strategies)
    return replace(
        model, factory=replace(model.factory, demes=demes), uses={**demes.uses, **model.uses}
    )


def in_environment(
    model: ModelSpec,
    config: Config,
    variables: Mapping[str, VariableSection],
    state: StateNames,
    watched: Uses,
    notes: list[InputError],
) -> ModelSpec:
    """The model with its `variables`, and with each name that the state enters made a formula.

    `watched` are the names in observables and conditions. If they use `t`, the state holds it.
    """
    uses = uses_of(expressions_of(variables, config.period)) | dict(model.uses)
    moving = state.moving(dict.fromkeys([*model.defaults, *model.optional, "N"], "") | uses)
    for name in moving.keys() & {"N", "delta_f_max"}:
        message = "depends on the state or the time, but must stay constant; use a number"
        raise InputError(message, f"parameters.{name}")
    has_time, period = any(map(state.is_time, moving | state.moving(watched))), config.period
    if period and not has_time:
        notes.append(InputError("has no effect, since nothing depends on the time `t`", "period"))
    runs = config.simulation
    horizon = (runs.burn_in or 0.0) + runs.duration if runs and runs.duration else math.inf
    environment = EnvironmentFactory(
        variables, moving, has_time, period if has_time else None, horizon
    )
    in_payoffs = frozenset(["w", *model.game.uses, *model.game.defaults])
    factory = replace(model.factory, environment=environment, in_payoffs=in_payoffs)
    return replace(model, factory=factory, uses=uses)


def _double_meanings(uses: Uses, game_uses: Uses, has_matrix: bool) -> Iterator[InputError]:
    """A warning for each standard parameter that an expression uses, since it then acts twice."""
    for name, meaning in _MEANINGS.items():
        if name not in uses or (name == "u" and has_matrix and name not in game_uses):
            continue
        message = f"uses `{name}`, which is also the {meaning}; rename it if they differ"
        if uses[name].startswith("rule"):
            message = f"uses `{name}`, which also acts by itself as the {meaning}"
            message += " within `own`, `other` and `mean`" * (name == "w") + "; rename it"
        yield InputError(message, uses[name])


def _read_game(config: Config, parameters: Collection[str], notes: list[InputError]) -> Game:
    match game := config.game:
        case forms.MatrixGame():
            return pairs.read_matrix(game)
        case forms.MemoryOneGame():
            return pairs.read_memory_one(game)
        case forms.GroupGame():
            return groups.read_group(
                game, parameters, dict(config.parameters or ()).get("group_size")
            )
        case forms.BimatrixGame():
            return populations.read_bimatrix(game)
        case forms.ReactionsGame():
            return reactions.read_reactions(game, parameters)
        case forms.TransitionsGame():
            strategies, members = transitions.read_lone_population(game)
            return transitions.read_transitions(
                game.transitions, strategies, members, parameters, game.start
            )
        case forms.PopulationsGame():
            strategies, members = populations.read_members(game.populations)
            if game.transitions is not None:
                return transitions.read_transitions(
                    game.transitions, strategies, members, parameters, game.start
                )
            if game.start is not None:
                raise InputError("goes only with given rates; use `simulation.start`", "game.start")
            for member, section in zip(members, game.populations.values(), strict=True):
                if section.payoffs is None:
                    fix = "give it `payoffs`, or write `payoffs: {}` if that is meant"
                    notes.append(InputError(f"plays no one, so it only drifts; {fix}", member.key))
            return populations.playing(strategies, members)
    return pairs.read_builtin(game if isinstance(game, str) else game.builtin)


def _meets_itself(section: object, game: Game) -> bool:
    """`game.self_interaction`, which is refused where no player could meet itself."""
    if not getattr(section, "self_interaction", False):
        return False
    if not game.has_payoffs:
        reason = "the rates are given outright"
    elif game.in_groups:
        reason = "a group's payoffs already count the player itself"
    elif isinstance(section, forms.BimatrixGame):
        reason = "each population plays only the other"
    elif isinstance(section, forms.PopulationsGame) and not any(
        name in (each.payoffs or {}) for name, each in section.populations.items()
    ):
        reason = "no population plays itself"
    else:
        return True
    raise InputError(f"has no meaning, since {reason}; remove it", "game.self_interaction")


def _without_rule(config: Config, game: Game) -> ModelSpec:
    form = "reactions" if game.strategies.space.has_densities else "transitions"
    reason = f"`{form}` give the rates outright"
    for key in ("rule", "fitness", "mutation", "spontaneous"):
        if key in config.model_fields_set:
            raise InputError(f"does not apply, since {reason}; remove it ({key}=null)", key)
    unused = {
        name: f"{reason}; remove it ({name}=null), or write the rates with it"
        for name in (*_STANDARD, "delta_f_max")
    }
    factory = ModelFactory(game.factory, game.strategies.names, synchronous=is_synchronous(config))
    return ModelSpec(game, form, factory, game.uses, game.defaults, unused=unused)


def _read_rule(
    given: str | RuleSection, parameters: Collection[str]
) -> tuple[str, str | Rule, Uses]:
    """Its name, what a model takes for it, and the parameters that it uses."""
    if isinstance(given, str):
        with at_key("rule"):
            rule = RULES[given].portable()
        known_everywhere = rule.built_in and rule.name == given
        return given, given if known_everywhere else rule, dict.fromkeys(rule.parameters, "rule")
    rates = {family: rate for family, rate in given if rate is not None}
    if len(rates) != 1:
        example = '{imitate: "logistic(other, own)"}'
        raise InputError(f"needs either `imitate` or `switch`, as in {example}", "rule")
    ((family, rate),) = rates.items()
    key = f"rule.{family}"
    for name in rate.names:
        if name in RULE_INPUTS and name in parameters:
            raise InputError(f"`{name}` has a meaning in a rule, so rename the parameter", key)
        if "." in name:
            raise InputError(f"`{name}` is not known to a rule, which treats all alike", key)
    uses = {name: key for name in rate.names if name not in RULE_INPUTS}
    return "custom", (Rule.imitate if family == "imitate" else Rule.switch)(rate.term), uses


def _between_strategies(
    matrix: Matrix | str | None, key: str, game: Game
) -> ExpressionTable | None:
    if matrix is None or isinstance(matrix, str):
        return None
    return ExpressionTable(arranged(matrix, key, game.strategies, sparse=True))
