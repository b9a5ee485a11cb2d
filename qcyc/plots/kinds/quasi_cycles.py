"""Maps for finding quasi-cycles: frequency, growth rate, coherence, and rival stable points."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, CenteredNorm
from matplotlib.figure import Figure

from qcyc.plots import maps, plane

if TYPE_CHECKING:
    from qcyc.results.result import Result

COMMANDS = plane.COMMANDS


def rank(result: Result) -> int:
    return 3


def draw(result: Result) -> Figure:
    shown = []
    for name, case in result.items():
        growth, count = case.growth_rate, case.stable_points.where(case.stable_points >= 0)
        frequency = case.frequency.where(case.frequency > 0)
        coherence = case.coherence.where((growth < 0) & (case.coherence > 0))
        # Strong damping far from the Hopf line would leave no colours for its neighbourhood.
        reach = np.nanquantile(np.abs(growth), 0.8) if growth.count() else 0
        signed = {"cmap": "PuOr_r", "norm": CenteredNorm(0, reach or 1)}
        levels = max(int(case.stable_points.max()), 1) + 1
        steps = BoundaryNorm(np.arange(levels + 1) - 0.5, levels)
        counted = {"cmap": colormaps["cividis"].resampled(levels), "norm": steps}
        shown += [
            maps.Map(name, "frequency", frequency, r"Im $\lambda$", maps.logarithmic(frequency)),
            maps.Map(name, "growth rate", growth, r"Re $\lambda$", signed),
            maps.Map(name, "coherence, where stable", coherence, "", maps.logarithmic(coherence)),
            maps.Map(name, "stable fixed points", count, "", counted),
        ]
    return maps.draw(result, shown, "no value")
