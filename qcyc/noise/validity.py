"""How large N must be for the linear theory to hold: one limit for each way in which it fails."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics
from qcyc.noise.expansion import Expansion, PrincipalAxes
from qcyc.noise.linear_noise import LinearNoise
from qcyc.noise.next_order import NextOrder

SPECTRUM_TOLERANCE = 0.1  # at any frequency at which a spectrum is above half its maximum
VARIANCE_TOLERANCE = 0.05
TO_FACE, TO_BASIN = 4.0, 5.0  # standard deviations within which either is in reach

_REACH = 2.5  # standard deviations, at which the flow is compared with its Taylor series
# A kink 1 or 2 deviations away changes the mean slope by about this part of the secant's change.
_WEIGHT = 0.5
_NEGLIGIBLE = 1e-2  # of the slowest decay rate, as a change in J
_ROUND_OFF = 1e-14  # of the flow, beside the rates that it is a difference of
_MOST_DOUBLINGS = 60  # of N
_LINES = 2  # the sharpest, at which P₁ is taken where a whole grid costs too much


class Limit(NamedTuple):
    """A test that is passed from the population N upwards, and the strategy that sets it."""

    N: float
    strategy: int


def _worst(needs: Array) -> Limit:
    return Limit(float(needs.max()), int(needs.argmax()))


def _relative(change: Array, size: Array) -> Array:
    return np.abs(change) / np.where(size > 0, size, np.inf)


def largest_in_band(P: Array, change: Array, maximum: Array) -> Array:
    """(M,): the largest |change|/P at which P (ω, M), on a rising grid, is over half `maximum`.

    The band's edges are interpolated.
    """
    ratio, excess = _relative(change, P), P - maximum / 2
    crossing = excess[:-1] * excess[1:] < 0
    part = excess[:-1] / np.where(crossing, excess[:-1] - excess[1:], np.inf)
    edges = (ratio[:-1] + part * (ratio[1:] - ratio[:-1])) * crossing
    return np.maximum((ratio * (excess >= 0)).max(axis=0), edges.max(axis=0, initial=0.0))


def spectrum_limit(theory: LinearNoise, P: Array, P1: Array) -> Limit:
    """From P and P₁ (ω, M) on a grid that resolves the peaks."""
    return _worst(largest_in_band(P, P1, theory.peaks.maximum) / SPECTRUM_TOLERANCE)


def line_limit(theory: LinearNoise, next_order: NextOrder) -> Limit:
    """A cheaper `spectrum_limit`: at ω = 0, and at the middle and sides of the sharpest lines."""
    modes = theory.eigenvalues[theory.eigenvalues.imag >= 0]
    sharpest = modes[np.argsort(modes.imag / modes.real)[:_LINES]]
    lines = sharpest.imag[:, None] + sharpest.real[:, None] * np.array([-0.9, 0.0, 0.9])
    omega = np.unique(np.append(0.0, np.abs(lines)))
    P = theory.power(omega)
    change = _relative(next_order.power(omega), P) * (theory.peaks.maximum / 2 <= P)
    return _worst(change.max(axis=0) / SPECTRUM_TOLERANCE)


def variance_limit(theory: LinearNoise, next_order: NextOrder) -> Limit:
    return _worst(_relative(next_order.variance, theory.variance) / VARIANCE_TOLERANCE)


def one_player_limit(theory: LinearNoise, mean_field: Kinetics) -> Limit:
    """Where every count that fluctuates has a standard deviation of one player."""
    return _worst(_relative(mean_field.jump_sizes**2, theory.variance))


def absorbing_faces(mean_field: Kinetics, x: Array) -> Array:
    """(face, M): the strategies absent from each of the largest closed faces that exclude x.

    A face is closed if no event on it creates a strategy that it lacks.
    """
    space, M = mean_field.space, len(x)
    same = space.population[:, None] == space.population
    # In row k, the population of k is pure. A face that lacks i must lack all that create it.
    creates = mean_field.rates(np.where(same, np.eye(M), x)).sum(axis=1) > 0
    ancestors = (creates.T & same) | np.eye(M, dtype=bool)
    for _ in range(M.bit_length()):
        ancestors = ancestors @ ancestors
    absent = ancestors[(x > 0) & (ancestors != same).any(axis=1)]
    if not len(absent):
        return absent
    absent = np.unique(absent, axis=0)
    on_face = space.normalise(np.where(absent, 0.0, np.where(x > 0, x, 1e-3)))
    inflow = mean_field.rates(on_face).sum(axis=1)
    return absent[~((inflow > 0) & absent).any(axis=1)]


def face_limit(theory: LinearNoise, mean_field: Kinetics, least: float) -> Limit:
    """Where no absorbing face is within reach; 0 if none of any kind is at the N `least`."""
    if (TO_FACE**2 * theory.variance <= least * theory.x**2).all():
        return Limit(0.0, 0)
    absent = absorbing_faces(mean_field, theory.x)
    if not len(absent):
        return Limit(0.0, 0)
    spread = ((absent @ theory.covariance) * absent).sum(axis=1)
    need, face = _worst(TO_FACE**2 * spread / (absent @ theory.x) ** 2)
    return Limit(need, int((absent[face] * theory.x).argmax()))


def secant_limit(
    theory: LinearNoise,
    frame: PrincipalAxes,
    mean_field: Kinetics,
    terms: Expansion | None,
    omega: Array,
    least: float,
) -> Limit:
    """Where the rates have no kink or steep rise within reach, which a Taylor series cannot see.

    Secants across the fluctuations, less the series `terms` if there is one, give changes in J
    and B. N is raised from `least` until those keep the spectrum at `omega` within tolerance.
    """
    r, free = len(frame.onto), theory.space.free
    down, up = frame.onto @ theory.space.lift, frame.axes[free]
    J, damping = down @ theory.J @ up, -theory.eigenvalues.real.max()

    def excess(N: float) -> Array:
        """(M,): the change in each strategy's spectrum or variance, over its tolerance."""
        reach = np.minimum(_REACH / math.sqrt(N), 0.9 * frame.room)
        steps = (frame.axes * reach).T
        rates = mean_field.rates(theory.x + np.concatenate([steps, -steps]))
        J_change = frame.drift(rates[:r] - rates[r:]).T / (2 * reach) - J
        round_off = _ROUND_OFF * np.abs(frame.jumps) @ (rates[0] + rates[0].T).sum(axis=0)
        J_change *= np.abs(J_change) > round_off[:, None] / reach
        B_change = np.zeros(theory.B.shape)
        if terms is None:
            bend = frame.diffusion(rates).sum(axis=0) / 2 - r * down @ theory.B @ down.T
            B_change = up @ bend @ up.T / _REACH
        else:
            J_change = _WEIGHT * (J_change - terms.cubic * reach**2 / 6) * (J_change != 0)
            if np.abs(J_change).max() < _NEGLIGIBLE * damping:
                return np.zeros(len(theory.x))
        other = LinearNoise(
            theory.space, theory.x, theory.J + up @ J_change @ down, theory.B + B_change
        )
        if not np.isfinite(other.J).all() or other.eigenvalues.real.max() >= 0:
            return np.where(theory.x > 0, np.inf, 0.0)
        P = theory.power(omega)
        spectrum = largest_in_band(P, other.power(omega) - P, theory.peaks.maximum)
        variance = _relative(other.variance - theory.variance, theory.variance)
        return np.maximum(spectrum / SPECTRUM_TOLERANCE, variance / VARIANCE_TOLERANCE)

    limit, N = Limit(0.0, 0), least
    for _ in range(2 * _MOST_DOUBLINGS):
        worst, strategy = _worst(excess(N))
        if worst <= 1:
            return limit
        N *= math.sqrt(2)
        limit = Limit(N, strategy)
    return limit
