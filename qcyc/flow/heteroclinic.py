"""Attracting heteroclinic cycles: loops of saddles on the border of the state space.

At each saddle one absent strategy can invade, and the orbit that it starts ends at the next saddle.
The loop attracts if some product Π x_i^p_i, with every p_i > 0, falls at each of its saddles: that
is, if Σ_i p_i λ_i < 0, where λ_i is the rate at which strategy i grows there while rare. This is
the average Lyapunov function of J. Hofbauer, "Heteroclinic cycles in ecological differential
equations", Tatra Mountains Math. Publ. 4, 105 (1994). The distance of a variable from an end of its
range counts like the share of one more strategy.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.fixed_points import FixedPoint
from qcyc.flow.orbits.field import Field
from qcyc.flow.orbits.poincare import ExitReason
from qcyc.flow.periodic.cycles import outline
from qcyc.flow.periodic.landmarks import Landmarks
from qcyc.flow.periodic.search import unstable_directions
from qcyc.model import Kinetics

_STEPS, _TOLERANCE = 5000, 1e-9  # of an orbit from one saddle to the next
_ARRIVED = 1e-4  # of each share, or of its floor: the orbit is at the next saddle
_NEUTRAL = 1e-9  # a product that falls more slowly, beside the rates, may be constant


class HeteroclinicCycle(NamedTuple):
    points: list[int]  # the saddles in the order of the flow, as places in the list of points
    x: Array  # (sample, M): once round the loop


def attracting_heteroclinic_cycles(
    kinetics: Kinetics, points: Sequence[FixedPoint]
) -> list[HeteroclinicCycle]:
    """The attracting heteroclinic cycles among the fixed `points` of an infinite population.

    Each comes as its saddles and a path round them. Only saddles with one way out are considered.
    """
    growth = {
        k: rates for k, p in enumerate(points) if (rates := _invasion(kinetics, p)) is not None
    }
    candidates = _possible_successors({k: ~_borders(kinetics, points[k].x) for k in growth}, growth)
    if not candidates:
        return []
    field, floors = Field(kinetics), Landmarks.of(kinetics.space, points).floors(kinetics)
    successor, paths = {}, {}
    for saddle, others in candidates.items():
        x, targets = points[saddle].x, np.array([points[k].x for k in others])
        boxes = np.stack([targets, _ARRIVED * np.maximum(targets, floors)], axis=1)
        stays = (_borders(kinetics, x) & (growth[saddle] <= 0)).reshape(2, -1).any(axis=0)
        leaving = np.where(stays, x, next(unstable_directions(field, x)))
        orbit = field.integrate(leaving, _STEPS, 1.0, _TOLERANCE, boxes)
        if orbit.status == ExitReason.CONVERGED:
            successor[saddle] = others[
                (np.abs(targets - orbit.x[-1]) / boxes[:, 1]).max(1).argmin()
            ]
            paths[saddle] = np.vstack([x, outline(kinetics, orbit)])
    return [
        HeteroclinicCycle(loop, np.vstack([*(paths[k] for k in loop), points[loop[0]].x]))
        for loop in _loops(successor)
        if _attracts(np.array([growth[k] for k in loop]))
    ]


def _borders(kinetics: Kinetics, x: Array) -> Array:
    """(2 M,): whether each column of x (M,) is at its low end, and then each at its high end."""
    return np.tile(kinetics.on_border(x), 2) & (
        np.tile(x, 2) == np.append(kinetics.floors, kinetics.ceilings)
    )


def _invasion(kinetics: Kinetics, point: FixedPoint) -> Array | None:
    """(2 M,): the growth rate away from each of the `_borders`, if one is the only way out."""
    real, absent = point.eigenvalues.real, kinetics.on_border(point.x)
    if not (point.smooth and point.invadable and real[0] > 0 and (real[1:] < 0).all()):
        return None
    among_absent = kinetics.linearise(point.x)[1] * np.outer(absent, absent)
    rates = among_absent.diagonal()
    # Where one absent species makes another, neither has a growth rate of its own.
    if not np.array_equal(among_absent, np.diag(rates)):
        return None
    return np.tile(rates, 2) * _borders(kinetics, point.x)


def _possible_successors(
    present: dict[int, Array], growth: dict[int, Array]
) -> dict[int, list[int]]:
    """For each saddle that may lead to a loop, the saddles at which its invader's orbit may end."""
    successors = {}
    for k, rates in growth.items():
        face, invader = present[k] | (rates > 0), rates.argmax()
        successors[k] = [
            other
            for other, theirs in present.items()
            if theirs[invader] and (theirs <= face).all() and not face[growth[other].argmax()]
        ]
    while dead_ends := {k for k, others in successors.items() if not others}:
        successors = {
            k: [other for other in others if other not in dead_ends]
            for k, others in successors.items()
            if others
        }
    return successors


def _loops(successor: dict[int, int]) -> list[list[int]]:
    """The cycles of a map, each from its least member."""
    loops = []
    for first in sorted(successor):
        loop = [first]
        while (after := successor.get(loop[-1], -1)) > first and after not in loop:
            loop.append(after)
        if after == first:
            loops.append(loop)
    return loops


def _attracts(growth: Array) -> bool:
    """Whether some p ≥ 0 makes `growth` (saddle, M) times p negative at every saddle."""
    from scipy.optimize import linprog  # it is slow to import

    rates = growth / np.abs(growth).max(axis=1, keepdims=True)
    # Every p ≥ 0 with Σ p = 1 is a mixed strategy of a zero-sum game, whose value is the answer.
    saddles, M = rates.shape
    worst = linprog(
        np.append(np.zeros(M), 1.0),
        A_ub=np.column_stack([rates, -np.ones(saddles)]),
        b_ub=np.zeros(saddles),
        A_eq=[np.append(np.ones(M), 0.0)],
        b_eq=[1.0],
        bounds=[(0, None)] * M + [(None, None)],
    )
    return bool(worst.fun < -_NEUTRAL)
