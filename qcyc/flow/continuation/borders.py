"""The Hopf, fold and homoclinic curves of a two-parameter family, and where nodes turn spiral.

A curve is a row for each vertex: the shares of its fixed point, then its place. Each is traced
from a seed, which is a bifurcation found on some line across the family.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.continuation.curves import CurvePoint, between, distances, start, trace
from qcyc.flow.continuation.diagram import Diagram
from qcyc.flow.continuation.equations import Equations, Fold, Hopf, Spiral, TestFunction
from qcyc.flow.continuation.family import Family
from qcyc.flow.continuation.homoclinic import loops
from qcyc.flow.equilibria.mixed import choose_rows
from qcyc.flow.equilibria.multistart import search_grid
from qcyc.flow.equilibria.stability import index
from qcyc.flow.orbits.compiled import batch
from qcyc.flow.orbits.field import Field

BORDERS = ("hopf", "fold", "homoclinic", "spiral")
_CONDITIONS = {"hopf": Hopf, "fold": Fold, "spiral": Spiral}
_STEP = 0.012
_ON_CURVE = 2e-3


class Borders(NamedTuple):
    curves: list[Array]
    special: list[tuple[str, Array]]  # cusps and Bogdanov-Takens points
    stuck: list[Array]  # where a curve could not be followed further


def crossing_lines(count: int = 5) -> list[Array]:
    """Lines across the whole family both ways, as rows of their ends.

    They avoid the edges and the middle, where a game is most often degenerate.
    """
    levels = np.linspace(0.011, 0.983, count)
    lines = [np.array([[level, 0.0], [level, 1.0]]) for level in levels]
    return lines + [line[:, ::-1] for line in lines]


def seeds(family: Family, ends: Array) -> list[tuple[str, Array]]:
    """The borders that the line between two places crosses."""
    diagram = Diagram(family.line(*ends))
    diagram.trace_points(np.linspace(0, 1, 5 + int(14 * np.abs(ends[1] - ends[0]).max())))
    diagram.trace_cycles(1e-5)
    found = [(b.kind, b.x, b.place) for b in diagram.bifurcations if b.kind in BORDERS]
    for place, x, values in diagram.branches:
        spiral = np.abs(values.imag).max(axis=1) > 1e-6 * np.abs(values).max(axis=1)
        for k in np.flatnonzero(np.diff(spiral[:-1]) & (index(values[:-2]) > 0)):
            found.append(("spiral", (x[k] + x[k + 1]) / 2, (place[k] + place[k + 1]) / 2))
    return [(kind, np.append(x, ends[0] + s * (ends[1] - ends[0]))) for kind, x, s in found]


def _conditions(family: Family, kind: str, seed: Array) -> Sequence[TestFunction]:
    if kind != "homoclinic":
        return [_CONDITIONS[kind]()]
    field = Field.at(family, *seed[-2:])
    return (
        [loop for loop in loops(field, seed[:-2]) if loop.admits(field, seed[:-2])] if field else []
    )


def trace_borders(
    family: Family, kind: str, starts: Array, known: Sequence[Array], near: Array | None
) -> Borders:
    """The curves of one kind through the seeds that lie on no known curve."""
    borders, traced = Borders([], [], []), list(known)
    for seed in starts:
        if _covered(seed, traced):
            continue
        for condition in _conditions(family, kind, seed):
            equations = Equations(family, condition)
            if first := start(equations, seed):
                break
        else:
            borders.stuck.extend([seed] * (kind != "spiral"))  # such a seed is only approximate
            continue
        if _covered(first.z, traced) or (
            kind == "spiral" and not _is_mixed(family, first.z[None], near)[0]
        ):
            continue
        curve = trace(equations, first, _STEP, 1e-6 if kind == "homoclinic" else 1e-9)
        vertices = (
            curve.vertices if kind == "homoclinic" else _with_turns(equations, curve.vertices)
        )
        traced.append(z := np.array([vertex.z for vertex in vertices]))
        borders.special.extend(_special(equations, kind, vertices))
        if kind == "spiral":
            borders.curves.extend(_stretches(z, _is_mixed(family, z, near)))
        else:
            borders.curves.append(z)
            borders.stuck.extend(curve.stuck)
    return borders


def _covered(z: Array, curves: Sequence[Array]) -> bool:
    return any(distances(z[None], curve)[0] < _ON_CURVE for curve in curves)


def _with_turns(equations: Equations, vertices: list[CurvePoint]) -> list[CurvePoint]:
    """The vertices, and one more wherever a parameter turns back."""
    sharpened = vertices[:1]
    for after in vertices[1:]:
        a, b = sharpened[-1], after
        turning = a.tangent[-2:] * b.tangent[-2:]
        if turning.min() < -1e-14:
            j = turning.argmin() - 2
            while np.abs(a.z - b.z).max() > 1e-7 and (middle := between(equations, a, b)):
                a, b = (middle, b) if middle.tangent[j] * a.tangent[j] > 0 else (a, middle)
            sharpened += [a] * (a is not sharpened[-1])
        sharpened.append(after)
    return sharpened


def _special(
    equations: Equations, kind: str, vertices: list[CurvePoint]
) -> list[tuple[str, Array]]:
    if kind == "hopf":
        ends = [
            v.z for v in (vertices[0], vertices[-1]) if np.abs(v.z[-2:] - 0.5).max() < 0.5 - 1e-5
        ]
        return [("bogdanov_takens", z) for z in ends if equations.may_end(z)]
    if kind != "fold":
        return []
    return [
        ("cusp", v.z)
        for before, v, after in zip(vertices, vertices[1:], vertices[2:], strict=False)
        if np.abs(v.tangent[-2:]).max() < 1e-3 and (v.z - before.z)[-2:] @ (after.z - v.z)[-2:] < 0
    ]


def _is_mixed(family: Family, z: Array, near: Array | None) -> Array:
    """Whether each vertex of a curve is the mixed point of its model."""
    kinetics, rows = batch([family.at(place) for place in z[:, -2:].tolist()])
    assert kinetics is not None
    points = search_grid(kinetics, rows, (len(z), 1), 16).finish()
    chosen = choose_rows(points, len(z), near)[0]
    return (chosen >= 0) & (np.abs(points.x[chosen] - z[:, :-2]).max(axis=1) < 1e-6)


def _stretches(z: Array, kept: Array) -> list[Array]:
    runs = np.split(np.arange(len(z)), np.flatnonzero(np.diff(kept)) + 1)
    return [z[rows] for rows in runs if kept[rows[0]] and len(rows) > 1]


def changes(places: Sequence[Array], marks: Array) -> Array:
    """The pairs of places (pair, end, axis) between neighbouring cells whose marks differ.

    A negative mark is unknown.
    """
    pairs = []
    for axis, offset in enumerate(np.eye(2, dtype=int)):
        along = np.moveaxis(marks, axis, 0)
        differ = (along[1:] != along[:-1]) & (along[1:] >= 0) & (along[:-1] >= 0)
        first = np.argwhere(np.moveaxis(differ, 0, axis))
        cells = np.stack([first, first + offset], axis=1)
        pairs.append(np.stack([places[0][cells[..., 0]], places[1][cells[..., 1]]], axis=-1))
    return np.concatenate(pairs)


def unexplained(
    pairs: Array, curves: Sequence[Array], tried: Sequence[Array], most: int
) -> list[Array]:
    """Short lines over some changes that no curve passes, well apart and not tried before."""
    middles, reach = (
        pairs.mean(axis=1),
        np.abs(pairs[:, 1] - pairs[:, 0]).max(axis=1, initial=0) / 2,
    )
    open_ = np.ones(len(pairs), dtype=bool)
    for curve in curves:
        for rows in np.array_split(np.flatnonzero(open_), 1 + len(pairs) // 500):
            open_[rows] = distances(middles[rows], curve[:, -2:]) > reach[rows] + _ON_CURVE
    lines: list[Array] = []
    for line in tried:
        open_ &= np.abs(middles - line.mean(axis=0)).max(axis=1, initial=0) > 0.1
    while open_.any() and len(lines) < most:
        row = np.flatnonzero(open_)[open_.sum() // 2]
        lines.append((middles[row] + 1.5 * (pairs[row] - middles[row])).clip(0, 1))
        open_ &= np.abs(middles - middles[row]).max(axis=1) > 0.1
    return lines
