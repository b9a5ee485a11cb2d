"""How large N must be for the linear theory to hold: one limit for each way in which it fails."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics, StateSpace
from qcyc.model.region import meets_totals
from qcyc.noise.linear_noise import LinearNoise
from qcyc.noise.next_order import NextOrder

SPECTRUM_TOLERANCE = 0.1  # at any frequency at which a spectrum is above half its maximum
VARIANCE_TOLERANCE = 0.05
TO_FACE, TO_BASIN = 4.0, 5.0  # standard deviations within which either is in reach

_TRACE = 1e-3  # of the commonest: the share with which an extinct strategy is tried on a face
_PROBED_AXES = 2  # at each phase of an orbit, along which its basin is probed
_LINES = 2  # the sharpest, at which P₁ is taken where a whole grid costs too much


class Limit(NamedTuple):
    """A test that is passed from the population N upwards, and the strategy that sets it."""

    N: float
    strategy: int


NO_LIMIT = Limit(0.0, 0)


def worst(needs: Array) -> Limit:
    """The limit of the strategy that needs most, from the N that each needs (M,)."""
    return Limit(float(needs.max()), int(needs.argmax()))


def smallest_N(space: StateSpace) -> float:
    """Below which nothing is judged: two players, or for reactions the N of plain counts."""
    return 1.0 if space.has_densities else 2.0


def relative(change: Array, size: Array) -> Array:
    """|change| over `size`, and 0 where that is 0."""
    return np.abs(change) / np.where(size > 0, size, np.inf)


def largest_in_band(P: Array, change: Array, maximum: Array) -> Array:
    """(M,): the largest |change|/P at which P (ω, M), on a rising grid, is over half `maximum`.

    The band's edges are interpolated.
    """
    ratio, excess = relative(change, P), P - maximum / 2
    crossing = np.sign(excess[:-1]) * np.sign(excess[1:]) < 0
    part = excess[:-1] / np.where(crossing, excess[:-1] - excess[1:], np.inf)
    edges = (ratio[:-1] + part * (ratio[1:] - ratio[:-1])) * crossing
    return np.maximum((ratio * (excess >= 0)).max(axis=0), edges.max(axis=0, initial=0.0))


def spectrum_limit(theory: LinearNoise, P: Array, P1: Array) -> Limit:
    """From P and P₁ (ω, M) on a grid that resolves the peaks."""
    return worst(largest_in_band(P, P1, theory.peaks.maximum) / SPECTRUM_TOLERANCE)


def line_limit(theory: LinearNoise, next_order: NextOrder) -> Limit:
    """A cheaper `spectrum_limit`: at ω = 0, and at the middle and sides of the sharpest lines."""
    modes = theory.modes[(theory.modes.imag >= 0) | theory.synchronous]
    sharpest = modes[np.argsort(np.abs(modes.imag) / modes.real)[:_LINES]]
    lines = sharpest.imag[:, None] + sharpest.real[:, None] * np.array([-0.9, 0.0, 0.9])
    omega = np.unique(np.append(0.0, np.abs(lines)))
    P = theory.power(omega)
    change = relative(next_order.power(omega), P) * (theory.peaks.maximum / 2 <= P)
    return worst(change.max(axis=0) / SPECTRUM_TOLERANCE)


def variance_limit(theory: LinearNoise, next_order: NextOrder) -> Limit:
    """Where the next order changes no variance by more than the tolerance."""
    return worst(relative(next_order.variance, theory.variance) / VARIANCE_TOLERANCE)


def one_player_limit(theory: LinearNoise, mean_field: Kinetics) -> Limit:
    """Where every count that fluctuates has a standard deviation of one player."""
    return worst(relative(mean_field.jump_sizes**2 * ~theory.space.is_variable, theory.variance))


def orbit_basin_limit(
    x: Array,
    axes: Array,
    floors: Array,
    returns: Callable[[Array], Array],
    least: float,
    most_doublings: int,
) -> float:
    """The N from which the flow brings back every probe about an orbit; 0 if it does at `least`.

    The probes stand `TO_BASIN` standard deviations from the states x (phase, M), both ways along
    the longest of the principal `axes` (phase, M, axis) of ξ, but stay above the `floors` (M,).
    `returns` says of each of some probes (probe, M) whether it comes back.
    """
    longest = axes[..., -_PROBED_AXES:].mT
    ways = np.concatenate([longest, -longest], axis=1)
    x = x.repeat(ways.shape[1], axis=0)
    above = x - floors
    ways = ways.reshape(x.shape) * (above > 0)
    descent = np.maximum(-ways, 0) / np.where(above > 0, above, 1.0)
    room = 0.9 / descent.max(axis=1, initial=1e-300)
    lost, need, N = np.flatnonzero(ways.any(axis=1)), 0.0, least
    for _ in range(most_doublings):
        reach = np.minimum(TO_BASIN / np.sqrt(N), room[lost])
        lost = lost[~returns(x[lost] + reach[:, None] * ways[lost])]
        if not lost.size:
            break
        need = N = 2 * N
    return need


def absorbing_faces(mean_field: Kinetics, x: Array) -> Array:
    """(face, M): the strategies absent from each of the largest closed faces that exclude x (M,).

    A face is closed if no event on it creates a strategy that it lacks.
    """
    space = mean_field.space
    absent = (_faces_of_simplices if space.is_simplices else _faces_of_network)(mean_field, x)
    if not len(absent):
        return absent
    absent = np.unique(absent, axis=0)
    if space.blocks:  # no population can be empty
        absent = absent[(space.totals(~absent) > 0).all(axis=1)]
    kept = np.where((x > 0) | space.is_variable, x, _TRACE * x.max())
    on_face = mean_field.project(np.where(absent, 0.0, kept))
    closed = ~(_created(mean_field, on_face) & absent).any(axis=1)
    return absent[closed & meets_totals(space, on_face, mean_field.totals)]


def _created(mean_field: Kinetics, x: Array) -> Array:
    """(..., M): whether some event at x (..., M) adds to each strategy."""
    return (mean_field.propensities(x) > 0) @ (mean_field.process.changes > 0)


def _faces_of_simplices(mean_field: Kinetics, x: Array) -> Array:
    """A face that lacks a strategy must lack all that create it where they are pure."""
    population, M = mean_field.space.population, len(x)
    same = population[:, None] == population
    creates = _created(mean_field, np.where(same, np.eye(M), x))  # in row k, k is pure
    ancestors = (creates.T & same) | np.eye(M, dtype=bool)
    for _ in range(M.bit_length()):
        ancestors = ancestors @ ancestors
    return ancestors[(x > 0) & (ancestors != same).any(axis=1)]


def _faces_of_network(mean_field: Kinetics, x: Array) -> Array:
    """For each species, a closed face that lacks it, and holds as much of the rest as it can.

    The others are let in one by one, the commonest first, unless they would lead to that species.
    """

    def with_offspring(present: Array) -> Array:
        while ((more := present | _created(mean_field, x * present)) != present).any():
            present = more
        return present

    is_variable = mean_field.space.is_variable
    lacking = np.eye(len(x), dtype=bool)[(x > 0) & ~is_variable]
    present = with_offspring(np.zeros_like(lacking) | is_variable)
    for species in np.argsort(-x, kind="stable"):
        trial = with_offspring(present | (np.arange(len(x)) == species))
        present = np.where((trial & lacking).any(axis=1, keepdims=True), present, trial)
    return ~present[~(present & lacking).any(axis=1)]


def face_limit(theory: LinearNoise, mean_field: Kinetics, least: float) -> Limit:
    """Where no absorbing face is within reach; 0 if none of any kind is at the N `least`."""
    if (TO_FACE**2 * theory.variance <= least * theory.x**2).all():
        return NO_LIMIT
    absent = absorbing_faces(mean_field, theory.x)
    if not len(absent):
        return NO_LIMIT
    spread = ((absent @ theory.covariance) * absent).sum(axis=1)
    need, face = worst(TO_FACE**2 * spread / (absent @ theory.x) ** 2)
    return Limit(need, int((absent[face] * theory.x).argmax()))
