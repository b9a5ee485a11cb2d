"""The fields of a case that follow from its parameters, worked out at each point of a sweep."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from qcyc.arrays import Array
from qcyc.config import limits
from qcyc.config.building.initial_state import read_near, read_start
from qcyc.config.building.strategies import Strategies
from qcyc.config.case import Case
from qcyc.config.schema.values import computed_whole
from qcyc.config.syntax.expression import Expression
from qcyc.model.formula import Formula


@dataclass(frozen=True, eq=False)
class Binder:
    strategies: Strategies
    near: Array | None  # (M,) shares or counts
    start: Array | None  # the same; None is the fixed point
    centred: bool  # whether the start was given as `centre`
    observe: Mapping[str, Expression]
    until: Mapping[str, Expression]

    def __call__(self, case: Case) -> Case:
        N: int | None = None
        players: tuple[int, ...] | None = None
        if "N" in case.parameters:
            N = computed_whole(case.parameters["N"], 2, limits.POPULATION, "parameters.N")
            players = (N,)
            if case.populations and (self.near is not None or self.start is not None):
                players = case.model().players(N)
        near = case.near  # counts are read once, at the config's own N
        if near is None and self.near is not None:
            near = read_near(self.near, self.strategies, players)
        simulation, escape = case.simulation, case.escape
        if simulation and players and self.start is not None:
            counts, shares = read_start(self.start, self.strategies, players)
            shares = None if self.centred else shares
            simulation = replace(simulation, start=counts, start_shares=shares)
        if simulation and case.point and simulation.keep is None:
            simulation = replace(simulation, keep=0)
        if escape:
            escape = replace(escape, outcomes=self._of_shares(self.until, case.parameters))
        observe = self._of_shares(self.observe, case.parameters)
        return replace(case, N=N, near=near, simulation=simulation, escape=escape, observe=observe)

    def _of_shares(
        self, expressions: Mapping[str, Expression], values: Mapping[str, float]
    ) -> dict[str, Formula]:
        return {name: self.strategies.of_shares(e, values) for name, e in expressions.items()}
