"""The values that `--at` names, found along a coordinate of a result."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qcyc.arrays import Array
from qcyc.errors import InputError
from qcyc.plots.options import number

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

_SAME_VALUE = 5e-3  # relative: a value that was typed to three digits
log = logging.getLogger("qcyc")


def _wanted(value: object) -> float:
    try:
        return number(value)
    except ValueError as error:
        raise InputError(str(error), "--at") from None


def interpolated(data: Dataset, dim: str, values: Sequence[object]) -> Dataset:
    """At those frequencies or times, where each point of the sweep has a grid of its own."""
    wanted, grid = np.array([_wanted(value) for value in values]), data[dim].variable
    low, high = np.nanmin(grid.values), np.nanmax(grid.values)
    if not ((low <= wanted) & (wanted <= high)).all():
        raise InputError(f"{dim} runs from {low:g} to {high:g}; use values in that range", "--at")
    log.info("each point has its own values of %s, so those asked for are interpolated", dim)

    def at_wanted(x: Array, y: Array) -> Array:
        known = ~np.isnan(x)
        return (
            np.interp(wanted, x[known], y[known], np.nan, np.nan)
            if known.any()
            else wanted * np.nan
        )

    along = [str(name) for name, one in data.data_vars.items() if dim in one.dims]
    found = data.drop_vars([dim, *along]).assign_coords({dim: wanted})
    for name in along:
        one = data[name].variable.transpose(..., dim)
        rows = (v.values.reshape(-1, one.shape[-1]) for v in (grid.set_dims(one.sizes), one))
        between = [at_wanted(x, y) for x, y in zip(*rows, strict=True)]
        found[name] = one.dims, np.reshape(between, (*one.shape[:-1], len(wanted)))
    return found


def nearest(axis: DataArray, value: object) -> int:
    """The place of a label, or of the nearest number, along a coordinate."""
    values = axis.values
    if values.dtype.kind in "OU":
        if (label := str(value).strip()) not in values:
            raise InputError(f"{axis.name} is never {label!r}; use {', '.join(values)}", "--at")
        return list(values).index(label)
    wanted = _wanted(value)
    log_scale = axis.attrs.get("scale") == "log" and wanted > 0
    row = int(np.abs(np.log(values / wanted) if log_scale else values - wanted).argmin())
    if abs(values[row] - wanted) > _SAME_VALUE * max(abs(wanted), 1e-12 * np.ptp(values)):
        if not values.min() <= wanted <= values.max():
            span = f"{axis.name} runs from {values.min():g} to {values.max():g}"
            raise InputError(f"{span}, so it is never {wanted:g}", "--at")
        log.warning("%s is never %g, so the nearest is shown: %g", axis.name, wanted, values[row])
    return row
