"""Branches of fixed points along one parameter."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.continuation.bifurcations import Bifurcation, Sample, crossings_of_axis, resolve
from qcyc.flow.continuation.curves import continue_curve, start
from qcyc.flow.continuation.equations import Equations
from qcyc.flow.continuation.family import Family
from qcyc.flow.equilibria.newton import newton
from qcyc.flow.equilibria.scales import Ruler
from qcyc.model import Kinetics

_STEP = 1 / 40
_SHORTEST_BRANCH = 1e-5  # a shorter piece is round-off at a turning point
_SAME = 1e-6  # two roots of one model that are this close are one


class Branch(NamedTuple):
    """A stretch between turning points, by rising s."""

    s: Array  # (vertex,)
    x: Array  # (vertex, M)
    eigenvalues: Array  # (vertex, d), as in `Sample`

    def at(self, s: Array) -> Array:
        """The shares (..., M), roughly."""
        return np.stack([np.interp(s, self.s, share) for share in self.x.T], axis=-1)

    def covers(self, s: Array) -> Array:
        return (self.s[0] <= s) & (s <= self.s[-1])


class Traced(NamedTuple):
    branches: list[Branch]
    bifurcations: list[Bifurcation]
    stuck: list[float]  # the s at which the curve could not be followed
    runaways: list[float]  # and those at which it leaves for infinity


class PointsOnBranches(NamedTuple):
    x: Array  # (point, M)
    cell: Array  # the model of each
    branch: Array
    ruler: Ruler

    def branch_of(self, x: Array, cell: Array) -> Array:
        """The branch of each of these other fixed points; -1 for none."""
        labels = np.full(len(x), -1)
        for model in np.intersect1d(cell, self.cell):
            rows, own = np.flatnonzero(cell == model), np.flatnonzero(self.cell == model)
            apart = self.ruler.apart(x[rows, None], self.x[own])
            nearest = self.branch[own[apart.argmin(axis=1)]]
            labels[rows] = np.where(apart.min(axis=1) < _SAME, nearest, -1)
        return labels


def _split_at_turns(samples: list[Sample], ruler: Ruler) -> list[Branch]:
    z = np.array([sample.point.z for sample in samples])
    eigenvalues = np.array([sample.eigenvalues for sample in samples])
    turns = np.flatnonzero(np.diff([sample.rising for sample in samples])) + 1
    pieces = np.split(np.arange(len(z)), turns)
    if len(pieces) > 1 and (z[0] == z[-1]).all():  # a loop was cut open in mid-branch
        pieces = [np.concatenate([pieces[-1], pieces[0][1:]]), *pieces[1:-1]]
    ordered = [rows if samples[rows[0]].rising else rows[::-1] for rows in pieces]
    return [
        Branch(np.maximum.accumulate(z[rows, -1]), ruler.states(z[rows, :-1]), eigenvalues[rows])
        for rows in ordered
        if len(pieces) == 1 or np.ptp(z[rows], axis=0).max() > _SHORTEST_BRANCH
    ]


def continue_point(line: Family, x: Array, s: float, equations: Equations | None = None) -> Traced:
    """Continue the fixed point x (M,) of the model at s, both ways along a line of models.

    Returns its branch and those that folds join to it, the bifurcations on them, and the s at which
    they were lost or left for infinity. `equations` may replace "the flow vanishes".
    """
    equations = equations or Equations(line)
    if (first := start(equations, line.point(x, s))) is None:
        return Traced([], [], [s], [])
    curve = continue_curve(equations, first, _STEP)
    samples = resolve(equations, curve.points)
    stuck = [z[-1] for z in curve.stuck]
    ends = curve.points[0].z, curve.points[-1].z
    runaways = [z[-1] for z in ends if line.ruler.has_run_away(line.state(z))]
    branches = _split_at_turns(samples, line.ruler)
    return Traced(branches, crossings_of_axis(samples, line.ruler), stuck, runaways)


def points_on(
    ruler: Ruler, branches: list[Branch], kinetics: Kinetics, s: Array
) -> PointsOnBranches:
    """The branches' fixed points in a batch of models, which stand at s (cell,)."""
    covered = np.reshape([branch.covers(s) for branch in branches], (-1, len(s)))
    owner, cell = np.nonzero(covered)
    guesses = [branch.at(s[rows]) for branch, rows in zip(branches, covered, strict=True)]
    guess = np.concatenate([np.zeros((0, kinetics.space.strategies)), *guesses])
    x, found = newton(kinetics, guess, cell, iterations=30)
    found &= ruler.apart(x, guess) < _STEP
    return PointsOnBranches(x[found], cell[found], owner[found], ruler)
