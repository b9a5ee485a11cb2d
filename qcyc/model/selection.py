"""Selection in one population: its payoffs as the fitness that a rule sees, and the rule's Δ."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcyc.arrays import Array
from qcyc.errors import InputError
from qcyc.model.arithmetic import Number, exp
from qcyc.model.formula import evaluate, nodes
from qcyc.model.games.fitness import FitnessFunction, gap_range, lowest_fitness, lowest_mean_fitness
from qcyc.model.games.payoffs import Payoffs
from qcyc.model.interval import Interval
from qcyc.model.populations import Population
from qcyc.model.rules import Rule

LARGEST_EXPONENT = 650.0  # leaves room below the largest float for sums and ratios
LARGEST_SCORE = 1e100
_ROUND_OFF = 1e-13  # relative, in a fitness
TIE = 64 * np.finfo(float).eps  # relative: two fitnesses this close are equal
_SAFE_LIMIT_ERROR = 1e-15  # in 1 - w + w π, where w is exactly at its safe limit


@dataclass(frozen=True, eq=False)
class Selection:
    members: Sequence[Population]
    population: int
    group_size: int
    players: tuple[int, ...] | None  # in each population; None if they are infinite
    rule: Rule
    rule_name: str
    w: Number
    exponential: bool
    delta_f_max: float | None

    @cached_property
    def _payoffs(self) -> Mapping[int, Array]:
        own = self.members[self.population]
        return own.payoffs or {self.population: np.zeros((own.strategies, own.strategies))}

    @cached_property
    def _centres(self) -> list[float]:
        """Where only differences count, centring the payoffs keeps their digits when w is tiny."""
        return [(table.max() + table.min()) / 2 for table in self._payoffs.values()]

    @property
    def offset(self) -> Number:
        """The constant to add to a score to get w times the payoff."""
        if self.exponential:
            return 0.0
        return self.w * sum(self._centres) if self.rule.relative else self.w - 1

    def _weighted_payoffs(self) -> dict[int, Array]:
        w, payoffs = self.w, self._payoffs
        if self.rule.relative and not self.exponential:
            centred = zip(payoffs.items(), self._centres, strict=True)
            scores = {q: w * (table - centre) for (q, table), centre in centred}
        else:
            scores = {q: w * table for q, table in payoffs.items()}
        if not (self.rule.relative or self.exponential):
            first = next(iter(scores))
            scores[first] = scores[first] + (1 - w)
        return scores

    @cached_property
    def scores(self) -> dict[int, Array]:
        """For each population played, a table. Their means add up to fitness, or its logarithm."""
        scores = self._weighted_payoffs()
        if not (self.rule.relative or self.exponential):
            first = scores[next(iter(scores))]
            first[np.abs(first) < _SAFE_LIMIT_ERROR * abs(1 - self.w)] = 0.0
        reach = sum(np.abs(table).max() for table in scores.values())
        limit = LARGEST_EXPONENT if self.exponential else LARGEST_SCORE
        if not reach <= limit:
            raise InputError(
                f"w times a payoff reaches {reach:.4g}, so fitness would overflow; "
                f"lower w or the payoffs until that is at most {limit:g}",
                "parameters.w",
            )
        return scores

    def coefficients(
        self, unit: float, sizes: Sequence[float], among: Sequence[int] | None = None
    ) -> dict[int, Array]:
        """The `scores`, weighted to take amounts. `among` keeps some strategies of a plain game."""
        weighted = {}
        for q, table in self.scores.items():
            if q == self.population:
                own = Payoffs(table, self.group_size)
                weighted[q] = (own.among(among) if among else own).coefficients(unit, sizes[q])
            else:
                weighted[q] = table / sizes[q]
        return weighted

    @cached_property
    def function(self) -> FitnessFunction:
        p, M = self.population, self.members[self.population].strategies
        others = [q for q in self.scores if q != p]
        own = Payoffs(self.scores[p] if p in self.scores else np.zeros((M, M)), self.group_size)
        players = self.players and tuple(self.players[q] for q in (p, *others))
        return FitnessFunction(
            own, tuple(self.scores[q] for q in others), self.exponential, players
        )

    @cached_property
    def score_range(self) -> tuple[float, float]:
        """No living player's score lies outside these."""
        return self.function.score_range

    @property
    def needs_positive_fitness(self) -> bool:
        rule = self.rule
        return rule.needs_positive_fitness and not (rule.relative or self.exponential)

    @property
    def tie(self) -> float:
        """The round-off in a score, which for exponential fitness is a relative one."""
        if self.players is None:
            return 0.0
        return float(TIE * (np.abs(self.function.score_range).max() + self.exponential))

    @cached_property
    def delta(self) -> float:
        """Δ, for a rule that has one. Refuses a `delta_f_max` that would make a rate negative."""
        function, gap_to, given = self.function, self.rule.gap_to, self.delta_f_max
        if function.is_large and (self.exponential or gap_to == "mean"):
            return self._given_delta()
        # Between real states, a group game's finite-N payoff is no average of anything.
        living = self.players is not None and self.group_size > 2
        behind, ahead = gap_range(function, gap_to, living)
        if given is None:
            delta = max(behind, ahead)
            return delta if delta > _ROUND_OFF * function.size_at_corners else 0.0
        if given < behind and self.players is not None:
            behind = gap_range(function, gap_to, True)[0]
        if given < behind * (1 - _ROUND_OFF):
            raise InputError(
                f"is {given:g}, which would make a rate negative; "
                f"use at least {behind * (1 + 1e-9):.10g}, or leave it out",
                "parameters.delta_f_max",
            )
        return given

    def _given_delta(self) -> float:
        """Δ where only a search could find it: `delta_f_max`, if no gap can exceed that."""
        scores = np.array(self.function.score_range)
        widest = float(np.ptp(np.exp(scores) if self.exponential else scores))
        if widest == 0:
            return self.delta_f_max or 0.0
        if self.delta_f_max is None or self.delta_f_max < widest * (1 - _ROUND_OFF):
            raise InputError(
                f"must be at least {widest * (1 + 1e-9):.10g}, the whole range of fitness, since "
                f"the {self.rule_name} rule's Δ cannot be found among so many strategies; set it",
                "parameters.delta_f_max",
            )
        return self.delta_f_max

    @property
    def delta_in_rates(self) -> float:
        """With Δ = 0 there is no selection, and an infinite divisor makes g exactly one half."""
        delta = self.delta if self.rule.gap_to else 0.0
        return delta or (math.inf if self.rule.divides_by_delta else 0.0)

    def check_fitness(self) -> None:
        """Refuses fitness that is negative, or 0 on average, where the rule cannot take it."""
        rule = self.rule
        if not self.needs_positive_fitness:
            return
        if sum(table.min() for table in self.scores.values()) > 0:
            return
        exact = self.group_size == 2 and len(self.scores) == 1
        round_off = 0.0 if exact else _ROUND_OFF * np.abs(self.function.score_range).max()
        lowest = lowest_fitness(self.function)
        if lowest < -round_off:
            problem = f"fitness can be negative (down to {lowest:.6g})"
        elif rule.divides_by_mean and lowest_mean_fitness(self.function) <= round_off:
            problem = "the mean fitness can be 0"
        else:
            return
        safe = self.w / (1 - lowest)  # fitness is linear in w, and is 1 at w = 0
        raise InputError(
            f"at w = {self.w:g} {problem}, which the {self.rule_name} rule cannot take; keep w "
            f"{'below' if self.w > 0 else 'above'} {safe:.10g}, or set `fitness: exponential`",
            "parameters.w",
        )

    def _input_ranges(self, parameters: Mapping[str, Number]) -> dict[str, Number]:
        """Bounds on all that the rule is given, for strategies that no one plays too."""
        low, high = self.score_range
        living = scores = Interval(low, high)
        if self.players is not None and (self.exponential or self.group_size > 2):
            scores = Interval(min(low, 0.0), max(high, 0.0))
        elif self.players is not None:
            beyond = (high - low) / max(self.players[self.population] - 1, 1)
            scores = Interval(low - beyond, high + beyond)
        fitness, mean = (exp(x) if self.exponential else x for x in (scores, living))
        M = self.members[self.population].strategies
        return dict(parameters) | {
            "own": fitness,
            "other": fitness * 1.0,  # a second interval, since the two are not one number
            "mean": mean * 1.0,
            "share": Interval(0.0, 1.0),
            "rule.delta": self.delta_in_rates,
            "rule.weighted_payoff": scores + evaluate([self.offset], parameters)[0],
            "rule.alternatives": M - 1.0,
            "rule.best": fitness * 1.0,
            "rule.partition": Interval(1.0, float(M)),
        }

    def rate_bounds(self, parameters: Mapping[str, Number]) -> Interval:
        """Bounds on the rule's g in any state."""
        with np.errstate(all="ignore"):
            bounds = Interval.of(self.rule.formula(self._input_ranges(parameters)))
        return bounds if np.isfinite(bounds.magnitude) else Interval(-math.inf, math.inf, 1.0)

    def logistic_bound(self, parameters: Mapping[str, Number]) -> float:
        """No argument of a `logistic` in the rule is further than this from zero."""
        parts = [node for node in nodes([self.rule.formula]) if node.operation == "logistic"]
        if not parts:
            return 0.0
        with np.errstate(all="ignore"):
            arguments = [x for node in parts for x in node.operands]
            bounds = [Interval.of(x) for x in evaluate(arguments, self._input_ranges(parameters))]
        return max(math.inf if x.unproved != 0 else float(x.magnitude) for x in bounds)
