"""Test functions: each is 0 where a fixed point is at one kind of bifurcation or border."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.scales import fastest_rate
from qcyc.flow.orbits.chart import TINY
from qcyc.flow.orbits.field import Field

_AT_THRESHOLD = 1e-6  # beside the gradient: a growth rate that a located bifurcation may leave
_VANISHING_FREQUENCY = 1e-3  # beside the gradient: the Hopf curve ends at a Bogdanov-Takens point


class TestFunction:
    """One more equation, which keeps a fixed point x (M,) on a border as two parameters vary."""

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
    weakest = np.abs(np.linalg.eigvals(field.space.reduce(gradient))).min()
    return float(weakest / (fastest_rate(field.space, x, gradient) + TINY))


def _pairs(field: Field, x: Array) -> tuple[Array, Array]:
    """The sum and the product of each two eigenvalues that are conjugate, or both real."""
    values = np.linalg.eigvals(field.jacobian(x)).tolist()
    pairs = [
        ((a + b).real, (a * b).real)
        for k, a in enumerate(values)
        for b in values[:k]
        if a == b.conjugate() or a.imag == b.imag == 0
    ]
    sums, products = np.array(pairs).T
    return sums, products


class Hopf(TestFunction):
    """Two eigenvalues sum to 0."""

    def __call__(self, field: Field, x: Array) -> float:
        return self._critical_pair(field, x)[0]

    def admits(self, field: Field, x: Array) -> bool:
        """Not if the pair is real, as at a neutral saddle."""
        return self._critical_pair(field, x)[1] > 0

    def may_end(self, field: Field, x: Array) -> bool:
        """Where the pair meets on the real axis."""
        least = _VANISHING_FREQUENCY * fastest_rate(field.space, x, field.linearise(x)[1])
        return bool(self._critical_pair(field, x)[1] < least**2)

    def _critical_pair(self, field: Field, x: Array) -> tuple[float, float]:
        """The test's value for the pair that is nearest to a root, and its (Im λ)² at a root."""
        sums, products = _pairs(field, x)
        k = np.abs(sums).argmin()
        return float(sums[k]), float(products[k])


class NeimarkSacker(Hopf):
    """In discrete generations, two multipliers 1 + λ have the product 1."""

    def _critical_pair(self, field: Field, x: Array) -> tuple[float, float]:
        sums, products = _pairs(field, x)
        k = np.abs(sums + products).argmin()
        return float(sums[k] + products[k]), float(products[k] - sums[k] ** 2 / 4)


class Flip(TestFunction):
    """In discrete generations, a multiplier is -1."""

    def __call__(self, field: Field, x: Array) -> float:
        return float(np.linalg.det(field.jacobian(x) + 2 * np.eye(field.space.dimension)))


class Fold(TestFunction):
    """An eigenvalue is 0."""

    def __call__(self, field: Field, x: Array) -> float:
        return float(np.linalg.det(field.jacobian(x)))


class Invasion(TestFunction):
    """The fastest growth rate of the `absent` (M,) strategies is 0: a transcritical bifurcation."""

    def __init__(self, absent: Array) -> None:
        self._block = np.ix_(absent, absent)

    def __call__(self, field: Field, x: Array) -> float:
        return float(np.linalg.eigvals(field.linearise(x)[1][self._block]).real.max())


def is_invasion_threshold(field: Field, x: Array) -> bool:
    """Whether an invader's growth rate is 0 at the fixed point x, and nothing else grows."""
    if not (absent := field.kinetics.on_border(x)).any():
        return False
    gradient = field.linearise(x)[1]
    negligible = _AT_THRESHOLD * fastest_rate(field.space, x, gradient)
    fastest = np.linalg.eigvals(field.space.reduce(gradient)).real.max()
    return bool(fastest <= negligible and abs(Invasion(absent)(field, x)) <= negligible)


class Spiral(TestFunction):
    """Two real eigenvalues meet and turn complex."""

    def __call__(self, field: Field, x: Array) -> float:
        sums, products = _pairs(field, x)
        squares = sums**2 - 4 * products
        return float(squares[np.abs(squares).argmin()])
