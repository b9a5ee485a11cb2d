"""What `--y` names: a dataset with its counterparts in the theory and in the simulation."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qcyc.errors import InputError
from qcyc.plots.datasets import has, swept
from qcyc.plots.observed import observables
from qcyc.plots.selection import Selection

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

    from qcyc.plots.sheet import Sheet

_MOST_ITEMS = 64  # curves or maps of one dataset
_LONG = {"omega", "fine_omega", "lag", "time", "state", "run", "phase", "wave"}  # dimensions
_LABELS = {
    "x": "{share} at the fixed point",
    "mean": "mean {share}",
    "variance": r"variance of $\xi$",
    "mean_time": "mean time",
    "observed": "mean",
    "observed_rare_mutation": "mean, for rare mutation",
    "observed_variance": r"variance of $\xi$",
    "fixation": r"fixation probability $\rho$",
    "eigenvalue_real": r"Re $\lambda$",
    "eigenvalue_imag": r"Im $\lambda$",
    "phase_diffusion": r"phase diffusion $\sigma^2$",
}
# What other commands call a quantity, for a result that has no dataset of its name.
_ALIASES = {"mean": ("x", "abundance"), "abundance": ("mean",)}
_OF_THE_FLOW = ("x", "eigenvalue_real", "eigenvalue_imag", "cycle_period")  # true at any N
# The first of these that a result holds is drawn when `--y` is not given.
_DEFAULTS = (
    "observed",
    "observed_rare_mutation",
    "amplitude",
    "mean_time",
    "mean",
    "abundance",
    "rare_mutation",
    "variance",
    "deme_variance",
)


class Source(NamedTuple):
    """One origin of a quantity's values."""

    name: str  # "theory", "linear theory", "exact", "simulation" or "lower bound"
    values: DataArray
    error: DataArray | None = None
    holds: DataArray | None = None  # along the swept parameters: False where a theory fails


def datasets(name: str) -> list[str]:
    """Those that may hold values of the quantity."""
    prefixed = (prefix + name for prefix in ("cycle_", "theory_", "simulated_"))
    return [name, *_ALIASES.get(name, ()), *prefixed, f"{name}_bound"]


def label(selection: Selection, sheet: Sheet, name: str) -> str:
    """The text of an axis for a dataset or an expression."""
    if name in sheet.options.rename:
        return sheet.text(name)
    if name in _LABELS:
        return _LABELS[name].format(share=selection.words.share)
    return sheet.text(
        re.sub(r"\s*\*\s*", " × ", name.replace("**", "^")).replace("_", " "), math.inf
    )


def default(selection: Selection) -> str | None:
    """The first of the usual quantities among those that the most commands give."""

    def commands_with(name: str) -> int:
        holders = (case for case, data in selection.items() if sources(data, name, ""))
        return len({selection.origins[case].command for case in holders})

    best = max(_DEFAULTS, key=commands_with)
    return best if commands_with(best) else None


def unknown(selection: Selection, name: str) -> InputError:
    """The refusal of a name that no case has numbers for, with a list of those that serve."""
    known = {
        str(one): None
        for data in selection.values()
        for one in data.data_vars
        if _is_drawable(data, str(one))
        and not str(one).endswith("_error")
        and not _LONG.intersection(data[one].dims)
    }
    stored = any(name in data for data in selection.values())
    problem = "holds no numbers across the sweep" if stored else "is not a dataset of this result"
    return InputError(f"{name!r} {problem}; use one of {', '.join(known)}", "--y")


def _is_drawable(data: Dataset, name: str) -> bool:
    return has(data, name) and data[name].dtype.kind in "fiub"


def continued(data: Dataset, name: str) -> DataArray:
    """A quantity about the stable point or, where there is none, about the limit cycle."""
    values = data[name]
    if name == "coherence" and "growth_rate" in data:
        values = values.where((data["growth_rate"] < 0) & (values > 0))
    cycle = f"cycle_{name}"
    if has(data, cycle) and data[cycle].dims == values.dims:  # `cycle_x` is the whole orbit
        return values.fillna(data[cycle])
    return values


def spiral_growth(data: Dataset) -> DataArray | None:
    """Re λ of a swept spectrum's leading eigenvalue where that is complex: 0 at a Hopf point."""
    if not has(data, "eigenvalue_real") or data.attrs.get("update") == "synchronous":
        return None
    return data["eigenvalue_real"].where(data["eigenvalue_imag"] != 0).isel(mode=0)


def sources(data: Dataset, name: str, command: str) -> list[Source]:
    """The dataset, continued by `cycle_NAME`, and `theory_NAME` and `simulated_NAME` beside it.

    A value that has an error, in `NAME_error`, is a simulated one. An observable's name stands
    for its mean.
    """
    if name not in data.variables and name in observables(data):
        return sources(data.sel(observable=name, drop=True), "observed", command)

    def get(one: str) -> DataArray | None:
        return data[one].astype(float) if _is_drawable(data, one) else None

    stored = next((one for one in (name, *_ALIASES.get(name, ())) if one in data), name)
    own, error = get(stored), get(f"{stored}_error")
    if own is None:
        own = get(f"cycle_{name}")
    elif name in data:
        own = continued(data, name).astype(float)
    else:
        own = own if (cycle := get(f"cycle_{name}")) is None else cycle.fillna(own)
    found = []
    if own is not None:
        sampled = command == "simulate" or name.startswith("simulated")
        if command == "escape" and "method" in data:
            simulated = data["method"] == "simulation"
        else:
            simulated = own.notnull() & (sampled or error is not None)
        calculated = "exact" if command in ("exact", "escape") else "theory"
        judged = "theory_holds" in data and name not in _OF_THE_FLOW
        holds = data["theory_holds"] != 0 if judged else None
        found += [Source(calculated, own.where(~simulated), holds=holds)]
        if name == "probability" and "unfinished" in data:
            found += [Source("lower bound", own.where(data["unfinished"] > 0))]
            simulated = simulated & ~(data["unfinished"] > 0)
        found += [Source("simulation", own.where(simulated), error)]
    if (linear := get(f"theory_{name}")) is not None:
        found.append(Source("linear theory", linear))
    if (measured := get(f"simulated_{name}")) is not None:
        found.append(Source("simulation", measured, get(f"simulated_{name}_error")))
    if (bound := get(f"{name}_bound")) is not None:
        found.append(Source("lower bound", bound if own is None else bound.where(own.isnull())))
    return [source for source in found if source.values.count()]


def items(
    selection: Selection, sheet: Sheet, data: Dataset, found: list[Source]
) -> Iterator[tuple[str, list[Source]]]:
    """The sources for each strategy, pair or other item that has numbers, with its label."""
    values = found[0].values
    dims = [str(dim) for dim in values.dims if dim not in swept(data)]
    rows = {dim: _rows(selection, data, dim) for dim in dims}
    if np.prod([len(own) for own in rows.values()]) > _MOST_ITEMS:
        longest = max(rows, key=lambda dim: len(rows[dim]))
        remedy = "--strategy" if longest in ("strategy", "invader") else f"--at {longest}=VALUE"
        remedy = f"choose with {remedy}" if longest in data.indexes else "name another dataset"
        message = f"{values.name} has {len(rows[longest])} values along {longest}; {remedy}"
        raise InputError(message, "--y")
    for index in product(*rows.values()):
        at = dict(zip(dims, index, strict=True))
        own = [
            Source(name, *(None if a is None else a.isel(at, missing_dims="ignore") for a in rest))  # type: ignore[arg-type]
            for name, *rest in found
        ]
        if own := [source for source in own if source.values.count()]:
            yield _item_label(sheet, data, at), own


def _rows(selection: Selection, data: Dataset, dim: str) -> list[int]:
    """The places along a dimension that `--at` has left and that `--strategy` asks for."""
    if dim not in ("strategy", "invader"):
        return list(range(data.sizes[dim]))
    left = list(data[dim].values)
    if rows := [left.index(name) for name in selection.strategies(data) if name in left]:
        return rows
    raise InputError(f"names no {dim} that --at names; leave one of them out", "--strategy")


def _item_label(sheet: Sheet, data: Dataset, at: dict[str, int]) -> str:
    def one(dim: str, row: int) -> str:
        if dim not in data.indexes:
            return f"{dim} {row + 1}"
        value = data[dim].values[row]
        return sheet.text(value) if isinstance(value, str) else sheet.values({dim: value})

    parts = {dim: one(dim, row) for dim, row in at.items()}
    if parts.keys() == {"resident", "invader"}:
        return f"{parts['invader']} in {parts['resident']}"
    return ", ".join(parts.values())
