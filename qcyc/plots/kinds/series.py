"""Shares against time, beside the deterministic path, in a panel for each case."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from qcyc.arrays import Array
from qcyc.plots import trajectories
from qcyc.plots.selection import Selection, has
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import PAGE, Look, colour, line

COMMANDS = trajectories.COMMANDS
BY_STRATEGY = True
_RUNS = 5
_MOST_SWINGS = 60  # of the deterministic path; more would merge, so only their range is drawn
_STRETCHES = 40  # over which a range is taken, and so each holds a whole swing


def rank(selection: Selection) -> int:
    return 5 * trajectories.are_kept(selection)


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = trajectories.cases(selection)
    titles = [trajectories.caption(sheet, case, _RUNS) for case in cases]
    panels = sheet.panels(titles, columns=1 + len(cases) // 13, width=PAGE, aspect=0.33)
    key: dict[str, Line2D | Patch] = {}
    for axes, (_, _, case, _) in zip(panels, cases, strict=True):
        names = selection.strategies(case)
        sheet.span(axes, 0, trajectories.duration(case))
        span, players = axes.get_xlim(), trajectories.players(case).sel(strategy=names).values
        runs = [
            trajectories.outline(case, case.n[run].sel(strategy=names), span)
            for run in range(min(case.sizes["run"], _RUNS))
        ]
        time, flow = runs[0].time, np.full(runs[0].values.shape, np.nan)
        if "deterministic" in case and has(case.isel(time=[0]), "deterministic"):
            time, flow, _ = trajectories.outline(case, case.deterministic.sel(strategy=names), span)
        swings = np.abs(np.diff(flow, axis=0)).sum(axis=0) / (2 * np.ptp(flow, axis=0) + 1e-6)
        for i, name in enumerate(names):
            index, shares = sheet.index(name), np.stack([run.values[:, i] for run in runs])
            draw_one = _ranges if swings.max() > _MOST_SWINGS else _paths
            key |= draw_one(axes, time, shares / players[i], flow[:, i], index)
            sheet.entries[sheet.text(name)] = Line2D([], [], lw=1.4, **line(index))
        axes.set(xlabel="time $t$", ylabel="share $x$")
    sheet.entries |= key


def _paths(axes: Axes, time: Array, runs: Array, flow: Array, index: int) -> dict[str, Line2D]:
    """`runs` is (run, time). Returns the legend's entries."""
    look: Look = {"lw": 0.6, "alpha": 0.75 if len(runs) == 1 else 0.35, "color": colour(index)}
    axes.plot(time, runs.T, drawstyle="steps-post", **look)
    axes.plot(time, flow, lw=1.4, **line(index))
    widths = {"deterministic": 1.4, "simulated": 0.6}
    return {label: Line2D([], [], color="0.45", lw=width) for label, width in widths.items()}


def _ranges(
    axes: Axes, time: Array, runs: Array, flow: Array, index: int
) -> dict[str, Line2D | Patch]:
    """The least and the greatest share in each stretch of time."""
    cuts = np.arange(_STRETCHES) * len(time) // _STRETCHES
    edges = np.append(time[cuts], time[-1])
    low = np.minimum.reduceat(runs.min(axis=0), cuts)
    high = np.maximum.reduceat(runs.max(axis=0), cuts)
    axes.stairs(high, edges, baseline=low, fill=True, color=colour(index), alpha=0.2, lw=0)
    for extreme in (np.minimum, np.maximum):
        axes.stairs(extreme.reduceat(flow, cuts), edges, baseline=None, lw=1.2, **line(index))
    axes.use_sticky_edges = False
    return {
        "range of the deterministic path": Line2D([], [], color="0.45", lw=1.2),
        "range of the runs": Patch(fc="0.45", alpha=0.2),
    }
