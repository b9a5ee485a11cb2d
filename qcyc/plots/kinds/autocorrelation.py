"""Each strategy's autocorrelation against the lag, in a panel for each case."""

from __future__ import annotations

import numpy as np

from qcyc.flow.equilibria.kinds import modes_on_clock
from qcyc.plots import spectra
from qcyc.plots.captions import in_rounds
from qcyc.plots.datasets import has
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import GUIDE, line, symbol

COMMANDS = spectra.COMMANDS
BY_STRATEGY = BY_OBSERVABLE = True
_THEORIES = ("autocorrelation", "cycle_autocorrelation")
_PERIODS = 8  # more would crowd the panel
_DECAYS = 4.5  # after which a hundredth is left


def rank(selection: Selection) -> int:
    return 2 * selection.holds(*_THEORIES, "simulated_autocorrelation")


def draw(selection: Selection, sheet: Sheet) -> None:
    sources = (*_THEORIES, "simulated_autocorrelation")
    cases = selection.and_observables(selection.snapshots(*sources), *sources)
    panels = sheet.panels([spectra.caption(sheet, case) for case in cases])
    for axes, (_, _, case, _) in zip(panels, cases, strict=True):
        lag = case.lag.values
        reach = lag[-1] or 1.0
        eigenvalues = case.eigenvalue_real.values + 1j * case.eigenvalue_imag.values
        leading = modes_on_clock(eigenvalues, in_rounds(case))[0]
        if spectra.has_theory(case):
            reach = min(reach, -_DECAYS / leading.real)
        if (frequency := spectra.fundamental(case) or leading.imag) > 0:
            reach = min(reach, _PERIODS * 2 * np.pi / frequency)
        sheet.span(axes, 0, reach)
        axes.set(xlabel=r"lag $\tau$", ylabel="autocorrelation")
        axes.axhline(0, **GUIDE)
        for name in selection.strategies(case):
            one, index = case.sel(strategy=name), sheet.index(name)
            for source in (source for source in _THEORIES if has(one, source)):
                spectra.curve(sheet, axes, lag, one[source].values, **line(index))
            if has(one, "simulated_autocorrelation"):
                spectra.symbols(
                    sheet, axes, lag, one.simulated_autocorrelation.values, symbol(index)
                )
            sheet.entries[sheet.text(name)] = spectra.entry(sheet, case, index)
