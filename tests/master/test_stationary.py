from decimal import Decimal

import numpy as np
import pytest
from scipy.stats import dirichlet_multinomial

from master.laws import generator, states_and_law
from qcyc.master.generator import Chain
from qcyc.master.linalg import elimination
from qcyc.master.stationary import unique_law
from qcyc.model import Model, Payoffs, Population, Transitions
from qcyc.model.arithmetic import exp, maximum
from qcyc.model.formula import share, symbol
from qcyc.model.games import GAMES, ipd
from qcyc.model.games.payoffs import co_players
from qcyc.model.rules import PAPER_RULES

IPD = ipd(**GAMES["ipd"].defaults)
IMITATION = [*PAPER_RULES, "replicator_mutator"]


@pytest.mark.parametrize("rule", PAPER_RULES)
def test_neutral_law_of_twelve_players(rule):
    n, p = states_and_law(Model(IPD, rule, 0.05, w=0).kinetics(12))
    assert n[0].tolist() == [12, 0, 0]
    assert p[0] == pytest.approx(0.0221309, abs=5e-8)


@pytest.mark.parametrize(
    ("M", "N", "u"),
    [(2, 5000, 0.2), (3, 200, 0.05), (3, 150, 1e-14), (4, 25, 0.01), (6, 7, 0.1), (16, 2, 0.01)],
)
def test_neutral_law_is_dirichlet_multinomial_in_every_state(M, N, u):
    chain = Chain.of(Model(Payoffs(np.ones((M, M))), "fermi", u).kinetics(N))
    expected = dirichlet_multinomial.logpmf(chain.states, np.full(M, N * u / (1 - M * u)), N)
    assert unique_law(chain).log10() * np.log(10) == pytest.approx(expected, abs=1e-9)


def textbook_law(chain):
    """log10 p, by dense elimination in 28-digit decimals, whose exponents reach a million."""
    size = len(chain.states)
    Q = np.full((size, size), Decimal(0))
    for s, event in np.argwhere(chain.rates.mantissa):
        scale = Decimal(2) ** int(chain.rates.exponent[s, event])
        Q[s, chain.lattice.targets[s, event]] = Decimal(chain.rates.mantissa[s, event]) * scale
    for k in range(size - 1, 0, -1):
        Q[:k, k] /= Q[k, :k].sum()
        Q[:k, :k] += np.outer(Q[:k, k], Q[k, :k])
    p = [Decimal(1)]
    for k in range(1, size):
        p.append(Q[:k, k].dot(p))
    return [float((weight / sum(p)).log10()) for weight in p]


@pytest.mark.parametrize(
    "model",
    [
        Model(IPD, "fermi", 1e-12, w=100),
        Model(IPD, "fermi", 1e-200),
        Model(IPD, "moran", 1e-30, w=12, exponential=True),
        Model(IPD, "local", mu=1e-9),
    ],
)
def test_strong_selection_and_rare_mutation_cost_no_digits(model):
    chain = Chain.of(model.kinetics(10))
    assert unique_law(chain).log10() == pytest.approx(textbook_law(chain), abs=1e-10)


def test_two_deep_basins_get_their_exact_shares():
    # With switching alone and two strategies, detailed balance gives the law as a product.
    N, model = 600, Model(Payoffs.matrix([[10, 0], [0, 10.01]]), "fermi", mu=1e-9)
    _, Q = generator(model.kinetics(N))
    ratio = np.append(0, np.cumsum(np.log10(Q.diagonal(1) / Q.diagonal(-1))))
    log_p = unique_law(Chain.of(model.kinetics(N))).log10()
    assert log_p.min() < -600
    assert log_p - log_p[0] == pytest.approx(ratio, abs=1e-9)


@pytest.mark.parametrize("seed", range(15))
def test_every_state_is_in_balance_in_a_random_game(seed):
    rng = np.random.default_rng(seed)
    M, size = int(rng.integers(2, 6)), int(rng.integers(2, 5))
    payoffs = Payoffs(rng.uniform(0.1, 3, (M, len(co_players(size, M)))), size)
    q = rng.dirichlet(np.ones(M), M)
    model = Model(payoffs, IMITATION[seed % 5], q, exponential=bool(seed % 2))
    kinetics = model.kinetics({2: 90, 3: 45, 4: 14, 5: 8}[M])
    (n, Q), (states, p) = generator(kinetics), states_and_law(kinetics)
    assert np.array_equal(n, states)
    assert p.min() > 0
    assert p.sum() == pytest.approx(1, abs=1e-14)
    assert np.abs(p @ Q / (p * Q.diagonal())).max() < 1e-12


def test_several_absorbing_states_have_no_unique_law():
    assert Chain.of(Model(IPD).kinetics(9)).closed_classes().max() == 2
    assert unique_law(Chain.of(Model(IPD).kinetics(9))) is None


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 0, 1], [1, 2, 0]])
def test_a_strategy_that_nothing_mutates_to_is_absent(order):
    q = np.array([[0.9, 0.1, 0], [0.1, 0.9, 0], [0.1, 0.1, 0.8]])[order][:, order]
    n, p = states_and_law(Model(IPD, mutation=q, w=0).kinetics(20))
    present = n[:, order.index(2)] > 0
    assert not p[present].any()
    rest = n[~present][:, [order.index(0), order.index(1)]]
    assert p[~present] == pytest.approx(dirichlet_multinomial.pmf(rest, [2.5, 2.5], 20))


def test_one_absorbing_state_takes_all():
    n, p = states_and_law(
        Model(IPD.among([0, 1]), mutation=np.array([[0.9, 0.1], [0, 1]])).kinetics(30)
    )
    assert n[p > 0].tolist() == [[0, 30]]


@pytest.mark.parametrize("w", [0.01, 3, 30, 45, 60, 100, 300])
def test_plain_floats_give_way_to_wide_ones_before_any_digit_is_lost(monkeypatch, w):
    payoffs = Payoffs(np.random.default_rng(2).uniform(0, 1, (4, 4)))
    chain = Chain.of(Model(payoffs, "fermi", mu=10.0 ** -(w / 2), w=w).kinetics(20))
    mixed = unique_law(chain).log10()
    monkeypatch.setattr(elimination, "eliminate_plainly", lambda *_: 0)
    assert mixed == pytest.approx(unique_law(chain).log10(), abs=1e-11)


def test_a_rate_too_small_for_a_float_is_not_zero_but_a_residue_is():
    A, B, k = share(0), share(1), symbol("k")
    rates = exp(-k) * A, B * maximum(0.1 * A + 0.2 * A - 0.3 * A, 0.0)
    game = Transitions((Population(2),), ((0, 1), (1, 0)), rates, ("game",) * 2)
    found = Chain.of(Model(game, parameters={"k": 2000.0}).kinetics(7)).rates
    expected = np.log10(np.arange(7, 0, -1)) - 2000 / np.log(10)
    assert found.log10()[:-1, 0] == pytest.approx(expected, abs=1e-11)
    assert not found.mantissa[:, 1].any()
