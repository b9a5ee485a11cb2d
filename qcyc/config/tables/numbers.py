"""Numbers as spreadsheets write them, with either decimal mark."""

from __future__ import annotations

import math
import re
from contextlib import suppress

from qcyc.config.syntax.document import mixed_commas
from qcyc.config.syntax.expression import tidy
from qcyc.config.syntax.spelling import quoted
from qcyc.config.tables.table import Cell
from qcyc.errors import InputError

_EXPONENT = r"(?:[eE][-+]?\d+)?"
POINT = rf"[-+]?(?:\d+/\d+|(?:\d+\.?\d*|\.\d+){_EXPONENT})"
_WITH_POINT = re.compile(POINT)
_WITH_COMMA = re.compile(rf"[-+]?\d*,\d+{_EXPONENT}")
_COMMA_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_POINT_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?")
_FORMS = (_WITH_POINT, _WITH_COMMA, _COMMA_GROUPS, _POINT_GROUPS)
_PAIR = re.compile(rf"\( ?({POINT}) ?[,;] ?({POINT}) ?\)|({POINT})(?:, |,(?=-)| ?; ?)({POINT})")
_TIGHT_PAIR = re.compile(rf"({POINT}),({POINT})")  # is one only beside a clear pair
_MISSING = re.compile(r"|[-?]|n/?a|nan|null|none|#.*", re.IGNORECASE)
_PERCENT = re.compile(r"(?<=\d) ?%$")
_LONGEST = 100  # characters; more is no number, and need not be searched


def _plain(text: str) -> str:
    if len(text) > _LONGEST or _WITH_POINT.fullmatch(text):
        return text[: _LONGEST + 1] + "…" * (len(text) > _LONGEST)
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", tidy(text))


def is_number(text: str) -> bool:
    """Whether it is a number in some notation, or a pair of them."""
    digits = _PERCENT.sub("", text := _plain(text))
    return any(form.fullmatch(digits) for form in _FORMS) or bool(_PAIR.fullmatch(text))


def is_number_or_missing(text: str) -> bool:
    """Whether it is a number, or what programs write in place of one, such as `NaN` or `#REF!`."""
    return is_number(text) or bool(_MISSING.fullmatch(text))


def is_pair(text: str) -> bool:
    return bool(_PAIR.fullmatch(_plain(text)))


def read_numbers(rows: list[list[Cell]], delimiter: str) -> list[list[Cell]]:
    """The cells with decimal points. A table has one decimal mark, and all its cells tell which."""
    rows = [[cell._replace(text=_plain(cell.text)) for cell in row] for row in rows]
    for row in rows:
        if not any(cell.text for cell in row):
            fix = "fill it in, or if it is a note, put an empty row above it"
            raise row[0].error(f"is in a row with no payoffs; {fix}")
    cells = [cell for row in rows for cell in row]
    for cell in cells:
        if _MISSING.fullmatch(cell.text):
            found = f"holds {quoted(cell.text)}" if cell.text else "is empty"
            raise cell.error(f"{found}; give every payoff, with 0 for none")
        if not is_number(cell.text):
            raise cell.not_a_number()
    has_pairs = any(_PAIR.fullmatch(cell.text) for cell in cells)
    bare = [cell._replace(text=_PERCENT.sub("", cell.text)) for cell in cells]
    mark = "." if has_pairs else decimal_mark(bare, delimiter)

    def read(cell: Cell) -> Cell:
        if has_pairs and (pair := _PAIR.fullmatch(cell.text) or _TIGHT_PAIR.fullmatch(cell.text)):
            first, second = filter(None, pair.groups())
            return Cell(first, cell.origin, second)
        return cell._replace(text=_PERCENT.sub("/100", with_point(cell.text, mark)))

    return [[read(cell) for cell in row] for row in rows]


def with_point(number: str, mark: str) -> str:
    """A number whose decimal mark is `mark`, with a point and without groups of thousands."""
    return number.replace("," if mark == "." else ".", "").replace(",", ".")


def bare(text: str) -> str:
    """A number as a keyboard would give it, without its sign of per cent."""
    return _PERCENT.sub("", _plain(text))


def as_float(text: str, mark: str) -> float:
    """A cell that `is_number_or_missing`: NaN if it is missing, and infinite if it has no value."""
    if mark == ".":
        with suppress(ValueError):
            return float(text)
    if not is_number(text):
        return math.nan
    digits, percent = _PERCENT.subn("", with_point(_plain(text), mark))
    top, _, bottom = digits.partition("/")
    try:
        return float(top) / float(bottom or 1) / 100**percent
    except (ValueError, ZeroDivisionError):  # a pair, or 1/0
        return math.inf


def check_commas(row: str, source: str = "") -> None:
    """Refuse a row parted by commas, such as `1,5, 2`, if one may be a decimal mark."""
    row = re.sub(r'"[^"]*"|\([^()]*\)', "", row)
    if not (tight := re.search(r"(?<![\w.])\d+,\d+(?![\d.])", row)):
        return
    if re.search(r"\d, +-?\d", row):
        raise InputError(f"{source} {mixed_commas(tight.group())}".strip())
    if re.search(r"\d \d", row) and all(map(is_number, row.split())):
        fix = "use decimal points, and no spaces within a number"
        raise InputError(f"{source} may be parted by its commas or by its spaces; {fix}".strip())


def check_not_pairs(cells: list[Cell]) -> None:
    """Refuse a table in which every cell, like 3,0, may be one number or two."""
    if all(re.fullmatch(r"-?\d+,\d+", cell.text) for cell in cells):
        text = cells[0].text
        fix = f"write {text.replace(',', '.')} or ({text.replace(',', ', ')})"
        raise cells[0].error(f"{quoted(text)} may be a decimal or a pair of payoffs; {fix}")


def decimal_mark(cells: list[Cell], delimiter: str) -> str:
    """The point or the comma, whichever all these numbers allow. Refuses if neither or both do."""

    def fits_point(text: str) -> bool:
        return bool(_WITH_POINT.fullmatch(text) or _COMMA_GROUPS.fullmatch(text))

    def fits_comma(text: str) -> bool:
        return bool(_WITH_COMMA.fullmatch(text) or _POINT_GROUPS.fullmatch(text))

    marked = [cell for cell in cells if "." in cell.text or "," in cell.text]
    point = next((cell for cell in marked if not fits_comma(cell.text)), None)
    comma = next((cell for cell in marked if not fits_point(cell.text)), None)
    if point and comma:
        clash = f"has a decimal comma, but {quoted(point.text)} has a point; use one throughout"
        raise comma.error(f"{quoted(comma.text)} {clash}")
    if comma and delimiter != ";":
        check_not_pairs(cells)
    if point or comma:
        return "." if point else ","
    # Every mark is followed by three digits. Semicolons go with commas, and the rest with points.
    usual, other = (",", ".") if delimiter == ";" else (".", ",")
    for cell in marked:
        if other in cell.text:
            fix = f"write {cell.text.replace(other, '')} or {cell.text}0"
            raise cell.error(f"{quoted(cell.text)} may be thousands or a decimal; {fix}")
    return usual
