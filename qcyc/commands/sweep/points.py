"""The points of a sweep, and words for some of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product

from qcyc.config import Case
from qcyc.text import number

Values = Mapping[str, float]  # of the swept parameters, at one point
_LISTED = 2  # values that are named one by one


def sweep_points(case: Case) -> list[Values]:
    """In C order, so the last parameter changes fastest. An unswept case has one empty point."""
    names = [axis.name for axis in case.sweep]
    grid = product(*(axis.values.tolist() for axis in case.sweep))
    return [dict(zip(names, values, strict=True)) for values in grid]


def value_text(value: float) -> str:
    return f"{value:.0f}" if value % 1 == 0 and abs(value) < 1e7 else number(value)


def extent(points: Sequence[Values]) -> str:
    """Such as "u from 0.001 to 0.02, N = 1000"."""
    parts = []
    for name in points[0]:
        values = [value_text(value) for value in sorted({point[name] for point in points})]
        if len(values) <= _LISTED:
            parts.append(f"{name} = {' or '.join(values)}")
        else:
            parts.append(f"{name} from {values[0]} to {values[-1]}")
    return ", ".join(parts)
