"""Branches of fixed points along one parameter, and their Hopf, fold and branch points."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.continuation.curves import CurvePoint, between, start, trace
from qcyc.flow.continuation.equations import Equations
from qcyc.flow.continuation.family import Family
from qcyc.flow.equilibria.newton import newton
from qcyc.flow.equilibria.stability import by_real_part
from qcyc.model import Kinetics

_STEP = 1 / 40
_LOCATED = 1e-8
_NEUTRAL = 1e-12  # real parts this small beside the gradient have no sign


class Bifurcation(NamedTuple):
    kind: str
    place: float
    x: Array
    frequency: float = np.nan  # of the cycles born at a Hopf point


class Branch(NamedTuple):
    """A stretch between turning points, by rising place."""

    place: Array
    x: Array
    eigenvalues: Array  # by falling real part

    def at(self, places: Array) -> Array:
        return np.stack([np.interp(places, self.place, share) for share in self.x.T], axis=-1)

    def covers(self, places: Array) -> Array:
        return (self.place[0] <= places) & (places <= self.place[-1])


class _Sample(NamedTuple):
    vertex: CurvePoint
    eigenvalues: Array
    signs: Array

    @property
    def rising(self) -> bool:
        return bool(self.vertex.tangent[-1] > 0)


def _sample(equations: Equations, vertex: CurvePoint) -> _Sample:
    field = equations.field(vertex.z)
    assert field is not None
    gradient = field.linearise(vertex.z[:-1])[1]
    values = by_real_part(np.linalg.eigvals(field.kinetics.space.reduce(gradient)))
    decided = np.abs(values.real) > _NEUTRAL * np.abs(gradient).max()
    return _Sample(vertex, values, np.sign(values.real) * decided)


def _unresolved(samples: list[_Sample]) -> Array:
    """Which steps hold a turn or a change of sign, or bend enough to hide two changes."""
    lengths = np.linalg.norm(np.diff([s.vertex.z for s in samples], axis=0), axis=1) + 1e-300
    real, signs = (
        np.array([s.eigenvalues.real for s in samples]),
        np.array([s.signs for s in samples]),
    )
    changes = (np.diff(signs, axis=0) != 0).any(axis=1) | np.diff([s.rising for s in samples])
    bend = np.zeros(real.shape)
    with np.errstate(over="ignore", invalid="ignore"):
        slopes = np.diff(real, axis=0) / lengths[:, None]
        bend[1:-1] = np.abs(np.diff(slopes, axis=0)) / (lengths[1:] + lengths[:-1])[:, None]
        dip = np.maximum(bend[1:], bend[:-1]) * lengths[:, None] ** 2
    hidden = (np.minimum(np.abs(real[1:]), np.abs(real[:-1])) < dip) & (signs[1:] * signs[:-1] > 0)
    return (changes & (lengths > _LOCATED)) | (hidden.any(axis=1) & (lengths > 1e-5))


def _resolve(equations: Equations, vertices: list[CurvePoint]) -> list[_Sample]:
    samples = [_sample(equations, vertex) for vertex in vertices]
    failed: set[bytes] = set()
    for _ in range(30 if len(samples) > 1 else 0):
        count = len(samples)
        for k in np.flatnonzero(_unresolved(samples))[::-1]:
            a, b = samples[k].vertex, samples[k + 1].vertex
            if a.z.tobytes() in failed:
                continue
            if middle := between(equations, a, b):
                samples.insert(k + 1, _sample(equations, middle))
            else:
                failed.add(a.z.tobytes())
        if not count < len(samples) < 20 * len(vertices) + 500:
            break
    return samples


def _bifurcations(samples: list[_Sample]) -> list[Bifurcation]:
    found = []
    for mode in range(len(samples[0].signs)):
        for a, b in pairwise(sample for sample in samples if sample.signs[mode]):
            if a.signs[mode] == b.signs[mode]:
                continue
            before, after = a.eigenvalues[mode], b.eigenvalues[mode]
            z = a.vertex.z + before.real / (before - after).real * (b.vertex.z - a.vertex.z)
            frequency = min(abs(before.imag), abs(after.imag))
            # Round-off can make a pair of two real eigenvalues that pass zero together.
            if frequency > abs(before.imag - after.imag) + 1e-9 * np.abs(a.eigenvalues).max():
                found.append(Bifurcation("hopf", z[-1], z[:-1], abs(before.imag + after.imag) / 2))
            else:
                found.append(
                    Bifurcation("branch" if a.rising == b.rising else "fold", z[-1], z[:-1])
                )
    return found


def _split(samples: list[_Sample]) -> list[Branch]:
    z = np.array([sample.vertex.z for sample in samples])
    eigenvalues = np.array([sample.eigenvalues for sample in samples])
    turns = np.flatnonzero(np.diff([sample.rising for sample in samples])) + 1
    pieces = np.split(np.arange(len(z)), turns)
    if len(pieces) > 1 and (z[0] == z[-1]).all():  # a loop was cut open in mid-branch
        pieces = [np.concatenate([pieces[-1], pieces[0][1:]]), *pieces[1:-1]]
    ordered = [rows if samples[rows[0]].rising else rows[::-1] for rows in pieces]
    return [
        Branch(np.maximum.accumulate(z[rows, -1]), z[rows, :-1], eigenvalues[rows])
        for rows in ordered
        if len(pieces) == 1 or np.ptp(z[rows], axis=0).max() > 1e-5
    ]


def through(
    line: Family, x: Array, place: float
) -> tuple[list[Branch], list[Bifurcation], list[float]]:
    """The branches that folds join to a fixed point, their bifurcations, and where they stuck."""
    equations = Equations(line)
    if (first := start(equations, np.append(x, place))) is None:
        return [], [], [place]
    curve = trace(equations, first, _STEP)
    samples = _resolve(equations, curve.vertices)
    return _split(samples), _bifurcations(samples), [z[-1] for z in curve.stuck]


def crossings(
    branches: list[Branch], kinetics: Kinetics, places: Array
) -> tuple[Array, Array, Array]:
    """The branches' fixed points in a batch of models at those places: x, model and branch."""
    covered = np.reshape([branch.covers(places) for branch in branches], (-1, len(places)))
    owner, cell = np.nonzero(covered)
    guesses = [branch.at(places[rows]) for branch, rows in zip(branches, covered, strict=True)]
    guess = np.concatenate([np.zeros((0, kinetics.process.strategies)), *guesses])
    x, found = newton(kinetics, guess, cell, patience=30)
    found &= np.abs(x - guess).max(axis=1) < _STEP
    return x[found], cell[found], owner[found]


def owners(x: Array, cell: Array, known: tuple[Array, Array, Array]) -> Array:
    """The branch of each point, from `crossings`; -1 for none."""
    labels = np.full(len(x), -1)
    for model in np.intersect1d(cell, known[1]):
        rows, others = np.flatnonzero(cell == model), np.flatnonzero(known[1] == model)
        apart = np.abs(x[rows, None] - known[0][others]).max(axis=-1)
        labels[rows] = np.where(
            apart.min(axis=1) < 1e-6, known[2][others[apart.argmin(axis=1)]], -1
        )
    return labels


def unique(bifurcations: list[Bifurcation]) -> list[Bifurcation]:
    """By rising place, each once. Where curves cross, it is a branch point on all of them."""
    kept: list[Bifurcation] = []
    for new in sorted(bifurcations, key=lambda b: b.kind != "branch"):
        if not any(
            abs(new.place - old.place) < 1e-7
            and np.abs(new.x - old.x).max() < 1e-4
            and (new.kind == old.kind or (new.kind, old.kind) == ("fold", "branch"))
            for old in kept
        ):
            kept.append(new)
    return sorted(kept, key=lambda b: b.place)
