"""A limit cycle in the space of states, in the band of its fluctuations at this N."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from qcyc.arrays import Array
from qcyc.plots import points, simplex, spectra, streams
from qcyc.plots.captions import simulated
from qcyc.plots.datasets import has
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import Look

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = spectra.COMMANDS
BY_SPECIES = True
_DEVIATIONS = 2  # on each side of the cycle
_BAND = "#F6CDB0"


def rank(selection: Selection) -> int:
    return 3 * selection.holds("cycle_x")


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = selection.snapshots("cycle_x")
    plan = [
        (case, view)
        for case in cases
        for view in simplex.projections(case.data, chosen=selection.options.strategies)
    ]
    titles = [
        simulated(sheet, case, sheet.text(view.title))
        if "N" in case.data.attrs
        else sheet.title(case, sheet.text(view.title))
        for case, view in plan
    ]
    width = simplex.panel_width(view for _, view in plan)
    panels = sheet.panels(titles, width=width, aspect=0.9)
    for axes, (case, view) in zip(panels, plan, strict=True):
        data = case.data.dropna("phase", subset=["cycle_x"])
        loop = np.column_stack(view(data["cycle_x"].values))
        axes.plot(*np.vstack([loop, loop[:1]]).T, color=points.CYCLE, label="limit cycle")
        for k in (0, len(loop) // 2):
            streams.arrow(axes, loop[k], loop[(k + 1) % len(loop)], points.CYCLE, 14)
        if has(data, "cycle_covariance") and "N" in data.attrs:
            _band(axes, data, view, loop)
            sheet.entries[f"±{_DEVIATIONS} standard deviations across it"] = Patch(fc=_BAND)
        if has(data, "x"):
            stable = bool(data["eigenvalue_real"].max() < 0)  # `near` may pick a cycle beside it
            look: Look = {
                "mfc": "black" if stable else "white",
                "mec": "black",
                "mew": 0.7,
                "ms": 4,
            }
            label = "stable point" if stable else "unstable point"
            axes.plot(*view(data["x"].values), "o", label=label, **look)
        view.frame(sheet, axes, data)


def _band(axes: Axes, data: Dataset, view: simplex.Projection, loop: Array) -> None:
    """The deviation of the projected state along the normal to the projected cycle."""
    tangent = np.roll(loop, -1, axis=0) - np.roll(loop, 1, axis=0)
    normal = tangent[:, ::-1] * (1, -1) / np.maximum(np.hypot(*tangent.T), 1e-300)[:, None]
    along = normal @ view.matrix(data.sizes["strategy"]).T
    variance = np.einsum("pi,pij,pj->p", along, data["cycle_covariance"].values, along)
    reach = _DEVIATIONS * np.sqrt(np.maximum(variance, 0) / data.attrs["N"])[:, None] * normal
    outer, inner = loop + reach, loop - reach
    # A piece for each step, as the band may fold over itself at a sharp turn.
    pieces = np.stack([outer, np.roll(outer, -1, 0), np.roll(inner, -1, 0), inner], axis=1)
    axes.add_collection(PolyCollection(list(pieces), fc=_BAND, ec=_BAND, lw=0.3, zorder=1))
