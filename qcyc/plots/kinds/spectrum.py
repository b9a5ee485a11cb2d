"""The power spectrum of each strategy, in a panel for each case, over the ensemble's residuals.

About a limit cycle it is a comb of lines, on a logarithmic axis that shows the harmonics.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qcyc.plots import residuals, spectra, ticks
from qcyc.plots.datasets import has, has_densities
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import GUIDE, Look, colour, line

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = spectra.COMMANDS
BY_STRATEGY = BY_OBSERVABLE = True
_MOST_DOTS = 3000  # of one comb; more are drawn as a picture, to keep a PDF small


def rank(selection: Selection) -> int:
    return 5 * selection.holds(*spectra.SOURCES)


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = selection.snapshots(*spectra.SOURCES)
    cases = selection.and_observables(cases, *spectra.SOURCES, unasked=True)
    tall = any(residuals.are_shown(sheet, case.data) for case in cases)
    titles = [spectra.caption(sheet, case) for case in cases]
    for axes, case in zip(sheet.panels(titles, aspect=1.0 if tall else 0.76), cases, strict=True):
        names = selection.strategies(case.data)
        axes.set(xlabel=spectra.FREQUENCY, ylabel=spectra.POWER)
        low, high = spectra.extent(case.data, names)
        sheet.span(axes, 0 if low < high / 2 else low - 0.2 * (high - low), high)
        if first := spectra.fundamental(case.data):
            _comb(sheet, axes, case.data, names, first)
        else:
            _peak(sheet, axes, case.data, names)


def _peak(sheet: Sheet, axes: Axes, case: Dataset, names: list[str]) -> None:
    unlike = has_densities(case) and spectra.differ_widely(case, names)
    axes.set_yscale(sheet.options.yscale or ("log" if unlike else "linear"))
    for name in names:
        sheet.entries[sheet.text(name)] = spectra.draw_spectrum(
            sheet, axes, case, name, sheet.index(name)
        )
    if axes.get_yscale() == "linear":
        ticks.from_zero(axes)
    if residuals.are_shown(sheet, case):
        strip = sheet.strip(axes)
        strip.set_xlabel(axes.get_xlabel())
        axes.set_xlabel("")
        residuals.draw(sheet, strip, case, names)


def _comb(sheet: Sheet, axes: Axes, case: Dataset, names: list[str], first: float) -> None:
    """Every simulated frequency is a dot, since a line may be only one of them wide."""
    axes.set_yscale("log")
    omega, (low, high) = case["omega"].values, axes.get_xlim()
    seen, predicted = (omega >= low) & (omega <= high), spectra.theory(case)
    for k in range(1, min(int(high / first), 12) + 1):
        axes.axvline(k * first, ls=":", **GUIDE)
    for name in names:
        one, index = case.sel(strategy=name), sheet.index(name)
        # The window widens a sharp line, so the ensemble is to be judged by `cycle_expected`.
        if has(one, "cycle_expected"):
            spectra.curve(sheet, axes, omega, one["cycle_expected"].values, lw=0.8, **line(index))
        elif predicted is not None:
            own = predicted.sel(strategy=name)
            spectra.curve(sheet, axes, case[own.dims[0]].values, own.values, **line(index))
        lined = predicted is not None and sheet.shows("theory")
        look = line(index) if lined else {"color": colour(index), "ls": "none"}
        if has(one, "simulated") and sheet.shows("runs"):
            dots: Look = {"color": colour(index), "marker": "o", "ms": 2.4, "mew": 0}
            faint: Look = {"alpha": 0.4, "zorder": 1.5} if lined else {}
            power = np.where(one["simulated"].values > 0, one["simulated"].values, np.nan)[seen]
            many = seen.sum() > _MOST_DOTS
            axes.plot(omega[seen], power, ls="none", rasterized=many, **dots | faint)
            look |= dots | {"ms": 3.5}
        sheet.entries[sheet.text(name)] = Line2D([], [], **look)
    if has(case, "cycle_expected") and sheet.shows("theory"):
        sheet.remarks.append(spectra.WINDOWED)
