"""Which cells of a table are the names of strategies, and which are payoffs."""

from __future__ import annotations

import re
from itertools import pairwise

from qcyc.config.tables.numbers import is_number, is_number_or_missing, is_pair
from qcyc.config.tables.table import Row, Shape, Table, plain_number

_EMPTY_CORNERS = ("", "unnamed: 0", "index")  # pandas writes these above its row numbers
_TOTALS = ("total", "totals", "grand total", "sum", "average")


def split_off_names(rows: list[Row], shape: Shape) -> Table:
    """The table, with its first row and its first column as names where they are names."""
    rows = _with_corner(rows)
    if len(rows) < 2 or len(rows[0]) < 2:
        raise rows[0][0].error("begins no table; give a row of numbers for each strategy")
    has_header, has_side = _find_names(rows, shape)
    side = [row[0] for row in rows[has_header:]] if has_side else None
    header = rows[0][has_side:] if has_header else None
    for last in (names[-1] for names in (side, header) if names):
        if last.text.casefold() in _TOTALS:
            raise last.error(f"`{last.text}` is not a strategy; remove it, or rename it")
    if shape == "group":
        side = None if _counts_from(side, 0) else side
    else:
        side, header = _without_numbering(side, header, shape)
    if shape == "square" and side and header:
        side, header = _in_one_spelling(side, header)
    elif shape == "square" and side and len(side) == len(rows[0]) - 1:
        header = side  # a file has one order, whatever the config's `strategies` is
    may_have_more = shape == "rectangular" and not (has_header and has_side)
    payoffs = [row[has_side:] for row in rows[has_header:]]
    return Table(payoffs, side, header, may_have_numbers_as_names=may_have_more)


def texts_of(cells: Row | None) -> list[str]:
    return [cell.text for cell in cells or ()]


def _counts_from(cells: Row | None, *starts: int, prefix: str = "") -> bool:
    """Whether the cells are 0, 1, 2, … or the like, each after the prefix."""
    texts = texts_of(cells)
    countings = ([f"{prefix}{start + k}" for k in range(len(texts))] for start in starts)
    return bool(texts) and texts in countings


def _has_word(cells: Row) -> bool:
    return any(cell.text and not is_number(cell.text) for cell in cells)


def rises(cells: Row) -> bool:
    """Whether the cells are plain numbers, each above the one before."""
    values = [plain_number(cell.text.replace(",", ".")) for cell in cells]
    return len(values) > 1 and all(a < b for a, b in pairwise(values))


def _with_corner(rows: list[Row]) -> list[Row]:
    """With an empty cell above the names, where R and aligned text leave none."""
    top, side = rows[0], [row[0] for row in rows[1:]]
    is_one_short = top[0].text and not top[-1].text and all(row[-1].text for row in rows[1:])
    if not is_one_short or not side:
        return rows
    are_numbers = [is_number(cell.text) for cell in top[:-1]]
    is_labelled = (
        _has_word(side) or _counts_from(side, 0, 1) or {*texts_of(side)} < {*texts_of(top)}
    )
    # A word and then numbers is a row of payoffs that lacks its last one.
    if is_labelled and (not any(are_numbers) or are_numbers[0]):
        return [[top[-1], *top[:-1]], *rows[1:]]
    return rows


def _find_names(rows: list[Row], shape: Shape) -> tuple[bool, bool]:
    """Whether the first row is a header, and whether the first column holds names."""
    (corner, *top), side = rows[0], [row[0] for row in rows[1:]]
    if corner.text.lower() in _EMPTY_CORNERS:
        return True, True
    if any(found := _find_percentages(rows)):
        return found
    if is_number(corner.text):
        return _find_numbering(rows, shape)
    if sorted(texts_of(top)) == sorted(texts_of(side)):
        return True, True
    if shape == "square" and len(top) == len(side):
        is_named = _has_word(top) and _has_word(side)
        return is_named, is_named
    if all(is_pair(cell.text) for row in rows[1:] for cell in row[1:]):
        return not any(map(is_pair, texts_of(top))), not any(map(is_pair, texts_of(side)))
    if rises(top) and rises(side) and not is_number_or_missing(corner.text):
        return True, True
    return _has_word(top), _has_word(side)


def _find_percentages(rows: list[Row]) -> tuple[bool, bool]:
    """The same for names such as 0% and 50%, over or beside payoffs that are no percentages."""
    corner, top, side = rows[0][0], rows[0][1:], [row[0] for row in rows[1:]]
    in_per_cent = [all(cell.text.endswith("%") for cell in edge) for edge in (top, side)]
    if not any(in_per_cent) or any("%" in cell.text for row in rows[1:] for cell in row[1:]):
        return False, False
    if is_number(corner.text) and not corner.text.endswith("%"):
        return False, False
    return in_per_cent[0] or _has_word(top), in_per_cent[1] or _has_word(side)


def _find_numbering(rows: list[Row], shape: Shape) -> tuple[bool, bool]:
    """The same for a table that begins with a number. Only its shape can tell."""
    top, side = rows[0], [row[0] for row in rows]
    if shape == "square":
        has_header = len(side) == len(top) + 1 and (_has_word(top) or _counts_from(top, 0, 1))
        has_side = len(top) == len(side) + 1 and (_has_word(side) or _counts_from(side, 0, 1))
        return has_header, has_side
    for line, across, what in ((top, side, "row"), (side, top, "column")):
        if len(across) > 2 and _counts_from(line, 0):
            reason = f"the first {what} counts from 0, so it may hold labels or payoffs"
            raise top[0].error(f"{reason}; remove it, or write 0.0 here if they are payoffs")
    return False, False


def _without_numbering(
    side: Row | None, header: Row | None, shape: Shape
) -> tuple[Row | None, Row | None]:
    """Without the labels that pandas (0, 1, …) and R (1, 2, … and V1, V2, …) make up."""
    is_from_r = _counts_from(header, 1, prefix="V") or _counts_from(header, 1, prefix="X")
    if is_from_r and _counts_from(side, 1):
        return None, None
    if is_from_r and header and side and all(map(str.isdigit, texts_of(side))):
        return side, [cell._replace(text=cell.text[1:]) for cell in header]
    if shape != "square" or not (side and header) or set(texts_of(side)) == set(texts_of(header)):
        if _is_reordered(side, header):  # the numbers then say which row goes with which column
            return side, header
        return None if _counts_from(side, 0) else side, None if _counts_from(header, 0) else header
    # A square table has one set of names. Where its edges differ, a count on either is no names.
    if _counts_from(side, 0, 1):
        return None, None if _counts_from(header, 0, 1) else header
    is_shuffled_count = _counts_from(sorted(side, key=lambda c: (len(c.text), c.text)), 0, 1)
    if (is_from_r or _counts_from(header, 0, 1)) and not is_shuffled_count:
        return side, None
    return side, header


def _is_reordered(side: Row | None, header: Row | None) -> bool:
    return texts_of(side) != texts_of(header) and set(texts_of(side)) == set(texts_of(header))


def _as_r_spells(name: str) -> str:
    """The name of a column in R's data.frame, in which `All C` is `All.C` and `3rd` is `X3rd`."""
    begins_well = re.match(r"[^\W\d_]|\.(?!\d)", name)
    return re.sub(r"[^\w.]", ".", name if begins_well else f"X{name}")


def _in_one_spelling(side: Row, header: Row) -> tuple[Row, Row]:
    """Both edges with the same names, if they differ only by R's spelling, or else by capitals."""
    typed = {_as_r_spells(cell.text): cell.text for cell in side}
    if len(typed) == len(side) and set(typed) == set(texts_of(header)):
        return side, [cell._replace(text=typed[cell.text]) for cell in header]
    typed = {cell.text.casefold(): cell.text for cell in header}
    if len(typed) == len(header) and set(typed) == {cell.text.casefold() for cell in side}:
        return [cell._replace(text=typed[cell.text.casefold()]) for cell in side], header
    return side, header
