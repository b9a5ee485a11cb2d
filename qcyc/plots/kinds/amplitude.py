"""Maps of how far each share strays from its mean: about a stable mixed point, or round a cycle."""

from __future__ import annotations

import numpy as np

from qcyc.plots import maps, plane
from qcyc.plots.datasets import has
from qcyc.plots.lettering import typeset
from qcyc.plots.quantities import continued
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet

COMMANDS = plane.COMMANDS
OPTIONS = maps.OPTIONS
BY_STRATEGY = True


def rank(selection: Selection) -> int:
    return 4 * any(
        bool((case.variance > 0).any()) or ("amplitude" in case and has(case, "cycle_amplitude"))
        for case in selection.values()
    )


def draw(selection: Selection, sheet: Sheet) -> None:
    shown, cycles = [], False
    for case in selection.whole():
        data = case.data
        if "amplitude" in data:
            cells, label = continued(data, "amplitude"), "amplitude"
            label += f" at $N = {typeset(data.attrs['N'])}$" if "N" in data.attrs else ""
            cycles |= has(data, "cycle_amplitude")
        else:
            # A cycle's amplitude does not fall as N grows, so it has no place on this scale.
            cells, label = np.sqrt(data.variance), r"amplitude $\times \sqrt{N}$"
        norm = maps.bulk_scale(cells.values)
        shown += [
            maps.Map(case, sheet.text(name), cells.sel(strategy=name), label, norm)
            for name in selection.strategies(data)
        ]
    maps.draw(selection, sheet, shown, "no stable mixed point" + " or cycle" * cycles)
