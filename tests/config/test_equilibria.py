"""Nash equilibria and evolutionary stability, against known games and Nashpy."""

from itertools import combinations, product

import numpy as np
import pytest

from qcyc.model import Model, Payoffs, Population, Populations
from qcyc.model.equilibria import classify

THIRDS = [1 / 3] * 3


def verdict(table, x, size=2):
    model = Model(Payoffs(np.array(table, dtype=float), size), "fermi")
    return classify(model, np.array(x, dtype=float))


def rps(s):
    return [[0, -s, 1], [1, 0, -s], [-s, 1, 0]]


@pytest.mark.parametrize(
    ("table", "x", "nash", "ess"),
    [
        ([[3, 0], [5, 1]], [0, 1], True, True),
        ([[3, 0], [5, 1]], [1, 0], False, False),
        ([[3, 0], [5, 1]], [3e-8, 1 - 3e-8], True, True),
        ([[3, 0], [5, 1]], [1e-3, 1 - 1e-3], False, False),
        ([[-1.5, 2], [0, 1]], [0.4, 0.6], True, True),
        ([[3, 0], [2, 2]], [2 / 3, 1 / 3], True, False),
        (rps(0.999), THIRDS, True, True),
        (rps(1), THIRDS, True, False),
        (rps(2), THIRDS, True, False),
        ([[0, 0], [0, 0]], [1, 0], True, False),
        ([[0.1 + 0.2, 0], [0.3, 1]], [1, 0], True, False),
        ([[1, 2], [1, 1]], [1, 0], True, True),
        ([[0, 1e9], [1, 0]], [1 - 1 / (1e9 + 1), 1 / (1e9 + 1)], True, True),
        ([[1, 0, 0], [1.001, 0, 0], [0, 1e17, 1e17]], [1, 0, 0], False, False),
        # Each mutant alone is repelled. Together they win, or they hinder one another.
        ([[1, 1, 1], [1, 0, 3], [1, 3, 0]], [1, 0, 0], True, False),
        ([[1, 1, 1], [1, 0, -3], [1, -3, 0]], [1, 0, 0], True, True),
        # Zeeman's game: the centre attracts, but is not evolutionarily stable.
        ([[0, 6, -4], [-3, 0, 5], [-1, 3, 0]], THIRDS, True, False),
    ],
)
def test_known_games(table, x, nash, ess):
    assert verdict(table, x) == (nash, ess, "")


def test_group_games():
    volunteers = [[0.75, 0.75, 0.75], [1, 1, 0]]
    assert verdict(volunteers, [0.5, 0.5], 3)[:2] == (True, True)
    assert verdict(np.negative(volunteers), [0.5, 0.5], 3)[:2] == (True, False)
    assert not verdict(volunteers, [1, 0], 3).nash
    nash, ess, reason = verdict([[0, 0, 1], [0, 0, 0]], [1, 0], 3)
    assert (nash, ess) == (True, None)
    assert "higher orders" in reason


def test_stability_agrees_with_a_search_for_invaders():
    rng, found = np.random.default_rng(1), []
    mutants = np.array([n for n in product(range(25), repeat=3) if sum(n) <= 24]) / 24
    mutants = np.column_stack([mutants, 1 - mutants.sum(axis=1)])
    for x in np.array([[1, 0, 0, 0], [0.5, 0.5, 0, 0]]).repeat(60, axis=0):
        A = rng.integers(-3, 4, (4, 4)) - 2.0 * np.eye(4)
        A -= (A @ x)[:, None]  # every strategy is a best reply
        z = (mutants - x)[abs(mutants - x).max(axis=1) > 1e-9]
        found.append(bool(np.einsum("ki,ij,kj->k", z, A, z).max() < -1e-9))
        assert verdict(A, x)[:2] == (True, found[-1]), A
    assert 20 < sum(found) < 100


def indifferent(table, rows, columns):
    """The mix of these columns against which these rows earn alike, if there is one."""
    k = len(rows)
    system = np.block([[table[np.ix_(rows, columns)], -np.ones((k, 1))], [np.ones(k), 0]])
    mix = np.zeros(table.shape[1])
    mix[list(columns)] = shares = np.linalg.solve(system, np.eye(k + 1)[k])[:k]
    return mix if (shares > 0).all() else None


def rounded(points):
    return sorted(tuple(np.round(point, 7) + 0.0) for point in points)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_nashpy(seed):
    nashpy = pytest.importorskip("nashpy")
    rng = np.random.default_rng(seed)
    m, n = rng.integers(2, 5, 2)
    A, B, C = rng.normal(size=(m, n)), rng.normal(size=(m, n)), rng.normal(size=(n, n))
    faces = [(k, face) for k in range(1, 5) for face in combinations(range(n), k)]

    points = [x for _, face in faces if (x := indifferent(C, face, face)) is not None]
    known = [x for x, y in nashpy.Game(C, C.T).vertex_enumeration() if np.allclose(x, y)]
    assert rounded(x for x in points if verdict(C, x).nash) == rounded(known)

    model = Model(Populations((Population(m, {1: A}), Population(n, {0: B.T}))), "fermi")
    supports = [(rows, face) for k, face in faces for rows in combinations(range(m), k)]
    pairs = [(indifferent(B.T, cols, rows), indifferent(A, rows, cols)) for rows, cols in supports]
    points = [np.concatenate(pair) for pair in pairs if all(x is not None for x in pair)]
    known = rounded(map(np.concatenate, nashpy.Game(A, B).vertex_enumeration()))
    assert rounded(x for x in points if classify(model, x).nash) == known
    pure = [x for x in known if set(x) == {0, 1}]
    assert rounded(x for x in points if classify(model, x).ess) == pure
