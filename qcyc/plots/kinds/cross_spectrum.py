"""The cross-spectra of one strategy with the others: their size, and how far each lags behind."""

from __future__ import annotations

import numpy as np

from qcyc.plots import spectra, ticks
from qcyc.plots.datasets import has, names
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import line, symbol

COMMANDS = spectra.COMMANDS
BY_STRATEGY = True
_SOURCES = ("theory_cross_real", "simulated_cross_real")
_TURN = ["0", r"$\pi/2$", r"$\pi$", r"$3\pi/2$", r"$2\pi$"]


def rank(selection: Selection) -> int:
    return int(selection.holds(*_SOURCES))


def draw(selection: Selection, sheet: Sheet) -> None:
    """The first strategy is the reference. With no other named, all the others are shown."""
    cases = selection.snapshots(*_SOURCES, most=2)
    titles = [text for case in cases for text in (spectra.caption(sheet, case), "")]
    panels = sheet.panels(titles, columns=2 if len(cases) <= 6 else 6)
    for size, phase, (_, _, case, _) in zip(panels[::2], panels[1::2], cases, strict=True):
        first, *others = selection.strategies(case)
        others = others or [name for name in names(case) if name != first]
        omega, high = case.omega.values, spectra.extent(case, [first, *others])[1]
        for axes in (size, phase):
            sheet.span(axes, 0, high)
            axes.set_xlabel(spectra.FREQUENCY)
        size.set_ylabel(f"|cross-spectrum| with {sheet.text(first)}")
        phase.set(ylabel=f"phase lag behind {sheet.text(first)}", ylim=(0, 2 * np.pi))
        phase.set_yticks(np.linspace(0, 2 * np.pi, len(_TURN)), _TURN)
        for other in others:
            pair, index = case.sel(strategy=first, other_strategy=other), sheet.index(other)
            predicted = np.hypot(pair.theory_cross_real.values, pair.theory_cross_imag.values)
            spectra.curve(sheet, size, omega, predicted, **line(index))
            lag = pair.phase_lag.values % (2 * np.pi)
            wraps = np.abs(np.diff(lag, prepend=lag[0])) > np.pi
            spectra.curve(sheet, phase, omega, np.where(wraps, np.nan, lag), **line(index))
            if has(case, "simulated"):
                measured = np.hypot(pair.simulated_cross_real, pair.simulated_cross_imag)
                spectra.symbols(sheet, size, omega, np.asarray(measured), symbol(index))
                lag = pair.simulated_phase_lag.values % (2 * np.pi)
                spectra.symbols(sheet, phase, omega, lag, symbol(index))
            sheet.entries[sheet.text(other)] = spectra.entry(sheet, case, index)
        ticks.from_zero(size)
