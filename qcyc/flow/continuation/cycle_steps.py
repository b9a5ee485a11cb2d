"""One limit cycle from model to model along a line, and through a period doubling."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from qcyc.flow.continuation.family import Family
from qcyc.flow.periodic.cycles import (
    LOOP_MARGIN,
    TOLERANCE,
    Cycle,
    extrapolate,
    faster_point,
    shoot,
    with_minimal_period,
)

_STEP = 1 / 50
# A cycle of many loops, as in a window of chaos, needs ever shorter steps, and each costs more.
_MOST_ATTEMPTS, _LEAST_ATTEMPTS = 3000, 20  # the first is divided by the square of its loops
_LOCATED = 1e-9  # in s, which is about what the error of a multiplier allows
_AT_MINUS_ONE = 1e-3  # a located multiplier is this near, unless the sign change was a jump
_BESIDE = (1e-3, -1e-3, 1e-4, -1e-4)  # in s, from a doubling to where the new cycle is sought
_SPLIT = 0.02  # of the cycle's size, between the two loops of the first guess


class CyclePoint(NamedTuple):
    s: float
    cycle: Cycle


def advance(line: Family, first: CyclePoint, target: float, shortest: float) -> list[CyclePoint]:
    """Natural-parameter continuation from `first` towards s = target, while the cycle lasts."""
    points, h, grow = [first], _STEP, True
    x, before = first.cycle.x, None
    for _ in range(max(_MOST_ATTEMPTS // first.cycle.loops**2, _LEAST_ATTEMPTS)):
        here, last = points[-1]
        if h <= shortest or here == target:
            break
        h = min(h, abs(target - here))
        s = target if h == abs(target - here) else here + np.copysign(h, target - here)
        cycle, guess = None, x
        if field := line.vector_field(s):
            if before is not None:
                guess = extrapolate(field.space, before[1], x, h / abs(here - before[0]))
            cycle = last.continued(field, guess)
        if cycle is None or not cycle.resembles(last, LOOP_MARGIN / last.loops):
            h, grow = h / 3, False
            continue
        points.append(CyclePoint(s, cycle))
        faster = faster_point(cycle.orbit)
        x, before = (cycle.x, (here, x)) if faster is None else (faster, None)
        h, grow = min(2 * h, _STEP) if grow else h, True
    return points


def reach(line: Family, first: CyclePoint, s: float) -> Cycle | None:
    """The cycle at s, if it lasts that far."""
    last = advance(line, first, s, min(_LOCATED, abs(s - first.s)) / 10)[-1]
    return last.cycle if last.s == s else None


def _doubling_test(cycle: Cycle) -> float:
    """Changes sign where a multiplier passes -1. The large multipliers are scaled down."""
    return float(np.prod((1 + cycle.multipliers) / (1 + np.abs(cycle.multipliers))).real)


def period_doublings(line: Family, points: list[CyclePoint]) -> list[CyclePoint]:
    """The cycles of a branch that have the multiplier -1."""

    def test(s: float, start: CyclePoint) -> float:
        if (cycle := reach(line, start, s)) is None:
            raise ValueError
        return _doubling_test(cycle)

    found = []
    for a, b in pairwise(points):
        if _doubling_test(a.cycle) * _doubling_test(b.cycle) < 0:
            try:
                s = brentq(test, a.s, b.s, (a,), xtol=_LOCATED, disp=False)
            except ValueError:
                continue
            cycle = reach(line, a, s)
            if cycle is not None and np.abs(cycle.multipliers + 1).min() < _AT_MINUS_ONE:
                found.append(CyclePoint(s, cycle))
    return found


def doubled(line: Family, doubling: CyclePoint) -> CyclePoint | None:
    """The cycle of twice the period, on whichever side of the doubling it lies."""
    for s in (doubling.s + offset for offset in _BESIDE if 0 <= doubling.s + offset <= 1):
        field, single = line.vector_field(s), reach(line, doubling, s)
        if field is None or single is None:
            continue
        earliest, steps = single.earliest_return, single.step_budget
        lap = field.return_map(single.x, steps, earliest, 1.0, TOLERANCE)
        if not lap.orbit.returned:
            continue
        values, vectors = np.linalg.eig(lap.jacobian)
        mode = vectors[:, np.abs(values + 1).argmin()].real
        guess = lap.section.shifted(single.x, _SPLIT * lap.orbit.relative_size * mode)
        cycle = shoot(field, guess, 2 * steps, earliest + single.period, centre=single.x)
        cycle = with_minimal_period(field, cycle, TOLERANCE)
        if cycle is not None and abs(cycle.period / single.period - 2) < LOOP_MARGIN / single.loops:
            return CyclePoint(s, cycle)
    return None
