"""What an orbit of discrete generations does in the long run, or that it is not classified.

It is followed in stretches of doubling length. It is *periodic* once its states repeat. Otherwise
two stretches must cover the same range, and the growth of a small displacement then tells an
invariant circle, on which it stays bounded, from chaos.
"""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics, rounds

_KEPT = 512  # states. The longest period that is recognised is half of it
_FIRST, _FIRST_IRREGULAR, _LAST = 2**9, 2**13, 2**19  # rounds in a stretch
_REPEATS = 1e-10  # the relative change over a period
_DISTINCT = 1e-5  # and that which tells two states of a periodic orbit apart
_SAME_RANGE, _ROUGHLY_SAME_RANGE = 1e-5, 0.05  # in two stretches: on a circle, and in chaos
_BOUNDED, _CHAOTIC = 4.0, 40.0  # the logarithm of the growth of a displacement, over a stretch
_AT_A_FACE, _DEEPER = 1e-20, 1.1  # a share; and the growth of its logarithm between two stretches
_NUDGE = 1e-3  # from a fixed point, as a part of each share
_MOST_STARTS = 8  # unstable points, and corners, from which orbits are followed
_BRIEF = 2**15  # rounds in a stretch, for an orbit from a corner


class Ending(StrEnum):
    FIXED_POINT = "fixed_point"
    PERIODIC = "periodic_orbit"
    CIRCLE = "invariant_circle"
    CHAOS = "chaos"
    BOUNDARY = "boundary"  # it comes ever nearer to faces, as along a heteroclinic cycle
    UNCLASSIFIED = "unclassified"


class Orbit(NamedTuple):
    ending: Ending
    states: Array  # (round, M): one period, or else the last that were seen
    low: Array  # (M,): the range of each share
    high: Array
    rounds: int  # for which it was followed
    period: float = np.nan  # in rounds; on a circle, the mean time of a turn
    exponent: float = np.nan  # the largest Lyapunov exponent, per round

    @property
    def attracts(self) -> bool:
        """Whether it is an attractor that is no fixed point."""
        return self.ending in (Ending.PERIODIC, Ending.CIRCLE, Ending.CHAOS)

    def is_same(self, other: Orbit) -> bool:
        gap = np.abs([self.low - other.low, self.high - other.high]).max()
        part = _ROUGHLY_SAME_RANGE if self.ending == Ending.CHAOS else _NUDGE
        near = gap <= part * (self.high - self.low).max()
        return self.ending == other.ending and bool(near or not self.attracts)


def long_run(mean_field: Kinetics, start: Array, longest: int = _LAST) -> Orbit:
    """Classify the orbit of the mean map from the shares `start` (M,).

    Returns how it ends, its last states and range, and where they are known its period and Lyapunov
    exponent. It is unclassified if a stretch of `longest` rounds decides nothing.
    """
    from qcyc.flow.orbits.rounds import neighbour, watch  # numba is slow to import

    x, beside, length, before = start.astype(float), neighbour(start), _FIRST, None
    while True:
        now = watch(mean_field, x, beside, length, _KEPT)
        seen = Orbit(Ending.UNCLASSIFIED, now.states, now.low, now.high, 2 * length - _FIRST)
        if period := _period(now.states):
            return _periodic(mean_field, now.states[-period:], seen.rounds, start)
        if before and length >= _FIRST_IRREGULAR:
            shift = np.abs([now.low - before.low, now.high - before.high]).max()
            shift /= (now.high - now.low).max()
            # Beside a face, only the logarithm shows whether a share that comes back dips deeper.
            deeper = (now.low < before.low**_DEEPER) & (now.high > _NUDGE) & (now.low < _NUDGE)
            if (deeper & (now.low < _AT_A_FACE)).any():
                return seen._replace(ending=Ending.BOUNDARY)
            shift = np.inf if deeper.any() else shift
            if shift < _SAME_RANGE and max(abs(now.growth), abs(before.growth)) < _BOUNDED:
                return seen._replace(ending=Ending.CIRCLE, period=_turn(now.states), exponent=0.0)
            if shift < _ROUGHLY_SAME_RANGE and min(now.growth, before.growth) > _CHAOTIC:
                return seen._replace(ending=Ending.CHAOS, exponent=now.growth / length)
        if length >= longest or not np.isfinite(x).all():
            return seen
        before, length = now, 2 * length


def _period(states: Array) -> int:
    """The least number of rounds after which the states repeat; 0 if they do not."""
    earlier, last = states[-2 : len(states) // 2 - 2 : -1], states[-1]
    dying = (states[-1] < _REPEATS**2) & (states[-1] <= states[0] * _DISTINCT)
    gaps = (np.abs(earlier - last) / np.maximum(last, np.finfo(float).tiny))[:, ~dying].max(axis=1)
    return int((gaps < _DISTINCT).argmax()) + 1 if _is_settled(gaps) else 0


def _is_settled(gaps: Array) -> bool:
    """A slow approach by ± steps repeats after two rounds long before it does after one."""
    return bool(gaps[(gaps < _DISTINCT).argmax()] < _REPEATS)


def _periodic(mean_field: Kinetics, states: Array, followed: int, start: Array) -> Orbit:
    """With the exponent from the product of the slopes. Underflow can mimic an unstable orbit."""
    product = np.eye(mean_field.space.dimension)
    for A in np.nan_to_num(rounds.multiplier_matrix(mean_field, states)):
        product = A @ product
    with np.errstate(divide="ignore"):
        exponent = float(np.log(np.abs(np.linalg.eigvals(product)).max())) / len(states)
    low, high = states.min(axis=0), states.max(axis=0)
    if exponent > _DISTINCT and ((low == 0) & (start > 0)).any():
        return Orbit(Ending.BOUNDARY, states, low, high, followed)
    ending = Ending.PERIODIC if len(states) > 1 else Ending.FIXED_POINT
    return Orbit(ending, states, low, high, followed, len(states), exponent)


def _turn(states: Array) -> float:
    """The mean time between upward crossings of the middle by the share of widest range."""
    series = states[:, np.ptp(states, axis=0).argmax()]
    series = series - (series.max() + series.min()) / 2
    before = np.flatnonzero((series[:-1] <= 0) & (series[1:] > 0))
    times = before - series[before] / (series[before + 1] - series[before])
    return float(np.diff(times).mean()) if len(times) > 1 else np.nan


def beside(mean_field: Kinetics, x: Array, side: float = 1.0) -> Array:
    """(M,): a state near to x on no line of symmetry, in which every strategy is present."""
    way = np.cos(2.0 * np.arange(len(x)) + 1.0) * side
    return mean_field.project(np.maximum(x * (1 + _NUDGE * way), _NUDGE**3))


def leaving(mean_field: Kinetics, unstable: Array) -> list[Orbit]:
    """The distinct ends of the orbits that leave the fixed points (point, M), inner ones first."""
    inner_first = unstable[np.argsort((unstable == 0).sum(axis=1), kind="stable")]
    starts = (beside(mean_field, x, side) for x in inner_first[:_MOST_STARTS] for side in (1, -1))
    return _distinct([long_run(mean_field, start) for start in starts])


def from_afar(mean_field: Kinetics, near: Array | None = None) -> list[Orbit]:
    """The attractors other than points that orbits reach from `near` (M,), and from the corners."""
    corners = np.eye(mean_field.space.strategies)[:_MOST_STARTS] + _NUDGE**0.5
    starts = [*([] if near is None else [near]), *mean_field.project(corners)]
    ends = (long_run(mean_field, beside(mean_field, x), _BRIEF) for x in starts)
    return _distinct([orbit for orbit in ends if orbit.attracts])


def survey(mean_field: Kinetics, unstable: Array) -> list[Orbit]:
    """All that `leaving` and `from_afar` find, but the fixed points."""
    found = _distinct([*leaving(mean_field, unstable), *from_afar(mean_field)])
    return [orbit for orbit in found if orbit.ending != Ending.FIXED_POINT]


def _distinct(orbits: list[Orbit]) -> list[Orbit]:
    return [orbit for k, orbit in enumerate(orbits) if not any(map(orbit.is_same, orbits[:k]))]


def in_words(orbit: Orbit) -> str:
    """What the orbit does, as the end of a sentence."""
    return {
        Ending.FIXED_POINT: "comes to rest at another fixed point",
        Ending.PERIODIC: f"settles on a periodic orbit of {orbit.period:g} rounds",
        Ending.CIRCLE: f"settles on an invariant circle, of about {orbit.period:.4g} rounds",
        Ending.CHAOS: f"is chaotic, with a Lyapunov exponent of about {orbit.exponent:.2g}",
        Ending.BOUNDARY: "comes ever nearer to the boundary",
        Ending.UNCLASSIFIED: f"is not classified after {orbit.rounds:,} rounds",
    }[orbit.ending]
