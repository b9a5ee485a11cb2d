"""The Hopf lines of all cases in one panel, with a dot at the config's own parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qcyc.plots import plane, points
from qcyc.plots.style import line, literal, panels, parameter

if TYPE_CHECKING:
    from qcyc.results.result import Result

COMMANDS = plane.COMMANDS


def rank(result: Result) -> int:
    one_plane = len({tuple(plane.axes_of(case)) for case in result.values()}) == 1
    return 2 * (one_plane and any(plane.curves(result, name, "hopf") for name in result))


def draw(result: Result) -> Figure:
    figure, (axes,) = panels(["Hopf lines"], aspect=0.85)
    entries, windows = {}, []
    for index, (name, case) in enumerate(result.items()):
        curves = plane.curves(result, name, "hopf")
        for curve in curves:
            axes.plot(*curve, **line(index))
        entries[literal(name) + " (no Hopf line)" * (not curves)] = Line2D([], [], **line(index))
        plane.frame(axes, case)
        windows.append([axes.get_xlim(), axes.get_ylim()])
    low, high = np.min(windows, axis=(0, 2)), np.max(windows, axis=(0, 2))
    for case in result.values():
        own = case.attrs["own_values"]
        if ((low <= own) & (own <= high)).all():
            pairs = zip(plane.axes_of(case), own, strict=True)
            label = ", ".join(f"{parameter(axis)} = {value:g}" for axis, value in pairs)
            if label not in entries:
                (entries[label],) = axes.plot(*own, "o", color="black", ms=2.8, mew=0)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    points.key(figure, [], entries)
    return figure
