"""Where the table stands in a sheet: its rows and header, without titles and notes."""

from __future__ import annotations

import re
from itertools import pairwise
from statistics import mode

from qcyc.config import limits
from qcyc.config.tables.delimited import cell_name, find_delimiter, is_row_of_numbers, read_rows
from qcyc.config.tables.names import split_off_names
from qcyc.config.tables.numbers import check_commas, is_number, is_number_or_missing, read_numbers
from qcyc.config.tables.table import Cell, Row, Shape, Table
from qcyc.errors import InputError

_FENCE = re.compile(r"(?m)^ *```\w*$")  # copied with a table from a page or a chat
_RULE = re.compile(r"(?m)^[ \t|+:,;]*[-=_─]{2}[-=_─ \t|+:,;]*$")  # as drawn under a header
_COMMENT = re.compile(r"(?m)^# (.*)")


def read_sheet(text: str, source: str, shape: Shape) -> Table:
    """The table in delimited text. `source` is a file's name, or empty for rows in the config."""
    text = _RULE.sub("", _FENCE.sub("", text))
    body = _COMMENT.sub("", text)
    delimiter = find_delimiter(body)
    sheet = _cells(body, delimiter, source)
    first, last = _rows_of_payoffs(sheet, source)
    rows = [row for row in sheet[first : last + 1] if _texts(row)]
    header = _header(sheet[:first], rows)
    if not header and _COMMENT.search(text):
        header = _header_in_comment(_cells(_COMMENT.sub(r"\1", text), delimiter, source), rows)
    table = split_off_names(_without_empty_columns(header + rows), shape)
    if delimiter == "," and not table.column_names:  # a header would show a cell too many
        for line in body.splitlines():
            check_commas(line, source)
    return table.with_rows(read_numbers(table.rows, delimiter))


def _cells(text: str, delimiter: str, source: str) -> list[Row]:
    """All the cells of the sheet, with empty ones added so that its rows are equally long."""
    rows = list(read_rows(text, delimiter, source))
    width = max(map(len, rows), default=0)
    limits.check(width * len(rows), limits.CELLS, "cells", "keep only the table")
    sheet = []
    for i, row in enumerate(rows):
        entries = [entry.replace("\n", " ") for entry in row] + [""] * (width - len(row))
        sheet.append([Cell(entry, cell_name(source, i, j)) for j, entry in enumerate(entries)])
    return sheet


def _texts(row: Row) -> list[str]:
    return [cell.text for cell in row if cell.text]


def _width(rows: list[Row]) -> int:
    """The usual number of filled cells in a row."""
    return mode(len(_texts(row)) for row in rows)


def _rows_of_payoffs(sheet: list[Row], source: str) -> tuple[int, int]:
    """The first and the last. A damaged row beside the sound ones is kept, and refused later."""
    filled = [i for i, row in enumerate(sheet) if _texts(row)]
    sound = [i for i in filled if is_row_of_numbers(_texts(sheet[i]))]
    if not sound:
        raise _no_table(sheet, source)
    first, last = sound[0], sound[-1]
    width = _width([sheet[i] for i in sound])
    has_gaps = not set(range(first, last)) <= set(filled)

    def belongs(i: int, neighbour: int) -> bool:
        texts = _texts(sheet[i])
        is_apart = abs(i - neighbour) > 1 and not has_gaps and len(texts) < width
        has_payoffs = any(map(is_number, texts[1:])) or all(map(is_number_or_missing, texts[1:]))
        return not is_apart and len(texts) > 1 and has_payoffs

    for i in reversed(filled[: filled.index(first)]):
        if not belongs(i, first):
            break
        first = i
    for i in filled[filled.index(last) + 1 :]:
        if i > last + 1 and not belongs(i, last):
            break
        last = i
    return first, last


def _no_table(sheet: list[Row], source: str) -> InputError:
    for row in reversed(sheet):
        has_digits = any(c.isdigit() for cell in row[1:] for c in cell.text)
        for cell in row[1:]:
            if has_digits and cell.text and not is_number(cell.text):
                return cell.not_a_number()
    found = f"{source} holds" if source else "is"
    return InputError(f"{found} no table; give a row of numbers for each strategy, one to a line")


def _header(above: list[Row], rows: list[Row]) -> list[Row]:
    """The header, if the lines `above` the payoffs hold one, and any damaged row under it."""
    left = min(j for row in rows for j, cell in enumerate(row) if cell.text)
    # A line with one cell is a title, or the name of an axis.
    lines = [row for row in above if len(_texts(row)) > 1]

    def is_full(row: Row) -> bool:
        return len(set(_texts(row))) >= _width(rows) - 1

    def has_empty_corner(row: Row) -> bool:
        return not _texts(row[: left + 1])

    corner, *top = _texts(rows[0])
    side = sorted(row[left].text for row in rows)
    is_own_header = not is_number(corner) and sorted(top) == sorted(r[left].text for r in rows[1:])
    if not rows[0][left].text or is_own_header or not lines:  # a header of numbers is in `rows`
        return []
    # A line that lists the rows' names is the header, though the names of the axes may follow it.
    for line, below in pairwise(lines[-2:]):
        lists_names = side in (sorted(_texts(line)), sorted(_texts(line)[1:]))
        if lists_names and set(side).isdisjoint(_texts(below)) and len(_texts(below)) == 2:
            return [line]
    if has_empty_corner(lines[-1]):
        return lines[-1:]
    if len(lines) > 1 and has_empty_corner(lines[-2]) and is_full(lines[-2]):
        return lines[-2:] if len(set(_texts(lines[-2]))) > 1 else lines[-1:]
    # With a title between, a line is a header only if it names the rows, or heads every column.
    if lines[-1] is not [row for row in above if _texts(row)][-1]:
        heads = all(a.text for a, b in zip(lines[-1], rows[0], strict=True) if is_number(b.text))
        return lines[-1:] if heads or set(side) <= set(_texts(lines[-1])) else []
    return lines[-1:] if len(_texts(lines[-1])) >= _width(rows) - 1 else []


def _header_in_comment(uncommented: list[Row], rows: list[Row]) -> list[Row]:
    """The header as numpy writes it: a comment just above the numbers, with a name for each."""
    origins = [row[0].origin for row in uncommented]
    above = uncommented[: origins.index(rows[0][0].origin)] if rows[0][0].origin in origins else []
    if not above or not rows[0][0].text:
        return []
    names, has_names = _texts(above[-1]), not is_number(rows[0][0].text)
    if len(names) not in (_width(rows), _width(rows) - has_names):
        return []
    if any(map(is_number, names)):
        raise above[-1][0].error("is in a comment; remove the line, or its #")
    return [above[-1][: len(rows[0])]]


def _without_empty_columns(rows: list[Row]) -> list[Row]:
    columns = [column for column in zip(*rows, strict=True) if _texts(list(column))]
    return [list(row) for row in zip(*columns, strict=True)]
