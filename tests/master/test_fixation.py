from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp

from master.laws import generator, states_and_law
from qcyc.master.corners import Corners
from qcyc.master.fixation import Fixation, invasions
from qcyc.master.rare_mutation import hopping_law, limiting_law
from qcyc.model import Model, Payoffs
from qcyc.model.games.payoffs import co_players
from qcyc.model.rules import PAPER_RULES

IMITATION = [*PAPER_RULES, "replicator_mutator"]


def fixation(model, N):
    corners = Corners.of(model.kinetics(N))
    return Fixation.of(corners, invasions(model, N, corners))


def test_constant_selection_has_morans_closed_form():
    chance = fixation(Model(Payoffs.matrix([[1.1, 1.1], [1, 1]])), 20).probability.floats()
    assert chance[1, 0] == pytest.approx((1 - 1 / 1.1) / (1 - 1.1**-20), rel=1e-13)
    assert chance[1, 0] == pytest.approx(0.10678148, abs=5e-9)
    assert chance[0, 1] == pytest.approx((1 - 1.1) / (1 - 1.1**20), rel=1e-13)


@pytest.mark.parametrize(("N", "w", "expected"), [(20, 0.1, 0.01344143), (100, 1, 3.237741e-45)])
def test_a_cooperator_fixes_with_a_small_chance_that_is_not_zero(N, w, expected):
    model = Model(Payoffs.matrix([[2, -1], [3, 0]]), "fermi", w=w)
    assert fixation(model, N).probability.floats()[1, 0] == pytest.approx(expected, 4e-7, 0)


def test_a_million_players_keep_their_digits():
    N, (a, b, c, d) = 10**6, (2, -1, 3, 0.5)
    k = np.arange(1, N, dtype=np.longdouble)
    lead = (a * (k - 1) + b * (N - k) - c * k - d * (N - k - 1)) / (N - 1)
    expected = -logsumexp(np.append(0, -np.cumsum(lead)).astype(float)) / np.log(10)
    found = fixation(Model(Payoffs.matrix([[a, b], [c, d]]), "fermi"), N)
    assert expected < -5e5
    assert found.probability.log10()[1, 0] == pytest.approx(expected, abs=1e-7)
    # A theorem of Antal and Scheuring, and of Taylor, Iwasa and Nowak (both 2006).
    assert found.time.floats()[1, 0] == pytest.approx(found.time.floats()[0, 1], rel=1e-9)


@pytest.mark.parametrize("N", [2, 3, 50, 10**5])
def test_neutral_drift(N):
    found = fixation(Model(Payoffs.matrix(np.ones((2, 2))), "local"), N)
    assert found.probability.floats()[0, 1] == pytest.approx(1 / N, rel=1e-9)
    assert found.time.floats()[0, 1] == pytest.approx(2 * (N - 1), rel=1e-9)


def test_coexistence_takes_longer_than_a_float_can_say():
    found = fixation(Model(Payoffs.matrix([[0, 4], [4, 0]]), "fermi"), 2000)
    assert found.time.log10()[0, 1] == pytest.approx(2000 / np.log(10), rel=0.01)
    assert found.probability.floats()[0, 1] == pytest.approx((1 - np.exp(-4)) / 2, rel=1e-3)


def test_a_gap_beyond_the_range_of_exp():
    found = fixation(Model(Payoffs.matrix([[0, 0], [900, 900]]), "fermi"), 10)
    assert found.probability.log10()[1, 0] == pytest.approx(-9 * 900 / np.log(10), rel=1e-13)


def test_an_invader_with_no_fitness_never_fixes():
    found = fixation(Model(Payoffs.matrix([[3, 0], [5, 1]])), 10)
    assert found.probability.floats()[1, 0] == 0
    k = np.arange(1, 10)
    odds = np.cumprod(3 * (9 - k) / (5 * (10 - k) + k - 1))
    assert found.probability.floats()[0, 1] == pytest.approx(1 / (1 + odds.sum()))


@pytest.mark.parametrize("rule", IMITATION)
@pytest.mark.parametrize(("group_size", "exponential"), [(2, False), (2, True), (4, False)])
def test_pairs_agree_with_absorption_in_the_whole_chain(rule, group_size, exponential):
    N, rng = 7, np.random.default_rng(1)
    table = rng.uniform(0.2, 2, (3, len(co_players(group_size, 3))))
    model = Model(Payoffs(table, group_size), rule, 0.1, w=0.7, mu=0.2, exponential=exponential)
    n, Q = generator(model.without_mutation().kinetics(N))
    Q, mixed = Q.toarray(), n.max(axis=1) < N
    found = fixation(model, N)
    for resident, invader in np.argwhere(1 - np.eye(3)):
        chance = np.linalg.solve(-Q[mixed][:, mixed], Q[mixed][:, n[:, invader] == N][:, 0])
        time = np.linalg.solve(-Q[mixed][:, mixed], chance)
        (start,) = np.flatnonzero((n[mixed, resident] == N - 1) & (n[mixed, invader] == 1))
        ours = found.probability.floats()[resident, invader]
        assert ours == pytest.approx(chance[start], 1e-9)
        mean = time[start] / ours if ours else np.nan
        assert found.time.floats()[resident, invader] == pytest.approx(mean, nan_ok=True)


def limit(model, N):
    return hopping_law(model, N, fixation(model, N))


def test_the_risk_dominant_strategy_prevails():
    weights = limit(Model(Payoffs.matrix([[4, 0], [3, 2]]), "fermi"), 100).floats()
    assert weights == pytest.approx([2.6103e-23, 1], 2e-5, 0)


BIASED = np.array([[-3, 1, 2], [0, -5, 5], [4, 1, -5]])


@pytest.mark.parametrize("rule", IMITATION)
@pytest.mark.parametrize(
    "mutation",
    [{"mutation": 1e-12}, {"mu": 1e-12}, {"mutation": np.eye(3) + 1e-12 * BIASED, "mu": 1e-12}],
    ids=["u", "mu", "matrix"],
)
def test_the_stationary_law_tends_to_the_rare_mutation_limit(rule, mutation):
    model = Model(Payoffs.matrix([[3, 1, 2], [4, 1.5, 1], [2, 2, 2.5]]), rule, **mutation)
    n, p = states_and_law(model.kinetics(12))
    assert limit(model, 12).floats() == pytest.approx(p[n.max(axis=1) == 12], rel=1e-7)


def test_without_mutation_the_limit_is_that_of_a_uniform_one():
    model = Model(Payoffs.matrix([[3, 1, 2], [4, 1.5, 1], [2, 2, 2.5]]), "replicator_mutator")
    assert limit(model, 9).floats() == pytest.approx(
        limit(replace(model, mutation=0.01), 9).floats()
    )


@pytest.mark.parametrize(
    ("payoffs", "rule", "mutation"),
    [
        ([[1, 0], [0, 1.2]], "moran", "mutation"),
        ([[1, 0, 0], [0, 2, 4], [0, 4, 3]], "moran", "mutation"),  # two kinds of mutant co-operate
        ([[1, 0, 0], [0, 2, 0], [0, 0, 1.5]], "replicator_mutator", "mu"),
        ([[4, 0], [3, 2]], "smith", "mu"),
        ([[0, 3], [1, 2]], "smith", "mu"),  # the limit is mixed
        ([[3, 1, 2], [4, 1.5, 1], [2, 2, 2.5]], "fermi", "mutation"),  # of the first order
    ],
)
def test_the_law_tends_to_its_limit_at_any_order(payoffs, rule, mutation):
    def model(rate):
        return Model(Payoffs.matrix(payoffs), rule, **{mutation: rate})

    _, p = states_and_law(model(1e-40).kinetics(11))
    assert limiting_law(model(0.01), 11)[1].floats() == pytest.approx(p, rel=1e-10, abs=1e-30)


@pytest.mark.parametrize("rule", ["fermi", "moran", "local"])
def test_a_game_too_large_for_formulas_has_the_closed_forms(rule):
    M, N, rng = 90, 10, np.random.default_rng(0)
    fitness, q = rng.uniform(1, 2, M), rng.dirichlet(np.ones(M), M)
    model = Model(Payoffs.matrix(np.tile(fitness[:, None], M)), rule, q, mu=0.01)
    lead = fitness - fitness[:, None]  # [resident, invader]
    relative = lead / np.ptp(fitness)
    with np.errstate(all="ignore"):
        odds = {
            "fermi": np.exp(-lead),
            "moran": fitness[:, None] / fitness,
            "local": (1 - relative) / (1 + relative),
        }[rule]
        chance = 1 / (odds[..., None] ** np.arange(N)).sum(axis=-1) * (1 - np.eye(M))
    found = fixation(model, N)
    np.testing.assert_allclose(np.nan_to_num(found.probability.floats()), chance, 1e-9, 1e-30)
    hops, p = (q / 2 + 0.01) * chance, hopping_law(model, N, found).floats()
    np.testing.assert_allclose(p @ hops, p * hops.sum(axis=1), rtol=1e-9)
