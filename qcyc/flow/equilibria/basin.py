"""How far a population can stray from a stable point, and still be brought back by the flow."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.fixed_points import FixedPoint
from qcyc.flow.equilibria.scales import ends_ahead
from qcyc.flow.equilibria.starts import near_corners
from qcyc.flow.orbits.cost import compiled_if_large, terms
from qcyc.flow.orbits.uncompiled import all_arrive
from qcyc.model import Kinetics

_DECAYS = 20  # of the slowest mode, for a path to come back
_MOST_RADIANS = 2e4  # of the fastest mode, which bounds the cost next to a bifurcation
_MOST_WORK = 2e5  # directions times the terms of the flow; only dozens of strategies reach it
_INSIDE = 0.999  # of the way to a face, where a ray ends
_RADII = np.geomspace(1e-4, _INSIDE, 90)  # of the way to a face, where the flow is tried
_OPEN_REACH = 100  # times the distance to extinction: where a ray that meets no face ends
_MARGIN = 0.9  # below the first radius that fails: one step of _RADII
_EDGE_RATIO = 1.03  # to which the edge is bisected; the N that follows from it is rounded anyway
_MORE_ROUNDS = 256  # a map can be far slower away from its fixed point than beside it


@dataclass(frozen=True, eq=False)
class Basin:
    """Distances are along `axes`, the principal axes of the linear theory's covariance.

    The linear flow shrinks such a distance at every moment, so only beyond the radius at which
    the true flow stops doing so need a path be integrated.
    """

    kinetics: Kinetics
    point: FixedPoint
    axes: Array  # (M, axis)
    trusted: float = 0.0  # a distance that is already known to lie inside

    @cached_property
    def _onto(self) -> Array:
        return np.linalg.pinv(self.axes).T

    def distance(self, shares: Array) -> Array:
        """Of shares (..., M) from the point, in standard deviations of ξ."""
        return np.linalg.norm((shares - self.point.x) @ self._onto, axis=-1)

    @cached_property
    def _rays(self) -> tuple[Array, Array]:
        """Steps (ray, M) of unit distance, and how many of each reach a face, or far enough."""
        rank, space = self.axes.shape[1], self.kinetics.space
        turns = np.random.default_rng(0).normal(size=(0 if rank == 1 else 32, rank))
        # Towards each strategy's taking over its own population, or towards more of each species.
        own = (space.population[:, None] == space.population) & space.is_simplices
        corners = (np.eye(len(own)) - own * self.point.x) @ self._onto
        ways = np.vstack([turns, corners[np.abs(corners).max(axis=1) > 0]])
        stride = 1 + int(len(ways) * terms(self.kinetics) / _MOST_WORK)
        ways = ways[::stride]
        rays = np.vstack([ways, -ways]) @ self.axes.T
        rays /= self.distance(self.point.x + rays)[:, None]
        x, ends = self.point.x, ends_ahead(self.kinetics, rays)
        room = np.divide(ends - x, rays, out=np.full(rays.shape, np.inf), where=rays != 0)
        if space.is_bounded:
            return rays, room.min(axis=1)
        return rays, np.minimum(room.min(axis=1), _OPEN_REACH * self.distance(x - space.sizes(x)))

    @cached_property
    def safe(self) -> float:
        """Within this distance, the flow leads inwards at every point that was tried."""
        return self.trusted or self._first_outward(np.inf)

    def _first_outward(self, within: float) -> float:
        """As `safe`, but infinite if that is beyond `within`."""
        rays, room = self._rays
        radii = room[:, None] * _RADII
        tried = _MARGIN * radii < within
        radii, rays = radii[tried], rays[np.nonzero(tried)[0]]
        offsets = radii[:, None] * rays
        velocity = compiled_if_large(self.kinetics).flow(self.point.x + offsets) @ self._onto
        midway = offsets @ self._onto + velocity * (self.point.synchronous / 2)  # through a round
        outward = (velocity * midway).sum(axis=-1) >= 0
        return _MARGIN * float(radii[outward].min(initial=np.inf))

    def returns(self, shares: Array) -> Array:
        """Whether the flow brings each of the shares (row, M) back to the point."""
        far = self.distance(shares) > self.safe
        back = ~far
        if far.any():
            from qcyc.flow.orbits.paths import endpoints  # numba is slow to import

            modes = self.point.modes
            patience = min(_DECAYS / -modes[0].real, _MOST_RADIANS / np.abs(modes).max())
            patience += _MORE_ROUNDS * self.point.synchronous
            before = self.distance(shares[far])
            after = self.distance(endpoints(self.kinetics, shares[far], patience))
            back[far] = after < np.maximum(self.safe / 2, before / 100)
        return back

    def surely_holds_corners(self) -> bool:
        """Whether orbits from near the corners are quickly seen to come back, without numba.

        If the point is the only fixed point, those are all the orbits on which a cycle is sought.
        """
        space = self.kinetics.space
        if not space.is_simplices or self.axes.shape[1] < space.dimension:
            return False
        inside = self.safe / 2
        return all_arrive(self.kinetics, near_corners(space), lambda x: self.distance(x) < inside)

    def edge(self, within: float) -> float:
        """The least distance from which a path does not return; infinite if beyond `within`."""
        if (self.trusted or self._first_outward(within)) >= within:
            return np.inf
        rays, room = self._rays
        edge = np.inf
        for ray, limit in zip(rays, _INSIDE * room, strict=True):
            low, high = self.safe, min(within, limit, edge)
            if high > low and not self.returns(self.point.x + high * ray[None])[0]:
                while high > _EDGE_RATIO * low:
                    middle = np.sqrt(low * high)
                    back = self.returns(self.point.x + middle * ray[None])[0]
                    low, high = (middle, high) if back else (low, middle)
                edge = high
        return float(edge)
