"""Shares or densities against time: runs, their mean in a band, and the deterministic path.

Each case has a panel, and so has each group of species whose densities are alike in size, each
variable of the environment, and each observable.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from qcyc.arrays import Array
from qcyc.plots import captions, trajectories
from qcyc.plots.datasets import has, has_densities, words
from qcyc.plots.observed import observable_of, variables_as_strategies
from qcyc.plots.selection import Selection, Snapshot
from qcyc.plots.sheet import Sheet
from qcyc.plots.style import PAGE, Look, colour, line
from qcyc.plots.trajectories import Outline

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

Key = dict[str, Line2D | Patch]  # entries of the legend

COMMANDS = trajectories.COMMANDS
BY_STRATEGY = BY_OBSERVABLE = True
_PATHS = ("path_mean", "deterministic")
_OBSERVED = "observed_path_mean"  # which many strategies have, where they have no path
_RUNS = 5
_UNLIKE = 20  # the ratio of two species' highest densities beyond which they do not share a panel
_GREY = "0.45"
_BESIDE_THE_MEAN: Look = {"color": "0.15", "lw": 0.8, "ls": (0, (1.5, 1.5)), "zorder": 4}
_MOST_SWINGS = 60  # of the deterministic path; more would merge, so only their range is drawn
_STRETCHES = 40  # over which a range is taken, and so each holds a whole swing


def rank(selection: Selection) -> int:
    return 5 * (trajectories.are_kept(selection) or selection.holds(*_PATHS, _OBSERVED))


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = [
        case
        for case in selection.and_observables(selection.snapshots("start", *_PATHS), unasked=True)
        if _stored(case.data) or any(has(case.data, name) for name in _PATHS)
    ]
    cases = [each for case in cases for each in _with_environment(case)]
    plan = [(case, group) for case in cases for group in _alike(selection, case.data)]
    for case in cases:  # so that the colours follow the species' order, whatever their panels
        for name in selection.strategies(case.data):
            sheet.index(name)
    titles = [_title(sheet, case) for case, _ in plan]
    panels = sheet.panels(titles, columns=1 + len(plan) // 13, width=PAGE, aspect=0.33)
    key: Key = {}
    any_band = any(_has_band(sheet, case.data) for case in cases)
    for axes, (case, names) in zip(panels, plan, strict=True):
        sheet.span(axes, 0, trajectories.duration(case.data))
        key |= _panel(sheet, axes, case.data, names, any_band)
        label = (
            sheet.text(names[0]) if observable_of(case.data) else f"{words(case.data).share} $x$"
        )
        axes.set(xlabel=captions.time_label(case.data), ylabel=label)
    sheet.entries |= key


def _with_environment(case: Snapshot) -> list[Snapshot]:
    """The case, and then each of its variables as a case of its own."""
    variables = [] if observable_of(case.data) else variables_as_strategies(case.data)
    return [case, *(case._replace(data=data) for data in variables)]


def _stored(case: Dataset) -> int:
    """The number of runs that the result holds."""
    return case.sizes["run"] if "n" in case else 0


def _drawn(sheet: Sheet, case: Dataset) -> int:
    """The number of runs that the figure shows: one, if each has its own random environment."""
    most = 1 if case.attrs.get("switching_variables") else _RUNS
    return min(_stored(case), most) if _stored(case) and sheet.shows("runs") else 0


def _title(sheet: Sheet, case: Snapshot) -> str:
    if not case.data.attrs.get("runs"):
        return sheet.title(case, named=True)
    return trajectories.caption(sheet, case, _drawn(sheet, case.data))


def _alike(selection: Selection, case: Dataset) -> list[list[str]]:
    """The strategies of each panel. A species that would be flat beside another has its own."""
    names = selection.strategies(case)
    held = [name for name in _PATHS if has(case, name)]
    if not has_densities(case) or not held or selection.options.yscale == "log":
        return [names]
    tops = np.nanmax(trajectories.outline(case, case[held[0]].sel(strategy=names)).values, axis=0)
    groups: list[list[int]] = []
    for i in np.argsort(-tops).tolist():
        if not groups or 0 < tops[i] < tops[groups[-1][0]] / _UNLIKE:
            groups.append([])
        groups[-1].append(i)
    return [[names[i] for i in sorted(group)] for group in groups]


def _has_band(sheet: Sheet, case: Dataset) -> bool:
    """Whether the mean of the runs is drawn. Where every run is, it would only hide them."""
    is_known = has(case, "path_deviation") and sheet.shows("mean")
    return is_known and bool(case.attrs["runs"] > _drawn(sheet, case))


def _panel(sheet: Sheet, axes: Axes, case: Dataset, names: list[str], any_band: bool) -> Key:
    """Returns the legend's entries for the kinds of line in it.

    If any panel of the figure has a band, the deterministic path is dotted in all of them.
    """

    def outline(series: DataArray) -> Outline:
        return trajectories.outline(case, series.sel(strategy=names), axes.get_xlim())

    runs = [outline(case.n[run]) for run in range(_drawn(sheet, case))]
    flow = None
    if "deterministic" in case and has(case.isel(time=[0]), "deterministic"):
        flow = outline(case.deterministic) if sheet.shows("deterministic") else None
    has_band = _has_band(sheet, case)
    band = [outline(case.path_mean), outline(case.path_deviation)] if has_band else []
    too_fast = flow is not None and _swings(flow.values) > _MOST_SWINGS
    key: Key = {}
    for i, name in enumerate(names):
        index = sheet.index(name)
        if has_band or not (any_band and runs and observable_of(case)):  # else no line has its look
            sheet.entries[sheet.text(name)] = Line2D([], [], lw=1.4, **line(index))
        if runs:
            size = trajectories.players(case).sel(strategy=name).item()
            shares = np.stack([run.values[:, i] for run in runs]) / size
            draw_runs = _range_of_runs if too_fast else _runs
            key |= draw_runs(axes, runs[0].time, shares, index)
        if band:
            key |= _band(axes, band[0].time, band[0].values[:, i], band[1].values[:, i], index)
        if flow is not None:
            own = line(index) | {"lw": 1.2 if too_fast else 1.4}
            look = _BESIDE_THE_MEAN if band or (any_band and runs) else own
            key |= (_range_of_flow if too_fast else _flow)(axes, flow.time, flow.values[:, i], look)
    return key


def _swings(flow: Array) -> float:
    """How often the deterministic path (time, strategy) goes up and down."""
    travelled = np.nansum(np.abs(np.diff(flow, axis=0)), axis=0)
    extent = np.nanmax(flow, axis=0) - np.nanmin(flow, axis=0)
    return float((travelled / (2 * extent + 1e-6 * (np.nanmax(flow) or 1))).max())


def _runs(axes: Axes, time: Array, runs: Array, index: int) -> Key:
    """`runs` is (run, time)."""
    look: Look = {"lw": 0.6, "alpha": 0.75 if len(runs) == 1 else 0.35, "color": colour(index)}
    axes.plot(time, runs.T, drawstyle="steps-post", **look)
    return {"simulated": Line2D([], [], color=_GREY, lw=0.6)}


def _flow(axes: Axes, time: Array, flow: Array, look: Look) -> Key:
    axes.plot(time, flow, **look)
    plain: Look = {"color": _GREY, "lw": look["lw"]}
    return {"deterministic": Line2D([], [], **look if look is _BESIDE_THE_MEAN else plain)}


def _band(axes: Axes, time: Array, mean: Array, deviation: Array, index: int) -> Key:
    shade: Look = {"color": colour(index), "alpha": 0.18, "lw": 0, "rasterized": len(time) > 2000}
    axes.fill_between(time, mean - deviation, mean + deviation, **shade)
    axes.plot(time, mean, lw=1.6, zorder=3, **line(index))
    return {
        "mean of all runs": Line2D([], [], color=_GREY, lw=1.6),
        "± one standard deviation": Patch(fc=_GREY, alpha=0.25),
    }


def _stretches(time: Array) -> tuple[Array, Array]:
    """The first sample of each stretch over which a range is taken, and the times between them."""
    cuts = np.arange(_STRETCHES) * len(time) // _STRETCHES
    return cuts, np.append(time[cuts], time[-1])


def _range_of_runs(axes: Axes, time: Array, runs: Array, index: int) -> Key:
    cuts, edges = _stretches(time)
    low = np.minimum.reduceat(runs.min(axis=0), cuts)
    high = np.maximum.reduceat(runs.max(axis=0), cuts)
    axes.stairs(high, edges, baseline=low, fill=True, color=colour(index), alpha=0.2, lw=0)
    axes.use_sticky_edges = False
    return {"range of the runs": Patch(fc=_GREY, alpha=0.2)}


def _range_of_flow(axes: Axes, time: Array, flow: Array, look: Look) -> Key:
    cuts, edges = _stretches(time)
    for extreme in (np.minimum, np.maximum):
        axes.stairs(extreme.reduceat(flow, cuts), edges, baseline=None, **look)
    return {"range of the deterministic path": Line2D([], [], color=_GREY, lw=look["lw"])}
