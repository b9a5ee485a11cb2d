"""What the figures of spectra and correlations share: theory as lines, simulation as symbols."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qcyc.arrays import Array
from qcyc.plots.style import legend, line, literal, population, symbol

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.results.result import Result

COMMANDS = ("spectrum", "compare")
FREQUENCY = r"angular frequency $\omega$"
_SYMBOLS = 45  # across a panel, roughly


def has_theory(case: Dataset) -> bool:
    return bool(np.isfinite(case.covariance).all())


def drawable(result: Result) -> dict[str, Dataset]:
    """The cases that have a theory or an ensemble."""
    return {name: case for name, case in result.items() if has_theory(case) or "simulated" in case}


def caption(name: str, case: Dataset) -> str:
    """A case's name, with what a reader must know of its ensemble."""
    text = population(name, case) if "simulated" in case else literal(name)
    return text if has_theory(case) else f"{text}, no theory"


def extent(case: Dataset, strategies: Sequence[str]) -> tuple[float, float]:
    """The frequencies, lowest and highest, between which these spectra are worth showing."""
    theory = has_theory(case) and case.fine_theory.any()
    spectra = case.fine_theory if theory or "simulated" not in case else case.simulated
    omega, power = spectra[spectra.dims[0]].values, spectra.sel(strategy=list(strategies)).values
    strong = omega[(power >= 0.04 * power.max()).any(axis=1)]
    if not power.any():
        return float(omega[0]), float(omega[-1])
    low = max(strong[0], strong[-1] / 100)
    return float(low), float(strong[-1] + 0.2 * (strong[-1] - low))


def spaced(x: Array, y: Array) -> Array:
    """The places of points that lie at even distances along a curve, so that symbols part."""
    x, y = ((v - v.min()) / (np.ptp(v) or 1.0) for v in (x, np.nan_to_num(y)))
    # Noise would lengthen the curve, so its shape is taken from a coarser one.
    coarse = np.unique(np.append(np.linspace(0, len(x) - 1, 150).astype(int), y.argmax()))
    length = np.append(0, np.hypot(np.diff(x[coarse]), 0.7 * np.diff(y[coarse])).cumsum())
    marks = np.interp(np.arange(0, length[-1] + 1e-9, 1.6 / _SYMBOLS), length, coarse)
    return np.unique(np.rint(marks).astype(int))


def symbols(axes: Axes, x: Array, y: Array, index: int, error: Array | None = None) -> None:
    """Some of the simulated points in the panel's range, which must be set already."""
    low, high = axes.get_xlim()
    seen = np.flatnonzero((x >= low) & (x <= high) & np.isfinite(y))
    if axes.get_yscale() == "log":
        seen = seen[y[seen] > 0]
    if seen.size:
        on_paper = axes.transScale.transform(np.column_stack([x[seen], y[seen]]))
        kept = seen[spaced(*on_paper.T)]
        bars = None if error is None or np.isnan(error).all() else error[kept]
        axes.errorbar(x[kept], y[kept], bars, elinewidth=0.5, zorder=3, **symbol(index))


def draw_spectrum(axes: Axes, case: Dataset, strategy: str, index: int) -> None:
    one, (low, high) = case.sel(strategy=strategy), axes.get_xlim()
    omega = one.fine_omega.values
    seen = slice(max(np.searchsorted(omega, low) - 1, 0), np.searchsorted(omega, high) + 1)
    if axes.get_xscale() == "linear":
        axes.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])
    axes.plot(omega[seen], one.fine_theory.values[seen], **line(index))
    if "simulated" in one:
        symbols(axes, one.omega.values, one.simulated.values, index, one.error.values)


def handles(simulated: Sequence[bool]) -> list[Line2D]:
    """Legend entries: each series' line, with its symbol if it was simulated."""
    looks = (
        (symbol(index) if marked else {}) | line(index) for index, marked in enumerate(simulated)
    )
    return [Line2D([], [], **{key: look[key] for key in look if key != "ls"}) for look in looks]


def key(axes: Axes, case: Dataset, strategies: Sequence[str]) -> None:
    entries = handles(["simulated" in case] * len(strategies))
    legend(axes, entries, [literal(name) for name in strategies])
