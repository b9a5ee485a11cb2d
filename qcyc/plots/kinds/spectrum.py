"""The power spectrum of each strategy, in a panel for each case."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from qcyc.plots import spectra
from qcyc.plots.choice import shown
from qcyc.plots.style import panels

if TYPE_CHECKING:
    from qcyc.results.result import Result

COMMANDS = spectra.COMMANDS
BY_STRATEGY = True


def rank(result: Result) -> int:
    return 5 if spectra.drawable(result) else 0


def draw(result: Result, strategies: tuple[str, ...] = ()) -> Figure:
    cases = spectra.drawable(result)
    figure, panes = panels([spectra.caption(name, case) for name, case in cases.items()])
    for axes, case in zip(panes, cases.values(), strict=True):
        names = shown(case, strategies)
        low, high = spectra.extent(case, names)
        axes.set_xlim(0 if low < high / 2 else low - 0.2 * (high - low), high)
        for index, name in enumerate(names):
            spectra.draw_spectrum(axes, case, name, index)
        axes.set(xlabel=spectra.FREQUENCY, ylabel=r"power $P(\omega)$", ylim=(0, None))
        spectra.key(axes, case, names)
    return figure
