"""Homoclinic orbits: where the orbit that leaves a saddle comes back to it."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq

from qcyc.arrays import Array
from qcyc.flow.continuation.equations import TestFunction, polish, weakest_mode
from qcyc.flow.continuation.family import Family
from qcyc.flow.orbits.field import Field
from qcyc.flow.orbits.poincare import SPENT

_OFFSET = 1e-6
_BACK = 0.4  # the orbit is on its way back within this share of its furthest distance
_MOST_STEPS = 30_000


class Loop(TestFunction):
    """By how much, and on which side, a saddle's separatrix misses the saddle when it returns.

    The saddle has one unstable direction, in the given sense of time. The miss is the unstable
    coordinate at the closest approach, less its growth on the way in: that is linear in the
    parameters about its zero, and the zero needs no cut-off.
    """

    depends_on_shares = False

    def __init__(self, direction: Array, time_direction: float) -> None:
        self.direction, self.time_direction = direction, time_direction
        self.closeness = np.inf  # of the last approach, as a share of the loop's size
        self._leaving, self._steps = direction, 100

    def __call__(self, field: Field, x: Array) -> float:
        self.closeness = np.inf
        if (saddle := polish(field, x)) is None:
            return np.nan
        if (mode := _unstable_mode(field, saddle, self.time_direction)) is None:
            return np.nan
        rate, right, left = mode
        if right @ self.direction < 0:
            right, left = -right, -left
        self._leaving = right
        falling = (right < 0) & (saddle > 0)
        offset = min(_OFFSET, 1e-3 * (saddle[falling] / -right[falling]).min(initial=1.0))
        start, steps = np.maximum(saddle + offset * right, 0.0), self._steps
        while True:
            orbit = field.integrate(start, steps, self.time_direction, 1e-11)
            unstable = (orbit.x - saddle) @ left
            rest = orbit.x - saddle - unstable[:, None] * right
            distance = np.sqrt(unstable**2 + (rest**2).sum(axis=1))
            furthest = np.maximum.accumulate(distance)
            back = np.flatnonzero(distance < _BACK * furthest)
            still = np.ptp(orbit.x[-10:], axis=0) <= 1e-9 * orbit.x[-1]
            over = orbit.status != SPENT or steps >= _MOST_STEPS or still.all()
            if back.size:
                first, size = back[0], furthest[back[0]]
                gone = np.flatnonzero(distance[first:] > 1.5 * _BACK * size)
                closest = first + distance[first : first + gone[0] if gone.size else None].argmin()
                if gone.size or over or distance[-1] > 10 * distance[closest]:
                    break
            elif over:
                return np.nan
            steps *= 2
        self.closeness, self._steps = distance[closest] / size, int(1.5 * closest) + 20
        entry = np.interp(
            _BACK * size, distance[[first, first - 1]], orbit.time[[first, first - 1]]
        )
        return float(unstable[closest] * np.exp(-rate * (orbit.time[closest] - entry)))

    def admits(self, field: Field, x: Array) -> bool:
        self(field, x)
        if self.closeness < 0.05:
            self.direction = self._leaving
        return self.closeness < 0.05

    def may_end(self, field: Field, x: Array) -> bool:
        """A loop ends where its saddle meets another fixed point."""
        return weakest_mode(field, x) < 0.02


def _unstable_mode(
    field: Field, x: Array, time_direction: float
) -> tuple[float, Array, Array] | None:
    """The growth rate and the right and left eigenvectors, if just one direction is unstable."""
    values, vectors = np.linalg.eig(
        time_direction * field.kinetics.space.reduce(field.linearise(x)[1])
    )
    (growing,) = np.nonzero(values.real > 0)
    if len(growing) != 1:
        return None
    right = vectors[:, growing[0]].real
    right, left = np.append(right, -right.sum()), np.linalg.pinv(vectors)[growing[0]].real
    length = np.linalg.norm(right)
    return float(values[growing[0]].real), right / length, np.append(left, 0.0) * length


def loops(field: Field, saddle: Array) -> list[Loop]:
    """The separatrices that could close, those that are best conditioned first."""
    modes = [(mode, s) for s in (1.0, -1.0) if (mode := _unstable_mode(field, saddle, s))]
    modes.sort(key=lambda entry: entry[0][0])
    return [
        Loop(side * mode[1], time_direction) for mode, time_direction in modes for side in (1, -1)
    ]


def locate(line: Family, place: float, saddle: Array, reach: float) -> tuple[float, Array] | None:
    """The place of a homoclinic orbit of the saddle within reach, and the saddle there."""

    def field(s: float) -> Field:
        if (there := Field.at(line, s)) is None:
            raise ValueError
        return there

    def miss(s: float, loop: Loop) -> float:
        if np.isnan(value := loop(field(s), saddle)):
            raise ValueError
        return value

    candidates = loops(field(place), saddle)
    for width in reach * np.array([1e-4, 1e-2, 1e-1, 1]):
        for loop in candidates:
            for other in (max(place - width, 1e-6 * place), min(place + width, 1.0)):
                try:
                    root = brentq(miss, place, other, (loop,), xtol=1e-20, rtol=1e-11, disp=False)
                except ValueError:  # no change of sign, or no loop
                    continue
                if (
                    loop.admits(field(root), saddle)
                    and (x := polish(field(root), saddle)) is not None
                ):
                    return root, x
    return None
