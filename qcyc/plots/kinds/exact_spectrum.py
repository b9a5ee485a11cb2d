"""The exact power spectrum of a small population, beside the linear theory and any ensemble."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qcyc.plots import spectra
from qcyc.plots.datasets import has
from qcyc.plots.observed import observable_of
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.spectra import FREQUENCY, POWER
from qcyc.plots.style import colour, symbol

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = ("exact", *spectra.COMMANDS)
BY_STRATEGY = BY_OBSERVABLE = True
_RANGE = 1e-3  # of the weakest curve's highest power: where the panel ends


def rank(selection: Selection) -> int:
    return int(any("spectrum" in d and (d["spectrum"] > 0).any() for d in selection.values()))


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = selection.and_observables(selection.snapshots("spectrum"), "spectrum")
    panels = sheet.panels([sheet.title(selection.in_series(case)) for case in cases], aspect=0.85)
    for axes, case in zip(panels, cases, strict=True):
        _panel(sheet, axes, case.data.sel(strategy=selection.strategies(case.data)))
        for runs in selection.and_observables(selection.counterparts(case, "simulated")):
            if observable_of(runs.data) == observable_of(case.data):
                _ensemble(selection, sheet, axes, runs.data)
    sheet.entries["exact"] = Line2D([], [], color="0.3")
    if any(has(case.data, "theory") for case in cases) and sheet.shows("theory"):
        sheet.entries["linear theory"] = Line2D([], [], color="0.3", ls="--", lw=0.9)


def _panel(sheet: Sheet, axes: Axes, data: Dataset) -> None:
    omega, P, names = data["omega"].values, data["spectrum"].values, data["strategy"].values
    theory = data["theory"].values if "theory" in data else np.full_like(P, np.nan)
    moving = np.flatnonzero((P > 0).any(axis=0))
    if still := [sheet.text(name) for name in np.delete(names, moving)]:
        sheet.remarks.append(f"Without fluctuations: {', '.join(still)}")
    axes.set(xscale="log", yscale="log", xlabel=FREQUENCY, ylabel=POWER)
    widths = np.linspace(1 + 0.4 * min(len(moving) - 1, 3), 1, len(moving))
    for i, width in zip(moving, widths, strict=True):  # each shows from under the next, if equal
        shade = colour(sheet.index(names[i]))
        (sheet.entries[sheet.text(names[i])],) = axes.plot(omega, P[:, i], color=shade, lw=width)
        if has(data, "theory") and sheet.shows("theory"):
            axes.plot(omega, theory[:, i], color=shade, ls="--", lw=0.9)
    if moving.size:
        both = np.fmax(P, theory)[:, moving]
        floor = _RANGE * np.fmax.reduce(np.fmin(P, theory)[:, moving]).min()
        visible = omega[(both > floor).any(axis=1)]
        axes.set(xlim=(visible[0], visible[-1]), ylim=(floor, 2 * np.nanmax(both)))


def _ensemble(selection: Selection, sheet: Sheet, axes: Axes, runs: Dataset) -> None:
    for name in selection.strategies(runs):
        power, error = (runs[key].sel(strategy=name).values for key in ("simulated", "error"))
        spectra.symbols(sheet, axes, runs["omega"].values, power, symbol(sheet.index(name)), error)
    if sheet.shows("runs"):
        sheet.add_entry("simulation", symbol(0) | {"color": "0.3"})
