"""The engine and its twin against the master equation, and against closed forms."""

import numpy as np
import pytest
from scipy import stats

from qcyc.model import Model, Payoffs
from qcyc.simulation import run_block
from qcyc.simulation.exact import reference
from verification import checks
from verification.models import model

METHODS = ["direct", "uniformised", "present"]


@pytest.mark.parametrize("method", METHODS)
def test_engine_has_the_transition_law(method):
    spec = checks.spec_of(model("matrix"), 9, method, samples=2000)
    assert checks.transitions(spec, checks.samples_of(spec, 200)) > 1e-3


@pytest.mark.parametrize(
    ("M", "N", "rule", "fitness", "w"),
    [(4, 7, "moran", "exponential", 0.6), (2, 100, "fermi", "linear", 5.0)],
)
def test_pairs_have_the_transition_law(M, N, rule, fitness, w):
    """Under strong selection, a ceiling that misses the gap between two fitnesses shows."""
    spec = checks.spec_of(model(M, rule, fitness, mu=0.01, w=w), N, "pairs", samples=1000)
    assert checks.transitions(spec, checks.samples_of(spec, 200)) > 1e-3


def test_twin_has_the_transition_law():
    spec = checks.spec_of(model("matrix"), 4, "direct", samples=1500)
    assert checks.transitions(spec, reference.simulate(spec, 0)[0][None]) > 1e-3


def test_the_check_sees_a_clock_that_is_one_percent_fast():
    spec = checks.spec_of(model("matrix"), 9, "direct", samples=20000)
    fast = checks.forced(spec, "direct", dt=spec.dt * 1.01)
    assert checks.transitions(spec, checks.samples_of(fast, 400)) < 1e-6


def constant_fitness(*fitness):
    M = len(fitness)
    return Model(Payoffs.matrix([[f] * M for f in fitness]), "moran", mutation=0.0, w=1.0)


@pytest.mark.parametrize("method", METHODS)
def test_absorbed_runs_fix_with_the_known_chance(method):
    game = constant_fitness(1.1, 1.0)
    spec = checks.spec_of(game, 20, method, start=[1, 19], dt=500.0, samples=5)
    runs = run_block.simulate(spec, range(20000))
    last = runs["samples"][:, -1, 0]
    assert set(last) == {0, 20}
    assert stats.binomtest(int((last == 20).sum()), len(last), 0.10678148).pvalue > 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_absorption_times_are_exponential_for_two_players(method):
    game = constant_fitness(1.0, 1.0)
    spec = checks.spec_of(game, 2, method, dt=1.5, samples=60)
    times = run_block.simulate(spec, range(5000))["absorbed"]
    # Each of the two events has the rate N x (1 - x) g = 1/4.
    assert stats.kstest(times, stats.expon(scale=2).cdf).pvalue > 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_a_run_that_starts_absorbed_stays_there(method):
    spec = checks.spec_of(constant_fitness(1.1, 1.0), 20, method, start=[0, 20])
    runs = run_block.simulate(spec, range(20))
    assert (runs["samples"] == [0, 20]).all()
    assert (runs["absorbed"] == 0).all() and (runs["events"] == 0).all()


@pytest.mark.parametrize("method", METHODS)
def test_the_first_sample_is_the_start_and_the_size_is_kept(method):
    n = checks.samples_of(checks.spec_of(model("matrix"), 1001, method, start=[1, 0, 1000]), 20)
    assert (n[:, 0] == [1, 0, 1000]).all()
    assert (n.sum(axis=-1) == 1001).all() and n.min() >= 0 and np.ptp(n[:, -1, 0]) > 0
