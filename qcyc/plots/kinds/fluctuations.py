"""A share or density in the first run, less its time average, in a panel for each case."""

from __future__ import annotations

from qcyc.plots import trajectories
from qcyc.plots.captions import time_label
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import GUIDE, PAGE, colour

COMMANDS = trajectories.COMMANDS
BY_STRATEGY = BY_OBSERVABLE = True


def rank(selection: Selection) -> int:
    return 2 * trajectories.are_kept(selection)


def draw(selection: Selection, sheet: Sheet) -> None:
    """The first strategy, unless others are asked for. All panels have one vertical scale."""
    cases = selection.and_observables(trajectories.cases(selection))
    titles = [trajectories.caption(sheet, case, 1) for case in cases]
    aspect, columns = 0.2 if len(cases) > 2 else 0.3, 1 + len(cases) // 13
    sharey = not selection.names_observables()  # they have units of their own
    panels = sheet.panels(titles, columns=columns, width=PAGE, aspect=aspect, sharey=sharey)
    for axes, (_, _, case, _) in zip(panels, cases, strict=True):
        names = selection.strategies(case)[: None if selection.options.strategies else 1]
        sheet.span(axes, 0, trajectories.duration(case))
        series = case.n[0].sel(strategy=names)
        time, counts, mean = trajectories.outline(case, series)
        if selection.options.xlim:
            time, counts, _ = trajectories.outline(case, series, axes.get_xlim())
        axes.axhline(0, **GUIDE)
        deviations = (counts - mean) / trajectories.players(case).sel(strategy=names).values
        for name, x in zip(names, deviations.T, strict=True):
            label = sheet.text(name) if len(names) > 1 else None
            axes.plot(time, x, lw=0.6, color=colour(sheet.index(name)), label=label)
        subject = f"{sheet.text(names[0], 14)}: " if len(names) == 1 else ""
        axes.set_ylabel(subject + r"$x - \langle x \rangle_t$")
    for axes in panels[-columns:]:
        axes.set_xlabel(time_label(cases[0].data))
