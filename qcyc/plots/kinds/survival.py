"""The chance that a run has not yet ended, against time. All cases and values share a panel."""

from __future__ import annotations

from collections import Counter

import numpy as np
from matplotlib.lines import Line2D

from qcyc.plots.captions import time_label
from qcyc.plots.datasets import has
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.spectra import curve, symbols
from qcyc.plots.style import line, symbol

COMMANDS = ("escape",)
_CURVES = 6  # values of a sweep, unless `--at` names them
_TAIL = 0.005  # the chance at which a curve has as good as ended
_SPREAD = 12  # between the curves' lengths, beyond which time runs logarithmically


def rank(selection: Selection) -> int:
    return 5 * selection.holds("survival")


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = selection.snapshots("survival", each=_CURVES)
    size = {} if cases[0].values else {"N": cases[0].data.attrs["N"]}
    (axes,) = sheet.panels([sheet.title(cases[0], sheet.values(size)) * (len(cases) == 1)])
    times = [case.data["time"].values for case in cases]
    lengths = np.array(
        [
            time[min(int((case.data["survival"] > _TAIL).sum()), len(time) - 1)]
            for case, time in zip(cases, times, strict=True)
        ]
    )
    lengths = lengths[lengths > 0] if lengths.any() else np.ones(1)
    if lengths.max() > _SPREAD * lengths.min():
        sheet.span(axes, lengths.min() / 200, lengths.max(), "log")
    else:
        sheet.span(axes, 0, lengths.max())
    axes.set(xlabel=time_label(cases[0].data), ylabel="survival probability")
    axes.set_yscale(sheet.options.yscale or "linear")
    drawn: Counter[tuple[str, str]] = Counter()
    for case, time in zip(cases, times, strict=True):
        # The same values have the same colour, whether they were solved for or simulated.
        series, method = sheet.values(case.values) or case.case, case.data.attrs["method"]
        drawn[series, method] += 1
        index, chance = sheet.index((series, drawn[series, method])), case.data["survival"]
        if sampled := method == "simulation":
            error = case.data["survival_error"].values if has(case.data, "survival_error") else None
            symbols(sheet, axes, time, chance.values, symbol(index), error)
        else:
            curve(sheet, axes, time, chance.values, **line(index))
        label = sheet.title(case) or method
        sheet.entries[label] = Line2D([], [], **(symbol if sampled else line)(index))
    if axes.get_yscale() == "linear":
        axes.set_ylim(0, 1.03)
