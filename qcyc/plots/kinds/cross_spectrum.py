"""The cross-spectra of one strategy with the others: their size, and how far each lags behind."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from qcyc.plots import spectra
from qcyc.plots.choice import shown
from qcyc.plots.style import line, literal, panels

if TYPE_CHECKING:
    from qcyc.results.result import Result

COMMANDS = spectra.COMMANDS
BY_STRATEGY = True


def rank(result: Result) -> int:
    return 1 if spectra.drawable(result) else 0


def draw(result: Result, strategies: tuple[str, ...] = ()) -> Figure:
    """The first strategy is the reference. With no other named, all the others are shown."""
    cases = spectra.drawable(result)
    titles = [text for name, case in cases.items() for text in (spectra.caption(name, case), "")]
    figure, panes = panels(titles, columns=2)
    for size, phase, case in zip(panes[::2], panes[1::2], cases.values(), strict=True):
        first, *others = shown(case, strategies)
        others = others or [name for name in shown(case, ()) if name != first]
        omega, high = case.omega.values, spectra.extent(case, [first, *others])[1]
        size.set(xlabel=spectra.FREQUENCY, xlim=(0, high))
        size.set_ylabel(f"|cross-spectrum| with {literal(first)}")
        phase.set(xlabel=spectra.FREQUENCY, xlim=(0, high), ylim=(0, 2 * np.pi))
        phase.set_ylabel(f"phase lag behind {literal(first)}")
        ticks = ["0", r"$\pi/2$", r"$\pi$", r"$3\pi/2$", r"$2\pi$"]
        phase.set_yticks(np.linspace(0, 2 * np.pi, 5), ticks)
        for index, other in enumerate(others):
            pair = case.sel(strategy=first, other_strategy=other)
            size.plot(
                omega, np.hypot(pair.theory_cross_real, pair.theory_cross_imag), **line(index)
            )
            lag = pair.phase_lag.values % (2 * np.pi)
            wraps = np.abs(np.diff(lag, prepend=lag[0])) > np.pi
            phase.plot(omega, np.where(wraps, np.nan, lag), **line(index))
            if "simulated" in case:
                measured = np.hypot(
                    pair.simulated_cross_real.values, pair.simulated_cross_imag.values
                )
                spectra.symbols(size, omega, measured, index)
                spectra.symbols(phase, omega, pair.simulated_phase_lag.values % (2 * np.pi), index)
        size.set_ylim(0, None)
        spectra.key(phase, case, others)
    return figure
