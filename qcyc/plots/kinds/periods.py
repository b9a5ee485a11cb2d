"""The period of each limit cycle against the followed parameter."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from qcyc.plots import followed, points
from qcyc.plots.style import panels

if TYPE_CHECKING:
    from qcyc.results.result import Result

COMMANDS = followed.COMMANDS
_CYCLES = "traces/cycle_"


def _cases(result: Result) -> dict[str, str]:
    cases = followed.cases(result).items()
    return {name: title for name, title in cases if points.below(result, name, _CYCLES)}


def rank(result: Result) -> int:
    return 2 * bool(_cases(result))


def draw(result: Result) -> Figure:
    cases = _cases(result)
    figure, panes = panels(list(cases.values()))
    for axes, name in zip(panes, cases, strict=True):
        for cycles in points.below(result, name, _CYCLES).values():
            values, period = cycles[result[name].attrs["follow"]].values, cycles.cycle_period.values
            stable = cycles.stable.values
            followed.by_stability(axes, values, period, stable, "cycle", color=points.CYCLE)
        followed.frame(axes, result[name])
        axes.set(ylabel="period", ylim=(0, None))
    points.key(figure, panes)
    return figure
