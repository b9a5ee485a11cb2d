"""The chance of each outcome, and the mean time, from every start.

Beyond a line, a triangle or the square, it is the slice through the config's start in which only
two or three strategies of one population vary, or two species and those that follow from them.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from qcyc.arrays import Array
from qcyc.errors import InputError
from qcyc.plots import lattices, simplex
from qcyc.plots.datasets import has, leading, names, words
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.simplex import Projection
from qcyc.plots.style import Look, line

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = ("escape",)
BY_STRATEGY = True  # those that vary
_CERTAIN = 1 - 1e-6  # a chance that a figure cannot tell from 1
_TIME = r"$\log_{10}$ of the mean time"
_START: Look = {"marker": "o", "mfc": "white", "mec": "black", "mew": 0.6, "ms": 4, "ls": "none"}


def rank(selection: Selection) -> int:
    return 4 * selection.holds("state_probability")


def draw(selection: Selection, sheet: Sheet) -> None:
    plan: list[tuple[str, Dataset, Projection, list[str]]] = []  # no outcomes stand for the time
    for case in lattices.by_environment(selection.snapshots("state_probability")):
        view = _view(selection, case.data)
        data = _slice(sheet, lattices.states(case.data), view)
        reached = (data["state_probability"] > 0).any("state").values
        outcomes = [str(name) for name in data["outcome"].values[reached]]
        in_doubt = data.sizes["outcome"] > 1 or (data["state_probability"] < _CERTAIN).any()
        if in_doubt and view.is_line:
            plan.append((sheet.title(case), data, view, outcomes))
        elif in_doubt:
            plan += [(sheet.title(case, sheet.text(name)), data, view, [name]) for name in outcomes]
        if has(data, "state_log10_mean_time") and np.isfinite(data["state_log10_mean_time"]).any():
            plan.append((sheet.title(case), data, view, []))
    if not plan:
        raise InputError("every chance is 0 or 1 and no time is finite; use another kind", "--kind")
    panels = sheet.panels([title for title, *_ in plan], aspect=0.8)
    for axes, (_, data, view, outcomes) in zip(panels, plan, strict=True):
        (_curves if view.is_line else _map)(sheet, axes, data, view, outcomes)


def _view(selection: Selection, data: Dataset) -> Projection:
    space = simplex.space_of(data)
    if space.has_densities:
        if len(selection.options.strategies) > 2:
            raise InputError("name one or two species, which are to vary", "--strategy")
        return simplex.projections(data, chosen=selection.options.strategies)[0]
    if selection.options.strategies:
        own = [names(data).index(name) for name in selection.strategies(data)]
        if len(own) not in (2, 3) or len(set(space.population[own])) > 1:
            message = "name two or three strategies of one population, which are to vary"
            raise InputError(message, "--strategy")
        return Projection("", tuple(own))
    view = max(simplex.projections(data, lines=True), key=lambda view: len(view.strategies))
    if len(view.strategies) <= 3:
        return Projection("", view.strategies, view.square)
    commonest = leading(data["start"].values[list(view.strategies)], 3)
    return Projection("", tuple(view.strategies[k] for k in commonest))


def _held(data: Dataset, view: Projection) -> list[int]:
    """The strategies that are neither in the view nor fixed by it through the conserved totals."""
    unit, held = np.eye(data.sizes["strategy"]), []
    others: list[int] = np.setdiff1d(np.arange(len(unit)), view.strategies).tolist()
    if not view.densities and not view.square:
        return others
    known = np.vstack([simplex.space_of(data).weights, unit[list(view.strategies)]])
    for i in others:
        more = np.vstack([known, unit[i]])
        if np.linalg.matrix_rank(more) > np.linalg.matrix_rank(known):
            known = more
            held.append(i)
    return held


def _slice(sheet: Sheet, data: Dataset, view: Projection) -> Dataset:
    """The states in which every strategy outside the view has as many players as at the start."""
    held = _held(data, view)
    if not held:
        return data
    if not view.densities and data["start"].values[list(view.strategies)].sum() == 0:
        raise InputError(
            "none of these strategies is there at the start; name others", "--strategy"
        )
    sheet.remarks.append(f"The other {words(data).strategies} are as at the start")
    rows = (data["n"].values[:, held] == data["start"].values[held]).all(axis=1)
    return data.isel(state=np.flatnonzero(rows))


def _shares(data: Dataset, view: Projection, counts: Array) -> Array:
    """Counts (..., M) as shares of the players who vary."""
    start = data["start"].values
    if view.square or view.is_line:
        return np.asarray(counts / simplex.players(data, start))
    return np.asarray(counts / start[list(view.strategies)].sum())


def _curves(sheet: Sheet, axes: Axes, data: Dataset, view: Projection, outcomes: list[str]) -> None:
    x = view(_shares(data, view, data["n"].values))[0]
    order = np.argsort(x)
    for name in outcomes:
        chance = data["state_probability"].sel(outcome=name).values
        axes.plot(x[order], chance[order], label=sheet.text(name), **line(sheet.index(name)))
    if not outcomes:
        axes.plot(x[order], data["state_log10_mean_time"].values[order], color="black")
    start = view(_shares(data, view, data["start"].values))[0]
    axes.axvline(float(start), color="0.4", lw=0.6, ls=":", zorder=0.5, label="start")
    view.frame(sheet, axes, data)
    axes.set_ylabel("probability" if outcomes else _TIME)


def _map(sheet: Sheet, axes: Axes, data: Dataset, view: Projection, outcomes: list[str]) -> None:
    if outcomes:
        values, label = data["state_probability"].sel(outcome=outcomes[0]).values, "probability"
        norm, cmap = sheet.norm(Normalize(0, 1)), "YlGnBu"
    else:
        values, label, cmap = data["state_log10_mean_time"].values, _TIME, "viridis"
        finite = values[np.isfinite(values)]
        norm = Normalize(*((finite.min(), finite.max()) if finite.size else (0, 1)))
        norm = norm if data.sizes["outcome"] > 1 else sheet.norm(norm)
        if not np.isfinite(values).all():
            never = " or infinite" * bool((values == np.inf).any())
            unreached = ", or the state is not reached" * view.densities
            sheet.remarks.append(f"Blank: the mean time is zero{never}{unreached}")
    counts = data["n"].values[:, list(view.strategies[:2])]
    if view.square:
        view.frame(sheet, axes, data)
        sizes = simplex.players(data, data["start"].values)[list(view.strategies)]
        image = lattices.paint_rectangle(axes, counts, values, sizes, norm=norm, cmap=cmap)
    else:
        table = np.full((int(data["start"].values[list(view.strategies)].sum()) + 1,) * 2, np.nan)
        table[tuple(counts.T)] = values
        image = lattices.paint_triangle(axes, table, norm=norm, cmap=cmap)
        view.frame(sheet, axes, data)
    sheet.colourbar(image, axes, label, shrink=0.7)
    axes.plot(
        *view(_shares(data, view, data["start"].values)),
        label="start",
        zorder=4,
        clip_on=False,
        **_START,
    )
