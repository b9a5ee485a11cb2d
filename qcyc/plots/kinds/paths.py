"""Runs in the space of states, beside the deterministic path, in a panel for each case and view."""

from __future__ import annotations

from qcyc.plots import simplex, trajectories
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import Look, colour
from qcyc.plots.trajectories import CURVE_COLOURS, CURVE_SAMPLES

COMMANDS = trajectories.COMMANDS
BY_SPECIES = True


def rank(selection: Selection) -> int:
    """In one dimension a path only runs to and fro on a line."""
    planar = all(simplex.space_of(case).dimension > 1 for case in selection.values())
    return 4 * (planar and trajectories.are_kept(selection))


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = trajectories.cases(selection)
    plan = [
        (case, view)
        for case in cases
        for view in simplex.projections(case.data, chosen=selection.options.strategies)
    ]
    titles = [
        trajectories.caption_of_curves(sheet, case, sheet.text(view.title)) for case, view in plan
    ]
    width = simplex.panel_width(view for _, view in plan)
    panels = sheet.panels(titles, width=width, aspect=0.9)
    for axes, ((_, _, case, _), view) in zip(panels, plan, strict=True):
        view.frame(sheet, axes, case)
        players = trajectories.players(case).values
        runs = case.n[: len(CURVE_COLOURS) * sheet.shows("runs"), :CURVE_SAMPLES].values
        for index, counts in zip(CURVE_COLOURS, runs, strict=False):
            look: Look = {"lw": 0.4, "alpha": 0.7, "color": colour(index)}
            axes.plot(*view(counts / players), label="simulated", **look)
        if "deterministic" in case and sheet.shows("deterministic"):
            flow = view(case.deterministic[:CURVE_SAMPLES].values)
            axes.plot(*flow, color="black", lw=1, label="deterministic")
        start = view(case.start.values / players)
        axes.plot(*start, "o", color="black", mfc="white", label="start", zorder=4)
