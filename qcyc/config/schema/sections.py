"""The shape of a config. One statement serves both the reader and `qcyc schema`."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Discriminator, Field, Tag

from qcyc.config.schema.values import (
    Arithmetic,
    Label,
    NotNegative,
    Number,
    Points,
    Population,
    Positive,
    Runs,
    Seed,
    one_of,
    spellings,
)
from qcyc.model import RULES
from qcyc.model.games import GAMES

_STARTS, _METHODS = ("fixed_point", "centre"), ("gillespie", "leap")
_FITNESS, _SCALES = ("linear", "exponential"), ("linear", "log")


def _shape(value: object) -> str:
    if isinstance(value, list):
        return "<list>"
    return "<mapping>" if isinstance(value, dict) else "<word>"


def _game_kind(value: object) -> str:
    if not isinstance(value, dict):
        return "<word>"
    if "memory_one" in value:
        return "<memory_one>"
    grouped = "group_size" in value or isinstance(value.get("payoffs"), dict)
    return "<group>" if grouped else "<matrix>"


def _by_shape(forms: str) -> Discriminator:
    return Discriminator(_shape, custom_error_type="shape", custom_error_message=f"give {forms}")


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)


class MatrixGame(Section):
    """A game between two players."""

    strategies: list[Label] | None = Field(None, description="Names; by default S1, S2, ...")
    payoffs: list[list[Arithmetic]] = Field(description="Row i, column j: what i earns against j.")


class MemoryOneGame(Section):
    """The endlessly repeated prisoner's dilemma, with parameters T, R, P, S and epsilon."""

    memory_one: dict[Label, list[Arithmetic]] = Field(
        description="Each strategy's chance to co-operate after CC, CD, DC and DD (own move "
        "first), and optionally on the first move."
    )


class GroupGame(Section):
    """A game in groups, in which a strategy's name stands for how many of the group play it."""

    group_size: Arithmetic = Field(description="Players in a group, the focal one included.")
    payoffs: dict[Label, Arithmetic] = Field(description="What each strategy earns in a group.")


class Span(Section):
    """Evenly spaced values, with both ends included."""

    first: Number = Field(alias="from")
    to: Number
    points: Points
    scale: Annotated[str, one_of(_SCALES), spellings(_SCALES)] = "linear"


Sweep = Annotated[
    Annotated[Span, Tag("<mapping>")] | Annotated[list[Number], Tag("<list>")],
    _by_shape("a list of values, or {from: 0, to: 1, points: 50}"),
]
_Listed = Annotated[list[NotNegative], Tag("<list>")]
_Named = Annotated[dict[Label, NotNegative], Tag("<mapping>")]
Mix = Annotated[_Listed | _Named, _by_shape("a list of shares, or shares by strategy name")]
_StartWord = Annotated[str, one_of(_STARTS, ", or a list of counts or shares"), spellings(_STARTS)]
Start = Annotated[Annotated[_StartWord, Tag("<word>")] | _Listed | _Named, Discriminator(_shape)]
Game = Annotated[
    Annotated[str, one_of(GAMES, ", or a mapping with `payoffs`"), spellings(GAMES), Tag("<word>")]
    | Annotated[MatrixGame, Tag("<matrix>")]
    | Annotated[MemoryOneGame, Tag("<memory_one>")]
    | Annotated[GroupGame, Tag("<group>")],
    Discriminator(_game_kind),
]
Mutation = Annotated[
    Annotated[str, one_of(["uniform"], ", or a matrix"), spellings(["uniform"]), Tag("<word>")]
    | Annotated[list[list[Arithmetic]], Tag("<list>")],
    _by_shape("`uniform`, or a matrix as a list of rows"),
]


class Parameters(Section):
    """The game's own parameters, and those of the process."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Number] = Field(init=False)

    N: Population | None = Field(None, description="The number of players.")
    u: Number | None = Field(None, description="Chance of mutating to each other strategy (0).")
    w: Number | None = Field(None, description="Intensity of selection (1).")
    mu: Number | None = Field(None, description="Rate of spontaneous switching (0).")
    delta_f_max: Number | None = Field(None, description="Replaces Δ in linear_moran and local.")


class SimulationSection(Section):
    """The stochastic runs of `spectrum`, `compare` and `simulate`."""

    runs: Runs | None = Field(None, description="Independent runs; 0 leaves only the theory.")
    duration: Positive | None = Field(None, description="The recorded span of time.")
    dt: Positive | None = Field(None, description="The time between samples.")
    burn_in: NotNegative | None = Field(None, description="Time simulated before recording.")
    start: Start = Field("fixed_point", description="Or counts that sum to N, or shares.")
    method: Annotated[str, one_of(_METHODS), spellings(_METHODS)] = Field(
        "gillespie", description="gillespie is exact; leap approximates large populations."
    )
    step: Positive | None = Field(None, description="The step of a leap; chosen if absent.")


class Config(Section):
    """An experiment on an evolutionary game in a finite population."""

    model_config = ConfigDict(title="qcyc config")

    game: Game = Field(description="A built-in game, or one of your own.")
    rule: Annotated[str, one_of(RULES), spellings(RULES)] = Field(
        "moran", description="How one player comes to replace another."
    )
    parameters: Parameters | None = None
    mutation: Mutation = Field("uniform", description="Row k: the offspring of a parent k.")
    fitness: Annotated[str, one_of(_FITNESS), spellings(_FITNESS)] = Field(
        "linear", description="linear is 1 - w + w payoff; exponential is exp(w payoff)."
    )
    near: Mix | None = Field(None, description="Study the fixed point nearest to this mix.")
    seed: Seed | None = Field(None, description="Drawn and stored if absent.")
    simulation: SimulationSection | None = None
    follow: dict[str, Sweep] | None = Field(None, description="One parameter to sweep.")
    grid: dict[str, Sweep] | None = Field(None, description="The two axes of a phase diagram.")
    cases: dict[str, dict[str, Any] | None] | None = Field(
        None, description="Names, each with its overrides: {large: {N: 1e6, simulation.runs: 0}}."
    )


def keys_of(*sections: type[Section]) -> list[str]:
    fields = (item for section in sections for item in section.model_fields.items())
    return list(dict.fromkeys(field.alias or name for name, field in fields))


def json_schema() -> dict[str, Any]:
    schema = Config.model_json_schema()
    del schema["required"]  # the cases may name the game
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "anyOf": [{"required": ["game"]}, {"required": ["cases"]}],
    }
