"""The spectrum of a fit's data, beside the theory of the fitted model."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.special import chdtri

from qcyc.plots.datasets import has
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.spectra import FREQUENCY, POWER
from qcyc.plots.style import colour, symbol

COMMANDS = ("fit",)
BY_STRATEGY = True
_MOST_STRATEGIES, _MOST_SYMBOLS = 6, 45
_SHADE = 0.22
_MEASURED: dict[str, Any] = symbol(0) | {"color": "black"}


def rank(selection: Selection) -> int:
    return 2 * selection.holds("measured_spectrum")


def draw(selection: Selection, sheet: Sheet) -> None:
    shown, most = [], None if selection.options.strategies else _MOST_STRATEGIES
    for case in (case for case in selection.whole() if has(case.data, "measured_spectrum")):
        power = case.data["measured_spectrum"]
        names = [n for n in selection.strategies(case.data) if (power.sel(strategy=n) > 0).any()]
        shown += [(case, name) for name in names[:most]]
    titles = [
        sheet.title(case, sheet.text(name), case.data.attrs["regime"]) for case, name in shown
    ]
    for axes, (case, name) in zip(sheet.panels(titles), shown, strict=True):
        own, omega = case.data.sel(strategy=name), case.data["omega"].values
        if has(own, "theory") and sheet.shows("theory"):
            theory, freedom = own["theory"].values, float(own["spectrum_freedom"])
            low, high = (theory * chdtri(freedom, p) / freedom for p in (0.975, 0.025))
            axes.fill_between(omega, low, high, color=colour(0), alpha=_SHADE, lw=0)
            (sheet.entries["fitted theory"],) = axes.plot(omega, theory, color=colour(0))
            sheet.entries["its 95% band"] = Patch(color=colour(0), alpha=_SHADE, lw=0)
        rows = np.unique(np.geomspace(1, len(omega), _MOST_SYMBOLS).round().astype(int)) - 1
        measured = own["measured_spectrum"].values
        rows = rows[measured[rows] > 0]
        axes.plot(omega[rows], measured[rows], **_MEASURED)
        axes.set(xscale="log", yscale="log", xlabel=FREQUENCY, ylabel=POWER)
    sheet.entries["data"] = Line2D([], [], **_MEASURED)
