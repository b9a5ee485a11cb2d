"""What a picture of the flow needs: its velocity on a lattice, or beyond a plane, some orbits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.fixed_points import FixedPoint
from qcyc.flow.equilibria.scales import typical
from qcyc.flow.equilibria.starts import scattered
from qcyc.flow.orbits.chart import TINY
from qcyc.flow.orbits.compiled import CompiledKinetics
from qcyc.flow.orbits.field import Field, Orbit
from qcyc.flow.orbits.paths import path
from qcyc.flow.periodic.landmarks import Landmarks
from qcyc.flow.periodic.search import outer_starts
from qcyc.model import Kinetics

_DIVISIONS = {(2,): 400, (3,): 90, (2, 2): 60}  # of an edge: a line, a triangle and a square
_GRID = {1: 400, 2: 60}  # the same for any other state space, by its dimension
_ROOM, _MARGIN = 1.6, 1.25  # factors: for the orbits round a point, and then round everything
_FAR = 10.0  # times all else that is shown
_ROUND_OFF = 1e-9  # of a density that is worked out from the totals
_STEPS, _SAMPLES, _LENGTH = 150, 400, 2.5  # of an orbit
_PARTS = 4  # into which a step is cut
_TOLERANCE = 1e-7  # far below the width of a line


class Portrait(NamedTuple):
    x: Array  # (sample, M) on a lattice, or (orbit, sample, M) evenly spaced along orbits
    velocity: Array


def portrait(kinetics: Kinetics, points: Sequence[FixedPoint], loops: Sequence[Array]) -> Portrait:
    """States and their velocities, from which to draw the flow of an infinite population.

    The states fill a line or a plane, and in more dimensions lie along orbits. Where the state
    space is open, they cover the fixed `points` and the `loops` (sample, M), such as cycles.
    """
    space, landmarks = kinetics.space, Landmarks.of(kinetics.space, points)
    if space.is_simplices and (divisions := _DIVISIONS.get(space.blocks)):
        x = space.lattice([divisions] * len(space.blocks)) / divisions
        return Portrait(x, kinetics.flow(x))
    box = _box(kinetics, landmarks.x, loops)
    if space.dimension <= 2:
        x = _grid(kinetics, box)
        return Portrait(x, kinetics.flow(x))
    starts = outer_starts(kinetics, landmarks.x)
    if space.is_simplices:
        starts = np.vstack([starts, scattered(space, 6, 1)])
    elif space.has_scales:
        starts = kinetics.project(np.clip(starts, *box))
    if kinetics.process.is_synchronous:  # the orbits of the map, round by round
        lines = np.array([path(kinetics, x, np.arange(float(_SAMPLES))) for x in starts])
        return Portrait(lines, kinetics.flow(lines))
    field, flow = Field(kinetics), CompiledKinetics.of(kinetics).flow
    sinks = landmarks.sink_boxes(kinetics)
    orbits = (field.integrate(x, _STEPS, 1.0, _TOLERANCE, sinks) for x in starts)
    lines = np.array([_evenly(orbit, flow(orbit.x), box) for orbit in orbits])
    return Portrait(lines, flow(lines))


def _box(kinetics: Kinetics, fixed_points: Array, loops: Sequence[Array]) -> Array:
    """(2, M): the lowest and highest values of a picture, with room round all that it shows."""
    space, floors, ceilings = kinetics.space, kinetics.floors, kinetics.ceilings
    if not space.has_scales:
        return np.array([floors, ceilings])
    shown = [_ROOM * fixed_points, *loops]
    if kinetics.start is not None:
        orbit = Field(kinetics).integrate(kinetics.start, _STEPS, 1.0, _TOLERANCE)
        # An orbit that is still at its highest may be leaving for infinity.
        peak = orbit.x.max(axis=0)
        runs_away = (orbit.x[-1] == peak) & (peak > _FAR * np.vstack([*shown, orbit.x[0]]).max())
        shown.append(orbit.x[:1] if runs_away.any() else orbit.x)
    largest = _MARGIN * space.sizes(np.vstack(shown)).max(axis=0, initial=0.0)
    reach = np.where(largest > 0, largest, 2 * typical(kinetics))
    whole = np.isfinite(ceilings - floors) & (space.is_variable | (not space.has_densities))
    reach = np.where(whole, np.inf, reach)
    return np.array([np.maximum(-reach, floors), np.minimum(reach, ceilings)])


def _grid(kinetics: Kinetics, box: Array) -> Array:
    """(sample, M): the states on an even grid of the free species, within the state space."""
    space, centre = kinetics.space, kinetics.centre
    axes = [np.linspace(low, high, _GRID[space.dimension] + 1) for low, high in box.T[space.free]]
    free = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, space.dimension)
    x = centre + (free - centre[space.free]) @ space.lift.T
    x[:, space.free] = free
    return space.clipped(x[(space.sizes(x) >= -_ROUND_OFF * np.abs(centre)).all(axis=1)])


def _evenly(orbit: Orbit, velocity: Array, box: Array) -> Array:
    """(sample, M): the orbit at equal distances in the `box`, from a cubic through each step."""
    x = orbit.x
    if len(x) > 1:
        h, t = np.diff(orbit.time)[:, None, None], np.arange(_PARTS)[:, None] / _PARTS
        a, chord = x[:-1, None], np.diff(x, axis=0)[:, None]
        bow = (1 - t) * (h * velocity[:-1, None] - chord) - t * (h * velocity[1:, None] - chord)
        between = a + t * chord + t * (1 - t) * bow
        x = np.vstack(
            [
                *np.where((between < box[0]).any(axis=2, keepdims=True), a + t * chord, between),
                x[-1:],
            ]
        )
    length = np.append(
        0, np.linalg.norm(np.diff(x, axis=0) / (box[1] - box[0] + TINY), axis=1).cumsum()
    )
    marks = np.linspace(0, min(length[-1], _LENGTH), _SAMPLES)
    return np.column_stack([np.interp(marks, length, share) for share in x.T])
