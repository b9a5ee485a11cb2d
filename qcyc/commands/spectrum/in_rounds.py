"""What `spectrum` says of the orbits of discrete generations, about which it has no theory."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.facts import mix
from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.flow.map_orbits import from_afar, in_words, leaving
from qcyc.noise.prediction import Prediction


def beyond_point(reference: ReferencePoint) -> list[str]:
    """Warnings that say where the orbits from an unstable reference point go."""
    if reference.point is None or reference.point.stability != "unstable":
        return []
    return [
        f"the orbit that leaves the fixed point {in_words(orbit)}; in discrete generations only a "
        "stable fixed point has a theory of the noise"
        for orbit in leaving(reference.mean_field, reference.point.x[None])
    ]


def rivals_of_point(prediction: Prediction, near: Array | None) -> list[str]:
    """A warning for each attractor that is no point, and that orbits from afar reach."""
    if prediction.fluctuates and prediction.basin.safe == np.inf:
        return []
    return [
        f"the fixed point is not the only attractor: the orbit through {mix(orbit.states[-1])} "
        f"{in_words(orbit)}, and the population may live there"
        for orbit in from_afar(prediction.mean_field, near)
    ]
