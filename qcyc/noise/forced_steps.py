"""The linearised flow round a forced orbit, as a chain of steps in each of which it is constant.

A step takes J and B at its middle, and is then solved exactly, however stiff it is. The error is
a series in the square of the steps, so Richardson's extrapolation removes its first term. No step
crosses a jump in the rates.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import spherical_jn

from qcyc.arrays import Array
from qcyc.flow.forced.period_map import ForcedOrbit
from qcyc.noise.linear_noise import noise_scales
from qcyc.noise.linear_systems import sandwich, short_exponential

_SHORT = 0.02  # of the fastest time scale: a time over which Simpson's rule is exact enough
_DOUBLINGS = 64  # of the laps in a geometric series, at most
_FADED = 1e-18


class Frame(NamedTuple):
    """Coordinates for the d columns that are free and present on an orbit, each over its scale."""

    lift: Array  # (M, d): takes a displacement to that of all columns
    onto: Array  # (d, M): the reverse

    @classmethod
    def of(cls, orbit: ForcedOrbit) -> Frame:
        kinetics, space = orbit.kinetics, orbit.kinetics.space
        mean = orbit.outline.mean(axis=0)
        dependent = space.commonest(mean)
        present = np.asarray(~kinetics.on_border(orbit.outline).all(axis=0))
        present[-1] = False  # the time has no noise
        scales = noise_scales(space, mean)
        independent = np.delete(np.arange(len(mean)), dependent)
        kept = present[independent]
        lift = (space.lift_without(dependent) * scales[independent])[:, kept]
        return cls(lift, (np.eye(len(mean)) / scales)[independent[kept]])


class Solved(NamedTuple):
    """For each step, (n, d, d)."""

    propagator: Array  # Φ(h) = exp(J h)
    mean: Array  # of Φ over the step
    kick: Array  # the covariance that noise adds within it


@dataclass(frozen=True, eq=False)
class Steps:
    orbit: ForcedOrbit
    frame: Frame
    edges: Array  # (n + 1,): rising times, from 0 to the orbit's period

    def halved(self) -> Steps:
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        return Steps(self.orbit, self.frame, np.union1d(self.edges, middles))

    @cached_property
    def h(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def x(self) -> Array:
        """(n, M): the orbit at the middle of each step."""
        return self.orbit.at(self.edges[:-1] + self.h / 2)

    def jacobian(self, x: Array) -> Array:
        """(..., d, d): that of the flow at the states x (..., M), in the `frame`."""
        lift, onto = self.frame
        return onto @ np.where(lift.any(axis=1), self.orbit.kinetics.linearise(x)[1], 0) @ lift

    def noise(self, x: Array) -> Array:
        """(..., d, d): the noise matrix at the states x (..., M), in the `frame`."""
        return sandwich(self.frame.onto, self.orbit.kinetics.diffusion(x))

    @cached_property
    def J(self) -> Array:
        return self.jacobian(self.x)

    @cached_property
    def B(self) -> Array:
        return self.noise(self.x)

    @cached_property
    def solved(self) -> Solved:
        """From a very short time, doubled until it is the step."""
        reach = (np.abs(self.J).sum(axis=-1).max(axis=-1) * self.h).max()
        doublings = math.ceil(math.log2(max(reach / _SHORT, 1)))
        short, eye = (self.h / 2**doublings)[:, None, None], np.eye(self.J.shape[-1])
        half = short_exponential(self.J * short / 2)
        whole = half @ half
        mean = (eye + 4 * half + whole) / 6
        kick = short * (self.B + 4 * sandwich(half, self.B) + sandwich(whole, self.B)) / 6
        for _ in range(doublings):
            mean, kick = (mean + whole @ mean) / 2, kick + sandwich(whole, kick)
            whole = whole @ whole
        return Solved(whole, mean, kick)

    @cached_property
    def monodromy(self) -> Array:
        """(d, d): the propagator once round from t = 0."""
        product = np.eye(self.J.shape[-1])
        for propagator in self.solved.propagator:
            product = propagator @ product
        return product

    def periodic(self, kicks: Array, rank: int, omega: Array | None = None) -> Array:
        """(n + 1, ...): the periodic y at the edges, to which each step adds its `kicks` (n, ...).

        The propagator acts on each of the last `rank` axes. With `omega`, the axis before them
        runs over those frequencies, and y also turns as exp(-iωt).
        """
        spin = 0.0 if omega is None else -1j * omega.reshape(-1, *[1] * rank)

        def lap(y: Array) -> list[Array]:
            found = [y]
            for propagator, h, kick in zip(self.solved.propagator, self.h, kicks, strict=True):
                found.append(np.exp(spin * h) * carried(propagator, found[-1], rank) + kick)
            return found

        first, laps, turn = lap(0 * kicks[0])[-1], self.monodromy, np.exp(spin * self.edges[-1])
        for _ in range(_DOUBLINGS):  # the sum over all earlier laps, by Smith's doubling
            first, laps, turn = first + turn * carried(laps, first, rank), laps @ laps, turn**2
            if not _FADED < np.abs(laps).max() < 1 / _FADED:
                break
        return np.array(lap(first))

    @cached_property
    def covariance(self) -> Array:
        """(n + 1, d, d): the periodic solution of dC/dt = J C + C Jᵀ + B, at the edges."""
        return self.periodic(self.solved.kick, 2)

    def mean(self, at_edges: Array) -> Array:
        """The mean over the period of values (n + 1, ...), by the trapezoidal rule."""
        return np.tensordot(self.h, midway(at_edges), 1) / self.edges[-1]

    def cross_power(self, omega: Array, readings: Array) -> Array:
        """(ω, K, K): the mean of H B H†, for the K linear `readings` (n, K, d) of a displacement.

        H(t, ω) is the Fourier transform of their response to a kick at the time t. Within a step, Φ
        is taken as a parabola with the right ends and mean, and its transform is exact (Filon's
        method), so no frequency is too high.
        """
        (propagators, means, _), eye = self.solved, np.eye(self.J.shape[-1])
        legendre = np.stack([means, (propagators - eye) / 2, (propagators + eye) / 2 - means], 1)
        terms = (readings[:, None] @ legendre).transpose(0, 3, 2, 1)  # (n, d, K, 3)
        lengths, which = np.unique(self.h.astype(np.float32), return_inverse=True)
        angles, orders = lengths[:, None, None] * omega / 2, np.arange(3)[:, None]
        weights = (-1j) ** orders * spherical_jn(orders, angles) * np.exp(-1j * angles)
        noise = self.B * self.h[:, None, None]
        noise = (noise + np.roll(noise, 1, axis=0)) / (2 * self.edges[-1])

        def earlier(H: Array, k: int) -> Array:
            """Hᵀ (d, K, ω) at the start of the step k, from that at its end."""
            later = np.tensordot(propagators[k].T, H, 1) * np.exp(-1j * self.h[k] * omega)
            return later + self.h[k] * terms[k] @ weights[which[k]]

        backwards, H = range(len(self.h))[::-1], np.zeros((*terms.shape[1:3], len(omega)), complex)
        for k in backwards:
            H = earlier(H, k)
        turn = np.exp(-1j * omega * self.edges[-1])[:, None, None]
        H = np.linalg.solve(eye - turn * self.monodromy.T, H.transpose(2, 0, 1)).transpose(1, 2, 0)
        total = np.zeros((len(omega), H.shape[1], H.shape[1]), complex)
        for k in backwards:
            H = earlier(H, k)
            total += np.einsum("aiw,ajw->wij", np.tensordot(noise[k], H, 1), H.conj())
        return total


def carried(propagator: Array, tensor: Array, rank: int) -> Array:
    """The tensor with the propagator (d, d) applied to each of its last `rank` axes."""
    for _ in range(rank):
        tensor = np.moveaxis(tensor @ propagator.T, -1, -rank)
    return tensor


def midway(at_edges: Array) -> Array:
    return (at_edges[:-1] + at_edges[1:]) / 2


def extrapolated(coarse: Array, fine: Array) -> Array:
    """The limit of short steps, from a result and the same with its steps halved."""
    return fine + (fine - coarse) / 3
