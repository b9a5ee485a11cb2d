"""One run as a map of deme against time, with a panel for each strategy. It suits a ring."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from qcyc.plots import deme_runs, deme_totals, trajectories
from qcyc.plots.captions import simulated
from qcyc.plots.datasets import words
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import PAGE

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = trajectories.COMMANDS
BY_STRATEGY = True
PICKS = ("run",)
_COLUMNS, _ROWS = 2400, 2048  # finer than print
_NAMED = 12  # demes, up to which each has its name on the axis


def rank(selection: Selection) -> int:
    graphs = deme_totals.graphs(selection)
    return 6 if graphs == {"ring"} else 3 * bool(graphs - {"torus"})


def draw(selection: Selection, sheet: Sheet) -> None:
    plan = [
        (case, run, name)
        for case in trajectories.cases(selection)
        if "deme_n" in case.data
        for run in deme_runs.chosen_runs(selection, case.data)
        for name in deme_runs.strategies(selection, case.data)
    ]
    titles = [simulated(sheet, case, deme_runs.run_name(case.data, run)) for case, run, _ in plan]
    panels = sheet.panels(titles, columns=1 + len(plan) // 7, width=PAGE, aspect=0.3)
    for axes, (case, run, name) in zip(panels, plan, strict=True):
        _panel(sheet, axes, case.data, run, name)


def _panel(sheet: Sheet, axes: Axes, case: Dataset, run: int, name: str) -> None:
    sheet.span(axes, 0, trajectories.duration(case))
    dt, demes, (low, high) = float(case.attrs["dt"]), case.sizes["deme"], axes.get_xlim()
    first = int(np.clip(low // dt, 0, case.sizes["time"] - 1))
    end = int(np.clip(high // dt + 2, first + 1, case.sizes["time"]))
    across, up = math.ceil((end - first) / _COLUMNS), math.ceil(demes / _ROWS)
    if across > 1:
        sheet.remarks.append(f"One sample in {across} is shown; --xlim shows more of a part")
    if up > 1:
        sheet.remarks.append(f"One deme in {up} is shown")
    counts = case["deme_n"].sel(strategy=name)[run, first:end:across, ::up].values
    x = counts / (trajectories.players(case).sel(strategy=name).item() / demes)
    times = dt * (first + across * (np.arange(len(x) + 1) - 0.5))
    places = up * np.arange(x.shape[1] + 1) - 0.5
    norm = sheet.norm(Normalize(x.min(), x.max()))
    mesh = axes.pcolormesh(times, places, x.T, norm=norm, cmap="viridis", rasterized=True)
    axes.set(xlabel="time $t$", ylabel="deme")
    axes.tick_params(which="both", direction="out", top=False, right=False)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    if demes <= _NAMED:
        axes.set_yticks(range(demes), [sheet.text(str(label)) for label in case["deme"].values])
        axes.set_yticks([], minor=True)
    elif case.attrs["graph"] == "edges":
        axes.set_ylabel("place of the deme")
    sheet.colourbar(mesh, axes, f"{words(case).share} of {sheet.text(name)}", pad=0.015)
