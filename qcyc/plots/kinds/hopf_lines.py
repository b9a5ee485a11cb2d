"""The Hopf lines of all cases in one panel, with a dot at the config's own parameters."""

from __future__ import annotations

import numpy as np
from matplotlib.lines import Line2D

from qcyc.plots import plane
from qcyc.plots.datasets import swept
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import line

COMMANDS = plane.COMMANDS


def rank(selection: Selection) -> int:
    one_plane = len({tuple(swept(case)) for case in selection.values()}) == 1
    return 2 * (one_plane and any(selection.groups(name, "curves/hopf_") for name in selection))


def draw(selection: Selection, sheet: Sheet) -> None:
    (axes,) = sheet.panels(["Hopf lines"], aspect=0.85)
    windows = []
    for index, (name, case) in enumerate(selection.items()):
        origin = selection.origins[name]
        curves = plane.curves(origin.result, origin.case, "hopf", swept(case))
        for curve in curves:
            axes.plot(*curve, **line(index))
        label = sheet.text(name) + " (no Hopf line)" * (not curves)
        sheet.entries[label] = Line2D([], [], **line(index))
        plane.frame(sheet, axes, case.phase)
        windows.append([axes.get_xlim(), axes.get_ylim()])
    low, high = np.min(windows, axis=(0, 2)), np.max(windows, axis=(0, 2))
    for case in selection.values():
        own = case.attrs["own_values"]
        label = (
            sheet.values(dict(zip(swept(case), own, strict=True))) if np.isfinite(own).all() else ""
        )
        if ((low <= own) & (own <= high)).all() and label not in sheet.entries:
            (sheet.entries[label],) = axes.plot(*own, "o", color="black", ms=2.8, mew=0)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
