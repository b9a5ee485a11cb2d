"""The equations of a curve of fixed points. A point z holds the M marks of a state, then s."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.continuation.family import Family
from qcyc.flow.continuation.singularities import TestFunction, weakest_mode
from qcyc.flow.equilibria.kinds import by_real_part
from qcyc.flow.equilibria.newton import impose_constraints
from qcyc.flow.equilibria.scales import ends_ahead, fastest_rate, separation
from qcyc.flow.orbits.chart import TINY
from qcyc.flow.orbits.field import Field
from qcyc.model import Kinetics, StateSpace

# Finite differences only steer Newton's method; the solution does not depend on them.
_NUDGE_S, _NUDGE_SHARE = 1e-6, 1e-7
_POLISHED = 1e-10  # a last Newton step, after which the error is round-off
_ZERO_SHARE = -1e-20  # a share above this is 0, but for round-off
_ZERO_MARK = -1e-17  # and the same for its mark
_FADING_SHARE, _FADING_RATE = 1e-6, 1e-3  # of a curve that is about to cross a face
_JOINING = 1e-8  # a weakest mode below this is lost in round-off, as next to a continuum
_NEUTRAL = 1e-12  # real parts this small beside the gradient have no sign


class System(Protocol):
    """M equations of one model, such as its flow."""

    kinetics: Kinetics
    space: StateSpace

    def linearise(self, x: Array) -> tuple[Array, Array]:
        """Their values (M,) at x (M,), and their derivatives (M, M)."""


class Linearised(NamedTuple):
    residual: Array  # (len(z) - 1,)
    matrix: Array  # (len(z) - 1, len(z)): its derivatives in z
    absent: Array  # (M,): the shares that are held at 0


def polish(field: Field, x: Array) -> Array | None:
    """The fixed point very near x (M,), if there is one."""
    for _ in range(12):
        flow, matrix = field.linearise(x)
        (absent,) = impose_constraints(field.kinetics, x[None], flow[None], matrix[None])
        try:
            step = np.linalg.solve(matrix, flow) * ~absent
        except np.linalg.LinAlgError:
            return None
        x = x - step
        if separation(field.space, x, x + step) < _POLISHED:
            x = field.kinetics.snapped(x, _POLISHED)
            return field.space.clipped(x) if field.kinetics.room(x).min() > _ZERO_SHARE else None
    return None


class Equations:
    """The flow vanishes; in a family of two parameters, so does a test function."""

    def __init__(self, family: Family, test: TestFunction | None = None) -> None:
        self.family, self.test, self.parameters = family, test, family.parameters

    def field(self, z: Array) -> Field | None:
        return self.family.vector_field(*z[-self.parameters :].tolist())

    def system(self, z: Array) -> System | None:
        """That whose `linearise` gives the equations at z."""
        return self.field(z)

    def modes(self, z: Array) -> tuple[Array, bool]:
        """The eigenvalues (d,) at a root z, as a `Sample` has them, and whether it is smooth."""
        field, x = self.field(z), self.family.state(z)
        assert field is not None
        gradient, smooth = field.linearise(x)[1], bool(field.kinetics.is_smooth(x))
        values = by_real_part(np.linalg.eigvals(field.space.reduce(gradient)))
        values.real[np.abs(values.real) <= _NEUTRAL * fastest_rate(field.space, x, gradient)] = 0.0
        return values * smooth, smooth

    def evaluate(self, z: Array) -> Linearised | None:
        """The equations at z, or None where the model is unsound or they are not finite."""
        M, field, ruler = len(z) - self.parameters, self.system(z), self.family.ruler
        if field is None:
            return None
        x, matrix = self.family.state(z), np.zeros((len(z) - 1, len(z)))
        residual, matrix[:M, :M] = field.linearise(x)
        if not np.isfinite(matrix).all():
            return None
        if self.test is not None:
            assert isinstance(field, Field)
            residual = np.append(residual, self.test(field, x))
            for j in range(M if self.test.depends_on_shares else 0):
                moved = z.copy()
                moved[j] += _NUDGE_SHARE
                change = self.test(field, self.family.state(moved)) - residual[M]
                matrix[M, j] = change / _NUDGE_SHARE
        total_slopes = np.zeros((len(field.space.weights), self.parameters))
        for j in range(M, len(z)):
            moved = z.copy()
            moved[j] += (nudge := _NUDGE_S if z[j] < 0.5 else -_NUDGE_S)
            if (other := self.system(moved)) is None:
                return None
            matrix[:M, j] = (other.linearise(x)[0] - residual[:M]) / nudge
            total_slopes[:, j - M] = (other.kinetics.totals - field.kinetics.totals) / nudge
            if self.test is not None:
                assert isinstance(other, Field)
                matrix[M, j] = (self.test(other, x) - residual[M]) / nudge
        rows = x[None], residual[None], matrix[None]
        (absent,) = impose_constraints(field.kinetics, *rows, total_slopes)
        if field.space.has_scales:  # the unknowns are marks, and an equation may have any scale
            matrix[:M, :M] *= ruler.stretch(x)
            largest = np.abs(matrix).max(axis=1) + TINY
            residual, matrix = residual / largest, matrix / largest[:, None]
        return Linearised(residual, matrix, absent) if np.isfinite(matrix).all() else None

    def at_kink(self, z: Array) -> bool:
        """Whether a branch of fixed points has no derivative to go by at z."""
        kinetics = self.family.at(z[-1:].tolist()) if self.parameters == 1 else None
        return kinetics is not None and not kinetics.is_smooth(self.family.state(z))

    def admits(self, z: Array) -> bool:
        """Whether a root is of the kind sought."""
        if self.test is None:
            return True
        field = self.field(z)
        return field is not None and self.test.admits(field, self.family.state(z))

    def leaves(self, z: Array, tangent: Array) -> bool:
        """Whether the curve is about to pass out through a face that the flow keeps to.

        It also leaves if it runs away to infinity, or comes to an end of a variable's range.
        """
        x = self.family.state(z)
        if self.family.ruler.has_run_away(x):
            return bool(tangent[: len(x)] @ z[: len(x)] > 0)
        if (field := self.system(z)) is None:
            return False
        heading = tangent[: len(x)]
        ends = ends_ahead(field.kinetics, heading)
        close = np.abs(z[: len(x)] - self.family.ruler.marks(ends)) < _FADING_SHARE
        if not (fading := close & (np.abs(heading) > _FADING_RATE)).any():
            return False
        kept_to = field.linearise(np.where(fading, ends, x))[0] == 0
        return bool((fading & (kept_to | field.space.is_variable)).any())

    def within_bounds(self, z: Array) -> Array | None:
        """z with 0 for a share that round-off has made negative; None if it is truly outside."""
        if (kinetics := self.family.at(z[-self.parameters :].tolist())) is None:
            return None
        marks, space = z[: -self.parameters], kinetics.space
        room = np.where(space.is_variable, kinetics.room(self.family.state(z)), marks)
        if room.min() < _ZERO_MARK:
            return None
        return np.append(space.clipped(marks), z[-self.parameters :])

    def may_end(self, z: Array) -> bool:
        """Whether the curve has a reason to stop at z."""
        field, x = self.field(z), self.family.state(z)
        if field is None:
            return False
        return self.test.may_end(field, x) if self.test else weakest_mode(field, x) < _JOINING
