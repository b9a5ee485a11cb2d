"""The forms that `game` may take."""

from __future__ import annotations

from typing import Annotated

from pydantic import Discriminator, Field, Tag

from qcyc.config.schema.forms import (
    LIST,
    MAPPING,
    WORD,
    ListedRows,
    Matrix,
    Mix,
    Section,
    TableText,
    by_shape,
)
from qcyc.config.schema.values import Arithmetic, Label, Points, Switch, one_of, spellings
from qcyc.model.games import GAMES

PLAYERS = ("Row", "Column")  # the populations of a bimatrix game
_NAMES = "Names; by default those in the table, or S1, S2, ..."
_RATES = "The rate of each `From -> To`, in which a strategy's name stands for its share."
_START = "The shares that fix any further conserved totals, and where runs begin."


def numbered(count: int) -> list[str]:
    """The names of strategies that are given none."""
    return [f"S{i + 1}" for i in range(count)]


class _Game(Section):
    """What every form takes, so that it can say why a key has no meaning there."""

    self_interaction: Switch = Field(
        False, description="Whether a player of a matrix game also meets itself: π = A n/N."
    )


_Builtin = Annotated[str, one_of(GAMES, ", or a mapping with `payoffs`"), spellings(GAMES)]


class BuiltinGame(_Game):
    """A built-in game, in the form that takes further keys."""

    builtin: _Builtin = Field(description="Its name.")


class _Picking(_Game):
    """Keys that only an editor sees: the reader has carried them out on the matrices."""

    rename: dict[Label, Label] | None = Field(None, description="Other names, as {Old: New}.")
    only: list[Label] | None = Field(None, description="The strategies to keep, in order.")


class MatrixGame(_Picking):
    """A game between two players."""

    strategies: list[Label] | None = Field(None, description=_NAMES)
    payoffs: Matrix = Field(description="Row i, column j: what i earns against j. Or a file.")


class MemoryOneGrid(Section):
    """Every memory-one strategy whose four chances lie on an even grid from 0 to 1."""

    grid: Points = Field(description="The points of the grid.")


def _memory_one_form(value: object) -> str:
    if not isinstance(value, dict):
        return WORD.tag
    return "<grid>" if "grid" in value and not isinstance(value["grid"], list) else MAPPING.tag


_MemoryOne = Annotated[
    Annotated[str, one_of(["all"], ", {grid: 5}, or strategies by name"), spellings(["all"]), WORD]
    | Annotated[MemoryOneGrid, Tag("<grid>")]
    | Annotated[dict[Label, list[Arithmetic]], MAPPING],
    Discriminator(_memory_one_form),
]


class MemoryOneGame(_Game):
    """The endlessly repeated prisoner's dilemma, with parameters T, R, P, S and epsilon."""

    memory_one: _MemoryOne = Field(
        description="Each strategy's chance to co-operate after CC, CD, DC and DD (own move "
        "first), and optionally on the first move. Or `all` sixteen pure ones, or {grid: n}."
    )


_GroupRow = Annotated[
    Annotated[Arithmetic, WORD]
    | Annotated[list[Arithmetic], LIST]
    | Annotated[dict[Label, Arithmetic], MAPPING],
    by_shape("an expression, or a row"),
]


class GroupGame(_Game):
    """A game in groups, in which a strategy's name stands for how many of the group play it."""

    group_size: Arithmetic = Field(description="Players in a group, the focal one included.")
    strategies: list[Label] | None = Field(None, description=_NAMES)
    payoffs: Annotated[
        Annotated[dict[Label, _GroupRow], MAPPING] | ListedRows | TableText, by_shape("a table")
    ] = Field(description="What each strategy earns: an expression, or a row of a table.")


_Names = Annotated[Annotated[Label, WORD] | Annotated[list[Label], LIST], by_shape("names")]


class BimatrixGame(_Picking):
    """A game between the populations Row and Column."""

    strategies: (
        Annotated[
            Annotated[list[_Names], LIST] | Annotated[dict[Label, list[Label]], MAPPING],
            by_shape("a list of names for each player"),
        ]
        | None
    ) = Field(None, description="The row player's names, and the column player's.")
    bimatrix: Annotated[Annotated[list[Matrix], LIST] | TableText, by_shape("[A, B]")] = Field(
        description="[A, B]: what the row and the column player earn in row i and column j."
    )


class PopulationSection(Section):
    """One of several populations."""

    strategies: list[Label] | None = Field(None, description=_NAMES)
    payoffs: dict[Label, Matrix] | None = Field(
        None, description="A matrix for each population that it plays. Rows are its own strategies."
    )
    size: Arithmetic | None = Field(None, description="It has size × N players (1).")
    players: Arithmetic | None = Field(None, description="Their number, in place of `size`.")
    speed: Arithmetic | None = Field(None, description="Multiplies the rates of its events (1).")


class PopulationsGame(_Game):
    """Populations that play one another, or that are joined by transitions."""

    populations: dict[Label, PopulationSection]
    transitions: dict[str, Arithmetic] | None = Field(None, description=_RATES)
    start: Mix | None = Field(None, description=_START)


class TransitionsGame(_Game):
    """A process whose rates are given outright."""

    strategies: list[Label] | None = Field(None, description="Names; by default as they appear.")
    transitions: dict[str, Arithmetic] = Field(description=_RATES)
    start: Mix | None = Field(None, description=_START)


class MassAction(Section):
    """A rate in proportion to the number of ways to draw the species before the arrow."""

    mass_action: Arithmetic = Field(description="The rate constant.")


_OneRate = Annotated[Arithmetic, WORD] | Annotated[MassAction, MAPPING]
_RATE_FORMS = "a rate, or {mass_action: k}"
_Rates = Annotated[list[Annotated[_OneRate, by_shape(_RATE_FORMS)]], Field(min_length=1), LIST]


class ReactionsGame(_Game):
    """Species that are born, die and react, so that their total need not stay the same."""

    # Only an editor sees this key: the reader has put the file's reactions in its place.
    sbml: str | None = Field(None, description="A file with the reactions, start and parameters.")
    strategies: list[Label] | None = Field(None, description="The order of the species.")
    reactions: dict[str, Annotated[_OneRate | _Rates, by_shape(_RATE_FORMS)]] = Field(
        {}, description="The rate of each, such as `2 X + Y -> 3 X`. A name stands for a density."
    )
    start: Mix | None = Field(
        None, description="The densities that fix the conserved totals, and where runs begin."
    )


# By tag. Each but the last is told by the key of that name.
FORMS: dict[str, type[Section]] = {
    "<builtin>": BuiltinGame,
    "<memory_one>": MemoryOneGame,
    "<populations>": PopulationsGame,
    "<transitions>": TransitionsGame,
    "<reactions>": ReactionsGame,
    "<bimatrix>": BimatrixGame,
    "<group_size>": GroupGame,
    "<matrix>": MatrixGame,
}


def _form(value: object) -> str:
    if not isinstance(value, dict):
        return WORD.tag
    payoffs = value.get("payoffs")
    expressions = isinstance(payoffs, dict) and any(isinstance(v, str) for v in payoffs.values())
    otherwise = "<group_size>" if expressions else "<matrix>"
    return next((tag for tag in FORMS if tag.strip("<>") in value.keys() - {"matrix"}), otherwise)


Game = Annotated[
    Annotated[_Builtin, WORD]
    | Annotated[BuiltinGame, Tag("<builtin>")]
    | Annotated[MatrixGame, Tag("<matrix>")]
    | Annotated[MemoryOneGame, Tag("<memory_one>")]
    | Annotated[GroupGame, Tag("<group_size>")]
    | Annotated[BimatrixGame, Tag("<bimatrix>")]
    | Annotated[PopulationsGame, Tag("<populations>")]
    | Annotated[TransitionsGame, Tag("<transitions>")]
    | Annotated[ReactionsGame, Tag("<reactions>")],
    Discriminator(_form),
]
