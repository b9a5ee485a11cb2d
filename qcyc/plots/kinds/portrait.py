"""The flow on the simplex: its direction and speed, its fixed points and its cycles."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.tri import LinearTriInterpolator, Triangulation

from qcyc.arrays import Array
from qcyc.plots import points, simplex
from qcyc.plots.choice import shown
from qcyc.plots.style import case_titles, colour, literal, panels

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.results.result import Result

COMMANDS = ("fixedpoints",)
# The pale part of the map lies behind dark lines, and the dark part draws lines on white.
_BEHIND = ListedColormap(colormaps["YlGnBu"](np.linspace(0, 0.62, 128)))
_LINES = ListedColormap(colormaps["YlGnBu"](np.linspace(0.3, 1, 128)))


def rank(result: Result) -> int:
    return 5 * any("follow" not in case.attrs for case in result.values())


def draw(result: Result) -> Figure:
    titles = dict(zip(result, case_titles(list(result)), strict=True))
    names = [name for name in result if "follow" not in result[name].attrs]
    figure, panes = panels([titles[name] for name in names], aspect=0.8)
    for axes, name in zip(panes, names, strict=True):
        case, flow = result[name], result.groups(name)["flow"]
        M = case.sizes["strategy"]
        if M == 2:
            _line(axes, flow)
        else:
            speed = np.linalg.norm(flow.velocity.values, axis=-1)
            scale = Normalize(0, speed.max() if speed.max() > 1e-12 else 1)
            shades = (_streams if M == 3 else _orbits)(axes, flow, speed, scale)
            figure.colorbar(shades, ax=axes, shrink=0.7, label=r"speed $\Vert\dot{x}\Vert$")
            simplex.frame(axes, shown(case, ()))
        _cycles(axes, case, points.below(result, name, "cycles/cycle_"))
        for continuum in points.below(result, name, "continua/").values():
            look: dict[str, Any] = {"color": colour(1), "ms": 3, "zorder": 4}
            axes.plot(*_place(continuum.x.values), ".", label="continuum", **look)
        points.mark(axes, *_place(case.x.values), case.kind.values, 5.5 if M <= 4 else 3.5)
    points.key(figure, panes)
    return figure


def _place(x: Array) -> tuple[Array, Array]:
    return (x[:, 0], np.zeros(len(x))) if x.shape[1] == 2 else simplex.project(x)


def _arrow(axes: Axes, tail: Any, head: Any, shade: Any) -> None:
    look = {"arrowstyle": "-|>", "color": shade, "lw": 0, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", head, tail, arrowprops=look | {"mutation_scale": 8})


def _line(axes: Axes, flow: Dataset) -> None:
    x, velocity = flow.x.values[:, 0], flow.velocity.values[:, 0]
    order = np.argsort(x)
    x, velocity, first = x[order], velocity[order], literal(flow.strategy.values[0])
    axes.plot(x, velocity, color=colour(0))
    axes.axhline(0, color="black", lw=0.7)
    for at in np.linspace(0.05, 0.95, 10):
        if abs(there := np.interp(at, x, velocity)) > 1e-12:
            step = 0.012 * np.sign(there)
            _arrow(axes, (at - step, 0), (at + step, 0), "black")
    axes.set(xlabel=f"share $x$ of {first}", ylabel="$dx/dt$", xlim=(-0.03, 1.03))
    axes.margins(y=0.1)


def _streams(axes: Axes, flow: Dataset, speed: Array, scale: Normalize) -> ScalarMappable:
    mesh = Triangulation(*simplex.project(flow.x.values))
    shades = axes.tripcolor(
        mesh, speed, shading="gouraud", cmap=_BEHIND, norm=scale, rasterized=True
    )
    if speed.max() > 1e-12:
        across, up = (np.linspace(0, side, 241) for side in simplex.corners(3).max(axis=0))
        parts = simplex.project(flow.velocity.values)
        dx, dy = [LinearTriInterpolator(mesh, part)(*np.meshgrid(across, up)) for part in parts]
        axes.streamplot(
            across, up, dx, dy, density=1.25, color="0.2", linewidth=0.45, arrowsize=0.55
        )
    return shades


def _orbits(axes: Axes, flow: Dataset, speed: Array, scale: Normalize) -> ScalarMappable:
    paths = np.stack(simplex.project(flow.x.values), axis=-1)
    pieces = np.stack([paths[:, :-1], paths[:, 1:]], axis=2).reshape(-1, 2, 2)
    lines = LineCollection(list(pieces), cmap=_LINES, norm=scale, lw=0.6, capstyle="round")
    lines.set_array(speed[:, 1:].ravel())
    axes.add_collection(lines)
    for path, along in zip(paths, speed, strict=True):
        for k in (len(path) // 12, len(path) // 3):
            if np.abs(path[k + 1] - path[k]).max() > 1e-6:
                _arrow(axes, path[k], path[k + 1], _LINES(scale(along[k])))
    return lines


def _cycles(axes: Axes, case: Dataset, cycles: dict[str, Dataset]) -> None:
    for number, cycle in cycles.items():
        stable = case.cycle_stable.values[int(number) - 1]
        axes.plot(
            *_place(cycle.x.values),
            color=points.CYCLE,
            lw=1.5,
            ls="-" if stable else points.DASHED,
            label="stable cycle" if stable else "unstable cycle",
            path_effects=[withStroke(linewidth=2.7, foreground="white")],
            zorder=5,
        )
