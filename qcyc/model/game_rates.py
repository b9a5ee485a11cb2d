"""A game under a rule at one N, or in the mean field: checked, and made into kinetics."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcyc.arrays import Arrays
from qcyc.model.arithmetic import is_number
from qcyc.model.bare_process import MOST_WITH_FORMULAS, BareProcess, too_many_strategies
from qcyc.model.constants import game_constants, packed
from qcyc.model.formula import Formula, as_formula
from qcyc.model.interval import Interval
from qcyc.model.kinetics import Kinetics
from qcyc.model.mutation import Mutation
from qcyc.model.process import JumpProcess
from qcyc.model.propensities import GameForm, PairRate, game_process
from qcyc.model.rate_check import Rate
from qcyc.model.rules import RULES, TOTAL_RATES
from qcyc.model.selection import Selection
from qcyc.model.setting import Setting
from qcyc.model.translation import in_process_terms
from qcyc.model.varying_game import VaryingSelection, varied


@dataclass(frozen=True, eq=False)
class GameRates:
    setting: Setting
    N: int | None
    selections: Sequence[Selection]  # one for each population
    mutation: Mutation
    moving: Mapping[str, Formula]  # those of the rule's parameters that depend on the state
    among: tuple[int, int] | None = None  # keeps only two strategies of a single population

    def kinetics(self, checked: bool) -> Kinetics:
        """`checked` says whether to search for a bad rate, and refuse it."""
        for selection in self.selections:
            selection.check_fitness()
        form, varies = self._form, bool(self._formulas or self.setting.space.variables.names)
        unproved = form.guarded or any(bound.low < 0 for bound in self._bounds)
        layout, constants = packed(self._numbers)
        if form.space.strategies > MOST_WITH_FORMULAS:
            if form.synchronous:
                raise too_many_strategies(form.space.strategies, "a model of discrete generations")
            if varies or (imitation := form.imitation(is_sound=not unproved)) is None:
                raise too_many_strategies(form.space.strategies, "this rule, game or environment")
            bare = BareProcess(form.space, layout, imitation, form.built_in)
            return Kinetics(bare, constants, self.N)
        process, pairs = game_process(form)
        rates = list(self._rates(pairs)) if checked and (unproved or varies) else []
        if varies:
            process, rates = self._varied(process, rates)
        kinetics = Kinetics(process, constants, self.N)
        if checked and rates:
            self.setting.check(kinetics, rates)
        if checked and form.synchronous and (varies or not self._chances_are_plainly_sound()):
            self.setting.check_chances(kinetics, "rule")
        return kinetics

    def _chances_are_plainly_sound(self) -> bool:
        """Whether one bound for each population proves that its chances sum to at most 1."""
        for p, (member, selection) in enumerate(
            zip(self.setting.members, self.selections, strict=True)
        ):
            others, most = member.strategies - 1, TOTAL_RATES.get(selection.rule.formula)
            if most is None:
                most = selection.rate_bounds(self.setting.ranges).high
                most *= 1 if selection.rule.family == "imitate" else others
            if not member.speed * (most + others * self.mutation.unprompted(p).max()) <= 1:
                return False
        return True

    @property
    def _of_rounds(self) -> Arrays:
        """The constants that discrete generations add."""
        speeds = np.array([member.speed for member in self.setting.members])
        prompted = is_number(self.mutation.mu, 0) and self.mutation.spontaneous is None
        resamples = self.selections[0].rule.formula is RULES["wright_fisher"].formula and prompted
        return {"resting": 1 - speeds, "resamples": 1.0 * (resamples & (speeds == 1))}

    @cached_property
    def _groups(self) -> Arrays:
        common = self.setting.constants(self.N)
        common |= self._of_rounds if self.setting.synchronous else {}
        return game_constants(common, self.selections, self.mutation, self.among)

    @cached_property
    def _numbers(self) -> Arrays:
        """The groups of constants that are numbers."""
        return {name: values for name, values in self._groups.items() if values.dtype != object}

    @cached_property
    def _formulas(self) -> Arrays:
        """The groups of a plain game's constants that here are formulas."""
        moving = {f"parameter {name}": np.array([term]) for name, term in self.moving.items()}
        return {name: each for name, each in self._groups.items() if each.dtype == object} | moving

    @cached_property
    def _bounds(self) -> list[Interval]:
        """On the rate g in each population. Those of a built-in rule are known to be sound."""
        if self.selections[0].rule.built_in:
            return []
        return [selection.rate_bounds(self.setting.ranges) for selection in self.selections]

    @property
    def _form(self) -> GameForm:
        first, groups = self.selections[0], self._groups | self._formulas
        return GameForm(
            self.mutation.space,
            tuple((name, len(values)) for name, values in groups.items()),
            first.group_size,
            first.exponential,
            finite=self.N is not None,
            rate=first.rule.formula,
            imitates=first.rule.family == "imitate",
            built_in=first.rule.name if first.rule.built_in else "",
            guarded=any(bound.unproved != 0 for bound in self._bounds),
            synchronous=self.setting.synchronous,
        )

    def _rates(self, pairs: Sequence[PairRate]) -> Iterator[Rate]:
        """All that must be defined and not negative, in the terms of the plain game's process."""
        names, first = self.setting.names, self.selections[0]
        if isinstance(first, VaryingSelection):
            positive = first.needs_positive_fitness
            for pair in {pair.own: pair for pair in pairs}.values():
                fitness = pair.own_fitness if positive else as_formula(abs(pair.own_fitness))
                what, needed = f"the fitness of {names[pair.own]}", (pair.own, pair.own)
                fix = "lower w, or set `fitness: exponential`"
                yield Rate(fitness, what, "game", needed, fix=fix)
        for pair in pairs:
            what = f"the rate from {names[pair.own]} to {names[pair.other]}"
            yield Rate(pair.formula, what, "rule", pair.needed)

    def _varied(self, plain: JumpProcess, rates: list[Rate]) -> tuple[JumpProcess, list[Rate]]:
        """The varying game's process, and its `rates` with those of mutation and the variables."""
        setting, finite = self.setting, self.N is not None
        layout, _ = packed(self._numbers)
        environment = setting.process((), layout, finite)
        replacements = tuple(
            (name, tuple(map(as_formula, group))) for name, group in self._formulas.items()
        )
        parts = tuple(rate.formula for rate in rates)
        process, formulas = varied(plain, replacements, environment, finite, parts)
        chances = list(self.mutation.requirements()) if rates else []
        formulas = formulas + in_process_terms(
            [c.formula for c in chances], setting.space, layout, finite
        )
        pairs = zip(rates + chances, formulas, strict=True)
        rates = [rate._replace(formula=as_formula(formula)) for rate, formula in pairs]
        return process, rates + setting.rates((), environment) if rates else []
