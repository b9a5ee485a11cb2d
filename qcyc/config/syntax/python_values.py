"""A config given in Python, as the tree that the same config in YAML would give."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Protocol, runtime_checkable

from qcyc.arrays import Array
from qcyc.config import limits
from qcyc.config.syntax.document import Node, excess, location
from qcyc.errors import InputError
from qcyc.model.formula import Formula, nodes
from qcyc.model.tracing import trace


@runtime_checkable
class _Series(Protocol):
    """A Series of pandas, which need not be installed."""

    index: Sequence[object]

    def to_numpy(self) -> Array: ...


@runtime_checkable
class _Frame(_Series, Protocol):
    """A DataFrame."""

    columns: Sequence[object]


def from_python(data: object, source: str, line: int | None = None) -> Node:
    """The tree of nested mappings, sequences, arrays, DataFrames and functions."""
    count = 0

    def convert(item: object, path: tuple[str, ...]) -> Node:
        nonlocal count
        count += 1
        try:
            keys = len(item) if isinstance(item, Mapping) else 0
            if message := excess(count + getattr(item, "size", 0), len(path), keys):
                raise InputError(message)
            item = _plain(item, path)
        except InputError as error:
            raise InputError(
                error.message, ".".join(path[:5]) or None, location(source, line)
            ) from None
        if isinstance(item, Mapping):
            return Node({k: convert(v, (*path, k)) for k, v in item.items()}, line)
        if isinstance(item, list | tuple | range):
            return Node([convert(v, (*path, str(i))) for i, v in enumerate(item)], line)
        if type(item) is int:
            item = Decimal(item)  # prints at any length
        return Node(None if item is None else str(item), line)

    return convert(data, ())


def _plain(item: object, path: tuple[str, ...]) -> object:
    """One level of a value as text, a number, a sequence, or a mapping whose keys are text."""
    if isinstance(item, str | float | int):
        return item
    if isinstance(item, _Frame):
        # Numbers that stand in another order on each axis say which row goes with which column.
        side, top = list(item.index), list(item.columns)
        label = _by_name if side != top and set(side) == set(top) else _labelled
        return label(side, [label(top, row) for row in item.to_numpy().tolist()])
    if isinstance(item, Mapping):
        return _by_name(list(item), list(item.values()))
    if isinstance(item, _Series) and any(isinstance(label, str) for label in item.index):
        return _by_name(item.index, item.to_numpy().tolist())
    if hasattr(item, "tolist"):
        return item.tolist()
    if isinstance(item, tuple) and path[-3:-2] == ("payoffs",) and path[-2].isdigit():
        return f"({', '.join(map(str, item))})"  # a cell that is a pair of payoffs
    if isinstance(item, Formula):
        return _text(item)
    return _text(trace(item)) if callable(item) else item


def _labelled(labels: Sequence[object], items: list[object]) -> object:
    """Numbering from 0 is what pandas gives where there are no names."""
    return items if list(labels) == list(range(len(items))) else _by_name(labels, items)


def _by_name(labels: Sequence[object], items: list[object]) -> dict[str, object]:
    named = dict(zip(map(str, labels), items, strict=True))
    if len(named) < len(items):
        raise InputError("has a key twice; keep one")
    return named


def _text(formula: Formula) -> str:
    """Text repeats a part that the formula shares, so its length is checked before it is made."""
    terms: dict[int, int] = {}
    for node in nodes([formula]):
        terms[id(node)] = 1 + sum(terms.get(id(operand), 0) for operand in node.operands)
    fix = "give a shorter function"
    limits.check(terms[id(formula)], limits.EXPRESSION_LENGTH // 4, "terms as a formula", fix)
    return formula.text
