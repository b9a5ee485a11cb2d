"""Fixed points and cycles as the datasets and findings of `fixedpoints`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.facts import add_notes, by_name
from qcyc.commands.fixedpoints.in_demes import record_waves
from qcyc.commands.fixedpoints.orbit_tables import record_orbits
from qcyc.config import Case
from qcyc.flow.equilibria.kinds import for_kinds, kind_names, multipliers, stability_names
from qcyc.flow.periodic.cycles import Cycle, extremes
from qcyc.model import Kinetics, Model, equilibria
from qcyc.results.table import Table

Layout = Mapping[str, tuple[str, ...]]  # each column's dimensions, after the first

_POINTS: Layout = {
    "x": ("strategy",),
    "eigenvalue_real": ("mode",),
    "eigenvalue_imag": ("mode",),
    "kind": (),
    "stability": (),
    "mixed": (),
    "continuum": (),
}
_MULTIPLIERS: Layout = {"multiplier_real": ("mode",), "multiplier_imag": ("mode",)}
_CYCLES: Layout = {
    "period": (),
    "stable": (),
    "multiplier": (),
    "min": ("strategy",),
    "max": ("strategy",),
}
_FORCED: Layout = {
    "start": ("strategy",),
    "multiplier_real": ("mode",),
    "multiplier_imag": ("mode",),
}


def point_arrays(
    x: Array, eigenvalues: Array, smooth: Array, mixed: Array, continuum: Array, synchronous: bool
) -> Arrays:
    """The datasets of the points x (point, M). A point at a kink has no eigenvalues."""
    modes, of_rounds = for_kinds(eigenvalues, synchronous), {}
    if synchronous:
        values = np.where(smooth[:, None], multipliers(eigenvalues), complex(np.nan, np.nan))
        of_rounds = {"multiplier_real": values.real, "multiplier_imag": values.imag}
    return {
        **of_rounds,
        "x": x,
        "eigenvalue_real": np.where(smooth[:, None], eigenvalues.real, np.nan),
        "eigenvalue_imag": np.where(smooth[:, None], eigenvalues.imag, np.nan),
        "kind": kind_names(modes, smooth),
        "stability": stability_names(modes, smooth),
        "mixed": mixed,
        "continuum": continuum,
    }


def equilibrium_arrays(points: Sequence[tuple[Model, Array]]) -> Arrays:
    """Nash's and Maynard Smith's verdicts on each fixed point, given with its model.

    A verdict is 1 or 0, or -1 where there is none; `no_verdict` then holds any reason to be told.
    """
    nash, ess = np.full((2, len(points)), -1, dtype=np.int8)
    reasons = [""] * len(points)
    for row, (model, x) in enumerate(points):
        if model.is_plain_game and not model.has_mutation:
            nash[row], stable, reasons[row] = equilibria.classify(model, x)
            ess[row] = -1 if stable is None else stable
    return {"nash": nash, "ess": ess, "no_verdict": np.array(reasons, dtype=str)}


def _record_equilibria(table: Table, arrays: Arrays) -> None:
    """A dataset needs a verdict on every point. The summary gives those that there are."""
    if not (arrays["nash"] >= 0).any():
        return
    for name in ("nash", "ess"):
        if (arrays[name] >= 0).all():
            table.add(name, "point", arrays[name] > 0)
        for point, verdict in zip(table.summary["points"], arrays[name].tolist(), strict=True):
            if verdict >= 0:
                point[name] = bool(verdict)
    if (arrays["nash"] < 0).any():
        add_notes(table, "the datasets `nash` and `ess` are left out, as some values have mutation")
    elif reasons := sorted(set(arrays["no_verdict"].tolist()) - {""}):
        text = "the dataset `ess` is left out, as it is not decided for every point"
        add_notes(table, f"{text}: {'; '.join(reasons)}")


def cycle_arrays(cycles: Sequence[tuple[Kinetics, Cycle]], M: int) -> Arrays:
    """The datasets of these cycles, each with its model."""
    bounds = np.reshape([extremes(kinetics, cycle) for kinetics, cycle in cycles], (-1, 2, M))
    return {
        "cycle_period": np.array([cycle.period for _, cycle in cycles]),
        "cycle_stable": np.array([cycle.stable for _, cycle in cycles], dtype=bool),
        "cycle_multiplier": np.array([abs(cycle.resolved_multipliers[0]) for _, cycle in cycles]),
        "cycle_min": bounds[:, 0],
        "cycle_max": bounds[:, 1],
    }


def record(table: Table, case: Case, arrays: Arrays) -> None:
    """Store the points and cycles, and list them in the summary."""
    points = {**_POINTS, **_MULTIPLIERS} if case.is_synchronous else _POINTS
    cycles = {**_CYCLES, **_FORCED} if case.is_periodic else _CYCLES
    if case.is_periodic:
        table.attrs["forced"], table.summary["forced"] = 1, True
    for dimension, layout, prefix in (("point", points, ""), ("cycle", cycles, "cycle_")):
        columns = []
        for name, dims in layout.items():
            values = arrays[prefix + name]
            table.add(prefix + name, (dimension, *dims), values)
            named = dims == ("strategy",)
            columns.append([by_name(case.columns, v) for v in values] if named else values.tolist())
        rows = zip(*columns, strict=True)
        table.summary[f"{dimension}s"] = [dict(zip(layout, row, strict=True)) for row in rows]
    _record_equilibria(table, arrays)
    if case.is_synchronous:
        record_orbits(table, case, arrays, arrays.get("orbit_value"))
    if case.graph:
        record_waves(table, case, arrays)
    table.attrs["cycles_sought"] = table.summary["cycles_sought"] = case.cycles or case.is_periodic
    if case.N is not None or (case.follow is not None and case.follow.name == "N"):
        using = [name for name, expression in case.derived.items() if "N" in expression.names]
        exception = f"; the given N counts only in {', '.join(using)}" * bool(using)
        add_notes(table, f"this is the flow of the infinite population{exception}")
