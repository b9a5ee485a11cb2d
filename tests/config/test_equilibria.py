"""Nash equilibria and evolutionary stability, against known games and Nashpy."""

from itertools import product

import nashpy
import numpy as np
import pytest

import qcyc
from qcyc.commands.fixedpoints.report import describe
from qcyc.model import Model, Payoffs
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


def rounded(points):
    return sorted(tuple(np.round(point, 7) + 0.0) for point in points)


def labelled(game, rule):
    """The points that `fixedpoints` calls Nash, and those that it calls evolutionarily stable."""
    config = {"game": game, "rule": rule, "fixedpoints": {"cycles": False}}
    case = qcyc.fixedpoints(config, jobs=1)[rule]
    return [rounded(case.x.values[case[label].values == 1]) for label in ("nash", "ess")]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_nashpy(seed):
    rng, rule = np.random.default_rng(seed), ("replicator", "fermi")[seed % 2]
    m, n = rng.integers(2, 4), rng.integers(2, 5)
    A, B, C = rng.normal(size=(m, n)), rng.normal(size=(m, n)), rng.normal(size=(n, n))
    known = [x for x, y in nashpy.Game(C, C.T).vertex_enumeration() if np.allclose(x, y)]
    assert labelled({"payoffs": C}, rule)[0] == rounded(known)
    known = rounded(map(np.concatenate, nashpy.Game(A, B).vertex_enumeration()))
    assert labelled({"bimatrix": [A, B]}, rule) == [known, [x for x in known if set(x) == {0, 1}]]


def test_a_continuum_can_be_nash_in_part():
    entry = {"game": {"bimatrix": [[[0, 0], [-1, 2]], [[2, 2], [-1, 1]]]}, "rule": "replicator"}
    result = qcyc.fixedpoints(entry | {"fixedpoints": {"cycles": False}}, jobs=1)
    along = result.groups("replicator")["continua/continuum_1"]
    assert along.nash.values.tolist() == (along.x.values[:, 2] > 2 / 3 - 1e-9).tolist()
    assert "in part" in describe(result.summary)
