"""Maps of how far each share fluctuates about the mixed point, where that point is stable."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from qcyc.plots import maps, plane
from qcyc.plots.choice import shown
from qcyc.plots.style import literal

if TYPE_CHECKING:
    from qcyc.results.result import Result

COMMANDS = plane.COMMANDS
BY_STRATEGY = True


def rank(result: Result) -> int:
    return 4 * any(bool((case.variance > 0).any()) for case in result.values())


def draw(result: Result, wanted: Sequence[str] = ()) -> Figure:
    shown_maps = []
    for name, case in result.items():
        if "amplitude" in case:
            cells, label = case.amplitude, "amplitude"
            label += f" at $N$ = {case.attrs['N']:,}" if "N" in case.attrs else ""
        else:
            cells, label = np.sqrt(case.variance), r"amplitude $\times \sqrt{N}$"
        look = maps.logarithmic(cells)
        shown_maps += [
            maps.Map(name, literal(strategy), cells.sel(strategy=strategy), label, look)
            for strategy in shown(case, wanted)
        ]
    return maps.draw(result, shown_maps, "no stable mixed point")
