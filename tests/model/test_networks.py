"""Conserved totals and the states that have them, for random stoichiometries."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qcyc.errors import InputError
from qcyc.model import Model, Reaction, Reactions
from qcyc.model.arithmetic import cos, less, maximum, minimum, sin, total, where
from qcyc.model.conservation import conserved_totals
from qcyc.model.formula import as_formula, share
from qcyc.model.interval import Interval


def random_network(seed):
    random = np.random.default_rng(seed)
    M = int(random.integers(1, 7))
    sides = random.integers(0, 4, (random.integers(1, 6), 2, M)) * (random.random((2, M)) < 0.8)
    sides[(sides[:, 0] == sides[:, 1]).all(axis=1), 1, 0] += 1
    reactions = [
        Reaction(
            *(tuple((i, n) for i, n in enumerate(side) if n) for side in pair),
            mass_action=as_formula(random.random()),
        )
        for pair in sides.tolist()
    ]
    return Model(Reactions(M, tuple(reactions), random.integers(0, 30, M) / 7))


@settings(derandomize=True, deadline=None, max_examples=15, database=None)
@given(st.integers(0, 10**6))
def test_every_state_that_is_made_keeps_the_totals(seed):
    model = random_network(seed)
    mean_field, finite, space = model.kinetics(), model.kinetics(7), model.space
    changes, x = finite.process.changes, mean_field.sample_states()
    assert not space.totals(changes).any() and space.dimension == np.linalg.matrix_rank(changes)
    np.testing.assert_allclose(space.totals(space.lift.T), 0, atol=1e-12)
    assert len(x) and (x >= 0).all() and (x <= mean_field.ceilings * (1 + 1e-6)).all()
    x = x[x.max(axis=1) < 1e3][:50]
    counts = finite.nearest_state(x)
    assert (counts >= 0).all() and not space.totals(counts - np.rint(7 * finite.start)).any()
    T = mean_field.propensities(x)
    assert (abs(mean_field.flow(x) - T @ changes) <= 1e-13 * T @ abs(changes)).all()
    for dependent in space.commonest(x):
        np.testing.assert_allclose(space.totals(space.lift_without(dependent).T), 0, atol=1e-9)


def test_an_enzyme_has_the_totals_that_a_chemist_would_write():
    bound, made = (-1, -1, 1, 0), (1, 0, -1, 1)  # in the order E, S, C, P
    assert conserved_totals([bound, made]) == ((1, 0, 1, 0), (0, 1, 1, 1))


def test_intervals_bound_a_wave_tightly():
    random = np.random.default_rng(0)
    low = random.uniform(-20, 20, 300)
    high = low + random.exponential(1.0, 300)
    for wave in (sin, cos):
        bounds, values = wave(Interval(low, high)), wave(np.linspace(low, high, 2000))
        short = high - low < np.pi
        assert (bounds.low <= values.min(axis=0)).all() and (
            values.max(axis=0) <= bounds.high
        ).all()
        np.testing.assert_allclose(bounds.high[short], values.max(axis=0)[short], atol=1e-6)


def made_at(rate):
    """X is made at this rate, and Y at the rate 1."""
    reactions = Reaction((), ((0, 1),), as_formula(rate)), Reaction((), ((1, 1),), as_formula(1))
    return Model(Reactions(2, reactions, np.ones(2))).kinetics(100)


X, Y = share(0), share(1)


@pytest.mark.parametrize(
    "lead", [minimum(X - Y, 1e12), maximum(X - Y, -1e12), where(less(X, 9.0), X - Y, 1e12)]
)
def test_only_the_branch_taken_sets_the_round_off_of_a_comparison(lead):
    """In floats, 0.4 - 0.1 exceeds 0.3."""
    counts = np.array([[39, 10], [40, 10], [41, 10]])
    assert made_at(less(0.3, lead)).propensities(counts)[:, 0].tolist() == [0, 0, 1]


def test_a_rate_of_many_terms_is_checked():
    with pytest.raises(InputError, match="negative"):
        made_at(total(X * float(k) for k in range(1, 600)) - 1)
