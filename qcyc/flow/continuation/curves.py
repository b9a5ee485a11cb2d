"""Curves of solutions, traced through their turning points by prediction and correction.

Each correction holds one coordinate fixed, a parameter if the curve allows. That lands exactly
on the ends of a range, and builds few models.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.continuation.equations import Equations

_STRAIGHT = np.cos(0.12)  # the most that a step may turn
_CORNER = 1e-7  # shorter steps may turn freely: Δ is a maximum, so it puts corners in curves
_CROSSING = 1e-5  # shorter steps may cross another curve; longer ones might be jumping a gap
_MOST_STEPS = 20_000


class CurvePoint(NamedTuple):
    z: Array
    tangent: Array
    orientation: float  # changes sign where another curve crosses

    def reversed(self) -> CurvePoint:
        return CurvePoint(self.z, -self.tangent, -self.orientation)


class Curve(NamedTuple):
    vertices: list[CurvePoint]
    stuck: list[Array]  # the ends at which it stopped for no known reason


def _correct(equations: Equations, guess: Array, held: int, heading: float) -> CurvePoint | None:
    """The solution that shares coordinate `held` with the guess, and heads that way in it."""
    z, M, last = guess.copy(), len(guess) - equations.parameters, np.inf
    system, sides = np.zeros((len(z), len(z))), np.zeros((len(z), 2))
    system[-1, held], sides[-1, 1] = 1.0, heading
    for iteration in range(10):
        if (evaluated := equations.evaluate(z)) is None:
            return None
        sides[:-1, 0], system[:-1], absent = evaluated
        try:
            answers = np.linalg.solve(system, sides)
        except np.linalg.LinAlgError:
            return None
        answers[:M][absent], answers[held, 0] = 0.0, 0.0
        step, tangent = answers.T
        size = np.abs(step).max()
        z -= step
        if not size < 0.2 or np.abs(z[M:] - 0.5).max() > 0.5 + 1e-12:
            return None
        z[M:] = z[M:].clip(0, 1)
        # Where the equations are nearly singular, round-off keeps the steps from shrinking.
        if size < 1e-10 or (iteration > 1 and 0.5 * last < size < 1e-7):
            break
        if iteration > 1 and size > last:
            return None
        last = size
    else:
        return None
    if z[:M].min() < -1e-17:
        return None
    z[:M] = np.maximum(z[:M], 0.0)
    if not equations.admits(z):
        return None
    return CurvePoint(z, tangent / np.linalg.norm(tangent), heading * np.linalg.slogdet(system)[0])


def _leading(equations: Equations, direction: Array) -> Array:
    """The coordinates, from the best to hold fixed to the worst."""
    weight = np.abs(direction)
    weight[-equations.parameters :] *= 3
    return np.argsort(-weight)


def start(equations: Equations, z: Array) -> CurvePoint | None:
    """The vertex at, or very near, z."""
    if (evaluated := equations.evaluate(z)) is None:
        return None
    rows = evaluated[1] / (np.abs(evaluated[1]).max(axis=1, keepdims=True) + 1e-300)
    for held in _leading(equations, np.linalg.svd(rows)[2][-1])[:3]:
        if vertex := _correct(equations, z, held, 1.0):
            return vertex
    return None


def between(equations: Equations, a: CurvePoint, b: CurvePoint) -> CurvePoint | None:
    """The vertex halfway from one to the next."""
    chord, middle = b.z - a.z, (a.z + b.z) / 2
    held = int(np.abs(chord).argmax())
    vertex = _correct(equations, middle, held, np.sign(chord[held]))
    if vertex is None or np.abs(vertex.z - middle).max() > 0.5 * abs(chord[held]):
        return None
    return vertex


def _predict_correct(equations: Equations, here: CurvePoint, h: float) -> CurvePoint | None:
    z, tangent, M = here.z, here.tangent, len(here.z) - equations.parameters
    guess, choices = z + h * tangent, _leading(equations, tangent)[: 3 if h < _CORNER else 1]
    for j in range(M, len(z)):
        if not 0 <= guess[j] <= 1:
            end = float(guess[j] > 1)
            guess, choices = z + (end - z[j]) / tangent[j] * tangent, np.array([j])
            guess[j] = end
    for held in choices:
        there = _correct(equations, guess, held, np.sign(tangent[held]) or 1.0)
        if there is None or (there.orientation != here.orientation and h > _CROSSING):
            continue
        miss = np.abs(there.z - guess).max()
        if (there.tangent @ tangent > _STRAIGHT and miss < 0.2 * h) or (
            h < _CORNER and miss < 1e-5
        ):
            return there
    return None


def _continue_one_way(
    equations: Equations, first: CurvePoint, longest: float, shortest: float
) -> tuple[list[CurvePoint], str]:
    """The vertices from the first on, and why they stop: "ended", "closed" or "stuck"."""
    vertices, h, crawled, P = [first], longest / 4, 0, equations.parameters
    while h > shortest and crawled < 100 and len(vertices) < _MOST_STEPS:
        here = vertices[-1]
        place, heading = here.z[-P:], here.tangent[-P:]
        outwards = ((place == 0) & (heading < 0)) | ((place == 1) & (heading > 0))
        if outwards.any() or equations.leaves(here.z, here.tangent):
            return vertices, "ended"
        if (there := _predict_correct(equations, here, h)) is None:
            h /= 3
            continue
        if len(vertices) > 8 and there.tangent @ first.tangent > 0.9:
            chord = np.array([here.z, there.z])
            if distances(first.z[None], chord)[0] < 0.03 * h:
                return [*vertices, first], "closed"
        vertices.append(there)
        crawled = crawled + 1 if h < 1e-3 * longest else 0
        h = min(h * (2.0 if there.tangent @ here.tangent > 0.999 else 1.1), longest)
    z = vertices[-1].z
    at_edge = np.abs(z[-P:] - 0.5).max() > 0.5 - 1e-5
    return vertices, "ended" if at_edge or equations.may_end(z) else "stuck"


def trace(equations: Equations, first: CurvePoint, longest: float, shortest: float = 1e-9) -> Curve:
    """The whole curve through a vertex, in steps between those lengths."""
    ahead, outcome = _continue_one_way(equations, first, longest, shortest)
    if outcome == "closed":
        return Curve(ahead, [])
    equations.admits(first.z)  # a condition that remembers where it was starts again from here
    behind, other = _continue_one_way(equations, first.reversed(), longest, shortest)
    ends = ((ahead[-1].z, outcome), (behind[-1].z, other))
    vertices = [vertex.reversed() for vertex in behind[:0:-1]] + ahead
    return Curve(vertices, [z for z, why in ends if why == "stuck"])


def distances(points: Array, line: Array) -> Array:
    """How far each point is from the chords that join the rows of `line`."""
    chords = np.diff(line, axis=0, append=line[-1:])
    offsets = points[:, None] - line
    along = (offsets * chords).sum(axis=-1) / ((chords**2).sum(axis=-1) + 1e-300)
    return np.linalg.norm(offsets - along.clip(0, 1)[..., None] * chords, axis=-1).min(axis=1)
