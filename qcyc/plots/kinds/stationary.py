"""The stationary law: a curve for two strategies, and a map of the simplex for more."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from qcyc.arrays import Array
from qcyc.model.lattice import nearest_state
from qcyc.plots import simplex
from qcyc.plots.snapshots import holds, leading, percent, players, snapshots
from qcyc.plots.style import colour, literal, panels

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.results.result import Result

COMMANDS = ("exact",)
_DECADES = 5  # of probability, below the highest, that the colours tell apart
_PIXELS = 900
_MARKS: dict[str, dict[str, Any]] = {
    "abundance": {"label": "mean", "marker": "o", "mfc": "white", "mec": "black", "ms": 4},
    "fixed_point": {"label": "fixed point", "marker": "X", "mfc": "black", "mec": "white"},
}


def rank(result: Result) -> int:
    return 3 * holds(result, "probability")


def draw(result: Result) -> Figure:
    shown = snapshots(result, "probability")
    figure, axes = panels(list(shown), aspect=0.82)
    for panel, data in zip(axes, shown.values(), strict=True):
        real = data["n"].values.any(axis=1)
        n, log_p = data["n"].values[real], data["log10_probability"].values[real]
        (_curve if n.shape[1] == 2 else _triangle)(panel, data, n, log_p)
    labelled = (zip(*panel.get_legend_handles_labels(), strict=True) for panel in axes)
    keys = {label: handle for pairs in labelled for handle, label in pairs}
    bracketed = any(text.get_text().endswith("%)") for panel in axes for text in panel.texts)
    note = "in brackets: the probability of that corner" if bracketed else None
    figure.legend(
        keys.values(), keys, loc="outside lower center", ncols=2, title=note, title_fontsize=7.5
    )
    return figure


def _curve(axes: Axes, data: Dataset, n: Array, log_p: Array) -> None:
    N, p = players(data), 10**log_p
    axes.plot(n[:, 0] / N, p, color=colour(0), marker="o" if N <= 60 else None, ms=2.5)
    axes.fill_between(n[:, 0] / N, p, color=colour(0), alpha=0.15, lw=0, rasterized=N > 5000)
    for (name, mark), dashes in zip(_MARKS.items(), ("--", ":"), strict=True):
        if name in data and np.isfinite(share := data[name].values[0]):
            axes.axvline(share, color="black", lw=0.7, ls=dashes, label=mark["label"])
    first = literal(data["strategy"].values[0])
    axes.set(xlim=(-0.02, 1.02), ylim=(0, None), xlabel=f"share of {first}", ylabel="probability")


def _triangle(axes: Axes, data: Dataset, n: Array, log_p: Array) -> None:
    """Beyond three strategies, all but the two most abundant share the third corner."""
    N, names, lumps = players(data), list(data["strategy"].values), np.eye(n.shape[1], dtype=int)
    if len(names) > 3:
        kept = leading(data, data["abundance"].values, 2)
        lumps = np.column_stack([lumps[:, kept], 1 - lumps[:, kept].sum(axis=1)])
        rest = " + ".join(np.delete(names, kept)) if len(names) == 4 else "all others"
        names = [*(names[i] for i in kept), rest]
    n, p = n @ lumps, np.zeros((N + 1, N + 1))
    np.add.at(p, (n[:, 0], n[:, 1]), 10**log_p)

    # Each pixel takes the colour of the nearest state.
    corners = simplex.corners(3)
    height = corners[2, 1]
    x, y = np.meshgrid(*((np.arange(_PIXELS) + 0.5) / _PIXELS * side for side in (1, height)))
    shares = np.stack([1 - x - y / height / 2, x - y / height / 2, y / height], axis=-1)
    state, top = nearest_state(shares, N), p.max()
    low = max(p[n[:, 0], n[:, 1]].min(), top * 10.0**-_DECADES)
    picture = np.maximum(p[state[..., 0], state[..., 1]], low / 2)
    image = axes.imshow(
        np.ma.masked_where(shares.min(axis=-1) < 0, picture),
        origin="lower",
        extent=(0, 1, 0, height),
        norm=LogNorm(min(low, top / 100), top),
        cmap="YlGnBu",
        interpolation="nearest",
    )
    extend = "min" if p[n[:, 0], n[:, 1]].min() < low else "neither"
    bar = axes.figure.colorbar(image, ax=axes, label="probability", shrink=0.7, extend=extend)
    bar.ax.tick_params(which="minor", labelright=False)
    # A corner's cell can be too small to see, and still hold nearly all of the law.
    pure = p[N, 0], p[0, N], p[0, 0]
    named = zip(names, pure, strict=True)
    simplex.frame(axes, [f"{name} ({percent(q)})" if q >= 0.01 else name for name, q in named])
    for name, mark in reversed(_MARKS.items()):
        if name in data and np.isfinite(data[name].values).all():
            style = {"ls": "none", "mew": 0.5, "ms": 6.5, "zorder": 4, **mark}
            axes.plot(*simplex.project(data[name].values @ lumps), **style)
