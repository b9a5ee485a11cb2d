"""The spectra of all cases together, in a panel for each strategy."""

from __future__ import annotations

from qcyc.plots import spectra
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet

COMMANDS = spectra.COMMANDS
BY_STRATEGY = BY_OBSERVABLE = True


def rank(selection: Selection) -> int:
    files = {origin.result for origin in selection.origins.values()}
    is_comparison = "compare" in selection.commands or len(files) > 1
    return (6 if is_comparison else 4) * selection.holds(*spectra.SOURCES)


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = selection.snapshots(*spectra.SOURCES)
    series = [spectra.Series(case, spectra.caption(sheet, case), k) for k, case in enumerate(cases)]
    spectra.overlay(selection, sheet, [series])
    if blank := [sheet.text(name) for name in selection if name not in {c.case for c in cases}]:
        sheet.remarks.append(f"No theory and no ensemble: {', '.join(blank)}")
