"""The forms that a variable of the `environment` may take."""

from __future__ import annotations

import math
import re
from typing import Annotated

from pydantic import Field, PlainValidator, WithJsonSchema

from qcyc.config.schema.forms import MAPPING, WORD, Section, by_shape
from qcyc.config.schema.values import Arithmetic, Parameter, formula
from qcyc.config.syntax.expression import Expression

_ENDLESS = re.compile(r"(?P<sign>[-−+]?)\.?(inf|infinity|∞)", re.IGNORECASE)


def _end_of_range(value: object) -> Expression | float:
    if endless := _ENDLESS.fullmatch(str(value)):
        return math.inf if endless["sign"] in ("", "+") else -math.inf
    return formula(value)


_End = Annotated[
    Expression | float,
    PlainValidator(_end_of_range),
    WithJsonSchema({"type": ["number", "string"]}),
]


class VariableSection(Section):
    """Continuous, with a `rate`; or switching at random between its `values`."""

    rate: Arithmetic | None = Field(None, description="Its rate of change.")
    range: list[_End] | None = Field(None, description="Its least and greatest value (0, inf).")
    values: list[Arithmetic] | None = Field(None, description="Those that it switches between.")
    switching: list[list[Arithmetic]] | None = Field(
        None, description="The rates of switching, from the row's value to the column's."
    )
    start: Arithmetic | None = Field(None, description="Its value at time 0.")


Variable = Annotated[
    Annotated[Parameter, WORD] | Annotated[VariableSection, MAPPING],
    by_shape("{rate: ..., start: ...}, or {values: ..., switching: ...}, or one value to hold"),
]
