"""What a picture of the flow needs: its velocity on a lattice, or beyond a plane, some orbits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.fixed_points import FixedPoint
from qcyc.flow.equilibria.starts import scattered
from qcyc.flow.orbits.compiled import CompiledKinetics
from qcyc.flow.orbits.field import Field, Orbit
from qcyc.flow.periodic.limit_sets import Landmarks
from qcyc.flow.periodic.search import near_corners
from qcyc.model import Kinetics

_DIVISIONS = {(2,): 400, (3,): 90, (2, 2): 60}  # of an edge: a line, a triangle and a square
_STEPS, _SAMPLES, _LENGTH = 150, 400, 2.5  # of an orbit
_PARTS = 4  # into which a step is cut
_TOLERANCE = 1e-7  # far below the width of a line


class Portrait(NamedTuple):
    x: Array  # (sample, M) on a lattice, or (orbit, sample, M) evenly spaced along orbits
    velocity: Array


def portrait(kinetics: Kinetics, points: Sequence[FixedPoint]) -> Portrait:
    """The flow of a model with these fixed points."""
    space = kinetics.space
    if divisions := _DIVISIONS.get(space.blocks):
        x = space.lattice([divisions] * len(space.blocks)) / divisions
        return Portrait(x, kinetics.flow(x))
    field, sinks = Field(kinetics), Landmarks.of(space, points).sink_balls()
    flow, starts = CompiledKinetics.of(kinetics).flow, [near_corners(space), scattered(space, 6, 1)]
    orbits = (field.integrate(x, _STEPS, 1.0, _TOLERANCE, sinks) for x in np.vstack(starts))
    lines = np.array([_evenly(orbit, flow(orbit.x)) for orbit in orbits])
    return Portrait(lines, flow(lines))


def _evenly(orbit: Orbit, velocity: Array) -> Array:
    """(sample, M): the orbit at equal distances, from a cubic through each step."""
    x = orbit.x
    if len(x) > 1:
        h, t = np.diff(orbit.time)[:, None, None], np.arange(_PARTS)[:, None] / _PARTS
        a, chord = x[:-1, None], np.diff(x, axis=0)[:, None]
        bow = (1 - t) * (h * velocity[:-1, None] - chord) - t * (h * velocity[1:, None] - chord)
        between = a + t * chord + t * (1 - t) * bow
        x = np.vstack(
            [*np.where((between < 0).any(axis=2, keepdims=True), a + t * chord, between), x[-1:]]
        )
    length = np.append(0, np.linalg.norm(np.diff(x, axis=0), axis=1).cumsum())
    marks = np.linspace(0, min(length[-1], _LENGTH), _SAMPLES)
    return np.column_stack([np.interp(marks, length, share) for share in x.T])
