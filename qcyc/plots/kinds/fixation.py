"""N times each fixation probability against the swept parameter. Above 1, selection favours it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from qcyc.arrays import Array
from qcyc.plots import invasions, ticks
from qcyc.plots.datasets import names
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import line

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = ("exact",)
BY_STRATEGY = True  # the invaders
OPTIONS = ("x",)
_TOGETHER = 6  # curves of one case in a panel; with more, each invader has its own
_DECADES = 6  # below drift, that a logarithmic axis reaches


class _Curve(NamedTuple):
    label: str
    data: Dataset
    resident: int
    invader: int


def rank(selection: Selection) -> int:
    wanted_alone = not selection.holds("abundance")
    return (3 if wanted_alone else 2) * (selection.is_swept() and selection.holds("fixation"))


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = selection.snapshots("fixation", along=True, most=12)
    cases = [case for case in cases if selection.across(case.data)]
    plan: dict[tuple[str, str], list[_Curve]] = {}
    for case in cases:
        data, across = case.data, str(selection.across(case.data))
        known = data["log10_fixation"].notnull().any(across).values
        invaders = [names(data).index(name) for name in selection.strategies(data)]
        pairs = [(i, j) for j in invaders for i in np.flatnonzero(known[:, j]).tolist()]
        for i, j in pairs:
            resident, invader = sheet.text(data["resident"].values[i]), sheet.text(names(data)[j])
            title, label = sheet.title(case), f"{invader} in {resident}"
            if len(pairs) > _TOGETHER:
                title, label = sheet.title(case, f"one {invader}"), f"in {resident}"
            elif len(cases) > 1:
                title, label = label, title
            plan.setdefault((title, across), []).append(_Curve(label, data, i, j))
    panels = sheet.panels([title for title, _ in plan])
    for axes, ((_, across), curves) in zip(panels, plan.items(), strict=True):
        gains = []
        for label, data, i, j in curves:
            ordered = data.sortby(across)
            gains.append(invasions.log_gain(ordered)[:, i, j])
            look = line(sheet.index(label))
            (sheet.entries[label],) = axes.plot(ordered[across], 10 ** gains[-1], **look)
        ticks.set_parameter_scale(axes, curves[0].data, across)
        _frame(axes, np.concatenate(gains))
        axes.set_xlabel(sheet.parameter(across))


def _frame(axes: Axes, gains: Array) -> None:
    axes.axhline(1, color="0.6", lw=0.6, zorder=0.5, label="neutral drift")
    axes.set_ylabel(r"$N \rho$")
    gains = gains[np.isfinite(gains)]
    if gains.size and gains.max() > 1 and np.ptp(gains) > 2:
        axes.set_yscale("log")
        axes.set_ylim(10 ** max(min(gains.min(), 0) - 0.2, -_DECADES), 10 ** (gains.max() + 0.2))
