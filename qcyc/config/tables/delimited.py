"""CSV, TSV and aligned text as rows of cells. It knows nothing of what the rows mean."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import islice

from qcyc.config.tables.numbers import POINT, is_number, is_number_or_missing
from qcyc.errors import InputError

DELIMITERS = "\t;,| "  # the first wins a tie
_SAMPLED_LINES = 200  # enough to choose among them
_LINE = re.compile(r".*\n|.+")
_PAIR = re.compile(rf"\(\s*({POINT})\s*[,;]\s*({POINT})\s*\)")
_GLUE = "\ue000"  # stands for the comma of a pair while a line is split


def normalised(text: str) -> str:
    """Without invisible marks, and with each accented letter as one character."""
    return unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", text))


def find_delimiter(text: str) -> str:
    """The one of tab, semicolon, comma, bar and space that gives the most rows of numbers."""
    sample = list(islice((line for line in _lines(text) if line.strip()), _SAMPLED_LINES))

    def fit(delimiter: str) -> tuple[int, bool, int]:
        try:
            rows = [row for row in _split(sample, delimiter) if len(row) > 1]
        except csv.Error:
            return 0, False, 0
        digits = sum(c.isdigit() for row in rows for cell in filter(is_number, row) for c in cell)
        is_marked = delimiter != " " and len(rows) > 1  # titles and names hold spaces too
        return sum(map(is_row_of_numbers, rows)), is_marked, digits

    return max(DELIMITERS, key=fit)


def read_rows(text: str, delimiter: str, source: str) -> Iterator[list[str]]:
    """The cells of each row in turn, without the spaces round them. An empty line gives [].

    The rows are numbered from 1 as a spreadsheet would. `source` names the text in messages.
    """
    try:
        yield from _split(_lines(text), delimiter)
    except csv.Error as error:
        raise InputError(f"{source or 'it'} is not a table ({error}); save it as CSV") from None


def is_row_of_numbers(row: list[str]) -> bool:
    """Whether it has two numbers or more, and no word but perhaps a name at its start."""
    cells = [cell for cell in row if cell]
    return sum(map(is_number, cells)) > 1 and all(map(is_number_or_missing, cells[1:]))


def cell_name(source: str, row: int, column: int) -> str:
    """As in "table.csv, cell B3", for a row and a column that are counted from 0."""
    return f"{source}{', ' if source else ''}cell {_letters(column)}{row + 1}"


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _lines(text: str) -> Iterator[str]:
    """One at a time, so that a long file is held only once."""
    # A cell may be as long as the file: Axelrod writes all the moves of a match into one.
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    return (line.group() for line in _LINE.finditer(text))


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    # A pair such as (3, 0) is one cell, even where its writer left out the quotes.
    lines = (_PAIR.sub(rf"(\1{_GLUE}\2)", line) if "(" in line else line for line in lines)
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
        yield [cell.replace(_GLUE, ", ").strip() for cell in row]
