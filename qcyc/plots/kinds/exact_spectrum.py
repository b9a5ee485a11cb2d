"""The exact power spectrum of a small population, beside the linear theory."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qcyc.plots.snapshots import leading, snapshots
from qcyc.plots.style import colour, literal, panels, symbol

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.results.result import Result

COMMANDS = ("exact",)
BY_STRATEGY = True
_NAMED = 5  # strategies in a panel: those that fluctuate most
_RANGE = 1e-3  # of the weakest curve's highest power: where the panel ends


def rank(result: Result) -> int:
    return int(any("spectrum" in data and (data["spectrum"] > 0).any() for data in result.values()))


def draw(result: Result, wanted: Sequence[str] = ()) -> Figure:
    shown = snapshots(result, "spectrum")
    figure, axes = panels(list(shown), aspect=0.85)
    names: list[str] = []  # a strategy keeps its look from panel to panel
    keys: dict[str, Line2D] = {}
    for panel, data in zip(axes, shown.values(), strict=True):
        keys |= _panel(panel, data, wanted, names)
    keys["exact"] = Line2D([], [], color="0.3")
    if any("theory" in data and data["theory"].notnull().any() for data in shown.values()):
        keys["linear theory"] = Line2D([], [], color="0.3", ls="--", lw=0.9)
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=3 * min(len(axes), 2))
    return figure


def _panel(axes: Axes, data: Dataset, wanted: Sequence[str], names: list[str]) -> dict[str, Line2D]:
    omega, P = data["omega"].values, data["spectrum"].values
    theory = data["theory"].values if "theory" in data else np.full_like(P, np.nan)
    moving = [
        i for i in leading(data, data["variance"].values, _NAMED, wanted) if (P[:, i] > 0).any()
    ]
    axes.set(
        xscale="log", yscale="log", xlabel=r"angular frequency $\omega$", ylabel=r"$P(\omega)$"
    )
    keys, every = {}, len(omega) // 14
    for i in moving:
        name = literal(data["strategy"].values[i])
        names += [name] * (name not in names)
        k = names.index(name)
        # Staggered markers show every strategy where curves coincide.
        style = {**symbol(k), "ls": "-", "markevery": (k * every // len(moving) % every, every)}
        (keys[name],) = axes.plot(omega, P[:, i], **style)
        axes.plot(omega, theory[:, i], color=colour(k), ls="--", lw=0.9)
    if moving:
        both = np.fmax(P, theory)[:, moving]
        floor = _RANGE * np.fmax.reduce(np.fmin(P, theory)[:, moving]).min()
        visible = omega[(both > floor).any(axis=1)]
        axes.set(xlim=(visible[0], visible[-1]), ylim=(floor, 2 * np.nanmax(both)))
    return keys
