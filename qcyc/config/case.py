"""A case: one model and what to do with it, as the commands receive it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from qcyc.arrays import Array
from qcyc.config.fit import Fit
from qcyc.config.syntax.expression import Expression
from qcyc.model import Model
from qcyc.model.demes import Graph
from qcyc.model.formula import Formula
from qcyc.model.state_space import NO_VARIABLES, Variables

EXACT_PARTS = ("fixation", "stationary", "spectrum", "gradient", "quasi_stationary")
AS_ELSEWHERE = -1  # a count that `simulation.start_in` leaves as it is in the other demes


@dataclass(frozen=True, eq=False)
class Axis:
    """A swept parameter."""

    name: str
    values: Array
    log: bool


@dataclass(frozen=True, eq=False)
class Simulation:
    runs: int | None = None
    duration: float | None = None
    dt: float | None = None
    burn_in: float | None = None
    start: Literal["fixed_point"] | Array = "fixed_point"  # or (M,) whole counts
    method: Literal["gillespie", "leap"] = "gillespie"
    step: float | None = None
    keep: int | None = None  # how many runs to store; None is all
    start_shares: Array | None = None  # (M,) before rounding, if the start was given as shares
    start_in: tuple[tuple[Array, Array], ...] = ()  # some demes' places, and their counts (M,)


@dataclass(frozen=True, eq=False)
class Escape:
    """When a run of `escape` ends. With no outcomes, it ends when a strategy fixes."""

    # Of `share(i)` and numbers, and not 0 where the condition is true.
    outcomes: Mapping[str, Formula] = field(default_factory=dict)
    method: Literal["auto", "exact", "simulation"] = "auto"
    texts: Mapping[str, str] = field(default_factory=dict)  # each condition as it was written


@dataclass(frozen=True, eq=False)
class Case:
    """One model with its settings. `model()` builds it, and `at` gives a point of its sweep.

    It pickles, so workers can take it.
    """

    name: str
    strategies: tuple[str, ...]  # of all populations, as in `Male.Faithful`
    rule: str  # a name in RULES, `custom`, `transitions` or `reactions`
    parameters: Mapping[str, float]  # defaults and derived ones included
    build: Callable[[Mapping[str, float]], Model]
    N: int | None = None
    near: Array | None = None  # (M,) shares
    seed: int | None = None
    simulation: Simulation | None = None
    follow: Axis | None = None
    grid: tuple[Axis, Axis] | None = None
    populations: tuple[str, ...] = ()  # their names; none for a plain game
    variables: Variables = NO_VARIABLES  # of the environment
    graph: Graph | None = None  # of its demes
    is_periodic: bool = False  # whether its rates depend on the time, with a `period`
    game_varies: bool = False  # whether payoffs, mutation or the rule depend on the state
    is_synchronous: bool = False  # whether time counts rounds, in which everyone moves at once
    sweep: tuple[Axis, ...] = ()  # with one, the other fields are those of its first point
    point: Mapping[str, float] = field(default_factory=dict)  # the values that `at` was given
    observe: Mapping[str, Formula] = field(default_factory=dict)  # of `share(i)` and numbers, at N
    observe_in_flow: Mapping[str, Formula] = field(default_factory=dict)  # the same as N → ∞
    observes_game: bool = False  # whether they or `escape` use payoffs, groups or co-operation
    escape: Escape | None = None
    fit: Fit | None = None
    parts: tuple[str, ...] = EXACT_PARTS  # what `exact` computes
    cycles: bool = True  # whether `fixedpoints` looks for them
    warnings: tuple[str, ...] = ()  # logged while the config was read
    # The parameters that use others, each after those that it uses.
    derived: Mapping[str, Expression] = field(default_factory=dict)
    # Gives the case with the fields that depend on its parameters worked out from them.
    bind: Callable[[Case], Case] | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        """The `strategy` axis of the flow: the strategies, then the continuous variables."""
        return self.strategies + self.variables.continuous

    @property
    def has_fixed_points(self) -> bool:
        """Whether it has one flow that does not change in time, and so may have fixed points."""
        return not (self.variables.switching or self.variables.has_time)

    @property
    def names_parts(self) -> bool:
        """Whether the user chose among the parts of `exact`, and so misses any that is left out."""
        return self.parts != EXACT_PARTS

    @property
    def stream(self) -> str:
        """Names the random streams: the case, and in a sweep the values at this point."""
        values = (f"/{name}={value!r}" for name, value in sorted(self.point.items()))
        return self.name + "".join(values)

    def values(self, changes: Mapping[str, float] | None = None) -> dict[str, float]:
        """The parameters with some changed, and those that use them worked out again."""
        changes = changes or {}
        values = {**self.parameters, **changes}
        for name, expression in self.derived.items():
            if name not in changes:
                values[name] = expression.finite(values, f"parameters.{name}")
        return values

    def model(self, changes: Mapping[str, float] | None = None) -> Model:
        """The model, with some parameters changed. Raises InputError where it is unsound."""
        return self.build(self.values(changes)) if changes else self._own_model

    @cached_property
    def _own_model(self) -> Model:
        return self.build(self.values())

    def __getstate__(self) -> dict[str, object]:
        """A worker builds the model again, which costs less than sending its rates."""
        return {name: value for name, value in vars(self).items() if name != "_own_model"}

    def at(self, point: Mapping[str, float]) -> Case:
        """The unswept case at one point of its sweep. Raises InputError where there is none."""
        point = {name: float(value) + 0.0 for name, value in point.items()}  # -0.0 is 0.0
        case = replace(
            self,
            parameters=self.values(point),
            derived={name: text for name, text in self.derived.items() if name not in point},
            point={**self.point, **point},
            sweep=(),
            warnings=(),
        )
        return self.bind(case) if self.bind else case
