"""Bifurcation diagrams: each share along every branch, and the paths that meet at a fold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcyc.plots import followed, points
from qcyc.plots.choice import shown
from qcyc.plots.style import colour, literal, panels, parameter

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.results.result import Result

COMMANDS = followed.COMMANDS
BY_STRATEGY = True
_MOST_MARKED = 60  # values; more would hide the curves
_BRANCH: dict[str, Any] = {"color": colour(0), "lw": 1.1, "zorder": 3}


def rank(result: Result) -> int:
    return 4 * bool(followed.cases(result))


def draw(result: Result, wanted: Sequence[str] = ()) -> Figure:
    plan: list[tuple[str, str, str | None]] = []
    for name, title in followed.cases(result).items():
        strategies = shown(result[name], wanted)
        # Of two shares, the second says nothing new.
        strategies = strategies[:1] if result[name].sizes["strategy"] == 2 else strategies
        plan += [(title, name, strategy) for strategy in strategies]
        plan += [(title, name, None)] * bool(_meeting(result, name))
    figure, panes = panels([title for title, *_ in plan])
    for axes, (_, name, strategy) in zip(panes, plan, strict=True):
        if strategy is None:
            _paths(axes, result[name], _meeting(result, name))
        else:
            _diagram(axes, result, name, strategy)
    points.key(figure, panes)
    return figure


def _marked(case: Dataset) -> bool:
    return len(np.unique(followed.swept(case))) <= _MOST_MARKED


def _diagram(axes: Axes, result: Result, name: str, strategy: str) -> None:
    case = result[name].sel(strategy=strategy)
    follow = case.attrs["follow"]
    for branch in points.below(result, name, "traces/branch_").values():
        own, values = branch.sel(strategy=strategy), branch[follow].values
        followed.by_stability(axes, values, own.x.values, own.stable.values, "branch", **_BRANCH)
        followed.expansion(axes, values, own, color="black", zorder=4)
    for cycles in points.below(result, name, "traces/cycle_").values():
        own, values = cycles.sel(strategy=strategy), cycles[follow].values
        for bound in (own.cycle_min.values, own.cycle_max.values):
            stable = own.stable.values
            followed.by_stability(axes, values, bound, stable, "cycle's range", color=points.CYCLE)
    rows = (case.branch.values < 0) | _marked(case)
    points.mark(axes, followed.swept(case)[rows], case.x.values[rows], case.kind.values[rows], 2.4)
    followed.frame(axes, case)
    axes.set_ylabel(f"share of {literal(strategy)}")


def _meeting(result: Result, name: str) -> dict[int, Dataset]:
    """The branches that end at a fold, by number. On a line their paths would lie on each other."""
    case = result[name]
    folds = case.bifurcation_x.values[case.bifurcation_kind.values == "fold"]
    return {
        int(number): branch
        for number, branch in points.below(result, name, "traces/branch_").items()
        if case.sizes["strategy"] > 2
        and (np.abs(branch.x.values[[0, -1], None] - folds).max(axis=-1) < 1e-5).any()
    }


def _paths(axes: Axes, case: Dataset, branches: dict[int, Dataset]) -> None:
    """In the plane of the share that moves most, and the one that it says least about."""
    x = np.concatenate([branch.x.values for branch in branches.values()])
    x = x - x.mean(axis=0)
    size = np.linalg.norm(x, axis=0)
    first = size.argmax()
    likeness = np.abs(x[:, first] @ x) / np.maximum(size, 1e-300)
    likeness[size < 1e-6 * size.max()] = 2 * size[first]
    likeness[first] = np.inf
    plane = [first, likeness.argmin()]
    for branch in branches.values():
        across, up = branch.x.values[:, plane].T
        followed.by_stability(axes, across, up, branch.stable.values, "branch", **_BRANCH)
    rows = np.isin(case.branch.values, list(branches)) & _marked(case)
    across, up = case.x.values[rows][:, plane].T
    points.mark(axes, across, up, case.kind.values[rows], 3.2)
    for row in np.flatnonzero(case.bifurcation_kind.values == "fold"):
        at = case.bifurcation_x.values[row, plane]
        axes.plot(*at, "*", mfc=colour(1), mec="black", mew=0.5, ms=8, zorder=7)
        text = f"fold, {parameter(case.attrs['follow'])} = {case.bifurcation_value.values[row]:.4g}"
        axes.annotate(text, at, (0, 7), textcoords="offset points", ha="center", fontsize=7.5)
    labels = [f"share of {literal(name)}" for name in case.strategy.values[plane]]
    axes.set(xlabel=labels[0], ylabel=labels[1])
    axes.margins(0.08, 0.2)
    axes.ticklabel_format(scilimits=(-5, 5))  # a factor above the axis would displace the title
