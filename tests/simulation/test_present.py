"""The engine for the strategies present, against the master equation and closed forms."""

import numpy as np
import pytest
from scipy import stats

from master.laws import generator
from qcyc.errors import JobError
from qcyc.model import Model, Payoffs, Rule, rules
from qcyc.model.arithmetic import equal, less, maximum
from qcyc.model.formula import as_formula, share
from qcyc.simulation import passage_block, run_block
from qcyc.simulation.passage_spec import End, PassageSpec
from verification import checks
from verification.models import among_many

ODD_RULE = {"imitate": "0.05 + share*exp(-(other - own - 0.5)^2) + 0.1*(other > mean)"}


def constant_fitness(fitness, rule="moran", **options):
    return Model(Payoffs(np.repeat(np.array(fitness)[:, None], len(fitness), 1)), rule, **options)


def passages(model, N, start, conditions, runs, **options):
    spec = PassageSpec(
        model.kinetics(N), np.array(start), tuple(map(as_formula, conditions)), **options
    )
    spec.__dict__["method"] = "present"
    block = passage_block.begin(spec, range(runs))
    passage_block.fill(spec, block)
    return block


@pytest.mark.parametrize(
    ("kind", "rule", "fitness"),
    [
        ("uniform", "moran", "exponential"),
        ("matrices", ODD_RULE, "linear"),
        ("populations", "local", "linear"),
        ("pairs", "fermi", "linear"),
    ],
)
def test_runs_have_the_transition_law(kind, rule, fitness):
    spec = checks.spec_of(*among_many(kind, rule, fitness), "present", samples=3000)
    assert checks.transitions(spec, checks.samples_of(spec, 100)) > 1e-3


def test_pauses_windows_and_neighbours_change_nothing():
    spec = checks.spec_of(*among_many("uniform"), "present", dt=900.0, samples=12, burn_in=1.3)
    whole, parts = run_block.simulate(spec, range(9)), []
    state = run_block.begin(spec, range(5, 9), window=5)
    while True:
        while (state["taken"] < state["first"] + state["samples"].shape[1]).any():
            run_block._engine(spec).proceed(spec, state, 1)
            state = {name: array.copy() for name, array in state.items()}
        parts.append(state["samples"])
        if not run_block.slide(spec, state):
            break
    np.testing.assert_array_equal(np.concatenate(parts, axis=1), whole["samples"][5:])
    np.testing.assert_array_equal(state["events"], whole["events"][5:])


def test_a_mutant_among_a_thousand_strategies_fixes_with_the_known_chance():
    fitness, start = np.ones(1024), np.zeros(1024, int)
    fitness[700], start[[700, 31]] = 1.1, (1, 49)
    fixations = [equal(share(i), 1.0) for i in range(1024)]
    block = passages(constant_fitness(fitness), 50, start, fixations, 4000)
    assert (block["end"] == End.MET).all()
    wins, chance = int((block["n"][:, 700] == 50).sum()), (1 - 1 / 1.1) / (1 - 1.1**-50)
    assert stats.binomtest(wins, 4000, chance).pvalue > 1e-3


def test_neutral_drift_among_many_has_the_known_diversity():
    """Two players differ with a chance H that u raises and that copying lowers."""
    M, N, u = 200, 60, 0.001
    spec = checks.spec_of(constant_fitness(np.ones(M), mutation=u), N, dt=20.0, burn_in=300.0)
    n = checks.samples_of(checks.forced(spec, None, samples=200), 20)
    unlike = (1 - (n * (n - 1)).sum(axis=-1) / (N * (N - 1))).mean(axis=1)
    kept = 1 - M * u
    expected = (1 - kept) * (1 - 1 / M) / (1 - kept * (N - 1) / N)
    assert spec.exact_method == "present"
    assert stats.ttest_1samp(unlike, expected).pvalue > 1e-3


@pytest.mark.parametrize(
    ("kind", "start"), [("uniform", [1, 1, 1, 1, 1, 2]), ("pairs", [20, 20, 0])]
)
def test_first_passage_times_are_those_of_the_master_equation(kind, start):
    model, N = among_many(kind)
    conditions = [less(share(0) + 0.46, share(1)), equal(share(0), 1.0)]
    block = passages(model, N, start, conditions, 20_000)
    states, Q = generator(model.kinetics(N))
    goes_on = (states[:, 0] / N + 0.46 >= states[:, 1] / N) & (states[:, 0] < N)
    times = np.linalg.solve(-Q.toarray()[np.ix_(goes_on, goes_on)], np.ones(goes_on.sum()))
    (exact,) = times[(states[goes_on] == start).all(axis=1)]
    assert not goes_on[checks.positions(states, block["n"])].any()
    assert stats.ttest_1samp(block["time"], exact).pvalue > 1e-3


def test_absorption_among_many_strategies_is_timed_at_the_last_event():
    """Only the fitter are copied, so all is over once the one weak player has changed."""
    model = constant_fitness([1.0] + [2.0] * 7, Rule.imitate(maximum(rules.OTHER - rules.OWN, 0.0)))
    spec = checks.spec_of(model, 8, "present", start=[1] * 8, dt=0.7, samples=60)
    runs = run_block.simulate(spec, range(3000))
    assert (runs["events"] == 1).all()
    assert stats.kstest(runs["absorbed"], stats.expon(scale=8 / 7).cdf).pvalue > 1e-3
    block = passages(model, 8, [1] * 8, [equal(share(1), 1.0)], 10)
    assert (block["end"] == End.ABSORBED).all()


def test_a_bad_rate_among_very_many_strategies_stops_the_job():
    model = constant_fitness(np.arange(1.0, 71), Rule.imitate(1 + rules.OTHER - rules.OWN))
    spec = checks.spec_of(model, 10, start=5 * np.isin(np.arange(70), [3, 60]))
    with pytest.raises(JobError, match="strategy 4 = 5, strategy 61 = 5, where the rule's rate"):
        run_block.simulate(spec, range(1))


@pytest.mark.parametrize(
    ("M", "u", "method"),
    [
        (3, 1e-4, "direct"),
        (4, 1e-4, "present"),
        (4, 0.05, "direct"),
        (12, 0.0, "present"),
        (12, 0.05, "pairs"),
        (40, 0.01, "present"),
    ],
)
def test_the_method_follows_the_strategies_and_the_mutants(M, u, method):
    spec = checks.spec_of(constant_fitness(np.ones(M), mutation=u), 100, dt=1e4)
    assert spec.exact_method == method
