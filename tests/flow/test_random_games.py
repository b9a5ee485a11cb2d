"""What must hold for the fixed points of any game."""

import numpy as np
import pytest

from flow.helpers import integrate
from qcyc.flow.equilibria.fixed_points import find_fixed_points, find_for_each
from qcyc.flow.equilibria.multistart import search_each
from qcyc.model import Kinetics, Model, Payoffs

SMOOTH_RULES = [
    "moran",
    "linear_moran",
    "local",
    "fermi",
    "replicator_mutator",
    "replicator",
    "logit",
]


def jacobian(kinetics, x, step=1e-6):
    moves = np.column_stack([np.eye(len(x) - 1), -np.ones(len(x) - 1)]) * step
    return (kinetics.flow(x + moves) - kinetics.flow(x - moves)).T[:-1] / (2 * step)


@pytest.mark.parametrize("M", range(2, 9))
@pytest.mark.parametrize("seed", range(4))
def test_the_points_are_fixed_and_none_is_missing(M, seed):
    rng = np.random.default_rng([M, seed])
    # A heavy diagonal gives many fixed points.
    payoffs = rng.uniform(0.1, 3, (M, M)) + rng.choice([0, 2]) * np.eye(M)
    u = rng.choice([0, 1e-8, 1e-5, 1e-3, 0.02, 0.3 / M, 1 / M])
    kinetics = Model(Payoffs(payoffs), str(rng.choice(SMOOTH_RULES)), u).kinetics()
    found = find_fixed_points(kinetics)
    x = np.array([point.x for point in found.points])

    assert not found.warnings
    assert x.min() >= 0 and x.sum(axis=1) == pytest.approx(1)
    assert np.abs(kinetics.flow(x)).max() < 1e-12
    assert (np.abs(x[:, None] - x).max(axis=-1) + np.eye(len(x))).min() > 1e-7
    if u > 0:
        assert sum(np.sign(np.linalg.det(-jacobian(kinetics, point))) for point in x) == 1
    for start in rng.dirichlet(np.ones(M), 2):
        end = integrate(kinetics, start, 3000)[-1]
        if np.abs(kinetics.flow(end)).max() < 1e-9:
            assert np.abs(x - end).max(axis=1).min() < 1e-5


@pytest.mark.parametrize("rule", ["moran", "fermi"])
def test_the_quick_search_of_a_sweep_finds_as_much_whatever_the_batch(rule):
    rng = np.random.default_rng(0)
    games = rng.uniform(0.1, 9, (30, 3, 3)) + 4 * np.eye(3)
    models = [Model(Payoffs(A), rule, 10 ** rng.uniform(-5, -1)).kinetics() for A in games]
    quick = [point.x for found in find_for_each(models) for point in found.points]
    assert np.array(quick) == pytest.approx(search_each(Kinetics.stack(models)).x, abs=1e-9)
    alone = [point.x for point in find_for_each(models[:1])[0].points]
    np.testing.assert_array_equal(alone, quick[: len(alone)])
