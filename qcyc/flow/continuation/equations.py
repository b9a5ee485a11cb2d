"""The equations of a curve of fixed points. A point z holds the shares, then the place."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.continuation.family import Family
from qcyc.flow.orbits.field import Field

_NUDGE = 1e-6  # differences only steer Newton's method; the solution does not depend on them


class TestFunction:
    """One more equation, which keeps a fixed point on a border as two parameters vary."""

    depends_on_shares = True

    def __call__(self, field: Field, x: Array) -> float:
        raise NotImplementedError

    def admits(self, field: Field, x: Array) -> bool:
        """Whether a root is of the kind sought."""
        return True

    def may_end(self, field: Field, x: Array) -> bool:
        """Whether the curve has a reason to stop here."""
        return False


def weakest_mode(field: Field, x: Array) -> float:
    """The smallest eigenvalue's size, beside that of the gradient."""
    gradient = field.linearise(x)[1]
    J = field.kinetics.space.reduce(gradient)
    return np.abs(np.linalg.eigvals(J)).min() / (np.abs(gradient).max() + 1e-300)


def _pairs(field: Field, x: Array) -> tuple[Array, Array]:
    """The sum and the product of each two eigenvalues that are conjugate, or both real."""
    values = np.linalg.eigvals(field.kinetics.space.reduce(field.linearise(x)[1])).tolist()
    pairs = [
        ((a + b).real, (a * b).real)
        for k, a in enumerate(values)
        for b in values[:k]
        if a == b.conjugate() or a.imag == b.imag == 0
    ]
    sums, products = np.array(pairs).T
    return sums, products


class Hopf(TestFunction):
    def __call__(self, field: Field, x: Array) -> float:
        return self._critical(field, x)[0]

    def admits(self, field: Field, x: Array) -> bool:
        return self._critical(field, x)[1] > 0  # otherwise it is a saddle with a zero trace

    def may_end(self, field: Field, x: Array) -> bool:
        return self._critical(field, x)[1] < 1e-6 * np.abs(field.linearise(x)[1]).max() ** 2

    @staticmethod
    def _critical(field: Field, x: Array) -> tuple[float, float]:
        sums, products = _pairs(field, x)
        nearest = np.abs(sums).argmin()
        return float(sums[nearest]), float(products[nearest])


class Fold(TestFunction):
    def __call__(self, field: Field, x: Array) -> float:
        return float(np.linalg.det(field.kinetics.space.reduce(field.linearise(x)[1])))


class Spiral(TestFunction):
    """Two real eigenvalues meet and turn complex."""

    def __call__(self, field: Field, x: Array) -> float:
        sums, products = _pairs(field, x)
        squares = sums**2 - 4 * products
        return float(squares[np.abs(squares).argmin()])


def impose_constraints(x: Array, flow: Array, matrix: Array) -> Array:
    """Make the flow and its derivatives a regular system, in place. Returns who is held absent.

    The flow sums to zero, so the commonest strategy's equation gives way to the total. An absent
    strategy that nothing feeds stays absent, which carries a face's point through a branch point.
    """
    M, commonest = len(x), x.argmax()
    absent = x == 0
    if absent.any():
        absent &= (flow[:M] == 0) & ~matrix[:M, M:].any(axis=1)
        held = np.flatnonzero(absent)
        matrix[held] = 0.0
        matrix[held, held] = 1.0
    flow[commonest], matrix[commonest, :M], matrix[commonest, M:] = x.sum() - 1, 1.0, 0.0
    return absent


def polish(field: Field, x: Array) -> Array | None:
    """The fixed point very near x, if there is one."""
    for _ in range(12):
        flow, matrix = field.linearise(x)
        absent = impose_constraints(x, flow, matrix)
        try:
            step = np.linalg.solve(matrix, flow) * ~absent
        except np.linalg.LinAlgError:
            return None
        x = x - step
        if np.abs(step).max() < 1e-11:
            return np.maximum(x, 0.0) if x.min() > -1e-20 else None
    return None


class Equations:
    def __init__(self, family: Family, condition: TestFunction | None = None) -> None:
        self.family, self.condition, self.parameters = family, condition, family.parameters

    def field(self, z: Array) -> Field | None:
        return Field.at(self.family, *z[-self.parameters :].tolist())

    def evaluate(self, z: Array) -> tuple[Array, Array, Array] | None:
        """The residual, its derivatives in z, and which shares are held at zero."""
        M, field = len(z) - self.parameters, self.field(z)
        if field is None:
            return None
        x, matrix = z[:M], np.zeros((len(z) - 1, len(z)))
        residual, matrix[:M, :M] = field.linearise(x)
        if not np.isfinite(matrix).all():
            return None
        if self.condition is not None:
            residual = np.append(residual, self.condition(field, x))
            for j in range(M if self.condition.depends_on_shares else 0):
                moved = x.copy()
                moved[j] += _NUDGE / 10
                matrix[M, j] = (self.condition(field, moved) - residual[M]) / (_NUDGE / 10)
        for j in range(M, len(z)):
            moved = z.copy()
            moved[j] += (nudge := _NUDGE if z[j] < 0.5 else -_NUDGE)
            if (other := self.field(moved)) is None:
                return None
            matrix[:M, j] = (other.linearise(x)[0] - residual[:M]) / nudge
            if self.condition is not None:
                matrix[M, j] = (self.condition(other, x) - residual[M]) / nudge
        absent = impose_constraints(x, residual, matrix)
        return (residual, matrix, absent) if np.isfinite(matrix).all() else None

    def admits(self, z: Array) -> bool:
        if self.condition is None:
            return True
        field = self.field(z)
        return field is not None and self.condition.admits(field, z[: field.M])

    def leaves(self, z: Array, tangent: Array) -> bool:
        """Whether the curve is about to pass out through a face that the flow keeps to."""
        x = z[: -self.parameters]
        fading = (x < 1e-6) & (tangent[: len(x)] < -1e-3)
        if not fading.any() or (field := self.field(z)) is None:
            return False
        return bool((field.linearise(x * ~fading)[0][fading] == 0).any())

    def may_end(self, z: Array) -> bool:
        field = self.field(z)
        if field is None:
            return False
        if self.condition is None:  # round-off hides a point that is about to join a continuum
            return weakest_mode(field, z[: field.M]) < 1e-8
        return self.condition.may_end(field, z[: field.M])
