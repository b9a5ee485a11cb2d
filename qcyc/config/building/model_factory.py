"""A model from the values of its parameters, at any point of a sweep and on any worker."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from qcyc.config.building.environment import EnvironmentFactory
from qcyc.config.building.games.game import GameFactory
from qcyc.config.building.matrices import ExpressionTable
from qcyc.config.building.parameters import OpenValues, Values
from qcyc.config.building.space import DemesFactory
from qcyc.model import Model, Rule
from qcyc.model.arithmetic import Number
from qcyc.model.formula import Formula

_ROUND_OFF = 1e-15  # of 1 - a - b, where a + b is 1


@dataclass(frozen=True)
class ModelFactory:
    """Parameters in, model out. It pickles, with a rule that workers may not know."""

    game: GameFactory
    names: tuple[str, ...]
    rule: str | Rule | None = None  # None where the rates are given outright
    exponential: bool = False
    mutation: ExpressionTable | None = None  # None is uniform
    spontaneous: ExpressionTable | None = None
    environment: EnvironmentFactory = field(default_factory=EnvironmentFactory)
    in_payoffs: frozenset[str] = frozenset()  # the names that fitness depends on
    demes: DemesFactory | None = None
    self_interaction: bool = False
    synchronous: bool = False

    @property
    def moving(self) -> Mapping[str, Formula]:
        """The names in the model that depend on the state, as formulas of it."""
        return self.environment.moving

    def __call__(self, values: Values) -> Model:
        moving, environment = self.moving, self.environment(values)
        common: dict[str, Any] = {"names": self.names, "moving": moving, "environment": environment}
        common["synchronous"] = self.synchronous
        common["demes"] = self.demes(values) if self.demes else None
        if self.rule is None:
            return Model(self.game(values), parameters=values, **common)
        tables = filter(None, (self.mutation, self.spontaneous))
        in_mutation = {"u", "mu", *(name for table in tables for name in table.uses)}
        of_payoffs, of_mutation = (
            values if names.isdisjoint(moving) else OpenValues(values, moving)
            for names in (self.in_payoffs, in_mutation)
        )
        return Model(
            self.game(of_payoffs),
            self.rule,
            self._chances(of_mutation),
            _term(of_payoffs, "w"),
            _term(of_mutation, "mu"),
            self.exponential,
            values.get("delta_f_max"),
            self.spontaneous(of_mutation) if self.spontaneous else None,
            values,
            self_interaction=self.self_interaction,
            **common,
        )

    def _chances(self, values: Values) -> Number:
        """The uniform chance of a mutation, or the matrix."""
        if not self.mutation:
            return _term(values, "u")
        chances = self.mutation(values)
        if not isinstance(values, OpenValues):
            chances[(chances < 0) & (chances > -_ROUND_OFF)] = 0.0
        return chances


def _term(values: Values, name: str) -> Formula | float:
    return values.term(name) if isinstance(values, OpenValues) else float(values[name])
