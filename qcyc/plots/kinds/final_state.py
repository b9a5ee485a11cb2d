"""Where runs of `escape` end: the law of each count then, such as an epidemic's final size."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qcyc.plots import lattices, marginals
from qcyc.plots.datasets import has, names
from qcyc.plots.marginals import Curve, Marginal
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = ("escape",)
BY_STRATEGY = True
_SOURCES = ("exit_probability", "passage_state")
_CURVES = 6  # values of a sweep, unless `--at` names them
_PANELS = 6  # unless `--strategy` names more


def rank(selection: Selection) -> int:
    return 3 * selection.holds(*_SOURCES)


def draw(selection: Selection, sheet: Sheet) -> None:
    """A panel for each strategy whose final count varies. All cases and values share it."""
    cases = selection.snapshots(*_SOURCES, each=_CURVES)
    plan: dict[str, list[Curve]] = {}
    for case in cases:
        label = sheet.title(case) if len(cases) > 1 else ""
        for name in selection.strategies(case.data):
            if (law := _law(case.data, names(case.data).index(name))) is not None:
                plan.setdefault(name, []).append(Curve(label, law, 1))
    shown = list(plan)
    if not selection.options.strategies:
        varying = [name for name in plan if any(len(one.law.counts) > 1 for one in plan[name])]
        shown = (varying or shown)[:_PANELS]
        if left_out := [sheet.text(name) for name in varying[_PANELS:]]:
            sheet.remarks.append(f"Not shown: {', '.join(left_out)}")
    title = sheet.title(cases[0]) if len(cases) == 1 else ""
    for axes, name in zip(sheet.panels([title] * len(shown)), shown, strict=True):
        marginals.draw(sheet, axes, plan[name], zoom=True)
        axes.set_xlabel(f"number of {sheet.text(name)} at the end")


def _law(data: Dataset, strategy: int) -> Marginal | None:
    """None if no run ends."""
    if has(data, "exit_probability"):
        data = lattices.states(data)
        p = np.nan_to_num(data["exit_probability"].values)
        counts = data["n"].values[:, strategy]
        if not p.any():
            return None
        # The counts between those at which runs end have the chance 0, and no line may skip them.
        ends = counts[p > 0]
        between = (counts >= ends.min()) & (counts <= ends.max())
        return marginals.solved(counts[between], p[between])
    counts = data["passage_state"].values[:, strategy]
    started, ended = ~np.isnan(data["passage_outcome"].values), data["passage_outcome"].values >= 0
    if not ended.any():
        return None
    law = marginals.sampled(counts[ended].astype(np.int64)[:, None])
    share = ended.sum() / started.sum()
    assert law.error is not None
    return Marginal(law.counts, share * law.probability, share * law.error)
