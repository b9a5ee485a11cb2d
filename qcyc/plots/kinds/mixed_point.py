"""The shares of the mixed fixed point against the followed parameter, in one panel."""

from __future__ import annotations

import numpy as np
from matplotlib.lines import Line2D

from qcyc.plots import followed
from qcyc.plots.datasets import has
from qcyc.plots.selection import Selection, Snapshot
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import colour, symbol

COMMANDS = followed.COMMANDS
BY_STRATEGY = True


def _cases(selection: Selection) -> list[Snapshot]:
    return [case for case in followed.cases(selection) if case.data.mixed.any()]


def rank(selection: Selection) -> int:
    return 3 * bool(_cases(selection))


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = _cases(selection)
    panels = sheet.panels([sheet.title(case) for case in cases])
    for axes, (name, _, data, _) in zip(panels, cases, strict=True):
        case = data.isel(point=data.mixed.values > 0)
        values, branches = followed.values(case), selection.groups(name, "traces/branch_")
        for strategy in selection.strategies(case):
            k, shares = sheet.index(strategy), case.x.sel(strategy=strategy).values
            (sheet.entries[sheet.text(strategy)],) = axes.plot(values, shares, **symbol(k))
            for number in np.unique(case.branch.values[case.branch.values >= 0]):
                branch = branches[str(number)].sel(strategy=strategy)
                own = values[case.branch.values == number]
                followed.expansion(axes, own, branch, color=colour(k), label=None)
        followed.frame(sheet, axes, case)
        axes.set_ylabel(f"{selection.words.share} at the mixed fixed point")
    if any(has(case.data, "expansion") for case in cases):
        entry = Line2D([], [], color="0.3", **followed.EXPANSION)
        sheet.entries[followed.EXPANSION["label"]] = entry
