"""The spectra at the values of a sweep together, in a panel for each case and strategy."""

from __future__ import annotations

from itertools import groupby

from qcyc.plots import spectra
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import graded

COMMANDS = spectra.COMMANDS
BY_STRATEGY = BY_OBSERVABLE = True
_VALUES = 7  # that are shown unless `--at` names them


def rank(selection: Selection) -> int:
    return 7 * (selection.is_swept() and selection.holds(*spectra.SOURCES))


def draw(selection: Selection, sheet: Sheet) -> None:
    points = selection.snapshots(*spectra.SOURCES, each=_VALUES)
    labels = [sheet.values(point.values) or sheet.text(point.case) for point in points]
    order = list(dict.fromkeys(labels))
    series = [
        spectra.Series(point, label, order.index(label), graded(order.index(label), len(order)))
        for point, label in zip(points, labels, strict=True)
    ]
    by_case = groupby(series, lambda one: one.case.case)
    spectra.overlay(selection, sheet, [list(group) for _, group in by_case])
