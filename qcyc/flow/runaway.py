"""Whether the flow of an open network leaves for infinity."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.destination import destination
from qcyc.flow.orbits.chart import SMALLEST_SHARE
from qcyc.flow.orbits.field import Field
from qcyc.flow.orbits.paths import Fate
from qcyc.flow.periodic.landmarks import Landmarks
from qcyc.flow.periodic.search import outer_starts, unstable_directions
from qcyc.model import Kinetics

FEW_STARTS = 3  # enough for a model in which nothing is stable, so that most states run away
_RARE = 1e-3  # of a species' least density at any fixed point: it is then present, but rare


def runaway_start(kinetics: Kinetics, landmarks: Landmarks, most: int = 16) -> Array | None:
    """A state (M,) from which some density grows without bound, if one of so many starts is one.

    `game.start` is tried first. Every other start has all species present, so a prey that would
    multiply for ever only if it had no predators does not count.
    """
    if np.isfinite(kinetics.ceilings - kinetics.floors).all():
        return None
    for start in islice(_starts(kinetics, landmarks), most):
        end = destination(kinetics, start)
        underflowed = (start > 0) & (np.abs(end.x) < SMALLEST_SHARE)
        if end.fate == Fate.UNBOUNDED:
            would_return = kinetics.linearise(end.x)[1].diagonal()[underflowed] > 0
            if not would_return.any():
                return start
    return None


def _starts(kinetics: Kinetics, landmarks: Landmarks) -> Iterator[Array]:
    first, *others = outer_starts(kinetics, landmarks.x)
    yield first
    field, rare = Field(kinetics), _RARE * landmarks.floors(kinetics)
    for x in landmarks.x[landmarks.smooth & (landmarks.eigenvalues.imag == 0)[:, 0]]:
        for start in unstable_directions(field, x):
            yield kinetics.project(np.where(start != 0, start, rare))
    yield from others
