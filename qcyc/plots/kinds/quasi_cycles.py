"""Maps for finding quasi-cycles: frequency, growth rate, coherence, and rival stable points."""

from __future__ import annotations

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, CenteredNorm

from qcyc.plots import maps, plane
from qcyc.plots.datasets import has
from qcyc.plots.lettering import typeset
from qcyc.plots.maps import Map, bulk_scale
from qcyc.plots.quantities import continued
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet

COMMANDS = plane.COMMANDS
OPTIONS = ("contour",)


def rank(selection: Selection) -> int:
    return 3


def draw(selection: Selection, sheet: Sheet) -> None:
    shown = []
    for case in selection.whole():
        data = case.data
        growth, count = data.growth_rate, data.stable_points.where(data.stable_points >= 0)
        frequency = data.frequency.where(data.frequency > 0)
        coherence = continued(data, "coherence")
        where = "coherence, where stable"
        if has(data, "cycle_coherence"):
            where = f"coherence; of cycles at $N = {typeset(data.attrs['N'])}$"
        # Strong damping far from the Hopf line would leave no colours for its neighbourhood.
        reach = np.nanquantile(np.abs(growth), 0.8) if growth.count() else 0
        levels = max(int(data.stable_points.max()), 1) + 1
        steps = BoundaryNorm(np.arange(levels + 1) - 0.5, levels)
        shown += [
            Map(case, "frequency", frequency, r"Im $\lambda$", bulk_scale(frequency.values)),
            Map(
                case,
                "growth rate",
                growth,
                r"Re $\lambda$",
                CenteredNorm(0, reach or 1),
                maps.DIVERGING,
            ),
            Map(case, where, coherence, "", bulk_scale(coherence.values)),
            Map(
                case,
                "stable fixed points",
                count,
                "",
                steps,
                colormaps["cividis"].resampled(levels),
            ),
        ]
    maps.draw(selection, sheet, shown, "no value")
