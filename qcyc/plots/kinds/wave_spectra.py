"""The power of each strategy as a map over the waves of the demes and the frequency."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.colors import LogNorm

from qcyc.arrays import Array
from qcyc.plots import maps, wave_axes
from qcyc.plots.datasets import has
from qcyc.plots.selection import Selection
from qcyc.plots.sheet import Sheet
from qcyc.plots.spectra import FREQUENCY
from qcyc.plots.wave_axes import WaveAxis

if TYPE_CHECKING:
    from xarray import Dataset

COMMANDS = ("spectrum", "compare", "exact")
BY_STRATEGY = IN_DEMES = True
_SOURCES = {"theory": "theory", "simulated": "simulation", "spectrum": "master equation"}  # titles
_LAYERS = {"theory": "theory", "simulated": "runs"}  # that `--hide` names
_RANGE = 1e-3  # of the highest power: where the colours end
_WORTH_SHOWING = 0.02  # of the highest power: the frequencies end where no wave has more
_MOST_SHOWN = 3  # strategies
_MOST_COLUMNS = 96  # across a panel; more waves are averaged in bins


def rank(selection: Selection) -> int:
    return 7 * wave_axes.holds(selection, *_SOURCES)


def draw(selection: Selection, sheet: Sheet) -> None:
    cases = wave_axes.snapshots(selection, *_SOURCES)
    plan = [
        (case, name, source)
        for case in cases
        for name in wave_axes.strongest(selection, case.data, _MOST_SHOWN)
        for source in _SOURCES
        if has(case.data, source) and (source not in _LAYERS or sheet.shows(_LAYERS[source]))
    ]
    titles = [sheet.title(c, sheet.text(name), _SOURCES[source]) for c, name, source in plan]
    for axes, (case, name, source) in zip(sheet.panels(titles), plan, strict=True):
        data, axis = case.data.sel(strategy=name), WaveAxis.of([case])
        omega, (places, power) = data["omega"].values, _binned(axis, data, source)
        # The panels of one strategy share their colours and frequencies.
        _, guide = _binned(axis, data, next(key for key in _SOURCES if has(data, key)))
        top = np.nanmax(guide) or 1.0
        norm = sheet.norm(LogNorm(_RANGE * top, top))
        across = _edges(places).clip(0, axis.places(data)[-1])
        cells = across, _edges(omega), power.T.clip(np.finfo(float).tiny)
        shades = axes.pcolormesh(*cells, norm=norm, rasterized=True)
        sheet.colourbar(shades, axes, "power", extend=maps.overflow(power, norm))
        strong = omega[(guide >= _WORTH_SHOWING * top).any(axis=0)]
        axes.set(xlabel=axis.label, ylabel=FREQUENCY)
        axes.set_ylim(cells[1][0].clip(0), strong.max(initial=omega[1]))
        wave_axes.remark_on_failure(sheet, case)


def _binned(axis: WaveAxis, data: Dataset, source: str) -> tuple[Array, Array]:
    """The places (column,) along the axis of waves, and the mean power (column, ω) at each."""
    values = np.vstack([axis.places(data), data[source].transpose("omega", "wave").values])
    means, _ = axis.binned(data, values, _MOST_COLUMNS)
    return means[0], means[1:].T


def _edges(centres: Array) -> Array:
    """Midway between rising values, and as far beyond the ends."""
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([2 * centres[:1] - middles[:1], middles, 2 * centres[-1:] - middles[-1:]])
