"""The key `space`: a graph of demes, and migration between them."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, WithJsonSchema

from qcyc.config import limits
from qcyc.config.schema.forms import LIST, MAPPING, WORD, Section, TableText, by_shape
from qcyc.config.schema.values import Arithmetic, Label, counting

_Demes = Annotated[int, counting(1, limits.DEMES), WithJsonSchema({"type": ["integer", "string"]})]
_Edges = Annotated[Annotated[list[list[Label]], LIST] | TableText, by_shape("a list of pairs")]
_Rates = Annotated[
    Annotated[Arithmetic, WORD] | Annotated[dict[Label, Arithmetic], MAPPING],
    by_shape("one rate, or a rate for each species or population by name"),
]


class SpaceSection(Section):
    """Demes, each with a copy of the process and its own N. Give one of the four graphs."""

    ring: _Demes | None = Field(None, description="The number of demes on a ring.")
    torus: list[_Demes] | None = Field(None, description="The two sides of a square lattice.")
    complete: _Demes | None = Field(None, description="The number of demes, all of them joined.")
    edges: _Edges | None = Field(None, description="Pairs of demes, or a file of two columns.")
    migration: _Rates | None = Field(None, description="The rate of migration along each edge.")
