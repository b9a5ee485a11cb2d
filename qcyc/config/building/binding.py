"""The fields of a case that follow from its parameters, worked out at each point of a sweep."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from qcyc.config import limits
from qcyc.config.building.initial_state import START, amounts_of, read_near, read_start
from qcyc.config.building.strategies import Strategies
from qcyc.config.case import Case
from qcyc.config.schema.values import Amounts, computed_whole
from qcyc.config.syntax.expression import Expression
from qcyc.model.formula import Formula
from qcyc.model.thresholds import with_exact_thresholds


@dataclass(frozen=True, eq=False)
class Binder:
    strategies: Strategies
    near: Amounts | None
    start: Amounts | str  # or `centre` or `fixed_point`
    observe: Mapping[str, Expression]
    until: Mapping[str, Expression]

    def __call__(self, case: Case) -> Case:
        N: int | None = None
        players: tuple[int, ...] | None = None
        if "N" in case.parameters:
            N = computed_whole(case.parameters["N"], 2, limits.POPULATION, "parameters.N")
            players = (N,)
            if case.populations and (self.near is not None or self.start != "fixed_point"):
                players = case.model().players(N)
        near = case.near  # counts are read once, at the config's own N
        if near is None and self.near is not None:
            amounts = amounts_of(self.near, self.strategies, "near", case.parameters)
            near = read_near(amounts, self.strategies, players)
        simulation, escape = case.simulation, case.escape
        if simulation and self.start != "fixed_point":
            amounts = self.strategies.space.centre
            if not isinstance(self.start, str):
                amounts = amounts_of(self.start, self.strategies, START, case.parameters)
            if players:
                counts, shares = read_start(amounts, self.strategies, players)
                shares = None if self.start == "centre" else shares
                simulation = replace(simulation, start=counts, start_shares=shares)
        if simulation and case.point and simulation.keep is None:
            simulation = replace(simulation, keep=0)
        if escape:
            escape = replace(escape, outcomes=self._of_shares(self.until, case.parameters, N))
        observe = self._of_shares(self.observe, case.parameters, N)
        return replace(case, N=N, near=near, simulation=simulation, escape=escape, observe=observe)

    def _of_shares(
        self, expressions: Mapping[str, Expression], values: Mapping[str, float], N: int | None
    ) -> dict[str, Formula]:
        return {
            name: with_exact_thresholds(self.strategies.of_shares(expression, values), N)
            for name, expression in expressions.items()
        }
