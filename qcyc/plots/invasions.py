"""Fixation probabilities as the figures of `exact` compare them with drift."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qcyc.arrays import Array

if TYPE_CHECKING:
    from xarray import Dataset


def log_gain(data: Dataset) -> Array:
    """(..., resident, invader): log10 of Nρ, where N is the size of the invader's population."""
    if "players" in data.data_vars:
        size = data["players"].drop_vars(["strategy", "population"], errors="ignore")
        size = size.rename(strategy="invader")
    else:
        size = data["N"] if "N" in data.variables else data.attrs["N"]
    return np.asarray((data["log10_fixation"] + np.log10(size)).values)


def successors(data: Dataset) -> Array:
    """(resident, invader): the resident that the population becomes when the invader fixes."""
    count, M = data["log10_fixation"].shape[-2:]
    if "resident_strategies" not in data:
        return np.tile(np.arange(M), (count, 1))
    plays = data["resident_strategies"].values == 1
    # It plays the invader, and otherwise as much as it can of what the resident played.
    alike = plays.astype(int) @ plays.T
    return np.asarray(np.where(plays.T[None], alike[:, None], -1).argmax(axis=-1))
