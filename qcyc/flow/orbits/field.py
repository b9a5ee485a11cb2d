"""One model's vector field at one state at a time, in machine code: orbits and return maps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.orbits.chart import SMALLEST_SHARE, TINY, Section
from qcyc.flow.orbits.compiled import CompiledKinetics, tabulate
from qcyc.flow.orbits.integrator import routine_for
from qcyc.flow.orbits.paths import path
from qcyc.flow.orbits.poincare import ExitReason, integrate_to_event
from qcyc.model import Kinetics
from qcyc.native.routines import address

EMPTY = np.zeros((0, 0))


class Orbit(NamedTuple):
    """An orbit at the integrator's own steps."""

    status: ExitReason
    x: Array  # (step, M)
    time: Array  # (step,)

    @property
    def returned(self) -> bool:
        return self.status == ExitReason.RETURNED

    @property
    def relative_size(self) -> float:
        """The most that a share varies, as a part of its highest value."""
        high = self.x.max(axis=0)
        return float(((high - self.x.min(axis=0)) / (high + TINY)).max())


class ReturnMap(NamedTuple):
    """The Poincaré map at one start, in the logarithms of the section's free shares.

    An absent strategy is measured by its share, since that has no logarithm. The arrays are empty
    if the orbit does not return.
    """

    orbit: Orbit
    section: Section
    residual: Array  # (d - 1,): from the start to the return
    jacobian: Array  # (d - 1, d - 1); on a cycle, it is the reduced monodromy matrix
    return_time_gradient: Array  # (d - 1,)

    @property
    def multipliers(self) -> Array:
        return self.jacobian[0] if len(self.jacobian) == 1 else np.linalg.eigvals(self.jacobian)


class Field:
    """`time_direction` is +1 or -1, and `tolerance` is the relative error of a step.

    An orbit ends within any of the balls `sinks` (sink, M + 1), given by centre and radius.
    """

    def __init__(self, kinetics: Kinetics) -> None:
        self.kinetics, self.space = kinetics, kinetics.space
        self._gradient = address("gradient", kinetics.process)
        self.constants = np.ascontiguousarray(kinetics.constants)

    def linearise(self, x: Array) -> tuple[Array, Array]:
        """The flow (M,) at x (M,), and its derivatives (M, M) in all shares."""
        table = np.empty((len(x) + 1, len(x)))
        tabulate(self._gradient, self.constants[None], np.array(x, ndmin=2), table.reshape(1, -1))
        return table[0], table[1:]

    def jacobian(self, x: Array) -> Array:
        """(d, d), in the free shares."""
        return self.space.reduce(self.linearise(x)[1])

    def integrate(
        self, x: Array, steps: int, time_direction: float, tolerance: float, sinks: Array = EMPTY
    ) -> Orbit:
        """The orbit from x (M,), for at most that many steps."""
        return self._run(np.array([x]), steps, -1, 0.0, time_direction, tolerance, sinks)[0]

    def return_map(
        self,
        x: Array,
        steps: int,
        earliest: float,
        time_direction: float,
        tolerance: float,
        sinks: Array = EMPTY,
        derivatives: bool = True,
    ) -> ReturnMap:
        """Follow x (M,) back to a section through it; before the time `earliest`, only to x."""
        section = Section.through(self.space, x, self.linearise(x)[0])
        state = np.zeros((1 + derivatives * len(section.free), len(x)))
        state[0] = x
        for row in range(1, len(state)):
            i, dependent = section.free[row - 1], section.dependent[row - 1]
            state[row, i] = size = x[i] or 1.0
            state[row, dependent] = -size
        orbit, lead = self._run(
            state, steps, section.axis, earliest, time_direction, tolerance, sinks
        )
        if not orbit.returned:
            return ReturnMap(orbit, section, EMPTY, EMPTY, EMPTY)
        start, end = x[section.free], state[:, section.free]
        sizes = np.maximum(end[0], SMALLEST_SHARE) + (start == 0)
        residual = np.log(sizes / (start + (start == 0)))
        return ReturnMap(orbit, section, residual, (end[1:] / sizes).T, -time_direction * lead)

    def _run(
        self,
        state: Array,
        steps: int,
        axis: int,
        earliest: float,
        time_direction: float,
        tolerance: float,
        sinks: Array,
    ) -> tuple[Orbit, Array]:
        rows, lead = np.empty((steps + 1, state.shape[1] + 1)), np.zeros(len(state) - 1)
        routine = routine_for(self.kinetics.process, len(state))
        settings = float(time_direction), axis, float(earliest), tolerance
        status, taken = integrate_to_event(
            routine, self.constants, state, *settings, sinks, rows, lead
        )
        rows = rows[: taken + 1].copy()
        return Orbit(ExitReason(status), rows[:, :-1], rows[:, -1]), lead


def warm(kinetics: Kinetics) -> None:
    """Compile everything that a sweep over models of this process needs."""
    centre = kinetics.space.centre
    Field(kinetics).return_map(centre, 1, 0.0, 1.0, 1.0)
    path(kinetics, centre, np.zeros(1))
    CompiledKinetics.of(kinetics).rates(centre[None])
