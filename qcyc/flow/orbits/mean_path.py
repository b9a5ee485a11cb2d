"""A forecast of where runs will go: the deterministic path, as far as it is quickly seen."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.orbits.chart import TINY
from qcyc.flow.orbits.paths import Fate, Position, follow, path
from qcyc.model import Kinetics

_TOLERANCE = 1e-7
_POINTS = 257
_ABRUPT = 0.02  # a change in a share between two times of a forecast, which hides a fast stretch
_REFINEMENTS, _MOST_REFINED, _PARTS = 4, 4, 16  # rounds, intervals in each, and their parts


class Forecast(NamedTuple):
    shares: Array  # (time, M), at even times from 0 to `covered`
    covered: float
    complete: bool  # whether that is the whole span, or the path can go no further
    unbounded: bool = False  # whether the path leaves for infinity, at the time `covered`


def forecast(mean_field: Kinetics, start: Array, span: float) -> Forecast:
    """The path from the shares `start` (M,) at even times, for the time `span`.

    The effort is bounded, so the forecast may cover less than the span, and then says so.
    """

    def over(length: float, stiff: bool) -> tuple[Array, Position]:
        times = np.linspace(0, length, _POINTS)
        return follow(mean_field, Position(start, 0.0, stiff=stiff), times, _TOLERANCE)

    shares, end = over(span, stiff=False)
    if end.stiff:
        shares, end = over(span, stiff=True)
    if len(shares) == _POINTS:
        return Forecast(shares, span, True)
    shares, _ = over(end.now, end.stiff)
    return Forecast(shares, end.now, end.fate != Fate.MOVING, end.fate == Fate.UNBOUNDED)


def in_detail(mean_field: Kinetics, coarse: Forecast) -> tuple[Array, Array]:
    """Times, and the shares (time, M) at them: a forecast with its most abrupt changes resolved."""
    times, shares = np.linspace(0, coarse.covered, len(coarse.shares)), coarse.shares
    scales = np.abs(shares).max(axis=0) + TINY if mean_field.space.has_scales else 1.0
    for _ in range(_REFINEMENTS):
        change = (np.abs(np.diff(shares, axis=0)) / scales).max(axis=1)
        abrupt = np.argsort(-change, kind="stable")[:_MOST_REFINED]
        for k in np.sort(abrupt[change[abrupt] > _ABRUPT])[::-1]:
            inner = np.linspace(times[k], times[k + 1], _PARTS + 1)[1:-1]
            found = path(mean_field, shares[k], inner - times[k], _TOLERANCE)
            known = np.isfinite(found).all(axis=1)
            times = np.insert(times, k + 1, inner[known])
            shares = np.insert(shares, k + 1, found[known], axis=0)
    return times, shares
