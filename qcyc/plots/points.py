"""How the figures of the flow mark fixed points, cycles and bifurcations, and explain the marks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcyc.arrays import Array
from qcyc.plots.style import COLUMN, colour

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.results.result import Result

CYCLE = colour(4)
DASHED = (0, (4, 1.6))
BIFURCATIONS: dict[str, dict[str, Any]] = {
    "hopf": {"label": "Hopf", "ls": "-"},
    "fold": {"label": "fold", "ls": (0, (5, 2))},
    "homoclinic": {"label": "homoclinic", "ls": (0, (6, 1.5, 1, 1.5))},
    "branch": {"label": "branch point", "ls": (0, (1, 1.5))},
}
# By the kinds that each mark stands for.
_MARKS = {
    ("stable_node", "stable_spiral"): ("stable", "o", "black"),
    ("saddle", "spiral_saddle"): ("saddle", "s", "0.6"),
    ("unstable_node", "unstable_spiral"): ("unstable", "o", "white"),
    ("centre",): ("centre", "P", "white"),
    ("degenerate",): ("degenerate", "D", colour(1)),
}


def mark(axes: Axes, across: Array, up: Array, kinds: Array, size: float = 5.5) -> None:
    """Fixed points: black if stable, grey if a saddle, white if unstable."""
    for members, (label, marker, fill) in _MARKS.items():
        if (rows := np.isin(kinds, members)).any():
            look: dict[str, Any] = {"mfc": fill, "mec": "black", "mew": size / 8, "ms": size}
            axes.plot(across[rows], up[rows], marker, label=label, zorder=6, **look)


def below(result: Result, case: str, prefix: str) -> dict[str, Dataset]:
    """The groups of a case whose paths start with the prefix, by the rest of the path."""
    groups = result.groups(case).items()
    return {path.removeprefix(prefix): data for path, data in groups if path.startswith(prefix)}


def key(figure: Figure, panes: Sequence[Axes], first: dict[str, Any] | None = None) -> None:
    """One legend under the figure, for the entries `first` and all that the panels label."""
    entries = dict(first or {})
    for axes in panes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        wide = max(map(len, entries)) > 14
        most = int(figure.get_figwidth() / COLUMN * (2.5 if wide else 3.2))
        rows = -(-len(entries) // max(most, 1))
        figure.set_figheight(figure.get_figheight() + 0.16 * rows)
        columns = -(-len(entries) // rows)
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
