"""Large tables of plain numbers, which are read a row at a time into one array."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from qcyc.arrays import Array
from qcyc.config import limits
from qcyc.config.syntax.document import Node
from qcyc.config.syntax.large_matrix import LARGE, LargeMatrix
from qcyc.config.tables.delimited import cell_name, find_delimiter, read_rows
from qcyc.config.tables.names import split_off_names
from qcyc.config.tables.numbers import decimal_mark
from qcyc.config.tables.table import Cell, Row, Shape, Table, plain_number
from qcyc.errors import InputError

_HEAD = 3  # lines that tell the delimiter, the decimal mark and the header
_ANY_NUMBER = Cell("0")


@dataclass(frozen=True)
class LargeTable(Table):
    """Its `rows` only show its shape. The payoffs are the `values`."""

    values: Array = field(kw_only=True)

    @property
    def numbers(self) -> Array:
        return self.values

    def players(self) -> list[Table]:
        return [self]

    def node(self, line: int | None) -> Node:
        edges = self.row_names, self.column_names
        rows, columns = ([cell.text for cell in edge] if edge else None for edge in edges)
        return Node(LargeMatrix(self.values, rows, columns), line)


def large_table(values: Array, rows: Row | None = None, columns: Row | None = None) -> Table:
    """The table with these payoffs, and these names for its rows and columns."""
    blank = [_ANY_NUMBER] * values.shape[1]
    return LargeTable([blank] * len(values), rows, columns, values=values)


def read_if_large(text: str, source: str, shape: Shape) -> Table | None:
    """The table in delimited text, if it is large and holds nothing but plain numbers and names.

    None leaves it to `sheet.read_sheet`, which takes far more, but a cell at a time. If the text is
    too long for that, the cell that is in the way is refused.
    """
    if shape == "group" or len(text) <= 2 * LARGE:
        return None
    try:
        return _read(text.strip("\n").removeprefix("# "), source, shape)
    except InputError as error:
        if len(text) <= limits.TABLE_BYTES:
            return None
        rule = f"a table of over {limits.TABLE_BYTES:,} bytes holds only plain numbers and names"
        raise InputError(f"{error.message} ({rule})") from None


def _read(text: str, source: str, shape: Shape) -> Table | None:
    delimiter = find_delimiter("\n".join(text.split("\n", _HEAD)[:_HEAD]))
    rows = read_rows(text, delimiter, source)
    head = list(islice(rows, _HEAD))
    width = max(map(len, head))
    limits.check(
        width * (text.count("\n") + 1), 2 * limits.NUMBERS, "cells", "use fewer strategies"
    )
    sample = [Cell(entry, source) for row in head[1:] for entry in row[1:]]
    has_commas = decimal_mark(sample, delimiter) == ","

    # The edges go as cells to the code that finds the names, and the rest straight into an array.
    edges, numbers = [], []
    for i, row in enumerate(chain(head, rows)):
        if len(row) != width and (i > 0 or len(row) != width - 1):
            raise Cell("", cell_name(source, i, 0)).error(f"begins a row that is not {width} long")
        row += [""] * (width - len(row))
        cells = [Cell(x, cell_name(source, i, j)) for j, x in enumerate(row[:1] if i else row)]
        edges.append(cells + [_ANY_NUMBER] * (width - len(cells)))
        numbers.append(_numbers(row, has_commas))
    table = split_off_names(edges, shape)
    top, left = len(edges) - len(table.rows), width - len(table.rows[0])
    values = np.array(numbers)[top:, left:].copy()
    for i, j in np.argwhere(~np.isfinite(values))[:1]:
        raise Cell("", cell_name(source, i + top, j + left)).error("is no number; give one")
    if table.may_have_numbers_as_names and table.has_names:
        raise edges[0][0].error("has names on one edge alone; name both, or neither")
    return large_table(values, table.row_names, table.column_names) if values.size > LARGE else None


def _numbers(row: list[str], has_commas: bool) -> Array:
    """NaN stands for a cell that is no plain number."""
    if has_commas:
        row = ["" if "." in entry else entry.replace(",", ".") for entry in row]
    return np.array([*map(plain_number, row)])
