"""The law of the runs that have not yet been absorbed: curves in one dimension, a map in more."""

from __future__ import annotations

from qcyc.plots import laws
from qcyc.plots.datasets import has_densities
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet

COMMANDS = ("exact",)
BY_STRATEGY = BY_OBSERVABLE = True


def rank(selection: Selection) -> int:
    """Where reactions have one, their stationary law holds only the absorbing states."""
    of_reactions = all(map(has_densities, selection.values()))
    return (5 if of_reactions else 1) * selection.holds("quasi_stationary")


def draw(selection: Selection, sheet: Sheet) -> None:
    laws.draw(selection, sheet, "quasi_stationary")
    sheet.remarks.append("Among the runs that are not yet absorbed")
