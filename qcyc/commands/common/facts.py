"""How states, single numbers and remarks go into a table's summary, attributes and messages."""

from __future__ import annotations

from collections.abc import Sequence

from qcyc.arrays import Array
from qcyc.results.table import Table


def by_name(strategies: Sequence[str], values: Array) -> dict[str, float]:
    """The values (M,) of a state, keyed by the names of its strategies, for a summary."""
    return dict(zip(strategies, values.tolist(), strict=True))


def mix(shares: Array) -> str:
    """Shares or densities (M,) for a message, in the form that `near` takes."""
    return f"[{', '.join(f'{share:.4g}' for share in shares)}]"


def add_facts(table: Table, **facts: float | str | None) -> None:
    """Each fact as an attribute, and in the summary. A file holds a truth value as 0 or 1."""
    table.attrs |= {key: int(v) if isinstance(v, bool) else v for key, v in facts.items()}
    table.summary |= facts


def add_numbers(table: Table, **numbers: float | Array) -> None:
    """Each number as a dataset of no dimension, and in the summary."""
    for key, value in numbers.items():
        table.add(key, (), float(value))
        table.summary[key] = float(value)


def add_notes(table: Table, *texts: str) -> None:
    """Keep remarks that are no warnings: in the summary, and a line each in an attribute."""
    if notes := [*table.summary.get("notes", []), *texts]:
        table.summary["notes"], table.attrs["notes"] = notes, "\n".join(notes)
