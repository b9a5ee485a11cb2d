"""Whether a first row or column of numbers, such as `firm,10,20`, holds names or payoffs.

A table's own cells cannot tell, where it need not be square. The other player's table may.
"""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.config.tables.names import rises, texts_of
from qcyc.config.tables.table import Row, Table


def settle_numbers_as_names(table: Table, other: Table | None) -> Table:
    """The table of one player, once it is decided whether such a line is names.

    `other` is the other player's table, if a file holds one. The line is payoffs if that has
    another line in its place, and names if it rises and stands in both. A line that rises or
    stands in both, with nothing more to go by, is refused.
    """
    if other is not None:
        _check_no_shared_edge(table, other)
    if (line := _possible_names(table)) is None:
        return table
    is_shared = other is not None and texts_of(_possible_names(other)) == texts_of(line)
    is_alone = other is None or texts_of(other.cells) == texts_of(table.cells)  # as a copy is
    if not (rises(line) if is_alone else is_shared):
        return table
    corner = (table.row_names or table.column_names or line)[0]
    if is_alone or not rises(line):
        edge, lacking = ("row", "columns") if table.row_names else ("column", "rows")
        fix = f"empty this cell if they are names, and otherwise name the {lacking} too"
        raise corner.error(f"the numbers in this {edge} may be names or payoffs; {fix}")
    if table.row_names:
        return Table(table.rows[1:], table.row_names[1:], line)
    return Table([row[1:] for row in table.rows], line, (table.column_names or [])[1:])


def _possible_names(table: Table) -> Row | None:
    """The first row or column, if it holds distinct numbers, and only the other edge has names."""
    if not table.may_have_numbers_as_names or not table.has_names:
        return None
    line = table.rows[0] if table.row_names else [row[0] for row in table.rows]
    is_distinct = len(set(texts_of(line))) == len(line) and line[0].second is None
    return line if is_distinct and len(table.row_names or table.rows[0]) > 2 else None


def _ordered_edges(table: Table) -> dict[str, Array]:
    """The first `row` and `column` of a table with no names, if they rise or fall all the way.

    An edge counts only if a game would be left without it.
    """
    if table.has_names or not table.may_have_numbers_as_names:
        return {}
    numbers = table.numbers
    ways = {"row": numbers, "column": numbers.T}
    return {edge: rows[0] for edge, rows in ways.items() if len(rows) > 2 and _is_ordered(rows[0])}


def _is_ordered(line: Array) -> bool:
    steps = np.diff(line)
    return bool((steps > 0).all() or (steps < 0).all())


def _shared_edges(table: Table, other: Table | None) -> dict[str, Array]:
    """Those of the `_ordered_edges` that the other player's table has too."""
    theirs = [line.tolist() for line in _ordered_edges(other).values()] if other else []
    return {edge: line for edge, line in _ordered_edges(table).items() if line.tolist() in theirs}


def _has_same_numbers(table: Table, other: Table) -> bool:
    """As the tables of a symmetric game have, whose edges then agree by themselves."""
    own, theirs = np.sort(table.numbers, axis=None), np.sort(other.numbers, axis=None)
    return np.array_equal(own, theirs, equal_nan=True)


def _check_no_shared_edge(table: Table, other: Table) -> None:
    for line in _shared_edges(table, other).values():
        if line[0] < line[1] and not _has_same_numbers(table, other):
            reason = f"both players' tables begin with {_first_of(line)}, which may be names"
            raise table.cells[0].error(f"{reason}; name both the rows and the columns")


def names_taken_as_payoffs(table: Table, other: Table | None) -> str | None:
    """A warning if a table of nothing but numbers has edges that look like names.

    They do if its first row and first column agree, and rise or fall. One such edge is enough if
    the other player's table has it too, or if no other table shows the size of an oblong one.
    """
    if table.has_names:
        return None
    top, side = table.numbers[0, 1:], table.numbers[1:, 0]
    if len(top) > 1 and np.array_equal(top, side) and _is_ordered(top):
        found = {"row and column": top}
    elif other is None or _has_same_numbers(table, other):
        found = _ordered_edges(table) if len(top) != len(side) else {}
    else:
        found = _shared_edges(table, other)
    for edge, line in found.items():
        fix = "for names, fill both edges round an empty corner; for payoffs, give `strategies`"
        return f"has {_first_of(line)} in its first {edge}, which are read as payoffs; {fix}"
    return None


def _first_of(line: Array) -> str:
    return ", ".join(f"{number:g}" for number in line[:3]) + ", …" * (len(line) > 3)
