"""The long-run share of each strategy: against the followed parameter, or else as bars."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qcyc.arrays import Array
from qcyc.plots.snapshots import leading
from qcyc.plots.style import case_titles, colour, literal, panels, parameter, symbol

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.results.result import Result

COMMANDS = ("exact",)
BY_STRATEGY = True
_NAMED = 6  # strategies with a colour of their own
_SOURCES = {"abundance": "stationary mean", "rare_mutation": "rare-mutation limit"}


def _sources(data: Dataset) -> list[str]:
    return [name for name in _SOURCES if name in data and data[name].notnull().any()]


def rank(result: Result) -> int:
    cases = [data for data in result.values() if _sources(data)]
    return max((4 if "follow" in data.attrs else 1 for data in cases), default=0)


def draw(result: Result, wanted: Sequence[str] = ()) -> Figure:
    titled = zip(case_titles(list(result)), result.values(), strict=True)
    shown = {title: data for title, data in titled if _sources(data)}
    figure, axes = panels(list(shown), aspect=0.95)
    for panel, data in zip(axes, shown.values(), strict=True):
        chosen = data.sel(strategy=list(wanted)) if wanted else data
        (_curves if "follow" in data.attrs else _bars)(panel, chosen)
    return figure


def _key(axes: Axes, keys: dict[str, Any], columns: int) -> None:
    axes.legend(keys.values(), keys, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=columns)


def _scale(axes: Axes, values: Array, log: bool) -> None:
    """A list of values that spans decades gets a logarithmic axis too, with room for a zero."""
    positive = np.sort(values[values > 0])
    if len(positive) > 2 and values.min() >= 0:
        log |= positive[-1] >= 100 * positive[0] and np.median(positive) < positive[-1] / 5
    if log and values.min() == 0:
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(positive[0])))
    elif log:
        axes.set_xscale("log")


def _curves(axes: Axes, data: Dataset) -> None:
    follow, (main, *second) = data.attrs["follow"], _sources(data)
    values, shares, names = data[follow].values, data[main].values, data["strategy"].values
    named = leading(data, np.stack([data[name].values for name in (main, *second)]), _NAMED)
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
    _scale(axes, values, data.attrs["scale"] == "log")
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
    axes.set(xlabel="abundance", ylim=(len(rows) - 0.4, -0.6))
    _key(axes, keys, 2)
