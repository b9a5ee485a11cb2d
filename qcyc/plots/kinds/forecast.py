"""The data of a fit, in the band that the model foresees for each row from the earlier ones."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from qcyc.arrays import Array
from qcyc.plots.captions import time_label
from qcyc.plots.datasets import words
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import PAGE, colour, symbol

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = ("fit",)
BY_STRATEGY = True
_MOST_STRATEGIES, _MOST_RUNS, _MOST_ROWS = 6, 3, 150  # unless options ask for others
_FEW_ROWS = 30  # each then has a bar of its own
_SHADE = 0.28


def rank(selection: Selection) -> int:
    return 5 * selection.holds("measured")


def draw(selection: Selection, sheet: Sheet) -> None:
    shown = [(case, name) for case in selection.whole() for name in _names(selection, case.data)]
    is_long = max(case.data.sizes["row"] for case, _ in shown) > _FEW_ROWS
    size = {"columns": 1, "width": PAGE, "aspect": 0.24} if is_long else {}
    titles = [sheet.title(case, sheet.text(name)) for case, name in shown]
    for axes, (case, name) in zip(sheet.panels(titles, **size), shown, strict=True):  # type: ignore[arg-type]
        _panel(sheet, axes, case.data, name)
        if not case.data.attrs.get("describes_data", True):
            whose = "The model" if case.alone else sheet.text(case.case)
            sheet.remarks.append(f"{whose} does not describe the data")
    in_black: dict[str, Any] = symbol(0) | {"color": "black"}
    sheet.entries["data"] = Line2D([], [], **in_black)
    sheet.entries["forecast from the earlier rows, with its 95% band"] = Patch(
        color=colour(0), alpha=_SHADE, lw=0
    )


def _names(selection: Selection, data: Dataset) -> list[str]:
    """Those asked for, or else the strategies that were measured."""
    names = selection.strategies(data)
    if selection.options.strategies:
        return names
    measured = [name for name in names if data["measured"].sel(strategy=name).notnull().any()]
    return measured[:_MOST_STRATEGIES]


def _panel(sheet: Sheet, axes: Axes, data: Dataset, name: str) -> None:
    in_counts = bool(data.attrs["of_counts"]) and data.attrs["measurement"] == "census"
    in_counts &= "population" not in data.variables
    own, scale = data.sel(strategy=name), data.attrs["N"] if in_counts else 1
    keys = ("measured", "predicted", "predicted_low", "predicted_high")
    time, runs = data["time"].values, data["run"].values
    measured, mean, low, high = (own[key].values * scale for key in keys)
    labels = list(dict.fromkeys(runs.tolist()))
    if len(labels) > _MOST_RUNS:
        sheet.remarks.append(f"The first {_MOST_RUNS} of {len(labels):,} runs")
    for k, label in enumerate(labels[:_MOST_RUNS]):
        rows, several = _rows(sheet, time, np.flatnonzero(runs == label)), len(labels) > 1
        t, shade = time[rows], colour(k)
        if len(rows) <= _FEW_ROWS:
            axes.vlines(t, low[rows], high[rows], color=shade, alpha=_SHADE, lw=6)
            axes.plot(t, mean[rows], "_", color=shade, ms=6)
        else:
            axes.fill_between(t, low[rows], high[rows], color=shade, alpha=_SHADE, lw=0)
            axes.plot(t, mean[rows], color=shade, lw=0.7)
        look: dict[str, Any] = symbol(k) | {"color": shade if several else "black"}
        look["ms"] = 3.5 if len(rows) <= _FEW_ROWS else 2.2
        axes.plot(t, measured[rows], **look, label=f"run {sheet.text(label)}" if several else None)
    axes.set(xlabel=time_label(data), ylabel="count" if in_counts else words(data).share)


def _rows(sheet: Sheet, time: Array, rows: Array) -> Array:
    """Of a run, those within `--xlim`, or else as many of the first as can be told apart."""
    if limits := sheet.options.xlim:
        first, last = (
            way * np.inf if x is None else x for x, way in zip(limits, (-1, 1), strict=True)
        )
        return rows[(first <= time[rows]) & (time[rows] <= last)]
    if len(rows) > _MOST_ROWS:
        sheet.remarks.append(f"The first {_MOST_ROWS} rows")
    return rows[:_MOST_ROWS]
