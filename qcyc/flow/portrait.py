"""What a picture of the flow needs: its velocity on a lattice, or beyond a plane, some orbits."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.starts import scattered
from qcyc.flow.orbits.field import Field
from qcyc.flow.periodic.attractors import near_corners
from qcyc.flow.periodic.cycles import outline
from qcyc.model import Kinetics
from qcyc.model.lattice import states

_DIVISIONS = {2: 400, 3: 90}
_SAMPLES, _LENGTH = 400, 2.5  # of an orbit


def on_lattice(kinetics: Kinetics) -> tuple[Array, Array]:
    """Evenly spread shares of two or three strategies, and the flow there."""
    M = kinetics.process.strategies
    x = states(_DIVISIONS[M], M) / _DIVISIONS[M]
    return x, kinetics.flow(x)


def orbits(field: Field, sinks: Array) -> tuple[Array, Array]:
    """Shares (orbit, sample, strategy) evenly spaced along some orbits, and the flow there."""
    lines = []
    for start in np.vstack([near_corners(field.M), scattered(field.M, 6, 1)]):
        x = outline(field.kinetics, field.integrate(start, 150, 1.0, 1e-7, sinks), 4)
        length = np.append(0, np.linalg.norm(np.diff(x, axis=0), axis=1).cumsum())
        marks = np.linspace(0, min(length[-1], _LENGTH), _SAMPLES)
        lines.append(np.column_stack([np.interp(marks, length, share) for share in x.T]))
    return np.array(lines), field.kinetics.flow(np.array(lines))
