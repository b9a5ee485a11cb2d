"""One model's flow at one state at a time, in machine code: for work that cannot be batched."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.continuation.family import Family
from qcyc.flow.orbits.compiled import CompiledKinetics, linearise
from qcyc.flow.orbits.paths import path
from qcyc.flow.orbits.poincare import RETURNED, integrate_to_event
from qcyc.model import Kinetics
from qcyc.native.routines import address

_NOWHERE = np.zeros((0, 0))


class Orbit(NamedTuple):
    """An orbit at the integrator's own steps."""

    status: int
    x: Array
    time: Array


class ReturnMap(NamedTuple):
    """The return map to a section through the start, in the logarithms of the `free` shares."""

    orbit: Orbit
    free: list[int]
    change: Array  # from the start to the return
    slope: Array  # of the return, in the start
    delay: Array  # the slope of the time taken


class Field:
    def __init__(self, kinetics: Kinetics) -> None:
        self.kinetics, self.M = kinetics, kinetics.process.strategies
        self._code = address("tangent", kinetics.process), np.ascontiguousarray(kinetics.constants)

    @classmethod
    def at(cls, family: Family, *place: float) -> Field | None:
        """The field at a place of the family, or None where the model is unsound."""
        kinetics = family.at(place)
        return None if kinetics is None else cls(kinetics)

    def linearise(self, x: Array) -> tuple[Array, Array]:
        """As `Kinetics.linearise`."""
        routine, constants = self._code
        flow, gradient = linearise(routine, constants[None], np.array(x, ndmin=2))
        return flow[0], gradient[0]

    def integrate(
        self,
        x: Array,
        steps: int,
        time_direction: float = 1.0,
        tolerance: float = 1e-9,
        sinks: Array = _NOWHERE,
    ) -> Orbit:
        """The orbit from x, for at most that many steps; backwards in time with a sense of -1."""
        return self._travel(
            np.array([x]), time_direction, -1, 0.0, tolerance, sinks, steps, np.zeros(0)
        )

    def lap(
        self,
        x: Array,
        steps: int,
        earliest: float = 0.0,
        time_direction: float = 1.0,
        tolerance: float = 1e-9,
        sinks: Array = _NOWHERE,
    ) -> ReturnMap:
        """Follow x until it comes round. The map's arrays are empty if it does not.

        The section holds the fastest share but the commonest, which takes up the others' changes.
        An absent strategy is measured by its share, since that has no logarithm.
        """
        speed, commonest = np.abs(self.linearise(x)[0]), int(x.argmax())
        speed[commonest] = -1
        axis = int(speed.argmax())
        free = [i for i in range(self.M) if i not in (commonest, axis)]
        state, lead = np.zeros((len(free) + 1, self.M)), np.zeros(len(free))
        state[0] = x
        for row, i in enumerate(free, 1):
            state[row, i] = size = x[i] or 1.0
            state[row, commonest] = -size
        orbit = self._travel(state, time_direction, axis, earliest, tolerance, sinks, steps, lead)
        if orbit.status != RETURNED:
            return ReturnMap(orbit, free, _NOWHERE, _NOWHERE, _NOWHERE)
        start, end = x[free], state[:, free]
        sizes = np.maximum(end[0], 1e-280) + (start == 0)
        change = np.log(sizes / (start + (start == 0)))
        return ReturnMap(orbit, free, change, (end[1:] / sizes).T, -time_direction * lead)

    def _travel(
        self,
        state: Array,
        time_direction: float,
        axis: int,
        earliest: float,
        tolerance: float,
        sinks: Array,
        steps: int,
        lead: Array,
    ) -> Orbit:
        orbit = np.empty((steps + 1, self.M + 1))
        status, taken = integrate_to_event(
            *self._code,
            state,
            float(time_direction),
            axis,
            float(earliest),
            tolerance,
            sinks,
            orbit,
            lead,
        )
        orbit = orbit[: taken + 1].copy()
        return Orbit(status, orbit[:, :-1], orbit[:, -1])


def warm(kinetics: Kinetics) -> None:
    """Compile everything that a sweep of this form of model needs."""
    field, centre = (
        Field(kinetics),
        np.full(kinetics.process.strategies, 1 / kinetics.process.strategies),
    )
    field.lap(centre, 1)
    path(kinetics, centre, np.zeros(1))
    CompiledKinetics(kinetics.process, kinetics.constants).rates(centre[None])
