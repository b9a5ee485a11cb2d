"""The tables of a sweep's points, stacked along leading dimensions into one."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from qcyc.arrays import Array
from qcyc.results.table import Data, Table, Variable


@dataclass
class _Column:
    """One variable, at the points that have it."""

    dims: tuple[str, ...]
    attrs: dict[str, Any]
    parts: dict[int, Data] = field(default_factory=dict)


class Stack:
    """`add` each point's table, numbered in C order, and then take the whole as `table`."""

    def __init__(self) -> None:
        self._columns: dict[str, _Column] = {}
        self._attrs: dict[str, dict[int, Any]] = {}
        self._groups: dict[str, Stack] = {}
        self._shared: set[str] = set()
        self._labels: set[str] = set()
        self._lengths: dict[str, int] = {}  # the most that each dimension has at any point

    @property
    def names(self) -> set[str]:
        """Those that a leading dimension cannot take."""
        return {*self._columns, *self._attrs, *self._lengths, *self._groups}

    def add(self, point: int, table: Table) -> None:
        for name, variable in table.variables.items():
            if name not in self._columns:
                self._columns[name] = _Column(variable.dims, variable.attrs)
            assert self._columns[name].dims == variable.dims, f"{name} changes its dimensions"
            self._columns[name].parts[point] = variable.data
            for dim, length in zip(variable.dims, variable.data.shape, strict=True):
                self._lengths[dim] = max(length, self._lengths.get(dim, 0))
        for name, value in table.attrs.items():
            if value is not None:
                self._attrs.setdefault(name, {})[point] = value
        for name, group in table.groups.items():
            self._groups.setdefault(name, Stack()).add(point, group)
        self._shared |= table.shared | table.labels
        self._labels |= table.labels

    def table(self, axes: Mapping[str, Variable]) -> Table:
        """Every variable and single attribute along the axes, whose coordinates these are.

        A coordinate that is equal at all points is stored once. An attribute that is so stays an
        attribute as well. Arrays are read from their points only as they are written.
        """
        table = Table(dict(axes), labels=self._labels)
        leading = tuple(len(axis.data) for axis in axes.values())
        for name, column in self._columns.items():
            inner = tuple(self._lengths[dim] for dim in column.dims)
            parts = list(column.parts.values())
            if (column.dims == (name,) or name in self._shared) and _all_equal(parts, inner):
                table.add(name, column.dims, parts[0], **column.attrs)
            else:
                data = _stacked(column.parts, leading, inner)
                table.add(name, (*axes, *column.dims), data, **column.attrs)
        described = set().union(*self._attrs.values())
        for name, values in self._attrs.items():
            first, *others = distinct = list({repr(v): v for v in values.values()}.values())
            if not others and len(values) == len(described):
                table.attrs[name] = first
            single = all(np.ndim(value) == 0 for value in distinct)
            if single and name not in self._columns and name not in self._lengths:
                table.add(name, tuple(axes), _single_values(values, leading))
        table.groups = {name: stack.table(axes) for name, stack in self._groups.items()}
        return table


def _all_equal(parts: Sequence[Data], shape: tuple[int, ...]) -> bool:
    if any(part.shape != shape for part in parts):
        return False
    whole = tuple(slice(0, length) for length in shape)
    first = parts[0][whole]
    numbers = first.dtype.kind == "f"
    return all(np.array_equal(first, part[whole], equal_nan=numbers) for part in parts[1:])


def _single_values(values: Mapping[int, Any], shape: tuple[int, ...]) -> Array:
    known = np.array(list(values.values()))
    if known.dtype.kind == "U":
        filled = np.full(math.prod(shape), "", dtype=object)
    elif known.dtype.kind == "O" or len(known) < math.prod(shape):  # beyond 64 bits, or with gaps
        filled = np.full(math.prod(shape), np.nan)
    else:
        filled = np.empty_like(known)
    filled[list(values)] = known.tolist()
    return filled.reshape(shape)


def _stacked(parts: Mapping[int, Data], leading: tuple[int, ...], inner: tuple[int, ...]) -> Data:
    dtype = np.result_type(*{part.dtype for part in parts.values()})
    whole = len(parts) == math.prod(leading) and all(p.shape == inner for p in parts.values())
    if dtype.kind in "UO":
        texts = _StackedArray(parts, (*leading, *inner), len(leading), np.dtype(object), "")
        return texts[tuple(slice(0, length) for length in texts.shape)]
    dtype, missing = (dtype, 0) if whole else (np.promote_types(dtype, float), np.nan)
    return _StackedArray(parts, (*leading, *inner), len(leading), dtype, missing)


@dataclass
class _StackedArray:
    parts: Mapping[int, Data]  # by the number of their point
    shape: tuple[int, ...]
    leading: int  # how many of the dimensions number the points
    dtype: np.dtype[Any]
    missing: object  # stands where a point has no part, and after the end of a short one

    def __getitem__(self, slab: tuple[slice, ...]) -> Array:
        outer, inner = slab[: self.leading], slab[self.leading :]
        lengths = [span.stop - span.start for span in slab]
        indices = np.array(list(product(*(range(span.start, span.stop) for span in outer))))
        points = np.ravel_multi_index(tuple(indices.T), self.shape[: self.leading]).tolist()
        block = np.full((len(points), *lengths[self.leading :]), self.missing, self.dtype)
        whole_parts = block.shape[1:] == self.shape[self.leading :]
        for row, point in enumerate(points):
            if (part := self.parts.get(point)) is None:
                continue
            if whole_parts and part.shape == block.shape[1:]:
                block[row] = part[inner]
                continue
            spans = zip(inner, part.shape, strict=True)
            held = tuple(slice(span.start, min(span.stop, length)) for span, length in spans)
            if all(span.start < span.stop for span in held):
                target = block[row, ...]
                target[tuple(slice(span.stop - span.start) for span in held)] = part[held]
        return block.reshape(lengths)
