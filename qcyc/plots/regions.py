"""The regions into which curves cut a grid, so that colours can end at the curves.

Positions are in units of the grid: its node (i, j) lies at the point (i, j).
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from qcyc.arrays import Array

_INSIDE = 1e-3  # curves end on the grid's edge, so lines of sight keep this far within it
_ON_A_CURVE = 0.01  # a node that near belongs to neither side
_SHORTEST = 0.1  # piece of a curve, since each costs a test of every point near it


def nearest_in_sight(
    shape: Sequence[int], across: Array, up: Array, curves: Sequence[Array]
) -> tuple[Array, Array]:
    """For each point, the nearest node that no curve parts from it; failing that, the nearest.

    Args:
        shape: The number of nodes along each axis.
        across, up: The points' positions along each axis, rising.
        curves: Each (vertex, 2).

    Returns:
        The nodes' i and their j, each (across, up).
    """
    last = np.array(shape) - 1
    axes = [np.clip(x, _INSIDE, n - _INSIDE) for x, n in zip((across, up), last, strict=True)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    chosen = np.rint(points).astype(int)
    pieces = np.concatenate([_pieces(curve) for curve in curves])
    low, high = pieces.min(axis=1) - _ON_A_CURVE, pieces.max(axis=1) + _ON_A_CURVE
    for cell in _crossed_cells(low, high, last):
        # A curve may bulge into a cell and part some points from all four of its corners.
        first, final = np.maximum(cell - 1, 0), np.minimum(cell + 2, last)
        nodes = np.array(list(product(*map(range, first, final + 1))))
        near = pieces[((high >= first) & (low <= final)).all(axis=1)]
        spans = (np.searchsorted(x, [k, k + 1]) for x, k in zip(axes, cell, strict=True))
        block = tuple(slice(*span) for span in spans)
        eyes, targets = points[block].reshape(-1, 2), np.clip(nodes, _INSIDE, last - _INSIDE)
        on_a_curve = (_distance(nodes[:, None], near[:, 0], near[:, 1]) < _ON_A_CURVE).any(axis=1)
        seen = _nearest_visible(eyes, targets, np.asarray(on_a_curve), near)
        chosen[block] = nodes[seen].reshape(chosen[block].shape)
    return chosen[..., 0], chosen[..., 1]


def _nearest_visible(eyes: Array, targets: Array, excluded: Array, pieces: Array) -> Array:
    """For each eye, the index of the nearest target that is neither excluded nor behind a piece.

    Most eyes see their nearest target, so only the others go on to try the next.
    """
    by_distance = np.linalg.norm(targets - eyes[:, None], axis=-1).argsort(axis=1, kind="stable")
    seen, searching = by_distance[:, 0].copy(), np.arange(len(eyes))
    for candidates in by_distance.T:
        tried = candidates[searching]
        behind = _cross(eyes[searching, None], targets[tried, None], pieces[:, 0], pieces[:, 1])
        hidden = excluded[tried] | behind.any(axis=1)
        seen[searching[~hidden]] = tried[~hidden]
        searching = searching[hidden]
        if not len(searching):
            break
    return seen


def _pieces(curve: Array) -> Array:
    """(piece, end, 2): the curve's chords, with vertices left out where they crowd."""
    travelled = np.append(0, np.cumsum(np.linalg.norm(np.diff(curve, axis=0), axis=1)))
    _, firsts = np.unique(travelled // _SHORTEST, return_index=True)
    kept = curve[np.union1d(firsts, [len(curve) - 1])]
    return np.stack([kept[:-1], kept[1:]], axis=1)


def _crossed_cells(low: Array, high: Array, last: Array) -> list[Array]:
    """The lowest node of each cell that meets the box round a piece of a curve."""
    first, final = (np.clip(np.floor(ends).astype(int), 0, last - 1) for ends in (low, high))
    boxes = np.unique(np.hstack([first, final + 1]), axis=0).tolist()
    cells = {cell for i, j, m, n in boxes for cell in product(range(i, m), range(j, n))}
    return [np.array(cell) for cell in sorted(cells)]


def _distance(points: Array, start: Array, end: Array) -> Array:
    """From each of the points (..., 2) to the segments from start to end (..., 2)."""
    along = end - start
    squared_length = np.vecdot(along, along)
    share = np.vecdot(points - start, along) / np.where(squared_length > 0, squared_length, 1)
    share = np.clip(share, 0, 1)
    return np.asarray(np.linalg.norm(points - start - share[..., None] * along, axis=-1))


def _cross(a: Array, b: Array, c: Array, d: Array) -> Array:
    """Whether the segments from a to b (..., 2) cross those from c to d."""
    return np.asarray(
        (_is_left(a, b, c) != _is_left(a, b, d)) & (_is_left(c, d, a) != _is_left(c, d, b))
    )


def _is_left(start: Array, end: Array, point: Array) -> Array:
    along, to_point = end - start, point - start
    return np.asarray(along[..., 0] * to_point[..., 1] > along[..., 1] * to_point[..., 0])
