"""The header of a group game's table, which says what make-up of the group each column is."""

from __future__ import annotations

import re
from collections.abc import Sequence

from qcyc.arrays import Array
from qcyc.errors import InputError

_COUNT = r"\d{1,9}"


def _named_counts(label: str, names: Sequence[str], size: int) -> tuple[int, ...] | None:
    """The make-up that a label such as `2C 0D`, `D=1` or `CCD` gives, or None if it gives none."""
    spelt = sorted((name for name in names if not name.isdigit()), key=len, reverse=True)
    token = "|".join([*map(re.escape, spelt), _COUNT])
    words = re.findall(token, label)
    if any(c.isalpha() for c in re.sub(token, "", label)):
        return None
    named, counts = [w for w in words if w in spelt], [int(w) for w in words if w not in spelt]
    if not counts:
        return tuple(named.count(name) for name in names)
    if named not in (words[::2], words[1::2]) or not len(counts) == len(named) == len(set(named)):
        return None
    given = dict(zip(named, counts, strict=True))
    rest = size - sum(counts) if len(given) == len(names) - 1 else 0
    return tuple(given.get(name, rest) for name in names)


def names_strategies(header: Sequence[str]) -> bool:
    """Whether its labels hold words, and not counts alone."""
    return any(c.isalpha() for label in header for c in label)


def columns(header: Sequence[str], make_ups: Array, names: Sequence[str], key: str) -> list[int]:
    """The column that holds each of the make-ups (column, M)."""
    wanted, unchanged = [tuple(row) for row in make_ups.tolist()], list(range(len(header)))
    counts: list[tuple[int, ...] | None]
    if names_strategies(header):
        counts = [_named_counts(label, names, sum(wanted[0])) for label in header]
    else:
        counts = [tuple(map(int, re.findall(_COUNT, label))) for label in header]
        if len(names) > 2 and counts == [(k,) for k in unchanged]:
            return unchanged
        if counts == [make_up[:1] for make_up in wanted]:
            return unchanged
    column = {make_up: j for j, make_up in enumerate(counts)}
    if set(column) != set(wanted):
        # With two strategies, 0, 1, 2, ... may number the columns or count either strategy.
        example = " ".join(f"{k} {name}" for k, name in zip(wanted[0], names, strict=True))
        message = f"the header {', '.join(header[:3])}, … does not say which group a column is"
        fix = f"head each with the count of every strategy, as in `{example}`"
        raise InputError(f"{message}; {fix}", key)
    return [column[make_up] for make_up in wanted]
