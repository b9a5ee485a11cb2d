"""The environment: variables that switch at random or move continuously, and the time.

Its formulas, like payoffs and rates, use `share(i)`, the names of parameters, the variables' own
names, and `t`. In a state, each variable has a column after those of the species: the number of a
switching variable's present value, then each continuous variable, then the time.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.model.arithmetic import Number, less, where
from qcyc.model.formula import Formula, as_formula, share
from qcyc.model.interval import Interval
from qcyc.model.process import Reaction
from qcyc.model.state_space import TIME, Variables

FARTHEST = 1e15  # a range with no end is checked up to this


@dataclass(frozen=True)
class Switching:
    """It jumps from `values[a]` to `values[b]` at the rate `rates[a][b]`, whatever N is."""

    name: str
    values: tuple[float, ...]
    rates: tuple[tuple[Formula, ...], ...]
    start: int = 0  # the number of its first value


@dataclass(frozen=True)
class Continuous:
    """It obeys dv/dt = `rate`, and must stay between `low` and `high`."""

    name: str
    rate: Formula
    start: float
    low: float = 0.0
    high: float = np.inf


@dataclass(frozen=True)
class Environment:
    switching: tuple[Switching, ...] = ()
    continuous: tuple[Continuous, ...] = ()
    has_time: bool = False  # whether any formula uses t
    period: float | None = None  # after which they all repeat
    horizon: float = np.inf  # no run goes beyond this time, so no rate is judged later

    @cached_property
    def variables(self) -> Variables:
        switching = tuple(variable.name for variable in self.switching)
        continuous = tuple(variable.name for variable in self.continuous)
        signed = tuple(variable.name for variable in self.continuous if variable.low < 0)
        choices = tuple(len(variable.values) for variable in self.switching)
        return Variables(switching, continuous, self.has_time, signed, choices)

    @property
    def moving(self) -> tuple[Continuous, ...]:
        """The continuous variables, and the time as one whose rate is 1."""
        clock = Continuous(TIME, as_formula(1.0), 0.0, 0.0, self.period or self.horizon)
        return self.continuous + (clock,) * self.has_time

    @property
    def formulas(self) -> Iterator[Formula]:
        yield from (rate for each in self.switching for row in each.rates for rate in row)
        yield from (each.rate for each in self.continuous)

    @property
    def at_start(self) -> dict[str, float]:
        """The value of each variable when a run begins."""
        first = {each.name: each.values[each.start] for each in self.switching}
        return first | {each.name: each.start for each in self.moving}

    @property
    def ranges(self) -> dict[str, Interval]:
        """The values that each variable can take."""
        ends = {each.name: (min(each.values), max(each.values)) for each in self.switching}
        ends |= {each.name: (each.low, each.high) for each in self.moving}
        return {name: Interval(*np.clip(pair, -FARTHEST, FARTHEST)) for name, pair in ends.items()}

    @property
    def constants(self) -> Arrays:
        """The groups that it adds to a process's constants."""
        if not self.variables.names:
            return {}
        columns = [(each.start, 0, len(each.values) - 1) for each in self.switching]
        rows = np.array([*columns, *((each.start, each.low, each.high) for each in self.moving)])
        groups = dict(zip(("variable start", "variable low", "variable high"), rows.T, strict=True))
        groups |= {f"values {each.name}": np.array(each.values) for each in self.switching}
        return groups | ({"period": np.array([self.period])} if self.period else {})

    def switches(self, first_column: int) -> tuple[Reaction, ...]:
        """Each jump of a switching variable, as a reaction of the number in its column."""
        found = []
        for column, each in enumerate(self.switching, first_column):
            for old, new in permutations(range(len(each.values)), 2):
                if (rate := each.rates[old][new]) is not as_formula(0.0):
                    # The number is exact. A comparison would be guarded against round-off, slowly.
                    is_another = share(column) + float(-old)
                    rate = as_formula(where(is_another, 0.0, rate))
                    key = f"environment.{each.name}.switching.{old}.{new}"
                    found.append(Reaction(((column, old),), ((column, new),), rate, key=key))
        return tuple(found)

    def values_in(self, columns: Sequence[Number] | Array) -> dict[str, Number]:
        """The value of each variable by name, from the environment's columns of a state."""
        options = {each.name: each.values for each in self.switching}
        return variable_values(self.variables, columns, options)


def variable_values(
    variables: Variables, columns: Sequence[Number] | Array, options: Mapping[str, Sequence[Number]]
) -> dict[str, Number]:
    """The value of each variable, from its column and the `options` of each switching one."""
    values = dict(zip(variables.names, columns, strict=True))
    for name in variables.switching:
        number, (chosen, *later) = values[name], options[name]
        for k, option in enumerate(later):
            chosen = where(less(k + 0.5, number), option, chosen)
        values[name] = chosen
    return values
