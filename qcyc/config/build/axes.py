"""The `follow` and `grid` sections."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product

import numpy as np

from qcyc.arrays import Array
from qcyc.config import limits
from qcyc.config.case import Axis, Case
from qcyc.config.schema.sections import Span
from qcyc.config.schema.values import population
from qcyc.errors import InputError

SWEEPS = {"fixedpoints": "follow", "exact": "follow", "phasediagram": "grid"}

# A swept parameter becomes a dataset of its own name, beside these.
DATASETS = {
    "fixedpoints": """strategy point mode x eigenvalue_real eigenvalue_imag kind mixed branch
        expansion bifurcation bifurcation_kind bifurcation_value bifurcation_x
        bifurcation_frequency continuum cycle cycle_period cycle_stable cycle_multiplier cycle_min
        cycle_max cycle_value cycle_branch traces vertex stable expansion_origin expansion_slope""",
    "phasediagram": """strategy phase growth_rate frequency coherence stable_points variance
        curves borders vertex fixed_points period x amplitude""",
    "exact": """strategy state n probability resident invader fixation log10_fixation
        fixation_time rare_mutation log10_rare_mutation omega spectrum log10_fixation_time
        log10_probability abundance variance peak_frequency peak_height fixed_point theory
        theory_variance theory_peak_frequency theory_peak_height""",
}


def read_axes(
    section: str, sweeps: Mapping[str, Span | list[float]] | None, notes: list[InputError]
) -> list[Axis]:
    if not sweeps:
        return []
    wanted, example = (1, "{u: ...}") if section == "follow" else (2, "{c: ..., u: ...}")
    if len(sweeps) != wanted:
        message = f"names {', '.join(sweeps)}; give exactly {wanted}, as in {section}: {example}"
        raise InputError(message, section)
    axes = [_axis(name, sweep, f"{section}.{name}", notes) for name, sweep in sweeps.items()]
    cells = int(np.prod([len(axis.values) for axis in axes]))
    limits.check(cells, limits.GRID_CELLS, "cells", "use fewer points", section)
    return axes


def _axis(name: str, sweep: Span | list[float], key: str, notes: list[InputError]) -> Axis:
    values = _spaced(sweep, key) if isinstance(sweep, Span) else np.array(sweep, dtype=float)
    if not len(values):
        raise InputError("is empty; give at least one value", key)
    limits.check(len(values), limits.AXIS_POINTS, "points", "use fewer", key)
    if name == "N":
        for value in values[[0, -1]] if isinstance(sweep, Span) else values:
            try:
                population(repr(float(value)))
            except InputError as error:
                raise InputError(error.message, key) from None
        whole = np.array(list(dict.fromkeys(np.rint(values))))
        if len(whole) < len(values) and isinstance(sweep, list):
            whole = values
        elif len(whole) < len(values) or not np.allclose(whole, values, rtol=1e-12, atol=0):
            notes.append(InputError(f"is rounded to {len(whole)} whole numbers", key))
        values = whole
    distinct, counts = np.unique(values, return_counts=True)
    if counts.max() > 1:
        message = f"holds {distinct[counts.argmax()]:.10g} more than once; give distinct values"
        raise InputError(message, key)
    if not (np.array_equal(values, distinct) or np.array_equal(values, distinct[::-1])):
        notes.append(InputError("is not in order, and is taken in rising order", key))
        values = distinct
    return Axis(name, values, isinstance(sweep, Span) and sweep.scale == "log")


def _spaced(span: Span, key: str) -> Array:
    if span.first == span.to:
        raise InputError("has `from` equal to `to`; give a range, or a list of one value", key)
    if span.scale == "log" and min(span.first, span.to) <= 0:
        raise InputError("a log scale needs positive ends; raise them, or use scale: linear", key)
    if max(abs(span.first), abs(span.to)) > 1e300:
        raise InputError("reaches past 1e300; use a smaller range", key)
    return (np.geomspace if span.scale == "log" else np.linspace)(span.first, span.to, span.points)


def check_sweep(command: str, case: Case, axes: list[Axis]) -> None:
    """Refuse a clashing name, a range that leaves a parameter's domain, and a hopeless model."""
    for axis in axes:
        if axis.name in DATASETS[command].split():
            message = f"clashes with a dataset in the result of `{command}`; rename the parameter"
            raise InputError(message, f"{SWEEPS[command]}.{axis.name}")
    names = [axis.name for axis in axes]
    corners = list(product(*[axis.values[[0, -1]].tolist() for axis in axes]))
    failures = []
    for corner in corners:
        try:
            case.model(dict(zip(names, corner, strict=True)))
        except InputError as error:
            if (name := (error.key or "").removeprefix("parameters.")) in names:
                message = f"at one end {name} {error.message}"
                raise InputError(message, f"{SWEEPS[command]}.{name}") from None
            failures.append(error)
    if len(failures) == len(corners):
        raise failures[0]
