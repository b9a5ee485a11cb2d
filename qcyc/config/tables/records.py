"""A table of measurements: a header with a column of times, and below it a row for each time."""

from __future__ import annotations

import csv
import hashlib
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice

import numpy as np

from qcyc.arrays import Array
from qcyc.config import limits
from qcyc.config.syntax.large_matrix import dump_as_text
from qcyc.config.syntax.spelling import keyword, listing, quoted
from qcyc.config.tables.delimited import cell_name, find_delimiter, normalised, read_rows
from qcyc.config.tables.numbers import as_float, bare, decimal_mark, is_number, is_number_or_missing
from qcyc.config.tables.table import Cell
from qcyc.errors import InputError
from qcyc.text import printable

_HEAD = 200  # rows among which the header is sought
_CUT_OFF = "\0"  # stands for a cell that its row is too short to have
_UNIT = re.compile(r" *[(\[][^()\[\]]*[)\]]$")  # as in "time (days)"
_COMMENT = re.compile("#( |$)")  # unlike #REF!, or the run #1
_TO_NINES = str.maketrans("012345678", "9" * 9)


@dataclass(frozen=True, eq=False, repr=False)
class Records:
    source: str  # the file's name, for messages
    headers: list[str]
    rows: Array  # (row,): the number of each, as a spreadsheet shows it
    # For each header its numbers, with NaN for an empty cell; or why they are no numbers.
    columns: list[Array | InputError]
    time: int  # the place of its column
    run: int | None
    run_names: list[str]  # the `run` column holds places in this list

    def numbers(self, place: int) -> Array:
        if isinstance(column := self.columns[place], InputError):
            raise column
        return column

    @cached_property
    def text(self) -> str:
        """Its columns of numbers and its runs as CSV, with every digit."""
        kept = [k for k, column in enumerate(self.columns) if not isinstance(column, InputError)]
        file = io.StringIO()
        csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL).writerow(
            self.headers[k] for k in kept
        )
        names = ['"' + name.replace('"', '""') + '"' for name in self.run_names]

        def cells(k: int) -> Iterator[str]:
            values = self.numbers(k).tolist()
            if k == self.run:
                return (names[value] for value in values)
            return (repr(value).removesuffix(".0").replace("nan", "") for value in values)

        file.writelines(",".join(row) + "\n" for row in zip(*map(cells, kept), strict=True))
        return file.getvalue()

    def __repr__(self) -> str:
        """It tells any two apart, as the comparison of cases needs."""
        return f"Records({hashlib.sha256(self.text.encode()).hexdigest()})"


dump_as_text(Records)


def find_column(headers: Sequence[str], name: str, taken: Iterable[str] = ()) -> int | None:
    """The place of a header. Failing that, of one that differs only by its capitals or a unit.

    A header among those `taken` stands only for itself. Refuses a name that two columns have.
    """
    places = [k for k, header in enumerate(headers) if header == name] or [
        k
        for k, header in enumerate(headers)
        if keyword(_UNIT.sub("", header).casefold()) == keyword(name.casefold())
        and header not in taken
    ]
    if len(places) > 1:
        raise InputError(f"has {len(places)} columns named {quoted(name)}; keep one")
    return places[0] if places else None


def read_records(text: str, source: str, time: str, run: str) -> Records:
    """The table in delimited text, whose columns of times and perhaps of runs have these headers.

    Titles above the header, a row of units below it, empty rows and notes are passed over.
    """
    text = normalised(text)
    if not re.search(r"\d", text):
        raise InputError(f"{source} has no numbers; give it a header, and a row for each time")
    delimiter = find_delimiter(text)
    rows = enumerate(read_rows(text, delimiter, source))
    headers, head = _header(list(islice(rows, _HEAD)), time, source)
    at_time, at_run = find_column(headers, time), find_column(headers, run)
    assert at_time is not None
    numbers, cells = _body(chain(head, rows), len(headers), at_time, delimiter, source)
    run_names: list[str] = []
    columns = _numbers(cells, at_run, numbers, delimiter, source)
    if at_run is not None:
        run_names, columns[at_run] = _runs(cells[at_run], cell_name(source, numbers[0], at_run))
    return Records(source, headers, np.array(numbers) + 1, columns, at_time, at_run, run_names)


_Row = tuple[int, list[str]]  # its place in the file, and its cells


def _header(head: list[_Row], time: str, source: str) -> tuple[list[str], list[_Row]]:
    """The last row above the numbers that names the time and something else, and those below it."""
    found, words = None, list[str]()
    for k, (_, row) in enumerate(head):
        row = row[1:] if row[:1] == ["#"] else row
        names = [" ".join(cell.split()).removeprefix("# ").removeprefix("#") for cell in row]
        filled = [name for name in names if name]
        if len(filled) > 1 and find_column(names, time) is not None:
            found = names, head[k + 1 :]
        elif found and sum(map(is_number, row)) > 1:
            break
        elif len(filled) > max(len(words), 1) and not any(map(is_number, filled)):
            words = filled
    if found is None:
        has = f"its headers are {listing(words)}" if words else "it needs a row of headers"
        fix = "name one `time`, or write `fit.columns: {time: HEADER}`"
        raise InputError(f"{source} has no column {quoted(time)} ({has}); {fix}")
    return found


def _body(
    rows: Iterable[_Row], width: int, time: int, delimiter: str, source: str
) -> tuple[list[int], list[list[str]]]:
    """The place of each row of measurements in the file, and the cells of each column."""
    numbers, columns = list[int](), [list[str]() for _ in range(width)]
    most = min(limits.DATA_ROWS, limits.DATA_CELLS // width)
    for i, row in rows:
        if not (len(row) == width and row[time][:1].isdigit() and row[0][:1] != "#"):
            if not any(map(is_number, row)) or _COMMENT.match(row[0]):
                continue
            if any(row[width:]) or (delimiter == " " and len(row) < width):
                fix = "give each row a cell for each header, and use decimal points"
                message = f"has {len(row)} cells below {width} headers; {fix}"
                raise InputError(f"{source}, row {i + 1} {message}")
            row = [*row, *[_CUT_OFF] * width][:width]
        numbers.append(i)
        if len(numbers) > most:
            limit = f"{limits.DATA_ROWS:,} rows and {limits.DATA_CELLS:,} cells"
            raise InputError(f"{source} is over the limit of {limit}; use fewer")
        for column, cell in zip(columns, row, strict=True):
            column.append(cell)
    if not numbers:
        raise InputError(f"{source} has no numbers below its header; add a row for each time")
    return numbers, columns


def _numbers(
    cells: list[list[str]], run: int | None, rows: list[int], delimiter: str, source: str
) -> list[Array | InputError]:
    """Each column but that of the runs. All share one decimal mark, which their cells tell."""
    faults: dict[int, InputError] = {} if run is None else {run: InputError("")}
    examples: list[Cell] = []
    for j in (j for j in range(len(cells)) if j != run):
        # Cells that differ only in their later digits are of one form, and one stands for all.
        forms = {cell[:2] + cell[2:].translate(_TO_NINES): i for i, cell in _backwards(cells[j])}
        own = [Cell(cells[j][i], cell_name(source, rows[i], j)) for i in sorted(forms.values())]
        if bad := next((cell for cell in own if not is_number_or_missing(cell.text)), None):
            short = bad.error("is missing, as its row ends early; give every row all its cells")
            faults[j] = short if bad.text == _CUT_OFF else bad.not_a_number()
        else:
            examples += [cell for cell in own if is_number(cell.text)]
    mark = decimal_mark([cell._replace(text=bare(cell.text)) for cell in examples], delimiter)

    def read(j: int) -> Array | InputError:
        values = np.array([as_float(cell, mark) for cell in cells[j]])
        for i in np.flatnonzero(np.isinf(values))[:1]:
            return Cell(cells[j][i], cell_name(source, rows[i], j)).not_a_number()
        return values

    return [faults.get(j) or read(j) for j in range(len(cells))]


def _backwards(cells: list[str]) -> Iterator[tuple[int, str]]:
    return zip(range(len(cells) - 1, -1, -1), reversed(cells), strict=True)


def _runs(cells: list[str], first_cell: str) -> tuple[list[str], Array]:
    """The names of the runs, and that of each row. An empty cell repeats the one above."""
    if not cells[0]:
        raise InputError(f"{first_cell}: is empty; name the run")
    names: dict[str, int] = {}
    tidy = {cell: printable(" ".join(cell.split())) for cell in set(cells)}
    places = np.array([names.setdefault(tidy[cell], len(names)) if cell else -1 for cell in cells])
    named = np.maximum.accumulate(np.where(places >= 0, np.arange(len(places)), 0))
    return list(names), places[named]
