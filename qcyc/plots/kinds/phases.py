"""The phase of the mixed fixed point in each cell, under the curves that part the phases."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from qcyc.plots import plane, points
from qcyc.plots.style import case_titles, panels

if TYPE_CHECKING:
    from qcyc.results.result import Result

COMMANDS = plane.COMMANDS
# Phases that can share a border differ in lightness too, for print in grey.
_COLOURS = {
    "stable_node": "#3F8FC5",
    "stable_spiral": "#CDE7F7",
    "limit_cycle": "#EDAE33",
    "unstable_spiral": "#C4520A",
    "unstable_node": "#FAF3A0",
    "spiral_saddle": "#1B8A6B",
    "saddle": "#A5DCC6",
    "centre": "#7B4F9D",
    "degenerate": "#999999",
    "none": "#FFFFFF",
    **plane.UNDECIDED,
}


def rank(result: Result) -> int:
    return 5


def draw(result: Result) -> Figure:
    figure, panes = panels(case_titles(list(result)), aspect=0.85)
    entries: dict[str, Patch] = {}
    for axes, (name, case) in zip(panes, result.items(), strict=True):
        entries |= plane.fill(axes, case, _COLOURS)
        for curve in plane.curves(result, name, "spiral"):
            axes.plot(*curve, color="black", lw=0.35, label="node to spiral")
        plane.borders(axes, result, name)
    points.key(figure, panes, entries)
    return figure
