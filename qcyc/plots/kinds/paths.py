"""Runs on the simplex, beside the deterministic path, in a panel for each case."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from qcyc.plots import simplex, trajectories
from qcyc.plots.choice import shown
from qcyc.plots.style import colour, panels

if TYPE_CHECKING:
    from qcyc.results.result import Result

COMMANDS = trajectories.COMMANDS
_RUNS, _SAMPLES = 3, 200_000


def rank(result: Result) -> int:
    """With two strategies a path only runs to and fro on a line."""
    return 4 if all(case.sizes["strategy"] > 2 for case in result.values()) else 0


def draw(result: Result) -> Figure:
    titles = [
        trajectories.caption(name, case, _RUNS)
        + (f", first {_SAMPLES:,} samples" if case.sizes["time"] > _SAMPLES else "")
        for name, case in result.items()
    ]
    figure, panes = panels(titles, aspect=0.95)
    for axes, case in zip(panes, result.values(), strict=True):
        simplex.frame(axes, shown(case, ()))
        for index, counts in enumerate(case.n[:_RUNS, :_SAMPLES].values):
            look: dict[str, Any] = {"lw": 0.4, "alpha": 0.7, "color": colour((0, 1, 3)[index])}
            label = "simulated" if index == 0 else None
            axes.plot(*simplex.project(counts / case.attrs["N"]), label=label, **look)
        flow = simplex.project(case.deterministic[:_SAMPLES].values)
        axes.plot(*flow, color="black", lw=1, label="deterministic")
        start = simplex.project(case.start.values / case.attrs["N"])
        axes.plot(*start, "o", color="black", mfc="white", label="start", zorder=4)
        axes.legend(loc="upper right", handlelength=1.4, borderaxespad=0)
    return figure
