"""The demes of one run at one time: a torus as an image, listed edges as a network, or a profile.

It shows the last sample of the first run, unless `--at time=` or `--at run=` names others.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from qcyc.arrays import Array
from qcyc.plots import deme_runs, deme_totals, trajectories
from qcyc.plots.captions import simulated
from qcyc.plots.datasets import words
from qcyc.plots.graph_layout import positions
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import Look, colour

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = trajectories.COMMANDS
BY_STRATEGY = True
PICKS = deme_totals.PICKED
_OBLONG = 3  # the ratio of a torus's sides, beyond which its cells are not drawn square
_NAMED = 30  # demes of a network, up to which each has its name


class _Panel(NamedTuple):
    title: str
    data: Dataset
    strategy: str
    x: Array  # (deme,): its share or density
    scale: tuple[int, str]  # panels with the same one share their colours


def rank(selection: Selection) -> int:
    graphs = deme_totals.graphs(selection)
    return 6 if graphs == {"torus"} else 3 * bool(graphs)


def draw(selection: Selection, sheet: Sheet) -> None:
    plan, columns = [], 1
    for number, case in enumerate(c for c in trajectories.cases(selection) if "deme_n" in c.data):
        data, names = case.data, deme_runs.strategies(selection, case.data)
        sizes, columns = trajectories.players(data) / data.sizes["deme"], max(columns, len(names))
        runs = deme_runs.chosen_runs(selection, data)
        for k, (run, sample) in enumerate(product(runs, deme_runs.chosen_samples(selection, data))):
            x = data["deme_n"][run, sample] / sizes
            when = sheet.values({"t": float(data["time"][sample])})
            which = [name for name in (deme_runs.run_name(data, run), when) if name]
            title = ", ".join(which) if k else simulated(sheet, case, *which)
            plan += [_Panel(title, data, s, x.sel(strategy=s).values, (number, s)) for s in names]
    shown: dict[tuple[int, str], list[float]] = defaultdict(list)
    for panel in plan:
        shown[panel.scale] += [panel.x.min(), panel.x.max()]
    titles = [panel.title for panel in plan]
    aspect = 0.25 + 0.6 * max((min(_height(panel.data), 1) for panel in plan), default=1)
    panels = sheet.panels(titles, columns=columns if columns in (2, 3) else None, aspect=aspect)
    for axes, panel in zip(panels, plan, strict=True):
        label = f"{words(panel.data).share} of {sheet.text(panel.strategy)}"
        if (graph := panel.data.attrs["graph"]) in ("torus", "edges"):
            norm = sheet.norm(Normalize(min(shown[panel.scale]), max(shown[panel.scale])))
            shades = (_torus if graph == "torus" else _network)(sheet, axes, panel, norm)
            sheet.colourbar(shades, axes, label, shrink=0.8)
        else:
            style: Look = (
                {"drawstyle": "steps-mid"} if graph == "ring" else {"ls": "none", "marker": "."}
            )
            axes.plot(panel.x, color=colour(sheet.index(panel.strategy)), lw=1, **style)
            axes.set(xlabel="deme", ylabel=label, xlim=(-0.5, len(panel.x) - 0.5))
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def _height(data: Dataset) -> float:
    """Of the picture of these demes, over its width."""
    if data.attrs["graph"] != "torus":
        return 1.0
    ratio = (int(data["deme_row"].max()) + 1) / (int(data["deme_column"].max()) + 1)
    return min(max(ratio, 1 / _OBLONG), _OBLONG)


def _torus(sheet: Sheet, axes: Axes, panel: _Panel, norm: Normalize) -> ScalarMappable:
    field = panel.x.reshape(int(panel.data["deme_row"].max()) + 1, -1)
    axes.set(xlabel="column", ylabel="row")
    axes.tick_params(which="both", direction="out", top=False, right=False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True))
    axes.set_box_aspect(_height(panel.data))
    return axes.imshow(
        field, "viridis", norm, aspect="auto", origin="lower", interpolation="nearest"
    )


def _network(sheet: Sheet, axes: Axes, panel: _Panel, norm: Normalize) -> ScalarMappable:
    edges = panel.data["edges"].values
    places, size = positions(edges), min(150, 5000 / len(panel.x))
    axes.add_collection(LineCollection(list(places[edges]), colors="0.65", lw=0.6, zorder=1))
    axes.set(aspect="equal", xmargin=0.12, ymargin=0.12, adjustable="datalim")
    axes.set_axis_off()
    if len(places) <= _NAMED:
        for name, place in zip(panel.data["deme"].values, places, strict=True):
            offset: Look = {"xytext": (6, 5), "textcoords": "offset points"}
            axes.annotate(sheet.text(str(name)), tuple(place), fontsize="small", **offset)
    across, up = places.T
    return axes.scatter(across, up, size, panel.x, norm=norm, cmap="viridis", ec="0.2", lw=0.4)
