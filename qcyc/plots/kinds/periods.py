"""The period of each limit cycle against the followed parameter."""

from __future__ import annotations

from qcyc.plots import followed, points
from qcyc.plots.selection import Selection, Snapshot
from qcyc.plots.sheet import Sheet

COMMANDS = followed.COMMANDS
_CYCLES = "traces/cycle_"


def _cases(selection: Selection) -> list[Snapshot]:
    return [case for case in followed.cases(selection) if selection.groups(case.case, _CYCLES)]


def rank(selection: Selection) -> int:
    return 2 * bool(_cases(selection))


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = _cases(selection)
    panels = sheet.panels([sheet.title(case) for case in cases])
    for axes, (name, _, data, _) in zip(panels, cases, strict=True):
        for cycles in selection.groups(name, _CYCLES).values():
            values, period = cycles[data.attrs["follow"]].values, cycles.cycle_period.values
            stable = cycles.stable.values
            followed.by_stability(axes, values, period, stable, "cycle", color=points.CYCLE)
        followed.frame(sheet, axes, data)
        axes.set(ylabel="period", ylim=(0, None))
