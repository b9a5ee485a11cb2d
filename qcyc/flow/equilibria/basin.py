"""How far a population can stray from a stable point, and still be brought back by the flow."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.fixed_points import FixedPoint
from qcyc.model import Kinetics

_DECAYS = 20  # of the slowest mode, for a path to come back
_MOST_RADIANS = 2e4  # of the fastest mode, which bounds the cost next to a bifurcation


@dataclass(frozen=True, eq=False)
class Basin:
    """Distances are along `axes`, the principal axes of the linear theory's covariance.

    The linear flow shrinks such a distance at every moment, so only beyond the radius at which
    the true flow stops doing so need a path be integrated.
    """

    kinetics: Kinetics
    point: FixedPoint
    axes: Array
    trusted: float = 0.0  # a distance that is already known to lie inside

    @cached_property
    def _onto(self) -> Array:
        return np.linalg.pinv(self.axes).T

    def distance(self, shares: Array) -> Array:
        return np.linalg.norm((shares - self.point.x) @ self._onto, axis=-1)

    @cached_property
    def _rays(self) -> tuple[Array, Array]:
        """Steps of unit distance in many directions, and how many of each the simplex holds."""
        rank = self.axes.shape[1]
        turns = np.random.default_rng(0).normal(size=(0 if rank == 1 else 32, rank))
        corners = (np.eye(len(self.axes)) - self.point.x) @ self._onto
        ways = np.vstack([turns, corners[np.abs(corners).max(axis=1) > 0]])
        rays = np.vstack([ways, -ways]) @ self.axes.T
        rays /= self.distance(self.point.x + rays)[:, None]
        room = np.divide(self.point.x, -rays, out=np.full(rays.shape, np.inf), where=rays < 0)
        return rays, room.min(axis=1)

    @cached_property
    def safe(self) -> float:
        """Within this distance, the flow leads inwards at every point that was tried."""
        if self.trusted:
            return self.trusted
        rays, room = self._rays
        radii = room[:, None] * np.geomspace(1e-4, 0.999, 90)
        offsets = radii[..., None] * rays[:, None]
        velocity = self.kinetics.flow(self.point.x + offsets) @ self._onto
        outward = (velocity * (offsets @ self._onto)).sum(axis=-1) >= 0
        return 0.9 * float(radii[outward].min(initial=np.inf))

    def returns(self, shares: Array) -> Array:
        """Whether the flow brings each row back to the point."""
        far = self.distance(shares) > self.safe
        back = ~far
        if far.any():
            from qcyc.flow.orbits.paths import endpoints  # numba is slow to import

            modes = self.point.eigenvalues
            patience = min(_DECAYS / -modes[0].real, _MOST_RADIANS / np.abs(modes).max())
            before = self.distance(shares[far])
            after = self.distance(endpoints(self.kinetics, shares[far], patience))
            back[far] = after < np.maximum(self.safe / 2, before / 100)
        return back

    def edge(self, within: float) -> float:
        """The least distance from which a path does not return; infinite if beyond `within`."""
        if self.safe >= within:
            return np.inf
        rays, room = self._rays
        edge = np.inf
        for ray, limit in zip(rays, 0.999 * room, strict=True):
            low, high = self.safe, min(within, limit, edge)
            if high > low and not self.returns(self.point.x + high * ray[None])[0]:
                while high > 1.03 * low:
                    middle = np.sqrt(low * high)
                    back = self.returns(self.point.x + middle * ray[None])[0]
                    low, high = (middle, high) if back else (low, middle)
                edge = high
        return float(edge)
