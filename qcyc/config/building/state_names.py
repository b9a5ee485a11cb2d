"""The names that stand for the state: shares, variables, the time, and parameters that use them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from qcyc.config.building.parameters import Uses, closure
from qcyc.config.building.strategies import Strategies
from qcyc.config.syntax.expression import Expression
from qcyc.model.formula import Formula, share, symbol
from qcyc.model.state_space import TIME


@dataclass(frozen=True)
class StateNames:
    """A parameter hides a strategy of the same name, and either hides the time."""

    strategies: Strategies
    variables: Collection[str]
    parameters: Collection[str]  # all that have a value, by default too
    derived: Mapping[str, Expression]  # the parameters that use other names, each after those

    def moving(self, uses: Uses) -> dict[str, Formula]:
        """Of the names in `uses` and all that they use in turn, those that the state enters.

        Each comes as a formula of `share(i)`, the variables, `t` and the other parameters.
        """
        used, terms = closure(uses, self.derived), {}
        for name, key in used.items():
            if name in self.parameters:
                continue
            if name in self.strategies:
                terms[name] = share(self.strategies.index(name, key))
            elif name in self.variables or name == TIME:
                terms[name] = symbol(name)
        for name, expression in self.derived.items():
            if name in used and not terms.keys().isdisjoint(expression.names):
                terms[name] = expression.substituted(terms)
        return terms

    def is_moving(self, name: str) -> bool:
        """Whether the state or the time enters this name."""
        return name in self.moving({name: ""})

    def is_time(self, name: str) -> bool:
        defined = name in self.parameters or name in self.strategies or name in self.variables
        return name == TIME and not defined

    def meanings(self, moving: Collection[str]) -> list[str]:
        """For the summary: the names among these that a slip could have meant as parameters."""
        words, names = self.strategies.space.words, self.strategies.names
        return [
            "`t` is the time"
            if self.is_time(name)
            else f"`{name}` is the {words.share} of {names[self.strategies.index(name, '')]}"
            for name in moving
            if self.is_time(name) or (name in self.strategies and name not in self.parameters)
        ]
