"""A share in the first run, less its time average, in a panel for each case."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from qcyc.plots import trajectories
from qcyc.plots.choice import shown
from qcyc.plots.style import PAGE, colour, legend, literal, panels

if TYPE_CHECKING:
    from qcyc.results.result import Result

COMMANDS = trajectories.COMMANDS
BY_STRATEGY = True


def rank(result: Result) -> int:
    return 2


def draw(result: Result, strategies: tuple[str, ...] = ()) -> Figure:
    """The first strategy, unless others are asked for. All panels have one vertical scale."""
    titles = [trajectories.caption(name, case, 1) for name, case in result.items()]
    aspect = 0.2 if len(titles) > 2 else 0.3
    figure, panes = panels(titles, columns=1, width=PAGE, aspect=aspect, sharey=True)
    for axes, case in zip(panes, result.values(), strict=True):
        names = shown(case, strategies) if strategies else shown(case, ())[:1]
        time, counts, mean = trajectories.outline(case, case.n[0].sel(strategy=names))
        axes.axhline(0, color="0.7", lw=0.5)
        deviations = ((counts - mean) / case.attrs["N"]).T
        lines = [axes.plot(time, x, lw=0.6, color=colour(i))[0] for i, x in enumerate(deviations)]
        subject = f"{literal(names[0])}: " if len(names) == 1 else ""
        axes.set(ylabel=subject + r"$x - \langle x \rangle_t$", xlim=(0, time[-1]))
        if len(names) > 1:
            legend(axes, lines, [literal(name) for name in names], ncols=len(names))
    panes[-1].set_xlabel("time $t$")
    return figure
