"""A table as it was read, before it is known what game it belongs to."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from qcyc.config import limits
from qcyc.config.syntax.document import Node
from qcyc.config.syntax.spelling import quoted
from qcyc.errors import InputError

# What a table is for, which helps to tell a header of numbers from a row of payoffs.
Shape = Literal["square", "rectangular", "group"]


class Cell(NamedTuple):
    text: str
    origin: str | None = None  # where it stands, as in "table.csv, cell B3"
    second: str | None = None  # in a pair of payoffs, the column player's

    def error(self, message: str) -> InputError:
        return InputError(f"{self.origin}: {message}" if self.origin else message)


@dataclass(frozen=True)
class Table:
    rows: list[list[Cell]]
    row_names: list[Cell] | None = None
    column_names: list[Cell] | None = None

    def __post_init__(self) -> None:
        limits.check(sum(map(len, self.rows)), limits.VALUES, "cells", "use fewer strategies")
        for names in (self.row_names or [], self.column_names or []):
            seen = set()
            for name in names:
                if not name.text:
                    raise name.error("has no name; give every row and column one, or none")
                if name.text in seen:
                    raise name.error(f"{quoted(name.text)} is given twice; rename one")
                seen.add(name.text)

    def players(self) -> list[Table]:
        """Itself, or the row and the column player's tables if its cells are pairs."""
        cells = [cell for row in self.rows for cell in row]
        if all(cell.second is None for cell in cells):
            return [self]
        for cell in cells:
            if cell.second is None:
                message = "is one payoff among pairs; give both players' payoffs, as in (3, 0)"
                raise cell.error(f"{quoted(cell.text)} {message}")
        seconds = [[Cell(cell.second or "", cell.origin) for cell in row] for row in self.rows]
        return [self, replace(self, rows=seconds)]

    def node(self, line: int | None) -> Node:
        """The table as a config would state it: lists, or mappings where there are names."""

        def joined(items: list[Node], names: list[Cell] | None, origin: str | None) -> Node:
            if names is None:
                return Node(items, line, origin=origin)
            entries = dict(zip([name.text for name in names], items, strict=True))
            return Node(entries, line, origin=origin)

        origins = [row[0].origin for row in self.rows]
        if self.row_names:
            origins = [name.origin for name in self.row_names]
        rows = [
            joined([Node(c.text, line, origin=c.origin) for c in row], self.column_names, origin)
            for row, origin in zip(self.rows, origins, strict=True)
        ]
        return joined(rows, self.row_names, None)
