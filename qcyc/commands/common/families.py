"""What `fixedpoints` with `follow` and `phasediagram` share: a case as a family of models."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.config import Axis, Case
from qcyc.errors import InputError
from qcyc.flow.continuation.family import Family
from qcyc.model import Model


def _model(case: Case, names: Sequence[str], values: Sequence[float]) -> Model:
    return case.model(dict(zip(names, values, strict=True)))


def family_of(case: Case, axes: Sequence[Axis]) -> Family:
    """The case's models over the ranges of these axes."""
    build = partial(_model, case, [axis.name for axis in axes])
    return Family.spanning(build, [axis.values for axis in axes])


def some(values: Array, most: int) -> Array:
    """At most that many of the values, evenly spread, with the first and the last."""
    return values[np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)]


def objection(family: Family, axes: Sequence[Axis], values: Sequence[float]) -> InputError | None:
    """Why the model is unsound at these values, if it is."""
    try:
        family.build(values).kinetics()
    except InputError as error:
        return InputError(f"with {where(axes, values)}: {error.message}", error.key)
    return None


def where(axes: Sequence[Axis], values: Sequence[float]) -> str:
    return ", ".join(f"{a.name} = {value:.7g}" for a, value in zip(axes, values, strict=True))


def describe_axis(axis: Axis) -> dict[str, str]:
    """The attributes of a swept parameter. A list that is near enough geometric counts as such."""
    values, log = np.sort(axis.values), axis.log
    if not log and len(values) > 2 and values[0] > 0:
        even, geometric = np.diff(values), np.diff(np.log(values))
        log = 2 * geometric.max() / geometric.min() < even.max() / even.min()
    return {"scale": "log" if log else "linear"}


def stack(name: str, pieces: Sequence[Array], width: int) -> Arrays:
    """Tables (row, width) of unequal length, as the plain arrays that a task returns."""
    rows = np.concatenate([np.zeros((0, width)), *pieces])
    return {name: rows, f"{name}_ends": np.cumsum([len(piece) for piece in pieces], dtype=int)}


def unstack(arrays: Arrays, name: str) -> list[Array]:
    """The tables that `stack` was given."""
    return np.split(arrays[name], arrays[f"{name}_ends"])[:-1]
