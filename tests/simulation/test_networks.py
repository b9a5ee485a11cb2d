"""The engines on reactions: any stoichiometry, open populations, and states that stop a run."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

from qcyc.commands.reading import read_experiment
from qcyc.errors import JobError
from qcyc.model.arithmetic import less
from qcyc.model.formula import share
from qcyc.simulation import growth, passage_block, run_block
from qcyc.simulation.batched import reference as batched_twin
from qcyc.simulation.exact import reference as direct_twin
from qcyc.simulation.passage_spec import End, PassageSpec
from verification.batch_checks import engine_bounds, share_of_bounds_used
from verification.checks import samples_of, spec_of

# One process serves every test, so that it is compiled once. A test sets some of its rates.
REACTIONS = {
    "-> 5 X": "bursts",
    "X ->": "death*X",
    "X -> 2 X": "birth*X",
    "2 X -> Y": {"mass_action": "binding"},
    "Y -> 2 X": "parting*Y",
}
RATES = ("bursts", "death", "birth", "binding", "parting")
ALL = {"bursts": 0.2, "death": 1.0, "birth": 0.1, "binding": 0.5, "parting": 0.7}
METHODS = [{"method": "direct"}, {"method": "batched"}, {"step": 1e-3}]
RUNS = 32


def network(N, start, rates, **options):
    config = {"game": {"reactions": REACTIONS}, "parameters": ALL}
    model = read_experiment("fixedpoints", config).cases[0].model()
    spec = spec_of(model, N, start=start, names=("X", "Y"), **options)
    constants, groups = spec.kinetics.constants.copy(), spec.kinetics.process.groups
    for name in RATES:  # set here, since a config with a negative rate is refused
        constants[groups[f"parameter {name}"]] = rates.get(name, 0.0)
    object.__setattr__(spec, "kinetics", replace(spec.kinetics, constants=constants))
    return spec


@pytest.mark.parametrize(("method", "N"), [("direct", 1), ("direct", 40), ("batched", 3000)])
def test_lanes_match_the_twin(method, N):
    spec = network(N, [0, N], ALL, method=method, dt=0.3 if N > 1 else 9.0)
    twin = direct_twin.simulate
    if method == "batched":
        twin = partial(batched_twin.simulate, bounds_at=engine_bounds(spec))
    fast, (samples, events) = run_block.simulate(spec, range(RUNS)), twin(spec, 5)
    np.testing.assert_array_equal(fast["samples"][5], samples)
    assert fast["events"][5] == events > 50


@pytest.mark.parametrize("N", [30, 10**5, 10**13])
def test_bounds_hold_for_the_most_extreme_batches(N):
    spec = network(N, [N, N], ALL, method="batched", samples=1000)
    assert share_of_bounds_used(spec, pauses=3) <= 1 + 1e-6


@pytest.mark.parametrize(
    ("N", "options"),
    [(10, METHODS[0]), (10, METHODS[1]), (3000, METHODS[1]), (10**14, {"step": 0.01})],
)
def test_bursts_have_their_mean_and_variance(N, options):
    spec = network(N, [N, 0], {"bursts": 0.2, "death": 1}, dt=6.0, samples=301, **options)
    n = samples_of(spec, RUNS)[:, 1:, 0].ravel() - N
    assert stats.ttest_1samp(n, 0).pvalue > 1e-3
    assert stats.ttest_1samp(n**2 / N, 3).pvalue > 1e-3
    if N == 10:
        assert stats.binomtest(int((n == -N).sum()), len(n), np.exp(-137 / 30)).pvalue > 1e-3


@pytest.mark.parametrize("options", METHODS)
def test_a_conserved_total_is_kept(options):
    spec = network(500, [1001, 0], {"binding": 1, "parting": 1}, **options)
    n = samples_of(spec, RUNS)
    assert (n @ [1, 2] == 1001).all() and n[:, -1, 1].min() > 100


@pytest.mark.parametrize("options", METHODS)
def test_a_run_that_passes_the_limit_stops_the_job_with_the_time_and_the_name(options):
    gap = {"direct": 10**5, "batched": 10**10, None: 10**12}[options.get("method")]
    spec = network(1, [10**15 - gap, 0], {"birth": 0.1}, **options)
    with pytest.raises(JobError, match="X passed the limit of 1e15") as error:
        run_block.simulate(spec, range(RUNS))
    time = float(re.search(r"time (\S+)", str(error.value))[1])
    assert time == pytest.approx(gap / 1e14, rel=0.11)


@pytest.mark.parametrize("options", METHODS)
def test_a_rate_that_turns_negative_stops_the_job_with_the_state(options):
    spec = network(1, [1, 0], {"birth": 9, "binding": -1e-3}, **options)
    with pytest.raises(JobError, match=r"X = \d+, Y = 0.*X by -2 and Y by \+1 is negative"):
        run_block.simulate(spec, range(RUNS))


def test_an_undefined_rate_stops_the_job():
    with pytest.raises(JobError, match=r"X = 1, Y = 0.*X by -1 is undefined"):
        run_block.simulate(network(1, [1, 0], {"death": np.nan}, method="direct"), range(RUNS))


@pytest.fixture
def early_reviews(monkeypatch):
    monkeypatch.setattr(growth, "_FIRST_REVIEW", 2.0**15)


def test_runs_that_outgrow_single_events_keep_their_law(early_reviews):
    spec = network(1, [1, 0], {"birth": 1}, dt=4.0, samples=5)
    runs, some = (run_block.simulate(spec, range(first, 200)) for first in (0, 200 - RUNS))
    assert spec.exact_method == "direct" and runs["outgrown"].mean() > 0.9
    n = runs["samples"][:, -1, 0]
    assert (runs["events"] == n - 1).all()
    assert stats.kstest(n, stats.geom(np.exp(-16)).cdf).pvalue > 1e-3  # the Yule process
    np.testing.assert_array_equal(some["samples"], runs["samples"][-RUNS:])


def test_a_run_that_goes_ahead_alone_keeps_its_numbers(monkeypatch):
    spec = network(1, [10**4, 0], {"birth": 1}, method="batched", samples=9)
    together = samples_of(spec, RUNS)
    monkeypatch.setattr(growth, "_HUGE", 0)
    block = run_block.begin(spec, range(RUNS)) | {"sums of a command": np.zeros(2)}
    while block["taken"].min() < spec.samples:
        run_block._engine(spec).proceed(spec, block, 10**5)
    np.testing.assert_array_equal(block["samples"], together)


def test_a_passage_that_outgrows_single_events_ends_at_the_very_event(early_reviews):
    kinetics, target = network(1, [1, 0], {"birth": 1}).kinetics, 10**7
    spec = PassageSpec(kinetics, np.array([1, 0]), (less(target - 0.5, share(0)),))
    block = passage_block.begin(spec, range(200))
    passage_block.fill(spec, block)
    assert (block["end"] == End.MET).all() and (block["n"] == [target, 0]).all()
    assert (block["work"] < block["events"] / 10).all()
    assert stats.kstest(block["time"], stats.gumbel_r(np.log(target)).cdf).pvalue > 1e-3
