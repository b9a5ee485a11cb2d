"""The eigenvalues of fixed points, cleared of round-off.

Round-off is judged row by row of the Jacobian, since one strategy may invade 1e17 times as fast
as another dies out. For that, the commonest species of each conserved total is the one eliminated,
and each density is measured as a part of itself.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.kinds import by_real_part
from qcyc.flow.equilibria.newton import ROUND_OFF, on_closed_face, round_off
from qcyc.flow.equilibria.scales import units
from qcyc.flow.orbits.chart import TINY
from qcyc.model import Kinetics

_ENTRY_ERROR = 8 * ROUND_OFF  # of an entry of J, relative to its row's scale
_WEAK = 1e-3  # an eigenvalue this small beside its scale might be 0, and is looked into
_GRADED = 1e3  # rows whose scales differ by more get an error bound for each eigenvalue
_PROBE_SHARE = 1e-150  # stands for an absent strategy, whose rates per head are wanted
_PROBE_SHIFT = 0.01  # relative; some rules have no traffic at the fixed point itself
_LARGEST_ERROR = 1e-2  # in a position; the linear estimate means nothing beyond


class Stability(NamedTuple):
    """A row for each fixed point."""

    gradient: Array  # (row, M, M): the flow's derivatives in all shares
    eigenvalues: Array  # (row, d), by falling real part; a part within round-off of 0 is 0
    position_error: Array  # how far round-off could move it, in `units`; 0 if that is negligible
    invadable: Array  # whether some absent strategy grows
    smooth: Array  # False at a kink, where the derivatives are one-sided

    @property
    def degenerate(self) -> Array:
        return (self.eigenvalues == 0).any(axis=1)


class _Coordinates(NamedTuple):
    """For each point: the species that are free, when the commonest follow from the totals."""

    free: Array  # (row, d)
    sizes: Array  # (row, d): the unit in which each is measured
    lift: Array  # (row, M, d): takes a change of those, in their units, to that of all species
    absent: Array  # (row, d): whether each is `on_closed_face`

    @classmethod
    def at(cls, kinetics: Kinetics, x: Array, gradient: Array) -> _Coordinates:
        space, point = kinetics.space, np.arange(len(x))[:, None]
        commonest, is_free = space.commonest(x), np.ones(x.shape, dtype=bool)
        is_free[point, commonest] = False
        free = np.nonzero(is_free)[1].reshape(len(x), space.dimension)
        lift = np.zeros((*x.shape, space.dimension))
        lift[point, free, np.arange(space.dimension)] = 1.0
        weights = (space.weights[:, species].swapaxes(0, 1) for species in (commonest, free))
        lift[point, commonest] = -np.linalg.solve(*weights)
        sizes = np.take_along_axis(units(kinetics, x), free, axis=1)
        absent = np.take_along_axis(on_closed_face(kinetics, x, gradient), free, axis=1)
        return cls(free, sizes, lift * sizes[:, None], absent)

    def pick(self, values: Array) -> Array:
        return np.take_along_axis(values, self.free, axis=1)

    def jacobian(self, gradient: Array, x: Array) -> Array:
        """J, less the effect of absent strategies on present ones, which changes no eigenvalue."""
        rows = gradient[np.arange(len(x))[:, None], self.free]
        J, absent = rows @ self.lift / self.sizes[..., None], self.absent
        return np.where(~absent[:, :, None] & absent[:, None], 0.0, J)

    def row_scales(self, kinetics: Kinetics, x: Array, gradient: Array, J: Array) -> Array:
        """(row, d): the size of the rates from which each row of J comes."""
        return np.abs(J).max(axis=2) + self.pick(_turnover(kinetics, x, gradient)) + TINY


def linear_stability(kinetics: Kinetics, x: Array) -> Stability:
    """The gradient, eigenvalues and invaders at the fixed points x (row, M).

    `kinetics` is one infinite population, or a batch with one for each row. A real or imaginary
    part that round-off could explain is given as exactly 0, so that signs can be trusted.
    """
    gradient = kinetics.linearise(x)[1]
    coordinates = _Coordinates.at(kinetics, x, gradient)
    # An infinite slope, as of a square root at 0, is a kink too.
    finite = np.isfinite(gradient).all(axis=(1, 2))
    gradient[~finite], smooth = 0.0, kinetics.is_smooth(x) & finite
    J = coordinates.jacobian(gradient, x)
    scale = coordinates.row_scales(kinetics, x, gradient, J)
    values, error = _eigenvalues(J, scale)
    size = error / _ENTRY_ERROR

    # Round-off splits a repeated real eigenvalue into a pair, by far more than its own size.
    row, mode = np.nonzero((values.imag != 0) & (np.abs(values.imag) < _WEAK * size))
    shifted = J[row] - values[row, mode].real[:, None, None] * np.eye(J.shape[1])
    split = _is_singular(shifted, scale[row])
    values.imag[row[split], mode[split]] = 0.0
    values.real[np.abs(values.real) <= error] = 0.0

    position_error = np.zeros(len(x))
    weak = np.flatnonzero((np.abs(values) < _WEAK * size).any(axis=1))
    if weak.size:
        position_error[weak], singular = _singular_within_error(
            kinetics.select(weak), x[weak], gradient[weak], scale[weak]
        )
        relative = (np.abs(values) / size)[weak[singular]]
        values[weak[singular]] *= relative > 1.5 * relative.min(axis=1, keepdims=True)
    invadable = _invadable(J / scale[..., None], coordinates.absent)
    return Stability(gradient, by_real_part(values + 0.0), position_error, invadable, smooth)


def is_flat(kinetics: Kinetics, x: Array) -> Array:
    """(row,): whether J is singular to round-off at the very points x (row, M), as on a continuum.

    Beside a multiple root it is only nearly so.
    """
    gradient = kinetics.linearise(x)[1]
    coordinates = _Coordinates.at(kinetics, x, gradient)
    J = coordinates.jacobian(gradient, x)
    return _is_singular(J, coordinates.row_scales(kinetics, x, gradient, J))


def _is_singular(J: Array, scale: Array) -> Array:
    """(row,): whether each J (row, d, d) is singular to the round-off of its rows' `scale`."""
    return np.linalg.svd(J / scale[..., None], compute_uv=False)[:, -1] <= _ENTRY_ERROR


def _turnover(kinetics: Kinetics, x: Array, gradient: Array) -> Array:
    """(row, M): the size of the rates per head whose difference is each strategy's growth."""
    uneven = 1 + _PROBE_SHIFT * np.arange(x.shape[1]) / x.shape[1]
    probe = np.maximum(x, _PROBE_SHARE) * uneven
    space = kinetics.space
    if space.is_simplices:
        probe = space.normalise(probe)
    elif space.variables.names:
        probe = np.where(space.is_variable & (space.sizes(x) > 0), x, probe)
    losses = np.maximum(-kinetics.process.changes, 0.0)
    leaving = np.abs(kinetics.propensities(probe)) @ losses
    if space.variables.names:
        leaving[:, space.counted :] = kinetics.gross_motion(probe)
    x, probe = space.sizes(x), space.sizes(probe)
    leaving /= probe
    sensitivity = (np.abs(gradient) * x[:, None]).max(axis=2) / probe
    if space.has_scales:
        return leaving + sensitivity * (x > 0)
    # Every strategy's payoff carries the round-off of the shares that are present.
    return np.maximum(leaving, ((leaving + sensitivity) * (x > 0)).max(axis=1, keepdims=True))


def _eigenvalues(J: Array, scale: Array) -> tuple[Array, Array]:
    """The eigenvalues (row, d), and the round-off in each, given the scale of each row of J."""
    values = np.linalg.eigvals(J).astype(complex)
    error = np.broadcast_to(_ENTRY_ERROR * scale.max(axis=1, keepdims=True), scale.shape).copy()
    graded = np.flatnonzero(scale.max(axis=1) / _GRADED > scale.min(axis=1))
    if graded.size:
        J = J[graded]
        values[graded], right = np.linalg.eig(J)
        right = right.astype(complex)
        entries = (
            _ENTRY_ERROR * scale[graded, :, None] * ((J != 0) | np.eye(J.shape[1], dtype=bool))
        )
        residual = entries @ np.abs(right) + np.abs(J @ right - right * values[graded, None])
        # First-order perturbation theory, with the left eigenvectors.
        bound = np.einsum("nki,nik->nk", np.abs(np.linalg.pinv(right)), residual)
        error[graded] = np.minimum(error[graded], bound + TINY)
    return values, error


def _invadable(scaled: Array, absent: Array) -> Array:
    """Whether J's block of absent strategies is unstable. Scaling its rows does not change that."""
    invadable, rows = np.zeros(len(absent), dtype=bool), np.flatnonzero(absent.any(axis=1))
    block = scaled[rows] * (absent[rows, :, None] & absent[rows, None])
    invadable[rows] = np.linalg.eigvals(block).real.max(axis=1) > _ENTRY_ERROR
    return invadable


def _singular_within_error(
    kinetics: Kinetics, x: Array, gradient: Array, scale: Array
) -> tuple[Array, Array]:
    """How far round-off could move each point, and whether J could be singular within that."""
    coordinates = _Coordinates.at(kinetics, x, gradient)
    J = coordinates.jacobian(gradient, x) / scale[..., None]
    left, sizes, right = np.linalg.svd(J)
    # Where all rates vanish there is no round-off, and Newton's method stops short of the root.
    noise = coordinates.pick(round_off(kinetics, x, gradient) + np.abs(kinetics.flow(x)))
    noise /= scale * coordinates.sizes
    push = (np.abs(left[:, :, -1]) * noise).sum(axis=1)
    error = np.minimum(4 * push / np.maximum(sizes[:, -1], TINY), _LARGEST_ERROR)
    step = error[:, None] * np.einsum("kij,kj->ki", coordinates.lift, right[:, -1])
    singular, (sign, size) = sizes[:, -1] <= _ENTRY_ERROR, np.linalg.slogdet(J)
    for moved in (x + step, x - step):
        other = coordinates.jacobian(kinetics.linearise(kinetics.space.clipped(moved))[1], x)
        other_sign, other_size = np.linalg.slogdet(other / scale[..., None])
        singular |= (other_sign != sign) | (other_size > size + 1)
    return error, singular
