"""A game, a rule and a way of mutating, checked so that no rate can be negative."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from qcyc.arrays import Array
from qcyc.errors import InputError
from qcyc.model.bounds import FitnessFunction, gap_range, lowest_fitness, lowest_mean_fitness
from qcyc.model.kinetics import JumpProcess, Kinetics, pack
from qcyc.model.payoffs import Payoffs
from qcyc.model.rules import RULES
from qcyc.model.state_space import StateSpace

LARGEST_EXPONENT = 650.0  # leaves room below the largest float for sums and ratios
LARGEST_SCORE = 1e100
_ROUND_OFF = 1e-13


@dataclass(frozen=True, eq=False)
class Model:
    payoffs: Payoffs
    rule: str = "moran"
    mutation: float | Array = 0.0  # the uniform rate u, or the matrix q
    w: float = 1.0
    mu: float = 0.0
    exponential: bool = False
    delta_f_max: float | None = None
    _made: dict[int | None, Kinetics] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        M, q = self.strategies, self.mutation
        if isinstance(q, np.ndarray):
            _check_mutation_matrix(q, M)
        elif not 0 <= q <= (1 + _ROUND_OFF) / M:
            message = f"is {q:.10g}; with {M} strategies, use a value from 0 to 1/{M}"
            raise InputError(message, "parameters.u")
        if not self.mu >= 0:
            raise InputError(f"is {self.mu:g}; use a rate of 0 or more", "parameters.mu")
        if self.delta_f_max is not None and not self.delta_f_max > 0:
            message = f"is {self.delta_f_max:g}; use a positive value, or leave it out"
            raise InputError(message, "parameters.delta_f_max")

    @property
    def strategies(self) -> int:
        return self.payoffs.strategies

    @property
    def space(self) -> StateSpace:
        return StateSpace((self.strategies,))

    def players(self, N: int) -> tuple[int, ...]:
        return (N,)

    @property
    def mutation_matrix(self) -> Array:
        q, M = self.mutation, self.strategies
        return q if isinstance(q, np.ndarray) else q + max(1 - M * q, 0.0) * np.eye(M)

    @property
    def mutates(self) -> bool:
        """Whether a strategy that has died out can come back."""
        return bool(self.mu > 0 or self.mutation_matrix[~np.eye(self.strategies, dtype=bool)].any())

    def without_mutation(self) -> Model:
        return replace(self, mutation=0.0, mu=0.0)

    def kinetics(self, N: int | None = None) -> Kinetics:
        """The rates among N players, or in the infinite population. Refuses an unsound model."""
        if N not in self._made:
            size = self.payoffs.group_size
            if N is not None and size > N:
                message = f"is {N}, too few to fill a group; use at least {size}"
                raise InputError(message, "parameters.N")
            landscape = self._landscape(N)
            self._check_fitness(landscape)
            uniform = not isinstance(self.mutation, np.ndarray)
            process = JumpProcess(
                self.rule, self.strategies, size, self.exponential, uniform, N is not None
            )
            # With Δ = 0 there is no selection, and an infinite divisor makes g exactly one half.
            delta = self.delta(N) or math.inf
            constants = pack(landscape.scores, delta, self.mutation, self.mu, N)
            self._made[N] = Kinetics(process, constants, N)
        return self._made[N]

    def pairs(self, N: int) -> dict[tuple[int, int], Kinetics]:
        """The rates among each two strategies i < j, with no mutation and the whole game's Δ."""
        process = self.kinetics(N).process._replace(strategies=2, uniform_mutation=True)
        scores, delta = self._landscape(N).scores, self.delta(N) or math.inf
        return {
            pair: Kinetics(process, pack(scores.among(pair), delta, 0.0, 0.0, N), N)
            for pair in combinations(range(self.strategies), 2)
        }

    def delta(self, N: int | None = None) -> float | None:
        """The rule's normalising constant Δ, or None for a rule that has none."""
        gap_to = RULES[self.rule].gap_to
        if gap_to is None:
            return None
        landscape = self._landscape(N)
        # Between real states, a group game's finite-N payoff is no average of anything.
        living = N is not None and self.payoffs.group_size > 2
        behind, ahead = gap_range(landscape, gap_to, living)
        if self.delta_f_max is None:
            delta = max(behind, ahead)
            scale = np.abs(landscape.fitness(np.eye(self.strategies), living))
            return delta if delta > _ROUND_OFF * np.nanmax(scale) else 0.0
        if self.delta_f_max < behind and N is not None:
            behind = gap_range(landscape, gap_to, True)[0]
        if self.delta_f_max < behind * (1 - _ROUND_OFF):
            raise InputError(
                f"is {self.delta_f_max:g}, which would make a rate negative; "
                f"use at least {behind * (1 + 1e-9):.10g}, or leave it out",
                "parameters.delta_f_max",
            )
        return self.delta_f_max

    def fitness_bound(self) -> float:
        """No living player's fitness, as the rule sees it, is further than this from zero."""
        table = self._landscape(None).scores.table
        return float(np.exp(table.max()) if self.exponential else np.abs(table).max())

    def _landscape(self, N: int | None) -> FitnessFunction:
        table = self.payoffs.table
        if self.exponential:
            scores = self.w * table
        elif RULES[self.rule].relative:
            # Only differences count, and centring keeps their digits when w is tiny.
            scores = self.w * (table - (table.max() + table.min()) / 2)
        else:
            scores = 1 - self.w + self.w * table
            scores[np.abs(scores) < 1e-15 * abs(1 - self.w)] = 0.0  # w at exactly its safe limit
        reach = np.abs(scores).max()
        limit = LARGEST_EXPONENT if self.exponential else LARGEST_SCORE
        if not reach <= limit:
            raise InputError(
                f"w times a payoff reaches {reach:.4g}, so fitness would overflow; "
                f"lower w or the payoffs until that is at most {limit:g}",
                "parameters.w",
            )
        return FitnessFunction(Payoffs(scores, self.payoffs.group_size), self.exponential, N)

    def _check_fitness(self, landscape: FitnessFunction) -> None:
        rule, table = RULES[self.rule], landscape.scores.table
        if rule.relative or self.exponential or table.min() > 0:
            return
        noise = _ROUND_OFF * np.abs(table).max() if self.payoffs.group_size > 2 else 0.0
        lowest = lowest_fitness(landscape)
        if lowest < -noise:
            problem = f"fitness can be negative (down to {lowest:.6g})"
        elif rule.divides_by_mean and lowest_mean_fitness(landscape) <= noise:
            problem = "the mean fitness can be 0"
        else:
            return
        # Fitness is linear in w and is 1 at w = 0.
        safe = self.w / (1 - lowest)
        raise InputError(
            f"at w = {self.w:g} {problem}, which the {self.rule} rule cannot take; keep w "
            f"{'below' if self.w > 0 else 'above'} {safe:.10g}, or set `fitness: exponential`",
            "parameters.w",
        )


def _check_mutation_matrix(q: Array, M: int) -> None:
    if q.shape != (M, M):
        raise InputError(f"needs {M} rows of {M} entries, one for each strategy", "mutation")
    for k, row in enumerate(q):
        if not row.min() >= 0:
            message = f"row {k + 1} holds {row.min():g}; every entry is a chance, from 0 to 1"
            raise InputError(message, f"mutation.{k}")
        if abs(row.sum() - 1) > 1e-9:
            message = f"row {k + 1} sums to {row.sum():.10g}; make each row sum to 1"
            raise InputError(message, f"mutation.{k}")
