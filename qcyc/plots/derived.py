"""A quantity that `--y` gives as an expression of datasets and parameters, such as N*fixation."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray
import yaml

from qcyc.config.syntax.expression import CONSTANTS, Expression, parse
from qcyc.errors import InputError
from qcyc.plots import quantities
from qcyc.plots.datasets import swept
from qcyc.plots.observed import observables
from qcyc.plots.origins import Origin
from qcyc.plots.quantities import Source
from qcyc.plots.selection import Selection, Snapshot
from qcyc.results.table import suffixed

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

_STEP = 1e-4  # of an error, over which a slope is taken
_ONE_SIDE = ("simulated", "theory_")  # a dataset that starts so has no counterpart of its own


def _parsed(text: str) -> Expression:
    try:
        return parse(text)
    except InputError as error:
        raise InputError(error.message, "--y") from None


def _is_dataset(selection: Selection, text: str) -> bool:
    return text.isidentifier() or any(
        text in data or text in observables(data) for data in selection.values()
    )


def datasets(selection: Selection, text: str) -> list[str]:
    """Those that may hold values of the quantity."""
    names = [text] if _is_dataset(selection, text) else _parsed(text).names
    if any(name in observables(data) for name in names for data in selection.values()):
        names = [*names, "observed"]
    return [dataset for name in names for dataset in quantities.datasets(name)]


def check(selection: Selection, text: str) -> None:
    """Refuse a quantity that no case has numbers for."""
    if any(sources(selection, case, text) for case in selection.whole()):
        return
    for name in [text] if _is_dataset(selection, text) else _parsed(text).names:
        found = (_operand(data, selection.origins[case], name) for case, data in selection.items())
        if name == text or not any(found):
            raise quantities.unknown(selection, name)
    raise InputError(f"{text!r} has no value across the sweep; use a dataset in it", "--y")


def sources(selection: Selection, case: Snapshot, text: str) -> list[Source]:
    """The values of a dataset or an expression, from the theory and from the simulation.

    An expression is worked out once with the theory's values and once with the simulated ones.
    One that names a side, as simulated_variance/variance does, is worked out once, as written.
    """
    origin = selection.origins[case.case]
    if _is_dataset(selection, text):
        return quantities.sources(case.data, text, origin.command)
    expression = _parsed(text)
    operands = {name: _operand(case.data, origin, name) for name in expression.names}
    if not all(operands.values()):
        return []
    if any(name.startswith(_ONE_SIDE) for name in operands):
        found = [_evaluated(expression, {n: own[0] for n, own in operands.items()}, case.data)]
    else:
        found = []
        for side in dict.fromkeys(one.name for own in operands.values() for one in own):
            choice = {name: _on(side, own) for name, own in operands.items()}
            if (source := _evaluated(expression, choice, case.data)).name == side:
                found.append(source)
    return [source for source in found if source.name and source.values.count()]


def _on(side: str, own: list[Source]) -> Source:
    """A name's values on one side. Where it has none there, its calculated ones stand in."""
    return next((source for source in own if source.name == side), own[0])


def _operand(data: Dataset, origin: Origin, name: str) -> list[Source]:
    """The values that a name stands for. A parameter's belong to no side, and have no name."""
    parameters = [*swept(data), *(str(one) for one in data.coords), "N"]
    for stored in (name, suffixed(name)):
        if stored in parameters and stored in data.variables and data[stored].dtype.kind in "fiu":
            return [Source("", data[stored].astype(float))]
        # Of a bound nothing follows for an expression that may rise or fall with it.
        found = quantities.sources(data, stored, origin.command)
        if found := [source for source in found if source.name != "lower bound"]:
            return found
    value = {**CONSTANTS, **_parameters(origin.result.config, origin.case), **data.attrs}.get(name)
    is_number = isinstance(value, int | float | np.number)
    return [Source("", xarray.DataArray(float(value)))] if is_number else []  # type: ignore[arg-type]


@lru_cache(maxsize=16)
def _parameters(config: str, case: str) -> dict[str, Any]:
    """Those of one case, from a result's resolved config."""
    whole = yaml.safe_load(config)
    changes = whole.get("cases", {}).get(case, {})
    own = {key.removeprefix("parameters."): value for key, value in changes.items()}
    return {**whole.get("parameters", {}), **own}


def _evaluated(expression: Expression, operands: Mapping[str, Source], data: Dataset) -> Source:
    """With its error to first order. Those of several datasets add, as they may be correlated."""
    sides = [source.name for source in operands.values() if source.name]
    side = "simulation" if "simulation" in sides else max(sides, key=len, default="")
    axes = [data[axis] for axis in swept(data) if axis in data.dims]
    spread = xarray.broadcast(*(source.values for source in operands.values()), *axes)
    if not spread:
        return Source("", xarray.DataArray(np.nan))
    like: DataArray = spread[0].rename(expression.text)
    given = {name: array.values for name, array in zip(operands, spread, strict=False)}
    values = np.broadcast_to(expression(given), like.shape).astype(float)
    values[np.any([np.isnan(array) for array in given.values()], axis=0)] = np.nan
    errors, holds = [], None
    for name, source in operands.items():
        if source.error is not None:
            step = _STEP * source.error.broadcast_like(like).transpose(*like.dims).values
            errors.append(np.abs(expression(given | {name: given[name] + step}) - values) / _STEP)
        holds = holds if source.holds is None else source.holds
    error = like.copy(data=np.sum(errors, axis=0)) if errors else None
    return Source(side, like.copy(data=values), error, holds)
