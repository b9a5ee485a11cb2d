"""A config given in Python, as the tree that the same config in YAML would give."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, Protocol, runtime_checkable

import numpy as np

from qcyc.arrays import Array
from qcyc.config import limits
from qcyc.config.syntax.document import Node, excess
from qcyc.config.syntax.large_matrix import LARGE, LargeMatrix
from qcyc.errors import InputError
from qcyc.model.formula import Formula, nodes
from qcyc.model.tracing import trace

_FEWEST_ROWS = 32  # of a large matrix; the table of a game in groups may be as large, but is flat


@runtime_checkable
class _Series(Protocol):
    """A Series of pandas, which need not be installed."""

    index: Sequence[object]

    def to_numpy(self) -> Array: ...


@runtime_checkable
class _Frame(_Series, Protocol):
    """A DataFrame."""

    columns: Sequence[object]


def from_python(data: object, source: str) -> Node:
    """The tree of nested mappings, sequences, arrays, DataFrames and functions."""
    count = 0

    def convert(item: object, path: tuple[str, ...]) -> Node:
        nonlocal count
        count += 1
        try:
            if isinstance(item, _Frame) and ".".join(path).endswith("fit.data"):
                return Node(_as_csv(item))
            if matrix := _large_matrix(item):
                return Node(matrix)
            keys = len(item) if isinstance(item, Mapping) else 0
            if message := excess(count + getattr(item, "size", 0), len(path), keys):
                raise InputError(message)
            item = _plain(item, path)
        except InputError as error:
            raise InputError(error.message, ".".join(path[:5]) or None, source) from None
        if isinstance(item, Mapping):
            return Node({k: convert(v, (*path, k)) for k, v in item.items()})
        if isinstance(item, list | tuple | range):
            return Node([convert(v, (*path, str(i))) for i, v in enumerate(item)])
        if type(item) is int:
            item = Decimal(item)  # prints at any length
        return Node(None if item is None else str(item))

    return convert(data, ())


def _plain(item: object, path: tuple[str, ...]) -> object:
    """One level of a value as text, a number, a sequence, or a mapping whose keys are text."""
    if isinstance(item, str | float | int):
        return item
    if isinstance(item, _Frame):
        side, top = _names_of(item)
        return _labelled(side, [_labelled(top, row) for row in item.to_numpy().tolist()])
    if isinstance(item, Mapping):
        return _by_name(list(item), list(item.values()))
    if isinstance(item, _Series) and any(isinstance(label, str) for label in item.index):
        return _by_name(item.index, item.to_numpy().tolist())
    if hasattr(item, "tolist"):
        return item.tolist()
    if isinstance(item, tuple) and path[-3:-2] == ("payoffs",) and path[-2].isdigit():
        return f"({', '.join(map(str, item))})"  # a cell that is a pair of payoffs
    if isinstance(item, Formula):
        return formula_text(item)
    return formula_text(trace(item)) if callable(item) else item


def _as_csv(frame: Any) -> str:
    """A DataFrame of measurements as a file would hold it, with its index if that has a name."""
    return str(frame.to_csv(index=any(frame.index.names), lineterminator="\n"))


def _large_matrix(item: object) -> LargeMatrix | None:
    """The array, DataFrame or list of rows as one value, if it is large and all numbers."""
    if isinstance(item, list | tuple):
        rows = [row.tolist() if isinstance(row, np.ndarray) else row for row in item]
        if not all(isinstance(row, list | tuple) and len(row) == len(rows[0]) for row in rows):
            return None
        if not all(isinstance(entry, float | int | np.number) for row in rows for entry in row):
            return None
    elif not isinstance(item, np.ndarray | _Frame):
        return None
    values = np.asarray(item)
    is_large = values.ndim == 2 and values.size > LARGE and len(values) >= _FEWEST_ROWS
    if not is_large or values.dtype.kind not in "iuf":
        return None
    names = _names_of(item) if isinstance(item, _Frame) else (None, None)
    return LargeMatrix(values.astype(float), *names)


def _names_of(frame: _Frame) -> tuple[list[str] | None, list[str] | None]:
    """Those of its rows and columns. Numbering from 0 is what pandas gives where there are none."""
    side, top = list(frame.index), list(frame.columns)
    # Numbers that stand in another order on each axis say which row goes with which column.
    is_reordered = side != top and set(side) == set(top)

    def names(labels: list[object]) -> list[str] | None:
        is_named = is_reordered or labels != list(range(len(labels)))
        return list(_by_name(labels, labels)) if is_named else None

    return names(side), names(top)


def _labelled(names: list[str] | None, items: list[object]) -> object:
    return _by_name(names, items) if names else items


def _by_name(labels: Sequence[object], items: list[object]) -> dict[str, object]:
    named = dict(zip(map(str, labels), items, strict=True))
    if len(named) < len(items):
        raise InputError("has a key twice; keep one")
    return named


def formula_text(formula: Formula) -> str:
    """Text repeats a part that the formula shares, so its length is checked before it is made."""
    terms: dict[int, int] = {}
    for node in nodes([formula]):
        terms[id(node)] = 1 + sum(terms.get(id(operand), 0) for operand in node.operands)
    fix = "give a shorter function"
    limits.check(terms[id(formula)], limits.EXPRESSION_LENGTH // 4, "terms as a formula", fix)
    return formula.text
