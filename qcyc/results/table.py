"""What a command hands over for one case: named arrays, findings and warnings."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from qcyc.arrays import Array


class Data(Protocol):
    """A numpy array, or an array on disk that is read a slab at a time."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, slab: tuple[slice, ...], /) -> Array: ...


@dataclass
class Variable:
    dims: tuple[str, ...]
    data: Any  # a `Data`, and to the command that made it the array that it gave
    attrs: dict[str, Any]


@dataclass
class Table:
    """Becomes one HDF5 group. A variable named after its only dimension is its coordinate."""

    variables: dict[str, Variable] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)  # short texts and numbers
    groups: dict[str, Table] = field(default_factory=dict)  # a name may hold "/"
    warnings: list[str] = field(default_factory=list)
    summary: dict[str, Any] = field(default_factory=dict)  # what --json prints; NaN becomes null
    # Variables that a sweep stores once, like coordinates, if they are equal at all its points.
    shared: set[str] = field(default_factory=set)
    labels: set[str] = field(default_factory=set)  # coordinates not named after their dimension

    @classmethod
    def of(cls, strategies: Sequence[str]) -> Table:
        table = cls()
        table.add("strategy", "strategy", list(strategies))
        return table

    def add(self, name: str, dims: str | Sequence[str], data: Any, **attrs: Any) -> None:
        """Store `data` along `dims`: one name, or a sequence of names."""
        names = (dims,) if isinstance(dims, str) else tuple(dims)
        array = data if hasattr(data, "shape") else np.asarray(data)
        assert len(array.shape) == len(names), f"{name} has shape {array.shape}, not {names}"
        self.variables[name] = Variable(names, array, attrs)


def to_json(findings: object) -> str:
    """With numpy's types as lists and numbers. NaN and ±∞ are written as Python writes them."""
    return json.dumps(findings, default=_builtin)


def from_json(text: str) -> Any:
    """With None for NaN and ±∞, which strict JSON lacks."""
    return json.loads(text, parse_constant=lambda _: None)


def strict_json(findings: object) -> str:
    text = to_json(findings)
    return to_json(from_json(text)) if "NaN" in text or "Infinity" in text else text


def _builtin(value: Any) -> object:
    return dict(value) if isinstance(value, Mapping) else value.tolist()
