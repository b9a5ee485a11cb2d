"""The shares of the mixed fixed point against the followed parameter, in one panel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qcyc.plots import followed, points
from qcyc.plots.choice import shown
from qcyc.plots.style import colour, literal, panels, symbol

if TYPE_CHECKING:
    from qcyc.results.result import Result

COMMANDS = followed.COMMANDS
BY_STRATEGY = True


def _cases(result: Result) -> dict[str, str]:
    return {n: title for n, title in followed.cases(result).items() if result[n].mixed.any()}


def rank(result: Result) -> int:
    return 3 * bool(_cases(result))


def draw(result: Result, wanted: Sequence[str] = ()) -> Figure:
    cases = _cases(result)
    figure, panes = panels(list(cases.values()))
    order = list(dict.fromkeys(s for name in cases for s in shown(result[name], wanted)))
    for axes, name in zip(panes, cases, strict=True):
        case = result[name].isel(point=result[name].mixed.values > 0)
        values, branches = followed.swept(case), points.below(result, name, "traces/branch_")
        for strategy in shown(case, wanted):
            k = order.index(strategy)
            axes.plot(values, case.x.sel(strategy=strategy).values, **symbol(k))
            for number in np.unique(case.branch.values[case.branch.values >= 0]):
                branch = branches[str(number)].sel(strategy=strategy)
                own = values[case.branch.values == number]
                followed.expansion(axes, own, branch, color=colour(k), label=None)
        followed.frame(axes, case)
        axes.set_ylabel("share at the mixed fixed point")
    entries = {literal(strategy): Line2D([], [], **symbol(k)) for k, strategy in enumerate(order)}
    if any(result[name].get("expansion", result[name].x * np.nan).count() for name in cases):
        entries[followed.EXPANSION["label"]] = Line2D([], [], color="0.3", **followed.EXPANSION)
    points.key(figure, panes, entries)
    return figure
