"""The invasion graph: which mutants take over which pure populations more often than by drift."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch

from qcyc.arrays import Array
from qcyc.plots.snapshots import percent, players, snapshots
from qcyc.plots.style import COLUMN, colour, literal, panels

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.results.result import Result

COMMANDS = ("exact",)
_FEW = 6  # strategies up to which every arrow is drawn and labelled
_STRONGEST = 2  # arrows from each resident, beyond that
_NEUTRAL = 1e-6  # in log10 of the chance over that of drift
_DRIFT: dict[str, Any] = {"color": "0.45", "linestyle": (0, (3, 2)), "linewidth": 0.8}


def rank(result: Result) -> int:
    return 2


def draw(result: Result) -> Figure:
    shown = snapshots(result, "fixation")
    many = max(data.sizes["strategy"] for data in shown.values()) > _FEW
    aspect = 0.55 if all(data.sizes["strategy"] == 2 for data in shown.values()) else 1.05
    figure, axes = panels(list(shown), width=COLUMN * (1.4 if many else 1), aspect=aspect)
    drifts = [_graph(panel, data) for panel, data in zip(axes, shown.values(), strict=True)]
    which = f"its {_STRONGEST} strongest invaders" if many else r"invader, with $N\rho$"
    keys = {
        rf"resident to {which}, if $\rho > 1/N$": Line2D([], [], color="black", marker=">"),
        "rare-mutation limit (area)": Line2D([], [], color=colour(5), marker="o", ms=7, ls="none"),
    }
    if any(drifts):
        keys["neutral drift"] = Line2D([], [], **_DRIFT)
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=3 if len(axes) > 1 else 1)
    return figure


def _nodes(axes: Axes, data: Dataset) -> tuple[Array, list[Circle]]:
    names, shares = data["strategy"].values, data["rare_mutation"].values
    M = len(names)
    angles = 2 * np.pi * np.arange(M) / M - (np.pi / 2 if M == 2 else 0)
    points = np.column_stack([np.sin(angles), np.cos(angles)])
    radius, rings = min(0.22, 2.0 / M), []
    for name, share, point in zip(names, shares, points, strict=True):
        rings.append(Circle(tuple(point), radius, fc="white", ec="black", lw=0.7, zorder=3))
        axes.add_patch(rings[-1])
        label = literal(name)
        if np.isfinite(share):
            axes.add_patch(Circle(tuple(point), radius * share**0.5, fc=colour(5), zorder=3))
            label += f"\n{percent(share)}" if M <= _FEW or share >= 0.001 else ""
        outward = point if M > 2 else np.array([0.0, -1.0])
        across, up = (int(np.sign(round(part * 2.4))) + 1 for part in outward)
        axes.annotate(
            label,
            point + outward * (radius + 0.05),
            ha=("right", "center", "left")[across],
            va=("top", "center", "bottom")[up],
            fontsize=8.5 if M <= 20 else 5,
        )
    low, high = points.min(axis=0) - radius - 0.3, points.max(axis=0) + radius + 0.3
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()
    return points, rings


def _graph(axes: Axes, data: Dataset) -> bool:
    """Draw one graph, and say whether any pair in it is neutral."""
    points, rings = _nodes(axes, data)
    M, N = len(points), players(data)
    gain = np.nan_to_num(data["log10_fixation"].values, nan=-np.inf) + np.log10(N)
    favoured, neutral = gain > _NEUTRAL, np.abs(gain) <= _NEUTRAL
    if M > _FEW:
        favoured &= gain >= np.sort(gain, axis=1)[:, [-_STRONGEST]] - _NEUTRAL
    drift = np.triu(neutral & neutral.T)
    for pair in np.argwhere(drift):
        axes.plot(*points[pair].T, **_DRIFT)
    for i, j in np.argwhere(favoured):
        bend = 0.18 if favoured[j, i] else 0.0
        arrow = FancyArrowPatch(
            points[i],
            points[j],
            patchA=rings[i],
            patchB=rings[j],
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={bend}",
            mutation_scale=9,
            linewidth=0.4 + 1.3 * 10 ** gain[i, j] / N,
            color="black",
        )
        axes.add_patch(arrow)
        if M <= _FEW:
            # Diagonals cross at their middles, so a label sits nearer to the resident.
            t, step = 0.5 if M <= 3 else 0.36, points[j] - points[i]
            at = points[i] + t * step + 2 * t * (1 - t) * bend * np.array([step[1], -step[0]])
            box = {"fc": "white", "ec": "none", "pad": 1}
            label = f"{float(f'{10 ** gain[i, j]:.3g}'):g}"
            axes.annotate(label, at, ha="center", va="center", fontsize=7.5, bbox=box)
    return bool(drift.any())
