"""The long-run share of each strategy: against the followed parameter, or else as bars."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qcyc.plots.snapshots import leading
from qcyc.plots.style import case_titles, colour, literal, panels, parameter, symbol

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.storage.result import Result

COMMANDS = ("exact",)
_NAMED = 7  # strategies with a colour of their own
_SOURCES = {"abundance": "stationary mean", "rare_mutation": "rare-mutation limit"}


def _sources(data: Dataset) -> list[str]:
    return [name for name in _SOURCES if name in data and data[name].notnull().any()]


def rank(result: Result) -> int:
    cases = [data for data in result.values() if _sources(data)]
    return max((4 if "follow" in data.attrs else 1 for data in cases), default=0)


def draw(result: Result) -> Figure:
    titled = zip(case_titles(list(result)), result.values(), strict=True)
    shown = {title: data for title, data in titled if _sources(data)}
    figure, axes = panels(list(shown), aspect=0.95)
    for panel, data in zip(axes, shown.values(), strict=True):
        (_curves if "follow" in data.attrs else _bars)(panel, data)
    return figure


def _key(axes: Axes, keys: dict[str, Any], columns: int) -> None:
    axes.legend(keys.values(), keys, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=columns)


def _curves(axes: Axes, data: Dataset) -> None:
    follow, (main, *second) = data.attrs["follow"], _sources(data)
    values, shares, names = data[follow].values, data[main].values, data["strategy"].values
    named = leading(np.stack([data[name].values for name in (main, *second)]), _NAMED)
    keys, every = {}, max(len(values) // 12, 1)
    for k, i in enumerate(named):
        style = {**symbol(k), "ls": "-", "markevery": every}
        (keys[literal(names[i])],) = axes.plot(values, shares[:, i], **style)
        for name in second:
            axes.plot(values, data[name].values[:, i], color=colour(k), ls=":", lw=1)
    if len(named) < len(names):
        rest = axes.plot(values, np.delete(shares, named, axis=1), color="0.75", lw=0.5, zorder=1)
        keys[f"{len(rest)} more"] = rest[0]
    for name in second:
        keys[_SOURCES[name]] = Line2D([], [], color="0.3", ls=":", lw=1)
    wide = values.min() > 0 and values.max() >= 100 * values.min()
    geometric = wide and np.median(values) < values.max() / 5  # a list that spans decades
    axes.set_xscale("log" if data.attrs["scale"] == "log" or geometric else "linear")
    label = "abundance" if main == "abundance" else "abundance, for rare mutation"
    axes.set(xlabel=parameter(follow), ylabel=label, ylim=(-0.02, 1.02))
    _key(axes, keys, 2 if len(keys) <= 4 else 3)


def _bars(axes: Axes, data: Dataset) -> None:
    sources, rows = _sources(data), np.arange(data.sizes["strategy"])
    keys, height = {}, 0.8 / len(sources)
    for k, name in enumerate(sources):
        centres = rows - 0.4 + (k + 0.5) * height
        keys[_SOURCES[name]] = axes.barh(centres, data[name].values, height, color=colour(k))
    size = min(8.5, 130 / len(rows))
    axes.set_yticks(rows, [literal(name) for name in data["strategy"].values], fontsize=size)
    axes.tick_params(axis="y", length=0)
    axes.set(xlabel="abundance", xlim=(0, 1), ylim=(len(rows) - 0.4, -0.6))
    _key(axes, keys, 2)
