"""Any dataset against the swept parameter, or as a map over two of them.

What is calculated is a line, and what is simulated a symbol with its standard error.
"""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.lines import Line2D

from qcyc.arrays import Array
from qcyc.errors import InputError
from qcyc.plots import derived, maps, quantities, ticks
from qcyc.plots.datasets import swept
from qcyc.plots.quantities import Source
from qcyc.plots.selection import Selection, Snapshot
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import Look, colour, line, symbol

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = ("spectrum", "compare", "simulate", "exact", "escape", "phasediagram")
IN_DEMES = True
BY_STRATEGY = BY_OBSERVABLE = True
OPTIONS = ("y", "x", "curves", *maps.OPTIONS)
_VALUES = 6  # of a second parameter that get a curve, unless `--at` names them
_FAINT = 0.3  # the opacity of a theory where it does not hold
_LOG_SPAN = 100  # between the extreme values, beyond which the vertical axis is logarithmic
_SAMPLED = ("simulation", "lower bound")
_KEY: dict[str, Look] = {
    "theory": {},
    "exact": {},
    "linear theory": {"ls": ":", "lw": 1},
    "simulation": {"ls": "none", "marker": "o", "mfc": "none", "mew": 0.6},
    "lower bound": {"ls": "none", "marker": "$↑$", "ms": 7, "mew": 0},
}


class _Curve(NamedTuple):
    case: Snapshot
    label: str
    sources: list[Source]


def rank(selection: Selection) -> int:
    """A phase diagram, and `exact` along one parameter, have better figures of their own."""
    if not selection.is_swept():
        return 0
    return 1 if selection.commands in ({"phasediagram"}, {"exact"}) else 8


def draw(selection: Selection, sheet: Sheet) -> None:
    names = selection.options.y or tuple(filter(None, [quantities.default(selection)]))
    if not names:
        raise InputError("name the dataset to draw, as in --y variance", "--y")
    for name in names:
        derived.check(selection, name)
    cases = [case for case in selection.whole() if selection.across(case.data)]
    if unswept := [name for name in selection if name not in {case.case for case in cases}]:
        sheet.remarks.append(f"Not swept, so not shown: {', '.join(map(sheet.text, unswept))}")
    planes = [[case.data.sizes[axis] > 1 for axis in swept(case.data)] for case in cases]
    if not selection.options.x and all(plane == [True, True] for plane in planes):
        _maps(selection, sheet, cases, names)
        return
    for option in ("curves", *maps.OPTIONS):
        if getattr(selection.options, option) not in (None, ()):
            raise InputError("belongs on a map over two parameters; leave this out", f"--{option}")
    _curves(selection, sheet, names)


def _items(
    selection: Selection, sheet: Sheet, case: Snapshot, name: str
) -> Iterable[tuple[str, list[Source]]]:
    """A case's items of one quantity, without the layers that are hidden."""
    for part in selection.and_observables([case]):
        found = derived.sources(selection, part, name)
        found = [one for one in found if sheet.shows("runs" if one.name in _SAMPLED else "theory")]
        yield from quantities.items(selection, sheet, part.data, found) if found else ()


def _maps(
    selection: Selection, sheet: Sheet, cases: Sequence[Snapshot], names: Sequence[str]
) -> None:
    """The maps of one item share their colours, so that simulation can be set beside theory."""
    shown = []
    for case in cases:
        for name in names:
            for item, own in _items(selection, sheet, case, name):
                values = np.concatenate([source.values.values.ravel() for source in own])
                values = values[np.isfinite(values)]
                signed = (values < 0).any()
                norm = CenteredNorm(0, np.abs(values).max()) if signed else maps.bulk_scale(values)
                if selection.options.centre is not None and not isinstance(norm, LogNorm):
                    norm = Normalize(values.min(), values.max())
                for source in own:
                    title = ", ".join(filter(None, [item, source.name]))
                    label = quantities.label(selection, sheet, name)
                    cmap = maps.DIVERGING if signed else None
                    cells = source.values.transpose(*swept(case.data))
                    shown.append(maps.Map(case, title, cells, label, norm, cmap, source.holds))
    maps.draw(selection, sheet, shown, "no value")


def _curves(selection: Selection, sheet: Sheet, names: Sequence[str]) -> None:
    """A lone case has a curve for each item. Several share a panel for each item."""
    needs = [dataset for name in names for dataset in derived.datasets(selection, name)]
    cases = selection.snapshots(*needs, each=_VALUES, along=True)
    cases = [case for case in cases if selection.across(case.data)]
    lone = len({sheet.title(selection.in_series(case)) for case in cases}) == 1
    plan: dict[tuple[str, str, str], list[_Curve]] = {}  # by dataset, parameter and title
    for name in names:
        for case in cases:
            across = str(selection.across(case.data))
            for item, own in _items(selection, sheet, case, name):
                whole = sheet.title(selection.in_series(case))
                title, label = (whole, item) if lone else (item, whole)
                plan.setdefault((name, across, title), []).append(_Curve(case, label, own))
    panels = sheet.panels([title for *_, title in plan], columns=3 if len(plan) == 3 else None)
    key: dict[str, Line2D] = {}
    for axes, ((name, across, _), curves) in zip(panels, plan.items(), strict=True):
        ticks.set_parameter_scale(axes, curves[0].case.data, across)
        for curve in curves:
            key |= _curve(sheet, axes, curve, across, name)
        _mark_hopf_points(axes, curves, across)
        values = np.concatenate([s.values.values for curve in curves for s in curve.sources])
        values = values[np.isfinite(values)]
        if values.size and 0 < _LOG_SPAN * values.min() < values.max():
            axes.set_yscale("log")
        axes.set(xlabel=sheet.parameter(across), ylabel=quantities.label(selection, sheet, name))
    # Cases that are named after their methods need no second entry.
    if len(key) > 1 or "lower bound" in key:
        sheet.entries |= {label: mark for label, mark in key.items() if label not in sheet.entries}


def _mark_hopf_points(axes: Axes, curves: Sequence[_Curve], across: str) -> None:
    """An upright line at each, if they are the same for all the curves of the panel."""
    found = []
    for data in (curve.case.data for curve in curves):
        if (growth := quantities.spiral_growth(data)) is None:
            return
        x, y = growth.sortby(across)[across].values, growth.sortby(across).values
        k = np.flatnonzero(y[:-1] * y[1:] < 0)
        found.append(x[k] - y[k] * (x[k + 1] - x[k]) / (y[k + 1] - y[k]))
    if all(len(own) == len(found[0]) and np.allclose(own, found[0]) for own in found):
        for value in found[0]:
            axes.axvline(value, color="0.4", lw=0.6, ls=":", label="Hopf point, interpolated")


def _curve(sheet: Sheet, axes: Axes, curve: _Curve, across: str, name: str) -> dict[str, Line2D]:
    """Draw one series. Returns the legend's entries for the kinds of line and symbol in it."""
    data, index = curve.case.data, sheet.index(curve.label) if curve.label else 0
    order = np.argsort(data[across].values)
    x, shade = data[across].values[order], {"color": colour(index)}
    key: dict[str, Line2D] = {}
    entry: Look = {"ls": "none"} | shade
    for source in curve.sources:
        y = source.values.broadcast_like(data[across]).values[order]
        if np.isinf(y).any():
            message = "%s is infinite at %d of the values of %s, which are left out"
            if f"log10_{name}" in data and (data[f"log10_{name}"] < np.inf).all():
                message += f"; it is only too large for a float, so use --y log10_{name}"
            logging.getLogger("qcyc").warning(message, name, np.isinf(y).sum(), across)
            y = np.where(np.isinf(y), np.nan, y)
        key[source.name] = Line2D([], [], color="0.3", **_KEY[source.name])
        if source.name == "simulation":
            error = None if source.error is None else source.error.values[order]
            axes.errorbar(x, y, error, elinewidth=0.6, zorder=3, **symbol(index))
            entry |= {k: v for k, v in symbol(index).items() if k != "ls"}
        elif source.name in ("linear theory", "lower bound"):
            axes.plot(x, y, **_KEY[source.name] | shade)
        else:
            holds = np.isfinite(x) if source.holds is None else source.holds.values[order]
            look = line(index) if len(curve.sources) == 1 else shade | {"linestyle": "-"}
            pieces = _pieces(data, across, name)[order]
            for piece in np.unique(pieces):
                if _line(axes, x, np.where(pieces == piece, y, np.nan), holds, look):
                    key["theory, where it fails"] = Line2D([], [], color="0.3", alpha=_FAINT)
            entry |= {"ls": look["linestyle"]}
    if curve.label:
        sheet.add_entry(curve.label, entry)
    return key


def _pieces(data: Dataset, across: str, name: str) -> Array:
    """A number for each value of the parameter. No line joins two that differ in it.

    Neither two branches of fixed points meet, nor the theories on the two sides of a Hopf point.
    """
    pieces = np.zeros(data.sizes[across], dtype=int)
    if "jump" in data:
        pieces += 2 * data["jump"].values.cumsum()
    on_cycle = data.get(f"cycle_{name}")
    if on_cycle is not None and "phase" not in on_cycle.dims and "cycle_period" in data:
        pieces += data["cycle_period"].notnull().values
    return pieces


def _line(axes: Axes, x: Array, y: Array, holds: Array, look: Look) -> bool:
    """Faint where it does not hold, and a dot where it has no neighbour. Says if any is faint."""
    known = np.isfinite(y)
    if faint := bool((known & ~holds).any()):
        axes.plot(x, y, alpha=_FAINT, **look)
    axes.plot(x, np.where(holds, y, np.nan), **look)
    for rows, alpha in ((known & holds, 1.0), (known, _FAINT)):
        padded = np.pad(rows, 1)
        if (lone := rows & ~padded[:-2] & ~padded[2:]).any():
            axes.plot(x[lone], y[lone], ".", color=look["color"], alpha=alpha)
    return faint
