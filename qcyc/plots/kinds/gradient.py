"""The gradient of selection at this N: curves for two strategies, and streamlines on a plane."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qcyc.arrays import Array
from qcyc.plots import lattices, simplex, streams
from qcyc.plots.datasets import has_densities, names
from qcyc.plots.selection import Selection, Snapshot
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import GUIDE, Look, line

COMMANDS = ("exact",)
BY_STRATEGY = True
_CURVES = 6  # values of a sweep that share a panel, unless `--at` names them
_ROOT: Look = {"marker": "o", "ls": "none", "ms": 4, "mew": 0.8, "zorder": 4}


def rank(selection: Selection) -> int:
    """It is the default only where it was the one part asked for."""
    return (1 if selection.holds("fixation", "probability") else 4) * selection.holds("gradient")


def draw(selection: Selection, sheet: Sheet) -> None:
    if all(simplex.space_of(data).dimension == 1 for data in selection.values()):
        cases = selection.snapshots("gradient", each=_CURVES)
        _on_a_line(selection, sheet, lattices.by_environment(cases))
        return
    cases = lattices.by_environment(selection.snapshots("gradient"))
    label, share = _label(selection), selection.words.share
    panels = sheet.panels([sheet.title(case) for case in cases], aspect=0.8)
    for axes, case in zip(panels, cases, strict=True):
        data = lattices.states(case.data)
        x = data["n"].values / simplex.players(data, data["n"].values[0])
        if simplex.space_of(data).dimension == 2 and not selection.options.strategies:
            (view,) = simplex.projections(data)
            streams.draw(sheet, axes, view, x, data["gradient"].values, f"size of the {label}")
            view.frame(sheet, axes, data)
            continue
        for name in selection.strategies(data):
            i = names(data).index(name)
            shares, which, counts = np.unique(x[:, i], return_inverse=True, return_counts=True)
            mean = np.bincount(which, data["gradient"].values[:, i]) / counts
            axes.plot(shares, mean, label=sheet.text(name), **line(sheet.index(name)))
        axes.axhline(0, **GUIDE)
        axes.set(xlabel=f"own {share}", ylabel=f"{label}, mean over the states with that {share}")


def _label(selection: Selection) -> str:
    return "drift" if any(map(has_densities, selection.values())) else "gradient of selection"


def _on_a_line(selection: Selection, sheet: Sheet, cases: Sequence[Snapshot]) -> None:
    """All cases and values share a panel, if they show the same strategy."""
    shown = [selection.strategies(case.data)[0] for case in cases]
    order = list(dict.fromkeys(shown))
    panels = dict(zip(order, sheet.panels([""] * len(order)), strict=True))
    for name, axes in panels.items():
        axes.axhline(0, **GUIDE)
        axes.set(xlabel=f"{selection.words.share} of {sheet.text(name)}", ylabel=_label(selection))
        axes.set_xmargin(0.02)
    roots: dict[str, Line2D] = {}
    for index, (case, name) in enumerate(zip(cases, shown, strict=True)):
        data = lattices.states(case.data)
        size = simplex.players(data, data["n"].values[0])[names(data).index(name)]
        data = data.sel(strategy=name).sortby("n")
        x, gradient, look = data["n"].values / size, data["gradient"].values, line(index)
        (curve,) = panels[name].plot(x, gradient, **look)
        if label := sheet.title(case):
            sheet.entries[label] = curve
        roots |= _mark_roots(panels[name], x, gradient, look["color"])
    sheet.entries |= roots


def _mark_roots(axes: Axes, x: Array, gradient: Array, shade: str) -> dict[str, Line2D]:
    """Where the gradient changes sign between two states. Returns the legend's entries."""
    moving = np.abs(gradient) > streams.AT_REST
    x, gradient, entries = x[moving], gradient[moving], {}
    for k in np.flatnonzero(np.diff(np.sign(gradient))):
        root = x[k] - gradient[k] * (x[k + 1] - x[k]) / (gradient[k + 1] - gradient[k])
        stable = gradient[k] > 0
        axes.plot(root, 0, color=shade, mfc=shade if stable else "white", **_ROOT)
        mark = Line2D([], [], color="0.3", mfc="0.3" if stable else "white", **_ROOT)
        entries["attracts" if stable else "repels"] = mark
    return entries
