"""The engine of discrete generations: its binomial counts, its twin, and the law of a round."""

import numpy as np
import pytest
from scipy import special, stats

from qcyc.master.generations import log_generation_matrix
from qcyc.model import Model, Payoffs
from qcyc.simulation import run_block
from qcyc.simulation.generations import reference
from qcyc.simulation.lanes import binomial
from qcyc.simulation.run_spec import RunSpec

GAME = Payoffs(np.array([[1.0, 3.0, 0.5], [2.0, 1.0, 2.0], [0.7, 2.0, 1.0]]))


def spec_of(rule, N, start, samples, u=0.01, dt=1):
    kinetics = Model(GAME, rule, u, synchronous=True).kinetics(N)
    return RunSpec(kinetics, kinetics.nearest_state(np.array(start)), dt, samples, seed=3)


@pytest.mark.parametrize("variance", [12, 15, 30, 100, 200, 1000, 1e4])
@pytest.mark.parametrize("p", [1e-9, 0.01, 0.1, 0.25, 0.4, 0.5])
def test_the_series_is_within_half_of_its_bound(variance, p):
    n = np.ceil(variance / (p * (1 - p)))
    counts = np.arange(binomial.FEWEST_BY_SERIES, min(n, n * p + 12 * variance**0.5))
    below, above = stats.binom.cdf(counts - 1, n, p), stats.binom.sf(counts - 1, n, p)
    z = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
    used = abs(z) < (8.5 if variance >= binomial.SERIES_FOR_ANY_Z else 3.4)
    offset, bound = binomial.series(n * p * (1 - p), p, z[used])
    assert (abs(n * p + offset - counts[used]) < bound / 2).all()


@pytest.mark.parametrize("rule", ["wright_fisher", "logit"])
@pytest.mark.parametrize(("N", "u"), [(5, 0.1), (100, 0.01), (3000, 1e-3), (10**8, 1e-8)])
def test_runs_take_the_very_counts_of_scipys_quantiles(rule, N, u):
    spec = spec_of(rule, N, [1.0, 0.0, 0.0], 61, u)
    found = run_block.simulate(spec, range(20))["samples"]
    for run in (0, 19):
        assert np.array_equal(found[run], reference.run(spec, run, 60))


@pytest.mark.parametrize("rule", ["wright_fisher", "logit"])
def test_a_round_has_the_law_of_the_dense_matrix(rule):
    spec = spec_of(rule, 7, [0.6, 0.3, 0.1], 2)
    after = run_block.simulate(spec, range(10_000))["samples"][:, 1]
    states = spec.kinetics.space.lattice([7])
    seen = (after[:, None] == states).all(axis=2).sum(axis=0)
    expected = len(after) * np.exp(log_generation_matrix(spec.kinetics, spec.start[None])[0])
    common = expected > 5
    assert stats.chi2.sf(((seen - expected) ** 2 / expected)[common].sum(), common.sum()) > 1e-3


def test_among_1e15_players_the_bulk_is_gaussian_and_mutants_are_poisson():
    N = 10**15
    bulk = run_block.simulate(spec_of("wright_fisher", N, [0.5, 0.3, 0.2], 2), range(4000))
    n = bulk["samples"][:, 1]
    assert (n.sum(axis=1) == N).all() and 0.45 < (n[:, 0] % 2).mean() < 0.55
    fitness = GAME.table @ [0.5, 0.3, 0.2] * [0.5, 0.3, 0.2]
    p = 0.97 * fitness / fitness.sum() + 0.01
    assert stats.kstest(((n - N * p) / np.sqrt(N * p * (1 - p))).ravel(), "norm").pvalue > 1e-3
    pure = run_block.simulate(spec_of("wright_fisher", N, [1, 0, 0], 2, u=2e-15), range(4000))
    mutants = pure["samples"][:, 1, 1:].ravel()
    assert mutants.mean() == pytest.approx(2, abs=0.06)
    assert (mutants == 0).mean() == pytest.approx(np.exp(-2), abs=0.015)


def test_pauses_and_neighbours_change_no_number():
    spec = spec_of("logit", 200, [0.3, 0.3, 0.4], 50, dt=3)
    whole, block = run_block.simulate(spec, range(40)), run_block.begin(spec, range(33, 36))
    while (block["taken"] < 50).any():
        run_block._engine(spec).proceed(spec, block, 1)
    assert np.array_equal(block["samples"], whole["samples"][33:36])
