"""Each strategy's autocorrelation against the lag, in a panel for each case."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from qcyc.plots import spectra
from qcyc.plots.choice import shown
from qcyc.plots.style import line, panels

if TYPE_CHECKING:
    from qcyc.results.result import Result

COMMANDS = spectra.COMMANDS
BY_STRATEGY = True
_PERIODS = 8  # more would crowd the panel


def rank(result: Result) -> int:
    return 2 if spectra.drawable(result) else 0


def draw(result: Result, strategies: tuple[str, ...] = ()) -> Figure:
    cases = spectra.drawable(result)
    figure, panes = panels([spectra.caption(name, case) for name, case in cases.items()])
    for axes, case in zip(panes, cases.values(), strict=True):
        names, lag = shown(case, strategies), case.lag.values
        reach = lag[-1] or 1.0
        if spectra.has_theory(case):
            reach = min(reach, -4.5 / float(case.eigenvalue_real[0]))
        if case.eigenvalue_imag[0] > 0:
            reach = min(reach, _PERIODS * 2 * np.pi / float(case.eigenvalue_imag[0]))
        axes.set(xlabel=r"lag $\tau$", ylabel="autocorrelation", xlim=(0, reach))
        axes.axhline(0, color="0.7", lw=0.5)
        for index, name in enumerate(names):
            one = case.sel(strategy=name)
            axes.plot(lag, one.autocorrelation, **line(index))
            if "simulated" in case:
                spectra.symbols(axes, lag, one.simulated_autocorrelation.values, index)
        spectra.key(axes, case, names)
    return figure
