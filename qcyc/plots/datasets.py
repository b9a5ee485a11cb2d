"""What a case's datasets say of it: its strategies, its swept parameters, and what it holds."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qcyc.arrays import Array
from qcyc.model.state_space import OF_GAMES, OF_REACTIONS, Words

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.results.result import Result


def swept(data: Dataset) -> list[str]:
    """The parameters that are dimensions of a case: of `sweep`, `grid`, or `exact`'s `follow`."""
    if "flag_meanings" in getattr(data.get("phase"), "attrs", ()):
        return [str(name) for name in data["phase"].dims]
    names = np.atleast_1d(data.attrs.get("sweep", data.attrs.get("follow", [])))
    return [str(name) for name in names if name in data.dims]


def names(data: Dataset) -> list[str]:
    """All of a case's strategies."""
    return [str(name) for name in data["strategy"].values]


def variables(data: Dataset) -> list[str]:
    """The continuous variables of the environment that end the `strategy` axis, if any do."""
    return [str(name) for name in np.atleast_1d(data.attrs.get("variables", []))]


def owners(data: Dataset) -> list[str]:
    """The population of each strategy, whose name is empty in a plain game."""
    if "population" in data.variables and data["population"].dims == ("strategy",):
        return [str(owner) for owner in data["population"].values]
    return [""] * data.sizes["strategy"]


def has_densities(data: Dataset) -> bool:
    """Whether a state holds the densities of reacting species, and not shares on simplices."""
    return bool(data.attrs.get("state_space") == "densities")


def words(data: Dataset) -> Words:
    """The words for a game's strategies and shares, or for species and densities."""
    return OF_REACTIONS if has_densities(data) else OF_GAMES


def has(data: Dataset, name: str) -> bool:
    """Whether the dataset is there, and holds a number."""
    if name not in data.variables or not data[name].size:
        return False
    return data[name].dtype.kind != "f" or not np.isnan(data[name].values).all()


def leading(weights: Array, count: int) -> Array:
    """The places, in order, of the `count` strategies whose weights (..., M) reach highest."""
    highest = np.nan_to_num(weights).reshape(-1, weights.shape[-1]).max(axis=0)
    return np.sort(np.argsort(-highest, kind="stable")[:count])


def groups(result: Result, case: str, prefix: str) -> dict[str, Dataset]:
    """The groups of a case whose paths start with the prefix, by the rest of the path."""
    found = result.groups(case).items()
    return {path.removeprefix(prefix): data for path, data in found if path.startswith(prefix)}
