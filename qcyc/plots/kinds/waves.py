"""The growth rate and the structure factor of each wave of the demes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from qcyc.plots import wave_axes
from qcyc.plots.datasets import has
from qcyc.plots.selection import Selection, Snapshot
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import Look, line, symbol
from qcyc.plots.wave_axes import FEW_WAVES, WaveAxis

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = ("fixedpoints", "spectrum", "compare", "exact")
BY_STRATEGY = IN_DEMES = True
_NEEDS = ("growth_rate", "structure_factor")
_STRUCTURE = "structure factor"
_SPREAD = 30  # between the highest and the lowest structure factor, from which the axis is log
_MOST_SHOWN = 6  # strategies
_SPARSE = 4  # waves, up to which a line through them may be far from the curve between them


def rank(selection: Selection) -> int:
    return 9 * wave_axes.holds(selection, *_NEEDS)


def draw(selection: Selection, sheet: Sheet) -> None:
    """One case has its strategies in one panel. Several share a panel for each strategy."""
    cases = wave_axes.snapshots(selection, *_NEEDS)
    axis, alone = WaveAxis.of(cases), len(cases) == 1
    growing = [case for case in cases if has(case.data, "growth_rate")]
    noisy = [case for case in cases if has(case.data, "structure_factor")]
    shown = (wave_axes.strongest(selection, case.data, _MOST_SHOWN) for case in noisy)
    names = list(dict.fromkeys(name for own in shown for name in own))
    groups = [names] * bool(names) if alone else [[name] for name in names]
    titles = [sheet.title(cases[0]) if alone else ""] * (bool(growing) + len(groups))
    panels = sheet.panels(titles)
    for axes in panels:
        axes.set_xlabel(axis.label)
    if growing:
        _growth(sheet, panels[0], growing, axis, alone)
    for axes, group in zip(panels[bool(growing) :], groups, strict=True):
        axes.set_ylabel(_STRUCTURE if alone else f"{_STRUCTURE} of {sheet.text(group[0])}")
        for case in noisy:
            for name in (name for name in group if name in case.data["strategy"]):
                label = sheet.text(name) if alone else sheet.title(case, named=not case.values)
                _structure(sheet, axes, case.data.sel(strategy=name), axis, label)
        _choose_scale(axes)
    if any(case.data.sizes["wave"] <= _SPARSE for case in cases):
        sheet.remarks.append("Only the marked waves exist; lines join them")
    for case in noisy:
        wave_axes.remark_on_failure(sheet, case)


def _dots(data: Dataset) -> Look:
    return {"marker": ".", "ms": 3} if data.sizes["wave"] <= FEW_WAVES else {}


def _growth(sheet: Sheet, axes: Axes, cases: list[Snapshot], axis: WaveAxis, alone: bool) -> None:
    axes.set_ylabel(r"growth rate Re $\lambda$")
    axes.axhline(0, color="0.6", lw=0.6)
    for case in cases:
        label = sheet.title(case, named=not case.values)
        look = {"color": "black"} if alone else line(sheet.index(label))
        axes.plot(
            axis.places(case.data), case.data["growth_rate"].values, **look, **_dots(case.data)
        )
        if not alone:
            sheet.add_entry(label, look)


def _structure(sheet: Sheet, axes: Axes, data: Dataset, axis: WaveAxis, label: str) -> None:
    """The linear theory as a line, and an ensemble or the master equation as symbols."""
    at, index, is_exact = axis.places(data), sheet.index(label), "probability" in data
    theory = "theory_structure_factor" if is_exact else "structure_factor"
    has_runs = has(data, "simulated_structure_factor") and sheet.shows("runs")
    if has(data, theory) and sheet.shows("theory"):
        is_crowded = (is_exact or has_runs) and data.sizes["wave"] > _SPARSE
        dots = {} if is_crowded else _dots(data)
        axes.plot(at, data[theory].values, **line(index), **dots)
        sheet.add_entry(label, line(index))
    if is_exact:
        axes.plot(at, data["structure_factor"].values, **symbol(index))
    elif has_runs:
        value, error = (data[f"simulated_structure_factor{end}"].values for end in ("", "_error"))
        modes = data["multiplicity"].values
        columns = np.array([at, value, modes * error**2])
        (places, values, variances), counts = axis.binned(data, columns, FEW_WAVES)
        errors = np.sqrt(variances / counts)
        axes.errorbar(places, values, errors, elinewidth=0.6, ms=3.5, **symbol(index))
    if is_exact or has_runs:
        sheet.add_entry(label, symbol(index))
        sheet.remarks.append(
            f"Lines: linear theory. Symbols: {'master equation' if is_exact else 'simulation'}"
        )


def _choose_scale(axes: Axes) -> None:
    values = np.concatenate([[], *(np.ravel(one.get_ydata()) for one in axes.lines)]).astype(float)
    positive = values[values > 0]
    if positive.size and positive.max() > _SPREAD * positive.min():
        axes.set_yscale("log")
    else:
        axes.set_ylim(bottom=0)
