"""The profile log-likelihood of each free parameter, with its 95% interval. Cases share a panel."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.interpolate import PchipInterpolator

from qcyc.inference.likelihood import DROP
from qcyc.plots.datasets import has
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import Look, line

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = ("fit",)
_DEEPEST, _WIDE = -3.6, 20  # of the log-likelihood; the ratio of values that takes a log scale
_LIMIT: Look = {"color": "0.45", "lw": 0.6, "ls": ":"}


def rank(selection: Selection) -> int:
    return int(selection.holds("profile_value"))


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = [case for case in selection.whole() if has(case.data, "profile_value")]
    names = list(dict.fromkeys(str(n) for case in cases for n in case.data["parameter"].values))
    panels = sheet.panels([""] * len(names), columns=3 if len(names) == 3 else None, width=2.6)
    for axes, name in zip(panels, names, strict=True):
        owners = [case for case in cases if name in case.data["parameter"].values]
        for case in owners:
            look = line(sheet.index(case.case))
            _curve(axes, case.data.sel(parameter=name), look)
            if not case.alone:
                sheet.entries[sheet.text(case.case)] = Line2D([], [], **look)
        low, high = axes.dataLim.intervalx
        axes.set_xscale("log" if 0 < _WIDE * low < high else "linear")
        axes.axhline(-DROP, **_LIMIT)
        axes.set(xlabel=sheet.parameter(name), ylabel=r"profile $\log L - \log L_\max$")
        axes.set_ylim(_DEEPEST, 0.25)
    sheet.entries["limit of the 95% interval"] = Line2D([], [], **_LIMIT)


def _curve(axes: Axes, own: Dataset, look: Look) -> None:
    values, drops = (
        own["profile_value"].values,
        (own["log_likelihood"] - own["profile_log_likelihood"]).values,
    )
    values, places = np.unique(values[~np.isnan(values)], return_index=True)
    # Between the points, the signed root of the deviance is nearly straight.
    roots = np.sign(values - float(own["estimate"])) * np.sqrt(np.maximum(drops[places], 0))
    if len(values) > 1:
        forth, back = (np.log, np.exp) if values[0] > 0 else (np.asarray, np.asarray)
        first, last = forth(values[[0, -1]])
        fine = np.linspace(first, last, 300)
        axes.plot(back(fine), -(PchipInterpolator(forth(values), roots)(fine) ** 2), **look)
    ends = [float(own["interval_low"]), float(own["interval_high"])]
    axes.plot(ends, [-DROP] * 2, "|", color=look["color"], ms=7)
    axes.plot(float(own["estimate"]), 0, "o", color=look["color"])
