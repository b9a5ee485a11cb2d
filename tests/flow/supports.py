"""The fixed points of a matrix game without mutation, by support enumeration in exact numbers."""

from fractions import Fraction
from itertools import combinations

import numpy as np
from scipy.optimize import nnls

from qcyc.flow.equilibria.fixed_points import find_fixed_points
from qcyc.model import Model, Payoffs


def _unique_solution(rows):
    """Of the augmented rows, by Gauss-Jordan elimination; None if there are none or many."""
    rows, unknowns = [list(map(Fraction, row)) for row in rows], len(rows[0]) - 1
    for k in range(unknowns):
        pivot = next((r for r in range(k, len(rows)) if rows[r][k]), None)
        if pivot is None:
            return None
        rows[k], rows[pivot] = rows[pivot], rows[k]
        rows[k] = [value / rows[k][k] for value in rows[k]]
        for r, row in enumerate(rows):
            if r != k:
                rows[r] = [a - row[k] * b for a, b in zip(row, rows[k], strict=True)]
    return None if any(row[-1] for row in rows[unknowns:]) else [row[-1] for row in rows[:unknowns]]


def subsets(items):
    return [subset for k in range(1, len(items) + 1) for subset in combinations(items, k)]


def polytopes(A):
    """For each support with fixed points: the vertices of its set of equal payoffs."""
    M, found = len(A), {}
    for support in subsets(range(M)):
        vertices = []
        for used in subsets(support):
            equal = [[A[i][j] - A[support[0]][j] for j in used] + [0] for i in support[1:]]
            shares = _unique_solution([*equal, [1] * (len(used) + 1)])
            if shares and min(shares) > 0:
                vertices.append(np.bincount(used, np.array(shares, dtype=float), M))
        if vertices and np.mean(vertices, axis=0)[list(support)].all():
            found[support] = np.array(vertices)
    return found


def within(x, vertices):
    return nnls(vertices.T, x)[1] < 1e-6


def maximal(sets):
    """Those that are no part of another. Each is one row of `fixedpoints`."""
    return {
        support: vertices
        for support, vertices in sets.items()
        if not any(
            other != support and all(within(x, more) for x in vertices)
            for other, more in sets.items()
        )
    }


def degenerate_game(rng, M):
    """Small whole payoffs, and often two equal strategies."""
    A = rng.integers(0, rng.choice([2, 3, 5]), (M, M))
    if rng.random() < 0.4:
        A[-1], A[:, -1] = A[0], A[:, 0]
        A[-1, -1] = A[0, -1] = A[0, 0]
    return A


def mismatch(A, rule):
    """How the search differs from the enumeration; empty if it does not."""
    expected = maximal(polytopes(A.tolist()))
    points = find_fixed_points(Model(Payoffs(A + 1.0), rule).kinetics()).points
    supports = [tuple(np.flatnonzero(point.x).tolist()) for point in points]
    if sorted(supports) != sorted(expected):
        return f"supports {sorted(supports)}, not {sorted(expected)}"
    for support, point in zip(supports, points, strict=True):
        vertices = expected[support]
        if not within(point.x, vertices) or (point.extent is None) != (len(vertices) == 1):
            return f"{point.x} does not stand for {vertices.tolist()}"
        if point.extent is not None and not all(within(x, point.extent) for x in vertices):
            return f"the continuum of {point.x} does not reach {vertices.tolist()}"
    return ""
