"""Shares against time, beside the deterministic path, in a panel for each case."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qcyc.plots import trajectories
from qcyc.plots.choice import shown
from qcyc.plots.style import PAGE, colour, line, literal, panels

if TYPE_CHECKING:
    from qcyc.results.result import Result

COMMANDS = trajectories.COMMANDS
BY_STRATEGY = True
_RUNS = 5


def rank(result: Result) -> int:
    return 5


def draw(result: Result, strategies: tuple[str, ...] = ()) -> Figure:
    titles = [trajectories.caption(name, case, _RUNS) for name, case in result.items()]
    figure, panes = panels(titles, columns=1, width=PAGE, aspect=0.36)
    for axes, case in zip(panes, result.values(), strict=True):
        names, runs = shown(case, strategies), min(case.sizes["run"], _RUNS)
        for run in range(runs):
            time, counts, _ = trajectories.outline(case, case.n[run].sel(strategy=names))
            for index, values in enumerate(counts.T / case.attrs["N"]):
                look: dict[str, Any] = {
                    "lw": 0.6,
                    "alpha": 0.75 if runs == 1 else 0.35,
                    "color": colour(index),
                }
                axes.plot(time, values, drawstyle="steps-post", **look)
        time, shares, _ = trajectories.outline(case, case.deterministic.sel(strategy=names))
        handles = [axes.plot(time, x, lw=1.4, **line(i))[0] for i, x in enumerate(shares.T)]
        handles += [Line2D([], [], color="0.45", lw=width) for width in (1.4, 0.6)]
        labels = [*map(literal, names), "deterministic", "simulated"]
        columns = -(-len(labels) // 11)
        axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), ncols=columns)
        axes.set(xlabel="time $t$", ylabel="share $x$", xlim=(0, time[-1]))
    return figure
