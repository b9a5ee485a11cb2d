"""Where one orbit ends: its ω-limit set."""

from __future__ import annotations

from enum import Enum, auto

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.newton import newton
from qcyc.flow.equilibria.stability import linear_stability
from qcyc.flow.orbits.chart import TINY, with_totals
from qcyc.flow.orbits.compiled import CompiledKinetics
from qcyc.flow.orbits.cost import terms
from qcyc.flow.orbits.field import Field, Orbit, ReturnMap
from qcyc.flow.orbits.poincare import ExitReason
from qcyc.flow.orbits.standstill import merges_with_end
from qcyc.flow.periodic.cycles import (
    LOOP_MARGIN,
    MOST_STEPS,
    POINT_SIZE,
    TOLERANCE,
    Cycle,
    faster_point,
    newton_step,
    shoot,
    with_minimal_period,
)
from qcyc.flow.periodic.landmarks import Landmarks, nothing_leaves
from qcyc.model import Kinetics, StateSpace

_EXTINCT = 1e-200  # a share that goes lower could underflow within a lap, and is set to 0
_GRAZING = 1e-8  # an orbit this close to a saddle is following a heteroclinic loop
_LOOPING = 1e-4  # an orbit that merges with an end, and comes this close to a saddle, is on a loop
_CREEP_STEPS = 500  # without a return, after which an orbit may be creeping to a degenerate point
_CREEP_RADIUS = 5e-3  # the distance falls only as a power of the time, so this is wider
_FIRST_STEPS, _MOST_RETURNS = 150, 80
_MOST_LOOPS = 16  # of a cycle that crosses its section more than once
_RECURRENT = 0.1  # a lap's residual, beside its size, below which its derivatives are of use
_NEARLY_CLOSED = 0.01  # the same for the distance to the cycle, below which shooting starts
_LINEAR_MULTIPLIER = 0.3  # beyond 1 by more, a lap says nothing of the laps to come
_LEAST_TRUST = 0.01
_REGULAR = 1e-12  # a shift that keeps a multiplier of exactly 1 from making Newton's step infinite
_TRANSIENT_STEPS = 30_000
_TRANSIENT_WORK = 3e6  # steps times the terms of the flow, which bounds the cost of a large game


class Ending(Enum):
    """How an orbit ends, if not on a limit cycle."""

    AT_REST = auto()  # at a fixed point, on a heteroclinic loop, or outside the state space
    NEUTRAL = auto()  # it is closed, but so are its neighbours
    UNDERFLOW = auto()  # a share that would have come back fell too low to be followed
    IRREGULAR = auto()  # it may be chaotic
    UNBOUNDED = auto()  # it leaves for infinity


LimitSet = Cycle | Ending


def _face_dimension(kinetics: Kinetics, x: Array) -> int:
    """The number of shares that are free among those present at x (M,)."""
    return int(np.delete(~kinetics.on_border(x), kinetics.space.commonest(x)).sum())


def affordable_steps(kinetics: Kinetics) -> int:
    """The length of a long transient, which is shorter where the flow is dear."""
    return int(np.clip(_TRANSIENT_WORK / terms(kinetics), 1000, _TRANSIENT_STEPS))


class OrbitFollower:
    """Follows orbits of one model, in one direction of time (+1 or -1), to their ends.

    `landmarks` are its known fixed points, and `tolerance` is the relative error of a step.
    """

    def __init__(
        self,
        field: Field,
        landmarks: Landmarks,
        time_direction: float = 1.0,
        tolerance: float = TOLERANCE,
    ) -> None:
        self.field, self.landmarks = field, landmarks
        self.time_direction, self.tolerance = time_direction, tolerance
        self._floors = landmarks.floors(field.kinetics)
        self.sinks = landmarks.sink_boxes(field.kinetics, time_direction)
        self._transient = affordable_steps(field.kinetics)
        self._most_steps = MOST_STEPS * self._transient // _TRANSIENT_STEPS
        self._degenerate = bool((landmarks.eigenvalues == 0).any())

    def omega_limit(self, x: Array) -> LimitSet:
        """The cycle on which the orbit from x (M,) ends, or else how it ends.

        It is followed lap by lap. Where the return map is nearly linear it jumps many laps ahead,
        so a slow spiral is not taken for a cycle. A lap that nearly closes is finished by shooting.
        """
        steps, trust, before_jump = _FIRST_STEPS, 1.0, None
        lost, last = np.zeros(len(x), dtype=bool), x[None]
        for _ in range(_MOST_RETURNS):
            if (dying := (x > 0) & (x < _EXTINCT) & ~self.field.space.is_signed).any():
                lost |= dying & (not self._grazes(last))
                x = np.where(dying, 0.0, x)
            lap = self._lap(x, steps)
            orbit = lap.orbit
            if not orbit.returned and before_jump is not None:
                # The jump may have overshot the cycle's basin.
                x, before_jump, trust = before_jump, None, trust / 3
                continue
            x, before_jump, last = orbit.x[-1].copy(), None, orbit.x
            if orbit.status == ExitReason.UNBOUNDED:
                return Ending.UNBOUNDED
            if merges_with_end(self.field.kinetics, orbit.x, orbit.x[0], self.time_direction).any():
                return Ending.AT_REST if self._grazes(orbit.x, _LOOPING) else Ending.UNDERFLOW
            if self._rests(orbit):
                invades = lost.any() and (self.field.linearise(x)[1].diagonal()[lost] > 0).any()
                return Ending.UNDERFLOW if invades else Ending.AT_REST
            if not orbit.returned:
                if len(orbit.x) > self._most_steps:
                    break
                steps = min(2 * steps, self._most_steps) if len(orbit.x) > steps else steps
                continue
            steps = min(max(steps, 3 * len(orbit.x)), self._most_steps)
            if not lap.jacobian.size or not np.isfinite(lap.jacobian).all():
                continue
            if (faster := faster_point(orbit)) is not None:
                x = faster
            elif closed := self._closed(lap, steps):
                return closed
            elif (ahead := _accelerate(lap, trust, self.field.space)) is not None:
                x, before_jump = _short_of_ends(self.field.kinetics, x, ahead), x
        return self._long_transient(x, steps)

    def _lap(self, x: Array, steps: int) -> ReturnMap:
        """Each dimension adds to the cost of the derivatives, so they wait until they help."""
        arguments = x, steps, 0.0, self.time_direction, self.tolerance, self.sinks
        if self.field.space.dimension > 2:
            lap = self.field.return_map(*arguments, derivatives=False)
            size = _RECURRENT * lap.orbit.relative_size
            if not lap.orbit.returned or np.abs(lap.residual).max() > size:
                return lap
        return self.field.return_map(*arguments)

    def _grazes(self, x: Array, within: float = _GRAZING) -> bool:
        return any(self._distance(x, point).min() < within for point in self.landmarks.x)

    def _distance(self, x: Array, point: Array) -> Array:
        """(...): from a point (M,) to x (..., M), on the scale of that point."""
        return np.asarray((np.abs(x - point) / np.maximum(point, self._floors)).max(axis=-1))

    def _rests(self, orbit: Orbit) -> bool:
        if orbit.status in (ExitReason.CONVERGED, ExitReason.ESCAPED):
            return True
        if orbit.relative_size < POINT_SIZE:
            return True
        if orbit.returned:
            return False
        x = orbit.x[-1]
        if _face_dimension(self.field.kinetics, x) < 2 and self._stays_on_face(x):
            # No cycle fits on an edge. It is followed to its end, to see who could invade there.
            halfway = orbit.x[len(orbit.x) // 2]
            return bool(self._distance(halfway, x) < POINT_SIZE) or self._creeps(x)
        return len(orbit.x) > _CREEP_STEPS and self._creeps(x)

    def _stays_on_face(self, x: Array) -> bool:
        return not self.field.linearise(x)[0][self.field.kinetics.on_border(x)].any()

    def _creeps(self, x: Array) -> bool:
        """Whether x is next to a degenerate fixed point that nothing leaves at a linear rate."""
        if not self._degenerate:
            return False
        kinetics = CompiledKinetics.of(self.field.kinetics)
        on_face = x * (kinetics.space.sizes(x) > _CREEP_RADIUS * self._floors)
        starts = np.array([x, with_totals(kinetics.space, on_face, kinetics.totals)])
        ends, found = newton(kinetics, starts, iterations=12, least_squares=True)
        ends = ends[found & (self._distance(ends, x) < _CREEP_RADIUS)]
        if not len(ends):
            return False
        stability = linear_stability(kinetics, ends)
        return bool(
            (
                stability.degenerate & nothing_leaves(self.time_direction * stability.eigenvalues)
            ).any()
        )

    def _closed(self, lap: ReturnMap, steps: int) -> LimitSet | None:
        """The closed orbit that this lap is on or converging to, if any."""
        moduli, x = np.abs(lap.multipliers), lap.orbit.x[-1].copy()
        gap = np.abs(lap.residual).max() / lap.orbit.relative_size
        on_it = gap < 100 * self.tolerance
        if on_it and np.abs(moduli - 1).min() < 1e4 * self.tolerance:
            return Ending.NEUTRAL
        if on_it or gap < _NEARLY_CLOSED * (1 - moduli.max()):
            cycle = shoot(self.field, x, steps, 0.0, self.time_direction, self.tolerance)
            # An orbit on a face can close on a cycle that an absent strategy would invade.
            if cycle is not None and (on_it or self._attracts(cycle)):
                return cycle
        return None

    def _attracts(self, cycle: Cycle) -> bool:
        return cycle.stable if self.time_direction > 0 else cycle.time_direction < 0

    def _long_transient(self, x: Array, steps: int) -> LimitSet:
        """Let a long transient pass, then look for a cycle of several loops."""
        field, settings = self.field, (self.time_direction, self.tolerance)
        for _ in range(3):
            x = np.where(np.abs(x) < _EXTINCT, 0.0, x)
            orbit = field.integrate(x, self._transient, *settings, self.sinks)
            late = orbit.x[-self._transient // 3 :]
            if orbit.status == ExitReason.UNBOUNDED:
                return Ending.UNBOUNDED
            if self._rests(orbit) or self._distance(late, late[-1]).max() < POINT_SIZE:
                return Ending.AT_REST
            x, earliest = orbit.x[-1].copy(), 0.0
            for loops in range(1, _MOST_LOOPS + 1):
                budget = min(loops * steps, self._most_steps)
                lap = field.return_map(x, budget, earliest, *settings, derivatives=False)
                if not lap.orbit.returned:
                    break
                earliest = 1.001 * lap.orbit.time[-1]
                if np.abs(lap.residual).max() < _NEARLY_CLOSED * lap.orbit.relative_size:
                    cycle = shoot(field, x, budget, (1 - LOOP_MARGIN / loops) * earliest, *settings)
                    cycle = with_minimal_period(field, cycle, self.tolerance)
                    if cycle is not None and self._attracts(cycle):
                        return cycle
        return Ending.IRREGULAR


def _short_of_ends(kinetics: Kinetics, x: Array, ahead: Array) -> Array:
    """`ahead` (M,), with no variable over nine tenths of the way from x to an end other than 0."""
    if not kinetics.space.variables.names:
        return ahead
    low, high = (
        np.where(end == 0, end, x + 0.9 * (end - x)) for end in (kinetics.floors, kinetics.ceilings)
    )
    return np.where(kinetics.space.is_variable, np.clip(ahead, low, high), ahead)


def _accelerate(lap: ReturnMap, trust: float, space: StateSpace) -> Array | None:
    """Where many more laps would lead, or None if the return map is no guide."""
    values, end, free = lap.multipliers, lap.orbit.x[-1], lap.section.free
    outside = values[np.abs(values) > 1]
    if (
        trust < _LEAST_TRUST
        or (np.abs(outside - 1) > _LINEAR_MULTIPLIER).any()
        or outside.imag.any()
    ):
        return None
    # The shift turns Newton's step away from a repeller, where plain Newton would head for it.
    change = lap.jacobian @ newton_step(lap, max(2 * (values.real.max() - 1), 0) + _REGULAR)
    # A rare share may move further in its logarithm, and none by much more than it swings.
    shares = space.sizes(end)[free] + TINY
    swing = np.log1p(0.3 * np.ptp(lap.orbit.x[:, free], axis=0) / shares) + TINY
    whole = space.sizes(lap.orbit.x)[:, free].max(axis=0) + TINY if space.has_scales else 1.0
    room = np.minimum(0.5 - 0.5 * np.log(shares / whole), swing)
    excess = (np.abs(change) * (shares > TINY) / (trust * room)).max()
    return lap.section.shifted(end, change / max(excess, 1))
