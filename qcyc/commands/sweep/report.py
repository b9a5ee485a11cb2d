"""The findings of a swept case: a row for each point, in the columns that its command chooses."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from qcyc.commands.sweep.points import value_text
from qcyc.text import Summary, columns, printable

Cells = dict[str, str]  # by their headings
_ALL_ROWS, _SOME_ROWS = 40, 20  # up to the first every point is shown, and beyond it the second
_WIDTH = 110  # characters, after which the table goes on below
_MOST_BLOCKS = 4


def describe_sweep(name: str, summary: Summary, cells_of: Callable[[Summary], Cells]) -> str:
    """`cells_of` gives the main numbers of one point that has an answer."""
    points = summary["points"]
    count = len(points) if len(points) <= _ALL_ROWS else _SOME_ROWS
    shown = [points[round(k * (len(points) - 1) / max(count - 1, 1))] for k in range(count)]
    rows = [cells_of(point) if point["answered"] else None for point in shown]
    # Headings stay in the order of the fullest row.
    fullest_first = sorted(filter(None, rows), key=len, reverse=True)
    headings = list(dict.fromkeys(heading for row in fullest_first for heading in row)) or [""]
    found = [[heading, *((row or {}).get(heading, "") for row in rows)] for heading in headings]
    keys = [[key, *(value_text(point["at"][key]) for point in shown)] for key in summary["sweep"]]

    blocks = list(_blocks(found, _WIDTH - sum(map(_width, keys))))
    tables = []
    for block in blocks[:_MOST_BLOCKS]:
        for line, row in enumerate(rows, start=1):
            if row is None:
                block[0][line] = "no answer"
        tables.append(columns(zip(*keys, *block, strict=True)))
    text = f"{_heading(name, summary)}\n" + "\n\n".join(tables)
    kept = sum(map(len, blocks[:_MOST_BLOCKS]))
    parts = [f"{count} of {len(points):,} points"] * (count < len(points))
    parts += [f"{kept} of {len(found)} columns"] * (kept < len(found))
    if parts:
        text += f"\n  Shown: {' and '.join(parts)}. `qcyc export` writes them all."
    return text


def _heading(name: str, summary: Summary) -> str:
    axes = " × ".join(
        f"{len(values):,} value{'s' * (len(values) > 1)} of {key}"
        for key, values in summary["sweep"].items()
    )
    runs = [point["simulation"] for point in summary["points"] if point.get("simulation")]
    if not runs:
        seeds = [f"; seed {point['seed']}" for point in summary["points"] if "seed" in point]
        return printable(f"{name}: {axes}{''.join(seeds[:1])}")
    kind = "approximate (leap)" if any(how.get("approximate") for how in runs) else "exact"
    fewest, most = (extreme(how["runs"] for how in runs) for extreme in (min, max))
    count = f"{most}" if fewest == most else f"{fewest} to {most}"
    each = f"{count} {kind} run{'s' * (most > 1)} a point"
    return printable(f"{name}: {axes}; {each}; seed {runs[0]['seed']}")


def _width(column: list[str]) -> int:
    return max(map(len, column)) + 2


def _blocks(table: list[list[str]], width: int) -> Iterator[list[list[str]]]:
    """Runs of columns that fit in that width, each of at least one."""
    block: list[list[str]] = []
    for column in table:
        if block and sum(map(_width, [*block, column])) > width:
            yield block
            block = []
        block.append(column)
    yield block
