"""Predictor-corrector continuation: curves of solutions, followed through their turning points.

Each correction holds one coordinate fixed, a parameter if the curve allows (local
parametrisation). That lands exactly on the ends of a range, and builds few models. See
W. Rheinboldt and J. Burkardt, "A locally parameterized continuation process", ACM Trans. Math.
Softw. 9, 215 (1983). Lengths are in z, which `equations.py` describes.
"""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.continuation.equations import Equations
from qcyc.flow.equilibria.newton import newton
from qcyc.flow.equilibria.scales import distances_to_chords
from qcyc.flow.orbits.chart import TINY
from qcyc.flow.orbits.compiled import CompiledKinetics

SHORTEST_STEP = 1e-9  # a curve that allows no longer one has ended
_MOST_TURN = np.cos(0.12)  # of the tangent in one step
_STRAIGHT = 0.999  # a step that turns less may be doubled
_MOST_MISS = 0.2  # of a step, from the predictor to the corrected point
_CORNER = 1e-7  # shorter steps may turn freely: Δ is a maximum, so it puts corners in curves
_CORNER_MISS = 1e-5  # and the corrector may then move this far
_CROSSING = 1e-5  # shorter steps may cross another curve; longer ones might be jumping a gap
_CORRECTED = 1e-10  # a last Newton step, after which the error is round-off
_STALLED = 1e-7  # or one that round-off keeps from shrinking, where the equations are near singular
_DIVERGED = 0.2  # a Newton step that leads to some other curve
_RANGE_ROUND_OFF = 1e-12  # by which s may pass an end of its range
_AT_END = 1e-5  # of a range: a curve that stops this near has reached it
_CLOSING = 0.03  # of a step: a chord that passes this near the start closes the curve
_CRAWL = 1e-3  # of the longest step; a hundred shorter ones in a row get nowhere
_KINK_JUMP = 0.03  # the longest step along a kink, where nothing else shows a change of curve
_MOST_STEPS = 20_000


class CurvePoint(NamedTuple):
    z: Array
    tangent: Array
    orientation: float  # changes sign where another curve crosses

    def reversed(self) -> CurvePoint:
        return CurvePoint(self.z, -self.tangent, -self.orientation)


class Curve(NamedTuple):
    points: list[CurvePoint]
    stuck: list[Array]  # the z of the ends at which it stopped for no known reason


class _Stop(Enum):
    ENDED = auto()
    CLOSED = auto()
    STUCK = auto()


def at_end_of_range(s: Array) -> bool:
    return bool(np.abs(s - 0.5).max() > 0.5 - _AT_END)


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
        if not size < _DIVERGED or np.abs(z[M:] - 0.5).max() > 0.5 + _RANGE_ROUND_OFF:
            return None
        z[M:] = z[M:].clip(0, 1)
        if size < _CORRECTED or (iteration > 1 and 0.5 * last < size < _STALLED):
            break
        if iteration > 1 and size > last:
            return None
        last = size
    else:
        return None
    if (root := equations.within_bounds(z)) is None or not equations.admits(root):
        return None
    orientation = heading * np.linalg.slogdet(system)[0]
    return CurvePoint(root, tangent / np.linalg.norm(tangent), orientation)


def _leading(equations: Equations, direction: Array) -> Array:
    """The coordinates, from the best to hold fixed to the worst."""
    weight = np.abs(direction)
    weight[-equations.parameters :] *= 3
    return np.argsort(-weight)


def start(equations: Equations, z: Array) -> CurvePoint | None:
    """The point of the curve at, or very near, z."""
    if equations.at_kink(z):
        return CurvePoint(z, np.eye(len(z))[-1], 1.0)
    if (evaluated := equations.evaluate(z)) is None:
        return None
    rows = evaluated.matrix / (np.abs(evaluated.matrix).max(axis=1, keepdims=True) + TINY)
    for held in _leading(equations, np.linalg.svd(rows)[2][-1])[:3]:
        if point := _correct(equations, z, held, 1.0):
            return point
    return None


def between(equations: Equations, a: CurvePoint, b: CurvePoint) -> CurvePoint | None:
    """The point of the curve halfway from one to the next."""
    chord, middle = b.z - a.z, (a.z + b.z) / 2
    held = int(np.abs(chord).argmax())
    point = _correct(equations, middle, held, np.sign(chord[held]))
    if point is None or np.abs(point.z - middle).max() > 0.5 * abs(chord[held]):
        return None
    return point


def _predict_correct(equations: Equations, here: CurvePoint, h: float) -> CurvePoint | None:
    """One step of length h along the tangent and back to the curve; None if h is too long."""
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
        smooth = there.tangent @ tangent > _MOST_TURN and miss < _MOST_MISS * h
        if smooth or (h < _CORNER and miss < _CORNER_MISS):
            return there
    return None


def _step_along_kink(equations: Equations, here: CurvePoint, h: float) -> CurvePoint | None:
    """As `_predict_correct`, by a step in s alone. The chord stands in for the tangent."""
    heading = np.sign(here.tangent[-1]) or 1.0
    s = float(np.clip(here.z[-1] + heading * h, 0, 1))
    if (kinetics := equations.family.at([s])) is None:
        return None
    before = equations.family.state(here.z)
    (x,), (found,) = newton(CompiledKinetics.of(kinetics), before[None], iterations=12)
    z = equations.family.point(x, s)
    if not found or np.abs(chord := z - here.z).max() > _KINK_JUMP:
        return None
    if not equations.at_kink(z):
        return _correct(equations, z, len(x), heading)
    return CurvePoint(z, chord / np.linalg.norm(chord), here.orientation)


def _continue_one_way(
    equations: Equations, first: CurvePoint, longest: float, shortest: float
) -> tuple[list[CurvePoint], _Stop]:
    """The points from the first on, and why they stop."""
    points, h, crawled, P = [first], longest / 4, 0, equations.parameters
    at_kink = equations.at_kink(first.z)
    while h > shortest and crawled < 100 and len(points) < _MOST_STEPS:
        here = points[-1]
        s, heading = here.z[-P:], here.tangent[-P:]
        outwards = ((s == 0) & (heading < 0)) | ((s == 1) & (heading > 0))
        if outwards.any() or (not at_kink and equations.leaves(here.z, here.tangent)):
            return points, _Stop.ENDED
        step = _step_along_kink if at_kink else _predict_correct
        if (there := step(equations, here, h)) is None:
            h /= 3
            continue
        if len(points) > 8 and there.tangent @ first.tangent > 0.9:
            chord = np.array([here.z, there.z])
            if distances_to_chords(first.z[None], chord)[0] < _CLOSING * h:
                return [*points, first], _Stop.CLOSED
        points.append(there)
        at_kink = equations.at_kink(there.z)
        crawled = crawled + 1 if h < _CRAWL * longest else 0
        h = min(h * (2.0 if there.tangent @ here.tangent > _STRAIGHT else 1.1), longest)
    z = points[-1].z
    return points, _Stop.ENDED if at_end_of_range(z[-P:]) or equations.may_end(z) else _Stop.STUCK


def continue_curve(
    equations: Equations, first: CurvePoint, longest: float, shortest: float = SHORTEST_STEP
) -> Curve:
    """Follow the solutions of the `equations` both ways from the point `first`.

    Steps in z are from `shortest` to `longest`. A curve ends where it closes, or leaves the range
    of a parameter or the state space. Any other end is listed in the result as `stuck`.
    """
    ahead, outcome = _continue_one_way(equations, first, longest, shortest)
    if outcome is _Stop.CLOSED:
        return Curve(ahead, [])
    equations.admits(first.z)  # a test function that remembers where it was starts again from here
    behind, other = _continue_one_way(equations, first.reversed(), longest, shortest)
    ends = ((ahead[-1].z, outcome), (behind[-1].z, other))
    points = [point.reversed() for point in behind[:0:-1]] + ahead
    return Curve(points, [z for z, why in ends if why is _Stop.STUCK])
