"""Fixed points and cycles as the datasets and findings of `fixedpoints`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.reference_point import by_name
from qcyc.flow.equilibria.stability import KINDS, classify
from qcyc.flow.periodic.cycles import Cycle, extremes
from qcyc.model import Kinetics
from qcyc.results.table import Table

_POINTS = {
    "x": ("strategy",),
    "eigenvalue_real": ("mode",),
    "eigenvalue_imag": ("mode",),
    "kind": (),
    "mixed": (),
    "continuum": (),
}
_CYCLES = {"period": (), "stable": (), "multiplier": (), "min": ("strategy",), "max": ("strategy",)}


def point_arrays(x: Array, eigenvalues: Array, mixed: Array, continuum: Array) -> Arrays:
    columns = x, eigenvalues.real, eigenvalues.imag, np.array(KINDS)[classify(eigenvalues)]
    return dict(zip(_POINTS, (*columns, mixed, continuum), strict=True))


def cycle_arrays(cycles: Sequence[tuple[Kinetics, Cycle]], M: int) -> Arrays:
    bounds = np.reshape([extremes(kinetics, cycle) for kinetics, cycle in cycles], (-1, 2, M))
    return {
        "cycle_period": np.array([cycle.period for _, cycle in cycles]),
        "cycle_stable": np.array([cycle.stable for _, cycle in cycles], dtype=bool),
        "cycle_multiplier": np.array([np.abs(cycle.multipliers).max() for _, cycle in cycles]),
        "cycle_min": bounds[:, 0],
        "cycle_max": bounds[:, 1],
    }


def record(table: Table, strategies: Sequence[str], arrays: Arrays) -> None:
    """Store the points and cycles, and list them in the summary."""
    for name, dims in _POINTS.items():
        table.add(name, ("point", *dims), arrays[name])
    for name, dims in _CYCLES.items():
        table.add(f"cycle_{name}", ("cycle", *dims), arrays[f"cycle_{name}"])

    def rows(layout: dict[str, Any], prefix: str) -> list[dict[str, Any]]:
        columns = [
            [by_name(strategies, row) for row in arrays[prefix + name]]
            if dims == ("strategy",)
            else arrays[prefix + name].tolist()
            for name, dims in layout.items()
        ]
        return [dict(zip(layout, row, strict=True)) for row in zip(*columns, strict=True)]

    table.summary |= {"points": rows(_POINTS, ""), "cycles": rows(_CYCLES, "cycle_")}
