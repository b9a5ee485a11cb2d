"""A table as it was read, before it is known what game it belongs to."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.config import limits
from qcyc.config.syntax.document import Node
from qcyc.config.syntax.spelling import listing, quoted, shortened
from qcyc.errors import InputError

# What a table is for, which helps to tell a header of numbers from a row of payoffs.
Shape = Literal["square", "rectangular", "group"]


class Cell(NamedTuple):
    text: str
    origin: str | None = None  # where it stands, as in "table.csv, cell B3"
    second: str | None = None  # in a pair of payoffs, the column player's

    def error(self, message: str) -> InputError:
        return InputError(f"{self.origin}: {message}" if self.origin else message)

    def not_a_number(self) -> InputError:
        return self.error(f"{quoted(self.text)} is not a number; write one such as -0.5 or 1/3")


Row = list[Cell]


def plain_number(text: str) -> float:
    """NaN for a text that is no plain number."""
    try:
        return float(text)
    except ValueError:
        return np.nan


def generated_names(labels: dict[int, Cell]) -> Row:
    """Another program's labels, by its numbers. A long or repeated one gains its number."""
    copies = Counter(label.text for label in labels.values())
    names = []
    for number, label in labels.items():
        if copies[label.text] > 1 or len(label.text) > limits.NAME_LENGTH:
            suffix = f" ({number})"
            stem = shortened(label.text, limits.NAME_LENGTH - len(suffix))
            label = label._replace(text=stem + suffix)
        names.append(label)
    return names


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    row_names: Row | None = None
    column_names: Row | None = None
    may_have_numbers_as_names: bool = False  # on the edge that has no words; see numeric_names.py

    def __post_init__(self) -> None:
        limits.check(sum(map(len, self.rows)), limits.NUMBERS, "cells", "use fewer strategies")
        for names in (self.row_names or [], self.column_names or []):
            seen = set()
            for name in names:
                if not name.text:
                    raise name.error("has no name; give every row and column one, or none")
                if name.text in seen:
                    raise name.error(f"{quoted(name.text)} is given twice; rename one")
                seen.add(name.text)

    @property
    def cells(self) -> list[Cell]:
        return [cell for row in self.rows for cell in row]

    @property
    def has_names(self) -> bool:
        return bool(self.row_names or self.column_names)

    @cached_property
    def numbers(self) -> Array:
        """(row, column): the payoffs, with NaN for a pair, and for any that is no plain number."""
        width = max(map(len, self.rows))
        numbers = np.full((len(self.rows), width), np.nan)
        for i, row in enumerate(self.rows):
            numbers[i, : len(row)] = [np.nan if c.second else plain_number(c.text) for c in row]
        return numbers

    def with_rows(self, rows: list[Row]) -> Table:
        return replace(self, rows=rows)

    def describe(self) -> str:
        """Its size and names, so that the user can see that it was read as it was meant."""
        size = f"{len(self.rows)} × {len(self.rows[0])}"
        size += " payoffs" if self.rows[0][0].second is None else " pairs of payoffs"
        rows, columns = (
            listing((shortened(name.text, 30) for name in names), most=8) if names else "unnamed"
            for names in (self.row_names, self.column_names)
        )
        if rows == columns:
            return f"{size}; rows and columns {rows}"
        return f"{size}; rows {rows}; columns {columns}"

    def players(self) -> list[Table]:
        """Itself, or the row and the column player's tables if its cells are pairs."""
        if all(cell.second is None for cell in self.cells):
            return [self]
        for cell in self.cells:
            if cell.second is None:
                message = "is one payoff among pairs; give both players' payoffs, as in (3, 0)"
                raise cell.error(f"{quoted(cell.text)} {message}")
        seconds = [[Cell(cell.second or "", cell.origin) for cell in row] for row in self.rows]
        return [self, self.with_rows(seconds)]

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
