"""A game whose payoffs, mutation or rule's parameters depend on the state or the environment.

Its process is the plain game's, with a formula in place of each constant that varies, and with the
environment's own events and motion added.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from qcyc.arrays import Array
from qcyc.errors import InputError
from qcyc.model.arithmetic import Number
from qcyc.model.formula import Formula, as_formula, evaluate
from qcyc.model.interval import Interval
from qcyc.model.process import JumpProcess, symbols
from qcyc.model.selection import TIE, Selection
from qcyc.model.translation import in_process_terms

Replacements = tuple[tuple[str, tuple[Formula, ...]], ...]  # for some groups of constants


@dataclass(frozen=True, eq=False)
class VaryingSelection(Selection):
    """Selection whose payoffs and w are formulas. What a search would find must be given."""

    ranges: Mapping[str, Number] = field(default_factory=dict)  # of each symbol in the formulas
    typical: Mapping[str, float] = field(default_factory=dict)  # their values in an ordinary state

    @cached_property
    def _centres(self) -> list[float]:
        return [0.0] * len(self._payoffs)

    @cached_property
    def scores(self) -> dict[int, Array]:
        return self._weighted_payoffs()

    def _entries(self, values: Mapping[str, Number]) -> Iterator[list[Number]]:
        """The entries of each table of scores, at these values."""
        with np.errstate(all="ignore"):
            for table in self.scores.values():
                yield evaluate(table.ravel().tolist(), values)

    @cached_property
    def score_range(self) -> tuple[float, float]:
        low = high = 0.0
        for entries in self._entries(self.ranges):
            bounds = [Interval.of(entry) for entry in entries]
            if any(bound.unproved != 0 for bound in bounds):
                return -np.inf, np.inf
            low += min(bound.low for bound in bounds)
            high += max(bound.high for bound in bounds)
        return low, high

    @property
    def tie(self) -> float:
        sizes = (
            np.nan_to_num(np.abs(each), posinf=0).max() for each in self._entries(self.typical)
        )
        return 0.0 if self.players is None else float(TIE * (sum(sizes) + self.exponential))

    @cached_property
    def delta(self) -> float:
        if self.delta_f_max is None:
            raise InputError(
                f"is missing, and the {self.rule_name} rule needs it where payoffs vary; give a "
                "number that no difference of fitness exceeds",
                "parameters.delta_f_max",
            )
        return self.delta_f_max

    def check_fitness(self) -> None:
        """Fitness is checked state by state instead, with the rates."""


@lru_cache(maxsize=32)
def varied(
    plain: JumpProcess,
    replacements: Replacements,
    environment: JumpProcess,
    finite: bool,
    parts: tuple[Formula, ...],
) -> tuple[JumpProcess, list[Formula]]:
    """The process of the varying game, and the `parts` of its `plain` process in the same terms.

    `environment` has the whole space and layout, and the events and motion of the variables.
    """
    written = [formula for _, formulas in replacements for formula in formulas]
    constants = [each for name, group in replacements for each in symbols(name, len(group))]
    terms = in_process_terms(written, environment.space, environment.layout, finite)
    meanings = {each.operands[0]: term for each, term in zip(constants, terms, strict=True)}

    def replaced(formulas: Sequence[Formula]) -> tuple[Formula, ...]:
        return tuple(map(as_formula, evaluate(formulas, meanings)))

    process = replace(
        environment,
        stoichiometry=plain.stoichiometry + environment.stoichiometry,
        propensities=replaced(plain.propensities) + environment.propensities,
        chances=replaced(plain.chances),
        degree=plain.degree + 2,
    )
    return process, list(replaced(parts))
