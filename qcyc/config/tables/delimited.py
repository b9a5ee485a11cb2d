"""CSV, TSV and aligned text: find the delimiter, the table within the sheet, and its names."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter

from qcyc.config import limits
from qcyc.config.tables.numbers import POINT, is_number, read_numbers
from qcyc.config.tables.table import Cell, Shape, Table
from qcyc.errors import InputError

_DELIMITERS = "\t;,| "  # the first wins a tie
_SAMPLED_ROWS = 100  # enough to choose among them
_PAIR = re.compile(rf"\(\s*({POINT})\s*,\s*({POINT})\s*\)")
_FENCE = re.compile(r"(?m)^ *```\w*$")  # copied with a table from a page or a chat
_RULE = re.compile(
    r"(?m)^[ \t|+:,;]*[-=_─]{2}[-=_─ \t|+:,;]*$"
)  # a line that is drawn under a header
_COMMENTS = re.compile(r"(?:(?:# .*)?\n)*")  # above the table, where numpy writes its header
_GLUE = "\ue000"  # stands for the comma of a pair while a row is split
_NO_NAME = ("", "unnamed: 0", "index")  # what pandas writes above a column of row numbers

Rows = list[list[Cell]]


def read_delimited(text: str, source: str, shape: Shape) -> Table:
    """`source` is the file's name, or empty for rows that stand in the config."""
    text = _PAIR.sub(rf"(\1{_GLUE}\2)", _FENCE.sub("", text).replace(_GLUE, ""))
    text, comments = _uncommented(_RULE.sub("", text))
    sheets = {delimiter: _split(text, delimiter) for delimiter in _DELIMITERS}
    delimiter = max(sheets, key=lambda delimiter: _score(sheets[delimiter], delimiter))
    sheet = sheets[delimiter]
    if delimiter == "," and _is_all_numbers(sheets[" "]) and re.search(r"\d,\d+ \d", text):
        fix = "use decimal points, and no spaces within a number"
        raise InputError(f"{source or 'it'} may be parted by its commas or by its spaces; {fix}")
    limits.check(sum(map(len, sheet)), 4 * limits.VALUES, "cells", "keep only the table")
    prefix = f"{source}, " if source else ""
    width = max(map(len, sheet), default=0)
    limits.check(width * len(sheet), 4 * limits.VALUES, "cells", "keep only the table")
    cells = [
        [
            Cell(entry, f"{prefix}cell {_letters(j)}{i + 1}")
            for j, entry in enumerate([*row, *[""] * (width - len(row))])
        ]
        for i, row in enumerate(sheet)
    ]
    rows = _table_rows(cells)
    if len(rows) < 2 or len(rows[0]) < 2:
        found = f"{source} holds" if source else "is"
        raise InputError(
            f"{found} no table; give a row of numbers for each strategy, one to a line"
        )
    table = _named(rows, shape)
    if table.rows and any(table.rows[0][0] in row for row in cells[:comments]):
        raise table.rows[0][0].error("is in a comment; remove the line, or its #")
    return Table(read_numbers(table.rows, delimiter), table.row_names, table.column_names)


def _uncommented(text: str) -> tuple[str, int]:
    """Without the marks of comments above the table, or any later ones; and the lines above it."""
    head = _COMMENTS.match(text).group()  # type: ignore[union-attr]
    body = re.sub(r"(?m)^# .*", "", text[len(head) :])
    return re.sub(r"(?m)^# ", "", head) + body, head.count("\n")


def _is_all_numbers(sheet: list[list[str]]) -> bool:
    rows = [row for row in sheet if row]
    return all(len(row) > 1 and all(map(is_number, row)) for row in rows)


def _split(text: str, delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        text = "\n".join(" ".join(line.split()) for line in text.splitlines())
    try:
        rows = list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return [[entry.replace(_GLUE, ", ").strip() for entry in row] for row in rows]


def _score(sheet: list[list[str]], delimiter: str) -> tuple[bool, int]:
    """The right delimiter splits the rows, and leaves many numbers and little else."""
    rows = [[entry for entry in row if entry] for row in sheet if any(row)][:_SAMPLED_ROWS]
    numbers = [sum(map(is_number, row)) for row in rows]
    is_split = sum(count > 0 and len(row) > 1 for count, row in zip(numbers, rows, strict=True)) > 1
    last_resort = len(rows) * (delimiter == " ")
    return is_split, 3 * sum(numbers) - 2 * sum(map(len, rows)) - last_resort


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _filled(row: list[Cell]) -> int:
    return sum(bool(cell.text) for cell in row)


def _has_number(cells: list[Cell]) -> bool:
    return any(is_number(cell.text) for cell in cells)


def _has_word(cells: list[Cell]) -> bool:
    return any(cell.text and not is_number(cell.text) for cell in cells)


def _table_rows(sheet: Rows) -> Rows:
    """Without titles above, notes below after a gap, and empty rows and columns."""
    kept = [i for i, row in enumerate(sheet) if _filled(row)]
    last = max((i for i in kept if _has_number(sheet[i])), default=len(sheet))
    if last + 1 not in kept:
        kept = [i for i in kept if i <= last]
    rows = [sheet[i] for i in kept]
    widths = Counter(_filled(row) for row in rows if _has_number(row) and _filled(row) > 1)
    width = max(widths, key=lambda count: (widths[count], count), default=0)
    while len(rows) > 1 and _is_title(rows[0], rows[1], width):
        del rows[_first_or_second(rows)]
    used = [j for j, column in enumerate(zip(*rows, strict=True)) if any(c.text for c in column)]
    return [[row[j] for j in used] for row in rows]


def _is_title(row: list[Cell], below: list[Cell], width: int) -> bool:
    """`width` is the usual number of filled cells in a row of payoffs."""
    if is_number(next(cell.text for cell in row if cell.text)):
        return False
    if _has_number(row):
        return _filled(row) < width and not _has_number(below)
    return _filled(row) < max(width - 1, 2) or not _has_number(below)


def _first_or_second(rows: Rows) -> int:
    """Which of two rows with no payoffs to drop: the second if the first is the header.

    pandas, for one, puts the name of the column of names on a line of its own under the header.
    """
    if len(rows) < 4 or _has_number(rows[1]) or not _has_number(rows[2]):
        return 0
    names = {next(cell.text for cell in row if cell.text).casefold() for row in rows[2:]}
    above, below = ({cell.text.casefold() for cell in row} for row in rows[:2])
    heads = all(
        top.text for top, cell in zip(rows[0], rows[2], strict=True) if is_number(cell.text)
    )
    return int(not names <= below and (names <= above or (heads and _filled(rows[1]) == 1)))


def _counts_from(cells: list[Cell], *starts: int) -> bool:
    texts = [cell.text for cell in cells]
    return any(texts == [str(start + k) for k in range(len(texts))] for start in starts)


def _named(rows: Rows, shape: Shape) -> Table:
    """Split off the names in the first row and the first column, where there are any."""
    top, side = rows[0], [row[0] for row in rows[1:]]
    one_short = top[0].text and not top[-1].text and all(row[-1].text for row in rows[1:])
    if one_short and (_has_word(side) if _has_number(top[:1]) else not _has_number(top)):
        # R and aligned text leave no gap above the column of names.
        rows = [top := [top[-1], *top[:-1]], *rows[1:]]
    header, names = _find_names(rows, shape)
    columns = top[names:] if header else None
    row_names = [row[0] for row in rows[header:]] if names else None
    # Numbering from 0 is what pandas writes where there are no names, unless it was reordered.
    down, across = ([cell.text for cell in line or ()] for line in (row_names, columns))
    if shape == "group" or down == across or set(down) != set(across):
        if columns and _counts_from(columns, 0) and shape != "group":
            columns = None
        if row_names and _counts_from(row_names, 0):
            row_names = None
    if columns and row_names and shape == "square":
        row_names = _spelt_as(row_names, columns)
    elif row_names and shape == "square" and len(row_names) == len(top) - 1:
        columns = row_names  # a file has one order, whatever the config's `strategies` is
    return Table([row[names:] for row in rows[header:]], row_names, columns)


def _spelt_as(names: list[Cell], header: list[Cell]) -> list[Cell]:
    """Names that differ from those of the header only in capitals, as the header has them."""
    spelling = {cell.text.casefold(): cell.text for cell in header}
    if len(spelling) < len(header) or {cell.text.casefold() for cell in names} != set(spelling):
        return names
    return [cell._replace(text=spelling[cell.text.casefold()]) for cell in names]


def _find_names(rows: Rows, shape: Shape) -> tuple[bool, bool]:
    """Whether the first row is a header, and whether the first column holds names."""
    (corner, *top), side = rows[0], [row[0] for row in rows[1:]]
    if corner.text.lower() in _NO_NAME:
        return True, True
    if not is_number(corner.text):
        if sorted(cell.text for cell in top) == sorted(cell.text for cell in side):
            return True, True
        if shape == "square" and len(top) == len(side):
            return (named := _has_word(top) and _has_word(side)), named
        return _has_word(top), _has_word(side)
    if shape == "square":
        header = len(side) == len(top) + 1 and (_has_word(top) or _counts_from(rows[0], 0, 1))
        first = [corner, *side]
        return header, len(top) == len(first) and (_has_word(side) or _counts_from(first, 0, 1))
    for line, across, what in ((top, side, "row"), (side, top, "column")):
        if len(across) > 1 and _counts_from([corner, *line], 0):
            doubt = f"the first {what} counts from 0, so it may hold labels or payoffs"
            raise corner.error(f"{doubt}; remove it, or write 0.0 here if they are payoffs")
    return False, False
