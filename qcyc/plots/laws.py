"""The figure of a stationary or quasi-stationary law.

The laws of one strategy share a panel, with the histograms of any runs beside them. A law over two
dimensions or more is a map, in a panel for each case, value and view.
"""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qcyc.arrays import Array
from qcyc.errors import InputError
from qcyc.plots import lattices, law_maps, marginals, observed_laws, simplex, trajectories
from qcyc.plots.datasets import has, has_densities, names
from qcyc.plots.marginals import Curve
from qcyc.plots.observed import observable_of
from qcyc.plots.selection import EVERY, Selection, Snapshot
from qcyc.plots.simplex import Projection
from qcyc.plots.style import Look, colour

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.plots.sheet import Sheet

COMMANDS = ("exact", "simulate")
_TOGETHER = 8  # values of a sweep in one panel, unless `--at` names more
_NEGLIGIBLE = 1e-12  # the probability of a state
_MEAN: Look = {"marker": "o", "mfc": "white", "mec": "black", "mew": 0.6, "ms": 4}
_POINT: Look = {"marker": "X", "mfc": "black", "mec": "white", "mew": 0.5, "ms": 6.5}
_OVER_ALL: Look = {"ls": "none", "zorder": 4, "clip_on": False}


def draw(selection: Selection, sheet: Sheet, dataset: str) -> None:
    """`dataset` is the name of the law."""
    first = selection.snapshots(dataset, most=EVERY)[0].data
    has_runs = "simulate" in selection.commands
    views = _views(selection, first, dataset)
    if has_runs or selection.names_observables() or all(view.is_line for view in views):
        _curves(selection, sheet, dataset)
        return
    plan = [
        (c, view)
        for c in selection.snapshots(dataset)
        for view in _views(selection, c.data, dataset)
    ]
    titles = [sheet.title(case, sheet.text(view.title)) for case, view in plan]
    for axes, (case, view) in zip(sheet.panels(titles, aspect=0.82), plan, strict=True):
        data = lattices.states(case.data)
        if view.is_line:
            _panel(sheet, axes, [("", data)], names(data)[view.strategies[0]], dataset)
            continue
        to_page = law_maps.draw(sheet, axes, data, view, _law(data, dataset))
        limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        for label, states, look in _landmarks(data, dataset):
            axes.plot(*(states @ to_page).T, label=label, **look | _OVER_ALL)
        axes.set(**limits)


def _views(selection: Selection, data: Dataset, dataset: str) -> list[Projection]:
    """Two species that the user names span a map, and otherwise each that is named has a curve."""
    asked = selection.strategies(data) if selection.options.strategies else []
    if selection.names_observables():
        return [Projection("", (names(data).index(name),)) for name in asked]
    if not asked and has_densities(data):
        data = lattices.states(data)
        varies = np.ptp(data["n"].values[_law(data, dataset) > _NEGLIGIBLE], axis=0) > 0
        if varies.sum() < 2:  # the others have died out, so a map would be a line
            return [Projection("", (int(varies.argmax()),))]
    if not asked or (has_densities(data) and len(asked) == 2):
        return simplex.projections(data, lines=True, chosen=asked)
    return [Projection("", (names(data).index(name),)) for name in asked]


def _law(data: Dataset, dataset: str) -> Array:
    return np.nan_to_num(data[dataset].values)


def _curves(selection: Selection, sheet: Sheet, dataset: str) -> None:
    plan: dict[str, list[tuple[Snapshot, Dataset]]] = {}
    for case in _representative(selection, dataset):
        data = lattices.states(case.data)
        views = _views(selection, data, dataset)
        shown = [i for view in views for i in view.strategies[: 1 if view.is_line else None]]
        for i in dict.fromkeys(shown):
            plan.setdefault(names(data)[i], []).append((selection.in_series(case), data))
        for own in selection.and_observables([selection.in_series(case)], "value"):
            if name := observable_of(own.data):
                plan.setdefault(name, []).append((own, own.data))
    runs = selection.and_observables(trajectories.cases(selection, most=EVERY))
    if "simulate" in selection.commands and not runs:
        raise InputError("a histogram needs stored runs; keep some with `simulation.keep`")
    for name, members in plan.items():
        values = [case.values for case, _ in members]
        members += [
            (selection.in_series(case), case.data)
            for case in runs
            if name in names(case.data) and (case.values in values or not all(values))
        ]
    labels = {sheet.title(case) for members in plan.values() for case, _ in members}
    lone = labels.pop() if len(labels) == 1 else None
    panels = sheet.panels([lone or ""] * len(plan), aspect=0.82)
    for axes, (name, members) in zip(panels, plan.items(), strict=True):
        labelled = [("" if lone is not None else sheet.title(case), data) for case, data in members]
        if observable_of(members[0][1]):
            observed_laws.draw(sheet, axes, labelled, dataset)
        else:
            _panel(sheet, axes, labelled, name, dataset)


def _representative(selection: Selection, dataset: str) -> list[Snapshot]:
    """Every value of a short sweep. Of a long one a few, with each number of maxima among them."""
    cases = selection.snapshots(dataset, most=EVERY)
    if len(cases) <= max(_TOGETHER, len(selection)) or selection.options.at:
        return cases
    by_modes: dict[int, list[int]] = {}
    for index, case in enumerate(cases):
        data = lattices.states(case.data)
        first = next((view.strategies[0] for view in _views(selection, data, dataset)), 0)
        counts = data["n"].values[:, first]
        law = marginals.solved(counts, _law(data, dataset))
        by_modes.setdefault(marginals.modes(law), []).append(index)
    kept = set(np.linspace(0, len(cases) - 1, _TOGETHER - 3).round().astype(int).tolist())
    kept |= {own[len(own) // 2] for own in by_modes.values() if kept.isdisjoint(own)}
    message = "showing %d of the %d laws; choose others with --at"
    logging.getLogger("qcyc").info(message, len(kept), len(cases))
    return [cases[index] for index in sorted(kept)]


def _panel(
    sheet: Sheet, axes: Axes, members: Sequence[tuple[str, Dataset]], name: str, dataset: str
) -> None:
    """The laws of one strategy, each with its label, and their landmarks on the axis."""
    curves, marks = [], {}
    for label, data in members:
        i = names(data).index(name)
        if dataset not in data:
            size = trajectories.players(data).values[i]
            counts = trajectories.settled(data, i).astype(np.int64)
            curves.append(Curve(label, marginals.sampled(counts), size))
            continue
        counts = data["n"].values
        law = marginals.solved(counts[:, i], _law(data, dataset))
        curves.append(Curve(label, law, simplex.players(data, counts[0])[i]))
        parts = lattices.by_environment([Snapshot("", {}, data, True)]) if len(members) == 1 else []
        for part in parts if len(parts) > 1 else ():
            law = marginals.solved(part.data["n"].values[:, i], _law(part.data, dataset))
            curves.append(Curve(f"while {sheet.values(part.values)}", law, curves[0].size))
        for mark, states, look in _landmarks(data, dataset):
            if label and look is _MEAN:  # several would be taken for simulated points
                continue
            own = look | ({"mfc": colour(sheet.index(label))} if label else {})
            axes.plot(states[:, i], np.zeros(len(states)), **own | _OVER_ALL)
            marks[mark] = Line2D([], [], **look | _OVER_ALL)
    data = members[0][1]
    Projection("", (names(data).index(name),), densities=has_densities(data)).frame(
        sheet, axes, data
    )
    marginals.draw(sheet, axes, curves, zoom=has_densities(data))
    sheet.entries |= marks


def _landmarks(data: Dataset, dataset: str) -> list[tuple[str, Array, Look]]:
    """The flow's stable points and the law's mean, as states (point, M), with labels and looks."""
    counts, found = data["n"].values, []
    if has(data, "stable_point"):
        stable = data["stable_point"].values
        found.append(("stable point", stable[~np.isnan(stable).any(axis=1)], _POINT))
    elif has(data, "fixed_point"):
        found.append(("fixed point", data["fixed_point"].values[None], _POINT))
    mean = _law(data, dataset) @ counts / simplex.players(data, counts[0])
    return [*found, ("mean", mean[None], _MEAN)]
