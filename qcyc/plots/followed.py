"""What the figures of `fixedpoints` with `follow` share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from qcyc.arrays import Array
from qcyc.plots.points import BIFURCATIONS, DASHED
from qcyc.plots.style import Look

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.plots.selection import Selection, Snapshot
    from qcyc.plots.sheet import Sheet

COMMANDS = ("fixedpoints",)
EXPANSION: Look = {"ls": (0, (1, 1.2)), "lw": 1.1, "label": "small-$u$ expansion"}


def cases(selection: Selection) -> list[Snapshot]:
    """The cases that follow a parameter."""
    return [case for case in selection.whole() if "follow" in case.data.attrs]


def values(case: Dataset) -> Array:
    """The parameter's value at each row."""
    return np.asarray(case[case.attrs["follow"]].values)


def frame(sheet: Sheet, axes: Axes, case: Dataset) -> None:
    """Set up the parameter's axis, with an upright line at each bifurcation."""
    name = case.attrs["follow"]
    axes.set(xlabel=sheet.parameter(name), xscale=case[name].attrs["scale"])
    for kind, value in zip(
        case.bifurcation_kind.values, case.bifurcation_value.values, strict=True
    ):
        axes.axvline(value, color="0.35", lw=0.6, zorder=1, **BIFURCATIONS[kind])


def by_stability(
    axes: Axes, across: Array, up: Array, stable: Array, noun: str, **look: Any
) -> None:
    """A curve that is solid where it is stable and dashed elsewhere."""
    # A piece with a bifurcation at one end has the stability of its other end.
    solid = (stable[:-1] > 0) | (stable[1:] > 0)
    for rows in np.split(np.arange(len(solid)), np.flatnonzero(np.diff(solid)) + 1):
        if rows.size:
            span = slice(rows[0], rows[-1] + 2)
            label, dashes = ("stable", "-") if solid[rows[0]] else ("unstable", DASHED)
            axes.plot(across[span], up[span], ls=dashes, label=f"{label} {noun}", **look)


def expansion(axes: Axes, u: Array, branch: Dataset, **look: Any) -> None:
    """The small-u expansion of one strategy's share on a branch, while that is a share."""
    if "expansion_origin" in branch and np.isfinite(branch.expansion_origin):
        u = np.union1d(u, np.linspace(u.min(), u.max(), 200))
        x = float(branch.expansion_origin) + float(branch.expansion_slope) * u
        axes.plot(u, np.where((x >= 0) & (x <= 1), x, np.nan), **EXPANSION | look)
