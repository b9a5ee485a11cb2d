"""The curves of bifurcations of a two-parameter family, and where nodes turn spiral.

A curve is an array (vertex, M + 2) of points z: the marks of a fixed point, then s. Each is
continued from a seed, which is a bifurcation found on some line across the family.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.continuation.curves import (
    SHORTEST_STEP,
    CurvePoint,
    at_end_of_range,
    between,
    continue_curve,
    start,
)
from qcyc.flow.continuation.diagram import Diagram
from qcyc.flow.continuation.equations import Equations
from qcyc.flow.continuation.family import Family
from qcyc.flow.continuation.homoclinic import loops
from qcyc.flow.continuation.singularities import (
    Flip,
    Fold,
    Hopf,
    Invasion,
    NeimarkSacker,
    Spiral,
    TestFunction,
    is_invasion_threshold,
)
from qcyc.flow.equilibria.kinds import index
from qcyc.flow.equilibria.mixed import choose_rows
from qcyc.flow.equilibria.multistart import search_grid
from qcyc.flow.equilibria.scales import distances_to_chords
from qcyc.flow.orbits.compiled import compile_batch

BORDERS = ("hopf", "fold", "branch", "homoclinic", "spiral", "neimark_sacker", "flip")
_TESTS = {
    "hopf": Hopf,
    "fold": Fold,
    "spiral": Spiral,
    "neimark_sacker": NeimarkSacker,
    "flip": Flip,
}
_STEP = 0.012
_SHORTEST_LOOP_STEP = 1e-6  # each step of a homoclinic curve integrates many orbits
_SHORTEST_CYCLE_STEP = 1e-5  # enough to bring a cycle within reach of its homoclinic orbit
_ON_CURVE = 2e-3  # the most that a curve strays from its chords
_ROTATES = 1e-6  # an imaginary part, beside the largest eigenvalue, that is not round-off
_TURNS = -1e-14  # a product of two tangents' components that is negative beyond round-off
_TURN_LOCATED = 1e-7
_CUSP = 1e-3  # both parameters stand still there: this is the most that either has in the tangent
_SAME = 1e-6  # two roots of one model that are this close are one
_LINES = 5  # each way across the family, on which seeds are first sought
_APART = 0.1  # in s, between the short lines that look for a missing curve


class Marked(NamedTuple):
    kind: str
    z: Array


class Borders(NamedTuple):
    curves: list[Array]
    special: list[Marked]  # cusps and Bogdanov-Takens points
    stuck: list[Array]  # the z at which a curve could not be followed further


def crossing_lines() -> list[Array]:
    """Lines (end, axis) across the whole family both ways.

    They avoid the edges and the middle, where a game is most often degenerate.
    """
    levels = np.linspace(0.011, 0.983, _LINES)
    lines = [np.array([[level, 0.0], [level, 1.0]]) for level in levels]
    return lines + [line[:, ::-1] for line in lines]


def seeds(family: Family, ends: Array) -> list[Marked]:
    """The borders that a line (end, axis) crosses."""
    diagram = Diagram(family.line(*ends))
    diagram.trace_points(np.linspace(0, 1, 5 + int(14 * np.abs(ends[1] - ends[0]).max())))
    diagram.trace_cycles(_SHORTEST_CYCLE_STEP, doublings=0)
    found = [(b.kind, b.x, b.s) for b in diagram.bifurcations if b.kind in BORDERS]
    for s, x, values in diagram.branches:
        turning = np.abs(values.imag) * (np.abs(values.imag) != np.pi)  # π: a negative multiplier
        spiral = turning.max(axis=1) > _ROTATES * np.abs(values).max(axis=1)
        for k in np.flatnonzero(np.diff(spiral[:-1]) & (index(values[:-2]) > 0)):
            found.append(("spiral", (x[k] + x[k + 1]) / 2, (s[k] + s[k + 1]) / 2))
    return [
        Marked(kind, family.point(x, ends[0] + s * (ends[1] - ends[0]))) for kind, x, s in found
    ]


def _tests(family: Family, kind: str, seed: Array) -> Sequence[TestFunction]:
    if kind in _TESTS:
        return [_TESTS[kind]()]
    field, x = family.vector_field(*seed[-2:]), family.state(seed)
    if kind == "branch":
        return [Invasion(field.kinetics.on_border(x))] if field else []
    return [loop for loop in loops(field, x) if loop.admits(field, x)] if field else []


def trace_borders(
    family: Family, kind: str, starts: Array, known: Sequence[Array], near: Array | None
) -> Borders:
    """Continue the curves of one `kind` in BORDERS through a two-parameter family.

    A curve is begun at each of `starts` (seed, M + 2) that lies neither on a `known` curve nor on
    one just traced. A `spiral` border is kept only for the point that is studied, as `near` (M,)
    picks it. Returns the curves, their special points, and where any could not be followed.
    """
    borders, traced = Borders([], [], []), list(known)
    for seed in starts:
        if _covered(seed, traced) or (
            kind == "branch" and not _is_threshold(family, seed[None])[0]
        ):
            continue
        for test in _tests(family, kind, seed):
            equations = Equations(family, test)
            if first := start(equations, seed):
                break
        else:
            if kind != "spiral":  # whose seeds are only approximate
                borders.stuck.append(seed)
            continue
        if _covered(first.z, traced) or (
            kind == "spiral" and not _is_mixed(family, first.z[None], near)[0]
        ):
            continue
        loop = kind == "homoclinic"
        curve = continue_curve(
            equations, first, _STEP, _SHORTEST_LOOP_STEP if loop else SHORTEST_STEP
        )
        points = curve.points if loop else _with_turns(equations, curve.points)
        traced.append(z := np.array([point.z for point in points]))
        borders.special.extend(_special(equations, kind, points))
        if kind == "spiral":
            borders.curves.extend(_stretches(z, _is_mixed(family, z, near)))
        elif kind == "branch":
            borders.curves.extend(_stretches(z, _is_threshold(family, z)))
        else:
            borders.curves.append(z)
            borders.stuck.extend(curve.stuck)
    return borders


def _covered(z: Array, curves: Sequence[Array]) -> bool:
    return any(distances_to_chords(z[None], curve)[0] < _ON_CURVE for curve in curves)


def _with_turns(equations: Equations, points: list[CurvePoint]) -> list[CurvePoint]:
    """The points, and one more wherever a parameter turns back."""
    sharpened = points[:1]
    for after in points[1:]:
        a, b = sharpened[-1], after
        turning = a.tangent[-2:] * b.tangent[-2:]
        if turning.min() < _TURNS:
            j = turning.argmin() - 2
            while np.abs(a.z - b.z).max() > _TURN_LOCATED and (middle := between(equations, a, b)):
                a, b = (middle, b) if middle.tangent[j] * a.tangent[j] > 0 else (a, middle)
            if a is not sharpened[-1]:
                sharpened.append(a)
        sharpened.append(after)
    return sharpened


def _special(equations: Equations, kind: str, points: list[CurvePoint]) -> list[Marked]:
    if kind == "hopf":
        ends = [p.z for p in (points[0], points[-1]) if not at_end_of_range(p.z[-2:])]
        return [Marked("bogdanov_takens", z) for z in ends if equations.may_end(z)]
    if kind != "fold":
        return []
    return [
        Marked("cusp", p.z)
        for before, p, after in zip(points, points[1:], points[2:], strict=False)
        if np.abs(p.tangent[-2:]).max() < _CUSP and (p.z - before.z)[-2:] @ (after.z - p.z)[-2:] < 0
    ]


def _is_mixed(family: Family, z: Array, near: Array | None) -> Array:
    """Whether each point of a curve is the mixed point of its model."""
    kinetics, rows = compile_batch([family.at(s) for s in z[:, -2:].tolist()])
    assert kinetics is not None
    points = search_grid(kinetics, rows, (len(z), 1), 16).finish()
    chosen = choose_rows(kinetics, points, len(z), near).row
    return (chosen >= 0) & (family.ruler.apart(points.x[chosen], family.state(z)) < _SAME)


def _is_threshold(family: Family, z: Array) -> Array:
    """Whether each point of a curve is one at which a stable point is about to be invaded."""
    fields = (family.vector_field(*s) for s in z[:, -2:].tolist())
    pairs = zip(fields, family.state(z), strict=True)
    return np.array([field is not None and is_invasion_threshold(field, x) for field, x in pairs])


def _stretches(z: Array, kept: Array) -> list[Array]:
    runs = np.split(np.arange(len(z)), np.flatnonzero(np.diff(kept)) + 1)
    return [z[rows] for rows in runs if kept[rows[0]] and len(rows) > 1]


def changes(s: Sequence[Array], marks: Array) -> Array:
    """(pair, end, axis): the s of neighbouring cells whose marks differ; negative is unknown."""
    pairs = []
    for axis, offset in enumerate(np.eye(2, dtype=int)):
        along = np.moveaxis(marks, axis, 0)
        differ = (along[1:] != along[:-1]) & (along[1:] >= 0) & (along[:-1] >= 0)
        first = np.argwhere(np.moveaxis(differ, 0, axis))
        cells = np.stack([first, first + offset], axis=1)
        pairs.append(np.stack([s[0][cells[..., 0]], s[1][cells[..., 1]]], axis=-1))
    return np.concatenate(pairs)


def unexplained(
    pairs: Array, curves: Sequence[Array], tried: Sequence[Array], most: int
) -> list[Array]:
    """Short lines over some `changes` that no curve passes, well apart and not tried before."""
    middles = pairs.mean(axis=1)
    reach = np.abs(pairs[:, 1] - pairs[:, 0]).max(axis=1, initial=0) / 2
    remaining = np.ones(len(pairs), dtype=bool)
    for curve in curves:
        for rows in np.array_split(np.flatnonzero(remaining), 1 + len(pairs) // 500):
            remaining[rows] = (
                distances_to_chords(middles[rows], curve[:, -2:]) > reach[rows] + _ON_CURVE
            )
    lines: list[Array] = []
    for line in tried:
        remaining &= np.abs(middles - line.mean(axis=0)).max(axis=1, initial=0) > _APART
    while remaining.any() and len(lines) < most:
        row = np.flatnonzero(remaining)[remaining.sum() // 2]
        lines.append((middles[row] + 1.5 * (pairs[row] - middles[row])).clip(0, 1))
        remaining &= np.abs(middles - middles[row]).max(axis=1) > _APART
    return lines
