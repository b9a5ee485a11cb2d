"""The exact power spectrum of a small population, beside the linear theory."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qcyc.plots.selection import Selection, has
from qcyc.plots.sheet import Sheet
from qcyc.plots.spectra import FREQUENCY, POWER
from qcyc.plots.style import Look, colour, symbol

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = ("exact",)
BY_STRATEGY = True
_RANGE = 1e-3  # of the weakest curve's highest power: where the panel ends


def rank(selection: Selection) -> int:
    return int(any("spectrum" in d and (d["spectrum"] > 0).any() for d in selection.values()))


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = selection.snapshots("spectrum")
    panels = sheet.panels([sheet.title(case) for case in cases], aspect=0.85)
    for axes, case in zip(panels, cases, strict=True):
        _panel(sheet, axes, case.data.sel(strategy=selection.strategies(case.data)))
    sheet.entries["exact"] = Line2D([], [], color="0.3")
    if any(has(case.data, "theory") for case in cases):
        sheet.entries["linear theory"] = Line2D([], [], color="0.3", ls="--", lw=0.9)


def _panel(sheet: Sheet, axes: Axes, data: Dataset) -> None:
    omega, P, names = data["omega"].values, data["spectrum"].values, data["strategy"].values
    theory = data["theory"].values if "theory" in data else np.full_like(P, np.nan)
    moving = np.flatnonzero((P > 0).any(axis=0))
    if still := [sheet.text(name) for name in np.delete(names, moving)]:
        sheet.remarks.append(f"Without fluctuations: {', '.join(still)}")
    axes.set(xscale="log", yscale="log", xlabel=FREQUENCY, ylabel=POWER)
    every = max(len(omega) // 14, 1)
    for i in moving:
        k = sheet.index(names[i])
        # Staggered markers show every strategy where curves coincide.
        look: Look = symbol(k) | {"ls": "-", "markevery": (k * every // len(moving) % every, every)}
        (sheet.entries[sheet.text(names[i])],) = axes.plot(omega, P[:, i], **look)
        axes.plot(omega, theory[:, i], color=colour(k), ls="--", lw=0.9)
    if moving.size:
        both = np.fmax(P, theory)[:, moving]
        floor = _RANGE * np.fmax.reduce(np.fmin(P, theory)[:, moving]).min()
        visible = omega[(both > floor).any(axis=1)]
        axes.set(xlim=(visible[0], visible[-1]), ylim=(floor, 2 * np.nanmax(both)))
