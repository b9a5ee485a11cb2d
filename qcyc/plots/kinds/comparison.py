"""The spectra of all cases together, in a panel for each strategy."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from qcyc.plots import spectra
from qcyc.plots.choice import shown
from qcyc.plots.style import COLUMN, literal, panels

if TYPE_CHECKING:
    from qcyc.results.result import Result

COMMANDS = spectra.COMMANDS
BY_STRATEGY = True
_SPREAD = 4  # between the cases' heights or frequencies, beyond which the axes are logarithmic


def rank(result: Result) -> int:
    return 0 if not spectra.drawable(result) else 6 if result.command == "compare" else 4


def draw(result: Result, strategies: tuple[str, ...] = ()) -> Figure:
    cases = list(result.values())
    names = list(dict.fromkeys(name for case in cases for name in shown(case, strategies)))
    columns = 3 if len(names) == 3 else None
    width = COLUMN if columns is None else 2.4
    figure, panes = panels(list(map(literal, names)), columns=columns, width=width, aspect=0.85)
    visible = spectra.drawable(result)
    for axes, name in zip(panes, names, strict=True):
        drawn = {
            index: case
            for index, (label, case) in enumerate(result.items())
            if label in visible and name in shown(case, ())
        }
        axes.set(xlabel=spectra.FREQUENCY, ylabel=r"power $P(\omega)$")
        if not drawn:
            continue
        low, high = np.array([spectra.extent(case, [name]) for case in drawn.values()]).T
        spectra_of = (
            c.fine_theory if spectra.has_theory(c) else c.simulated for c in drawn.values()
        )
        tops = np.array([float(power.sel(strategy=name).max()) for power in spectra_of])
        wide = tops.min() > 0 and max(high.max() / high.min(), tops.max() / tops.min()) > _SPREAD
        if wide:
            axes.set(
                xscale="log", yscale="log", xlim=(min(low.min(), high.min() / 20), 2 * high.max())
            )
        else:
            axes.set_xlim(0, high.max())
        for index, case in drawn.items():
            spectra.draw_spectrum(axes, case, name, index)
        axes.set(ylim=(tops.min() / 300, 2 * tops.max()) if wide else (0, None))
    labels = [spectra.caption(name, case) for name, case in result.items()]
    handles = spectra.handles(["simulated" in case for case in cases])
    figure.legend(handles, labels, loc="outside lower center", ncols=2 if len(names) == 1 else 4)
    return figure
