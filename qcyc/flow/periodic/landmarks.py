"""The fixed points of a model as its orbits meet them: their scales, and where they are sinks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.fixed_points import FixedPoint
from qcyc.flow.equilibria.points import Points
from qcyc.flow.orbits.chart import TINY
from qcyc.model import Kinetics, StateSpace

_SINK_RADIUS = 1e-3  # within which the flow about a sink is taken to be linear
_SINK_ROOM = 0.02  # but at most this part of the way to the next fixed point
_KINK_RADIUS = 1e-8  # an orbit that comes this close to a kink was drawn in by it


class Landmarks(NamedTuple):
    """The known fixed points of a model."""

    x: Array  # (point, M)
    eigenvalues: Array  # (point, d)
    smooth: Array  # (point,)

    @classmethod
    def of(cls, space: StateSpace, points: Points | Sequence[FixedPoint]) -> Landmarks:
        if isinstance(points, Points):
            return cls(points.x, points.eigenvalues, points.smooth)
        return cls(
            np.reshape([point.x for point in points], (-1, space.strategies)),
            np.reshape([point.eigenvalues for point in points], (-1, space.dimension)),
            np.array([point.smooth for point in points], dtype=bool),
        )

    def floors(self, kinetics: Kinetics) -> Array:
        """(M,): the least scale on which distances are measured. For shares it is 1.

        Densities have no natural unit, so each species takes its least at any fixed point.
        """
        space = kinetics.space
        if not space.has_scales:
            return np.ones(space.strategies)
        sizes = space.sizes(self.x)
        least = np.where(sizes > 0, sizes, np.inf).min(axis=0, initial=np.inf)
        least = np.where(least < np.inf, least, space.sizes(kinetics.centre) + TINY)
        return np.where(space.has_densities | space.is_variable, least, 1.0)

    def sink_boxes(self, kinetics: Kinetics, time_direction: float = 1.0) -> Array:
        """(sink, 2, M): the centre and half-widths of a box about each point that nothing leaves.

        A half-width is a small part of the point's own share, or of its floor if that is more.
        """
        holds = nothing_leaves(time_direction * self.eigenvalues) | ~self.smooth
        centres, scales = self.x[holds], np.maximum(self.x[holds], self.floors(kinetics))
        radii = np.where(self.smooth[holds], _SINK_RADIUS, _KINK_RADIUS)
        for sink, (centre, scale) in enumerate(zip(centres, scales, strict=True)):
            apart = (np.abs(self.x - centre) / scale).max(axis=1)
            radii[sink] = min(radii[sink], _SINK_ROOM * apart[apart > 0].min(initial=1.0))
        return np.stack([centres, radii[:, None] * scales], axis=1)


def nothing_leaves(eigenvalues: Array) -> Array:
    """(point,): whether each of the eigenvalues (point, d) decays, or is 0."""
    return np.asarray(((eigenvalues.real < 0) | (eigenvalues == 0)).all(axis=1))
