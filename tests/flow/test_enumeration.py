"""Complete lists of fixed points, from the supports of a matrix game."""

import numpy as np
import pytest
from scipy.optimize import linprog

from flow.helpers import points
from flow.supports import subsets
from qcyc.flow.equilibria.fixed_points import find_fixed_points
from qcyc.flow.equilibria.supports import rest_sets
from qcyc.model import Model, Payoffs, StateSpace

TIED = [[0, 1, 2, 1], [2, 0, 2, 0], [2, 0, 1, 0], [1, 0, 0, 1]]


def equalises(payoffs, earners, used):
    """Whether a mix of all of `used` makes `earners` equal best replies, by a linear program."""
    gaps = (payoffs - payoffs[earners[0]])[:, used]
    # The unknowns are the shares, and the least of them.
    below = np.block([[gaps, 0 * gaps[:, :1]], [-np.eye(len(used)), np.ones((len(used), 1))]])
    equal = np.vstack([below[list(earners)], np.append(np.ones(len(used)), 0)])
    sides = np.append(np.zeros(len(earners)), 1)
    best = linprog(-np.eye(len(used) + 1)[-1], below, np.zeros(len(below)), equal, sides)
    return best.success and best.x[-1] > 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_every_nash_support_of_a_degenerate_bimatrix_is_on_a_listed_set(seed):
    A, B = np.random.default_rng(seed).integers(0, 3, (2, 3, 3))
    payoffs = np.block([[0 * A, A], [B.T, 0 * A]]).astype(float)
    expected = {
        (*rows, *(3 + j for j in columns))
        for rows in subsets(range(3))
        for columns in subsets(range(3))
        if equalises(A, rows, list(columns)) and equalises(B.T, columns, list(rows))
    }
    sets = rest_sets(StateSpace.of((3, 3)), payoffs, nash_only=True)
    assert {tuple(np.flatnonzero(x)) for x in sets.x} <= expected
    for support in map(list, expected):
        absent = ~np.isin(np.arange(6), support)
        samples = (np.atleast_2d(x if e is None else e) for x, e in zip(*sets, strict=True))
        assert any(x[~x[:, absent].any(axis=1)].any(axis=0)[support].all() for x in samples)


def test_a_game_of_coordination_has_an_equilibrium_on_every_face():
    diagonal = np.diag(np.arange(1.0, 10))
    payoffs = np.block([[0 * diagonal, diagonal], [diagonal, 0 * diagonal]])
    x = rest_sets(StateSpace.of((9, 9)), payoffs, nash_only=True).x
    weights = (x[:, :9] > 0) / np.arange(1, 10)
    assert len(x) == 2**9 - 1 and x == pytest.approx(np.tile(weights.T / weights.sum(1), (2, 1)).T)


def test_the_largest_game_has_an_odd_number_of_equilibria_whose_indices_sum_to_one():
    A = np.random.default_rng(0).random((16, 16)) + np.eye(16)
    x = rest_sets(StateSpace.of((16,)), A, nash_only=True).x
    assert ((x @ A.T).max(axis=1) - np.einsum("ki,ij,kj->k", x, A, x)).max() < 1e-12
    indices = [np.sign(np.linalg.det(A[np.ix_(s, s)])) * (-1) ** (s.sum() + 1) for s in x > 0]
    assert len(x) > 20 and sum(indices) == 1


def test_only_mutation_leaves_a_large_game_in_doubt():
    game = Payoffs(np.random.default_rng(1).random((9, 9)) + 1)
    assert not find_fixed_points(Model(game, "moran").kinetics()).warnings
    assert (
        "may be incomplete" in find_fixed_points(Model(game, "moran", 1e-4).kinetics()).warnings[0]
    )


@pytest.mark.parametrize("rule", ["bnn", "smith", {"switch": "max(other - mean, 0)"}])
def test_an_equilibrium_with_an_unused_best_reply_is_listed_once(rule):
    data, _ = points(TIED, rule)
    expected = np.array([[1, 2, 0, 0], [1, 1, 0, 1], [0, 0, 0, 3]]) / 3
    assert data.x.values == pytest.approx(expected, abs=1e-9) and data.nash.all()
