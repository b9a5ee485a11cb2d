"""A checked config: what the experiments receive."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from qcyc.arrays import Array
from qcyc.config.syntax.document import location
from qcyc.config.syntax.spelling import shortened
from qcyc.errors import InputError
from qcyc.model import Model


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
    start: Literal["fixed_point"] | Array = "fixed_point"  # or whole counts that sum to N
    method: Literal["gillespie", "leap"] = "gillespie"
    step: float | None = None


@dataclass(frozen=True, eq=False)
class Case:
    """One model and what to do with it. It pickles, so workers can take it."""

    name: str
    strategies: tuple[str, ...]
    rule: str
    parameters: Mapping[str, float]  # defaults included
    build: Callable[[Mapping[str, float]], Model]
    N: int | None = None
    near: Array | None = None  # shares
    seed: int | None = None
    simulation: Simulation | None = None
    follow: Axis | None = None
    grid: tuple[Axis, Axis] | None = None

    def model(self, changes: Mapping[str, float] | None = None) -> Model:
        """The model, with some parameters changed. Raises InputError where it is unsound."""
        return self.build({**self.parameters, **(changes or {})})


@dataclass(frozen=True, eq=False)
class Experiment:
    cases: tuple[Case, ...]
    text: str  # the resolved config as YAML; reading it back gives this experiment
    source: str  # the file's name, for messages
    lines: Mapping[str, int] = field(default_factory=dict)  # of each dotted key

    def locate(self, error: InputError, case: Case | None = None) -> InputError:
        """The error, with the file, line and case that it comes from."""
        if case is None and len(self.cases) == 1:
            case = self.cases[0]
        prefix = f"cases.{(case or self.cases[0]).name}."
        own = {k.removeprefix(prefix): n for k, n in self.lines.items() if k.startswith(prefix)}
        if case is None:
            return located(error, self.source, own or self.lines)
        section = "follow" if case.follow else "grid"
        name = case.name if own or len(self.cases) > 1 else None
        lines = {**(own or self.lines)}
        for key in [key for key in lines if key.startswith(f"{section}.")]:
            # A parameter that is only swept stands nowhere else.
            lines.setdefault(key.replace(section, "parameters", 1), lines[key])
        return located(error, self.source, lines, name)


def located(
    error: InputError, source: str, lines: Mapping[str, int], case: str | None = None
) -> InputError:
    """The error at the line of its key, or of the nearest section above a key that is absent."""
    if error.place:
        return error
    key = error.key or ""
    while key and key not in lines:
        key = key.rpartition(".")[0]
    line = lines.get(key)
    where = location(source, line) + (f", case {case}" if case else "")
    return InputError(error.message, error.key and shortened(error.key, 250), where)
