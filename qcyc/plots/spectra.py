"""What the figures of spectra and correlations share: theory as lines, simulation as symbols."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qcyc.arrays import Array
from qcyc.plots import ticks
from qcyc.plots.captions import in_rounds, simulated
from qcyc.plots.datasets import has
from qcyc.plots.observed import observable_of
from qcyc.plots.selection import Selection, Snapshot
from qcyc.plots.style import Look, both, line, symbol

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

    from qcyc.plots.sheet import Sheet

COMMANDS = ("spectrum", "compare")
FREQUENCY, POWER = r"angular frequency $\omega$", r"power $P(\omega)$"
SOURCES = ("fine_theory", "cycle_theory", "simulated")
WINDOWED = "The cycle's theory is drawn as the window shows it"
HARMONICS = 4.5  # of a cycle, that a panel shows
_SYMBOLS = 45  # across a panel, roughly
_SPREAD = 4  # between spectra's heights or frequencies, beyond which the axes are logarithmic


def has_theory(case: Dataset) -> bool:
    """Whether the linear theory about a stable point applies."""
    return has(case, "fine_theory")


def theory(case: Dataset) -> DataArray | None:
    """(frequency, strategy): the predicted spectrum, about the point or about the cycle."""
    found = (case[n] for n in ("fine_theory", "fine_cycle_theory", "cycle_theory") if has(case, n))
    return next(found, None)


def _best(case: Dataset) -> DataArray:
    predicted = theory(case)
    usable = predicted is not None and (predicted.any() or not has(case, "simulated"))
    return predicted if predicted is not None and usable else case["simulated"]


def differ_widely(case: Dataset, strategies: Sequence[str]) -> bool:
    """Whether a linear axis would flatten some of these spectra beside the highest."""
    tops = _best(case).sel(strategy=list(strategies)).values.max(axis=0)
    return bool(((tops > 0) & (tops < tops.max() / _SPREAD**2)).any())


def caption(sheet: Sheet, case: Snapshot) -> str:
    """A case's name, with what a reader must know of its theory and its ensemble."""
    remark = "limit cycle" if has(case.data, "cycle_theory") else "no theory"
    remark *= not has_theory(case.data)
    remark = ", ".join(filter(None, [remark, sheet.text(observable_of(case.data) or "")]))
    if has(case.data, "simulated") or has(case.data, "cycle_theory"):
        return simulated(sheet, case, remark)
    return sheet.title(case, remark, named=True)


def fundamental(case: Dataset) -> float | None:
    """The frequency of the limit cycle: from its period, or else from the ensemble's peak."""
    if has(case, "cycle_period") and not has(case, "orbit_variance"):
        return 2 * np.pi / case["cycle_period"].item()
    if has_theory(case) or not has(case, "simulated") or case.attrs.get("regime") == "switching":
        return None
    power = case["simulated"].values.sum(axis=1)
    return float(case["omega"].values[power.argmax()]) if power.argmax() > 1 else None


def extent(case: Dataset, strategies: Sequence[str]) -> tuple[float, float]:
    """The frequencies, lowest and highest, between which these spectra are worth showing."""
    spectra = _best(case)
    omega, power = case[spectra.dims[0]].values, spectra.sel(strategy=list(strategies)).values
    if (first := fundamental(case)) is not None:
        return first / 10, min(HARMONICS * first, float(omega[-1]))
    if not power.any():
        return float(omega[0]), float(omega[-1])
    strong = omega[(power >= 0.04 * power.max()).any(axis=1)]
    if "simulated_peak_frequency" in case:  # where the theory fails, the runs may peak elsewhere
        runs = case.sel(strategy=list(strategies))
        peaks = runs.simulated_peak_frequency.values
        if ((peaks < strong[0]) | (peaks > strong[-1])).any():
            high = (runs.simulated >= 0.2 * runs.simulated.max()).any("strategy").values
            strong = np.union1d(strong, runs.omega.values[high])
    low = max(strong[0], strong[-1] / 100)
    highest = np.pi if in_rounds(case) else np.inf
    return float(low), float(min(strong[-1] + 0.2 * (strong[-1] - low), highest))


def spaced(x: Array, y: Array) -> Array:
    """The places of points that lie at even distances along a curve, so that symbols part."""
    x, y = ((v - v.min()) / (np.ptp(v) or 1.0) for v in (x, np.nan_to_num(y)))
    # Noise would lengthen the curve, so its shape is taken from a coarser one.
    coarse = np.unique(np.append(np.linspace(0, len(x) - 1, 150).astype(int), y.argmax()))
    length = np.append(0, np.hypot(np.diff(x[coarse]), 0.7 * np.diff(y[coarse])).cumsum())
    marks = np.interp(np.arange(0, length[-1] + 1e-9, 1.6 / _SYMBOLS), length, coarse)
    return np.unique(np.append(np.rint(marks).astype(int), y.argmax()))


def symbols(
    sheet: Sheet, axes: Axes, x: Array, y: Array, look: Look, error: Array | None = None
) -> None:
    """Some of the simulated points in the panel's range, which must be set already."""
    low, high = axes.get_xlim()
    seen = np.flatnonzero((x >= low) & (x <= high) & np.isfinite(y))
    if axes.get_yscale() == "log":
        seen = seen[y[seen] > 0]
    if seen.size and sheet.shows("runs"):
        on_paper = axes.transScale.transform(np.column_stack([x[seen], y[seen]]))
        kept = seen[spaced(*on_paper.T)]
        bars = None if error is None or np.isnan(error).all() else error[kept]
        axes.errorbar(x[kept], y[kept], bars, elinewidth=0.5, zorder=3, **look)


def curve(sheet: Sheet, axes: Axes, x: Array, y: Array, **look: object) -> None:
    """A calculated curve within the panel's range, so that the rest does not set the other axis."""
    low, high = axes.get_xlim()
    seen = slice(max(np.searchsorted(x, low) - 1, 0), np.searchsorted(x, high) + 1)
    if sheet.shows("theory"):
        axes.plot(x[seen], y[seen], **look)  # type: ignore[arg-type]


def draw_spectrum(
    sheet: Sheet, axes: Axes, case: Dataset, strategy: str, index: int, shade: Look | None = None
) -> Line2D:
    """One strategy's theory and ensemble, in the look of that index. Returns a legend's entry."""
    shade, predicted = shade or {}, theory(case)
    if has(case, "cycle_expected"):  # the window widens a sharp line, in the runs as well
        predicted = case["cycle_expected"]
    if predicted is not None:
        omega = case[predicted.dims[0]].values
        curve(sheet, axes, omega, predicted.sel(strategy=strategy).values, **line(index) | shade)
    if has(case, "simulated"):
        power, error = (case[n].sel(strategy=strategy).values for n in ("simulated", "error"))
        symbols(sheet, axes, case["omega"].values, power, symbol(index) | shade, error)
    return entry(sheet, case, index, shade)


def entry(sheet: Sheet, case: Dataset, index: int, shade: Look | None = None) -> Line2D:
    """For a legend: a series' line if it has a theory, and its symbol if it was simulated."""
    predicted = theory(case) is not None and sheet.shows("theory")
    measured = has(case, "simulated") and sheet.shows("runs")
    look = both if predicted and measured else line if predicted else symbol
    return Line2D([], [], **look(index) | (shade or {}))


class Series(NamedTuple):
    """One of the spectra that share a panel."""

    case: Snapshot
    label: str
    number: int  # of its look
    shade: Look | None = None


def overlay(selection: Selection, sheet: Sheet, groups: Sequence[Sequence[Series]]) -> None:
    """For each group a panel for each strategy, which holds all the group's spectra."""
    groups = [
        [
            one._replace(case=case)
            for one in group
            for case in selection.and_observables([one.case], *SOURCES, unasked=True)
        ]
        for group in groups
    ]
    plan = [
        (group, name)
        for group in groups
        for name in dict.fromkeys(n for one in group for n in selection.strategies(one.case.data))
    ]
    titles = [
        f"{sheet.text(group[0].case.case)}, " * (len(groups) > 1) + sheet.text(name)
        for group, name in plan
    ]
    narrow: Look = {"columns": 3, "width": 2.4} if len(plan) == 3 * len(groups) else {}
    panels = sheet.panels(titles, aspect=0.85, **narrow)
    for axes, (group, name) in zip(panels, plan, strict=True):
        drawn = [one for one in group if name in one.case.data["strategy"].values]
        low, high = np.array([extent(one.case.data, [name]) for one in drawn]).T
        tops = np.array([float(_best(one.case.data).sel(strategy=name).max()) for one in drawn])
        wide = tops.min() > 0 and max(high.max() / high.min(), tops.max() / tops.min()) > _SPREAD
        if wide:
            sheet.span(axes, min(low.min(), high.min() / 20), 2 * high.max(), "log")
        else:
            sheet.span(axes, 0, high.max())
        log = wide or any(fundamental(one.case.data) for one in drawn)
        axes.set(xlabel=FREQUENCY, ylabel=POWER, yscale="log" if log else "linear")
        for case, label, index, shade in drawn:
            sheet.entries[label] = draw_spectrum(sheet, axes, case.data, name, index, shade)
        if any(has(one.case.data, "cycle_expected") for one in drawn):
            sheet.remarks.append(WINDOWED)
        if log:
            axes.set_ylim(max(tops.min() / 300, axes.get_ylim()[0]) if wide else None)
        else:
            ticks.from_zero(axes)
