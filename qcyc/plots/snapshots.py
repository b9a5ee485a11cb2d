"""What the figures of `exact` share: which values of a sweep, and which strategies, to show."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qcyc.arrays import Array
from qcyc.plots.style import case_titles, parameter

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.results.result import Result


def holds(result: Result, name: str) -> bool:
    return any(name in data for data in result.values())


def snapshots(result: Result, needs: str) -> dict[str, Dataset]:
    """Panels by title: each case that has the dataset `needs`, at a few values of its sweep."""
    found = {}
    for title, data in zip(case_titles(list(result)), result.values(), strict=True):
        if needs not in data:
            continue
        follow = data.attrs.get("follow")
        if follow is None:
            found[title] = data
            continue
        others = [dim for dim in data[needs].dims if dim != follow]
        rows = np.flatnonzero(data[needs].notnull().any(others))
        count = min(len(rows), 4 if len(result) == 1 else 2)
        for row in rows[np.linspace(0, len(rows) - 1, count).round().astype(int)]:
            value = f"{parameter(follow)} = ${_typeset(data[follow].values[row])}$"
            found[f"{title}, {value}" if title else value] = data.isel({follow: row})
    return found


def _typeset(value: float) -> str:
    digits, _, exponent = f"{value:.{4 if value % 1 else 8}g}".partition("e")
    if not exponent:
        return digits
    return ("" if digits == "1" else rf"{digits} \times ") + f"10^{{{int(exponent)}}}"


def players(snapshot: Dataset) -> int:
    return int(snapshot.attrs["N"] if "N" in snapshot.attrs else snapshot["N"])


def leading(data: Dataset, weights: Array, count: int, wanted: Sequence[str] = ()) -> Array:
    """The strategies wanted, or else those that reach the highest weight, in their own order."""
    if wanted:
        return np.flatnonzero(np.isin(data["strategy"].values, wanted))
    highest = np.nan_to_num(weights).reshape(-1, weights.shape[-1]).max(axis=0)
    return np.sort(np.argsort(-highest, kind="stable")[:count])


def percent(share: float) -> str:
    if 0 < share < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < share < 1 else f"{100 * share:.{3 if share >= 0.1 else 2}g}%"
