"""A file of edges: two demes on each line, perhaps under a header."""

from __future__ import annotations

import re
import unicodedata
from pathlib import Path

from qcyc.config import limits
from qcyc.config.syntax.source import decoded, read_bytes
from qcyc.config.tables.delimited import DELIMITERS, read_rows
from qcyc.errors import InputError

_NO_ATTRIBUTES = "{}"  # what NetworkX writes after a plain edge
# A remark or Excel's hint of the delimiter, but not a spreadsheet's error such as #REF!.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|sep=")
_NUMBER = re.compile(r"\d+(\.\d*)?([eE][-+]?\d{1,2})?")
_HEADERS = {"from to", "source target", "node1 node2", "deme1 deme2", "v1 v2", "x1 x2"}


def read_edges(path: Path, source: str) -> list[list[str]]:
    """The two ends of each edge, by name. `source` names the file in messages.

    The first line is a header if it is a usual one, such as `from,to`, or if it alone has words.
    """
    text = decoded(read_bytes(path, source, limits.TABLE_BYTES), source)

    def lines(delimiter: str) -> dict[int, list[str]]:
        rows = enumerate(read_rows(text, delimiter, source), start=1)
        cells = ((k, [cell for cell in row if cell and cell != _NO_ATTRIBUTES]) for k, row in rows)
        return {k: row for k, row in cells if row and not _COMMENT.match(row[0])}

    found = max(map(lines, DELIMITERS), key=lambda rows: sum(len(r) > 1 for r in rows.values()))
    for number, row in found.items():
        if len(row) != 2:
            entries = f"{len(row)} entries" if len(row) > 1 else "one entry"
            fix = "give two demes on each line, with no title, weights or row numbers"
            raise InputError(f"{source}, row {number} has {entries}; {fix}")
    rows = {number: list(map(_name, row)) for number, row in found.items()}
    if rows and _has_header(list(rows.values()), source):
        del rows[min(rows)]
    _check_names(rows, source)
    return list(rows.values())


def _name(cell: str) -> str:
    """In one spelling, so that 3 and 3.0 are one deme, as are names that only look alike."""
    name = " ".join(unicodedata.normalize("NFKC", cell).split())
    is_whole = _NUMBER.fullmatch(name) and not name.isdecimal() and float(name).is_integer()
    return str(int(float(name))) if is_whole else name


def _has_header(pairs: list[list[str]], source: str) -> bool:
    first, rest = pairs[0], {name for pair in pairs[1:] for name in pair}
    if {" ".join(way).lower() for way in (first, first[::-1])} & _HEADERS:
        return True
    if not rest or not rest.isdisjoint(first) or any(map(str.isdecimal, first)):
        return False
    if all(map(str.isdecimal, rest)):
        return True
    reason = f"{source} begins with {first[0]} and {first[1]}, which may be a header or an edge"
    raise InputError(f"{reason}; begin it with the header `from,to`")


def _check_names(rows: dict[int, list[str]], source: str) -> None:
    """Refuses a slip that would pass for one more deme."""
    cells = [(number, name) for number, row in rows.items() for name in row]
    are_numbers = 2 * sum(name.isdecimal() for _, name in cells) > len(cells)
    spellings: dict[str, str] = {}
    for number, name in cells:
        place = f"{source}, row {number} has {name!r}"
        if name.startswith("#") or (are_numbers and not name.isdecimal()):
            raise InputError(f"{place}; give every deme a whole number from 0 up, or else a name")
        if (other := spellings.setdefault(name.casefold().rstrip("."), name)) != name:
            raise InputError(f"{place}, and an earlier row {other!r}; spell each deme in one way")
