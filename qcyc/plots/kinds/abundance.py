"""The long-run share of each strategy: against the swept parameter, or else as bars."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qcyc.arrays import Array
from qcyc.plots import simplex, ticks
from qcyc.plots.datasets import has, has_densities, leading, names
from qcyc.plots.observed import observable_of
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import Look, colour, line

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = ("exact",)
BY_STRATEGY = IN_DEMES = BY_OBSERVABLE = True
OPTIONS = ("x",)
_NAMED = 6  # strategies with a colour of their own
_NARROW = 0.25  # a range of shares, over the neutral share, that an axis from 0 would flatten
_SOURCES = {"abundance": "stationary mean", "rare_mutation": "rare-mutation limit"}
_SURVIVING = "quasi_stationary_abundance"
_NEUTRAL: Look = {"color": "0.6", "lw": 0.6, "zorder": 0.5, "label": "equal shares"}


def rank(selection: Selection) -> int:
    return (4 if selection.is_swept() else 1) * selection.holds(*_SOURCES)


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = selection.snapshots(*_SOURCES, along=True)
    cases = selection.and_observables(cases, *_SOURCES, unasked=selection.is_swept())
    bars = max(len(selection.strategies(c.data)) * (not selection.across(c.data)) for c in cases)
    panels = sheet.panels([sheet.title(case) for case in cases], aspect=max(0.76, 0.045 * bars))
    for axes, (_, _, data, _) in zip(panels, cases, strict=True):
        of_shares = not (has_densities(data) or observable_of(data))
        neutral = np.unique(simplex.space_of(data).centre) if of_shares else np.empty(0)
        if has_densities(data) and has(data, _SURVIVING):  # the stationary law is extinction
            data = data.assign(abundance=data[_SURVIVING].fillna(data["abundance"]))
            sheet.remarks.append("Among the runs that are not yet absorbed")
        chosen = data.sel(strategy=selection.strategies(data))
        sources = [name for name in _SOURCES if has(data, name)]
        if across := selection.across(data):
            _curves(sheet, axes, chosen.sortby(across), across, sources, neutral)
        else:
            _bars(sheet, axes, chosen, sources, neutral)


def _curves(
    sheet: Sheet, axes: Axes, data: Dataset, across: str, sources: list[str], neutral: Array
) -> None:
    values, strategies = data[across].values, names(data)
    shares = np.stack([data[name].values for name in sources])
    named = leading(shares, len(strategies) if sheet.options.strategies else _NAMED)
    for i in named:
        k = sheet.index(strategies[i])
        look: Look = {"color": colour(k)} if len(sources) > 1 else line(k)  # the limit is dotted
        (sheet.entries[sheet.text(strategies[i])],) = axes.plot(values, shares[0, :, i], **look)
        for second in shares[1:]:
            axes.plot(values, second[:, i], color=colour(k), ls=":", lw=1)
    if len(named) < len(strategies):
        rest = axes.plot(values, np.delete(shares[0], named, 1), color="0.75", lw=0.5, zorder=1)
        sheet.entries[f"{len(rest)} more"] = rest[0]
    for name in sources[1:]:
        sheet.entries[_SOURCES[name]] = Line2D([], [], color="0.3", ls=":", lw=1)
    ticks.set_parameter_scale(axes, data, across)
    label = sheet.text(observable_of(data) or "abundance")
    label += ", for rare mutation" * (sources[0] != "abundance")
    axes.set(xlabel=sheet.parameter(across), ylabel=label)
    if has_densities(data):
        axes.set_ylabel("mean density")
    elif neutral.size and np.nanmax(shares) - np.nanmin(shares) > 0.5:
        axes.set_ylim(-0.02, 1.02)
    elif len(neutral) == 1 and np.nanmin(shares) <= neutral[0] <= np.nanmax(shares):
        axes.axhline(neutral[0], **_NEUTRAL)


def _bars(sheet: Sheet, axes: Axes, data: Dataset, sources: list[str], neutral: Array) -> None:
    """Under weak selection the bars start from equal shares, so that their differences show."""
    shares, rows = np.stack([data[name].values for name in sources]), np.arange(len(names(data)))
    gap = np.nanmax(np.abs(shares / neutral[0] - 1)) if len(neutral) == 1 else np.inf
    base = neutral[0] if 1e-9 < gap < _NARROW else 0
    height = 0.8 / len(sources)
    for k, (name, own) in enumerate(zip(sources, shares, strict=True)):
        centres = rows - 0.4 + (k + 0.5) * height
        bars = axes.barh(centres, own - base, height, base, color=colour(k))
        sheet.entries[_SOURCES[name]] = bars[0]
    if base:
        axes.axvline(base, **_NEUTRAL)
    axes.set_yticks(rows, [sheet.text(name, simplex.CORNER_NAME) for name in names(data)])
    axes.tick_params(axis="y", length=0)
    label = "mean density" if has_densities(data) else "abundance" if neutral.size else "mean"
    axes.set(xlabel=label, ylim=(len(rows) - 0.4, -0.6))
