"""Runs in environments, against closed forms and the master equation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from qcyc.commands.registry import Command
from qcyc.config import Text, reader
from qcyc.errors import JobError
from qcyc.model.arithmetic import equal, less
from qcyc.model.formula import share
from qcyc.simulation import growth, passage_block, run_block
from qcyc.simulation.frozen import is_frozen
from qcyc.simulation.passage_spec import End, PassageSpec
from qcyc.simulation.run_spec import RunSpec

ANYTHING = Command("test", "", (), ("simulation",), "optionally")
# One shape serves for seasons and for pulses, so that it is compiled once.
ARRIVALS = """\
game: {reactions: {-> X: base + swing*sin(t) + (dose if start < t < start + width else 0), X ->: X}}
parameters: {base: 1, swing: 0.5, dose: 0, start: 0, width: 0}
simulation: {duration: 3}
"""
SWITCHING = """\
game: {strategies: [A, B], payoffs: [[r, r], [1, 1]]}
environment:
  r: {values: [2, 0.5], switching: [[0, 0.3], [0.1, 0]], start: 2}
"""
# With feed = 0, v is a logistic curve, or a decay after a pulse. Otherwise it also integrates X.
DRIVEN = """\
game: {reactions: {-> X: v, X ->: X}}
environment:
  v: {rate: g*v*(1 - v) - k*v + feed*X + dose*exp(-((t - 50)/0.01)**2), start: v0, range: [0, top]}
parameters: {g: 1, k: 0, feed: 0, dose: 0, v0: 0.01, top: 10}
"""


def kinetics_of(text, N, *overrides):
    case = reader.read(ANYTHING, Text(text, "g.yaml"), [f"N={N}", *overrides]).cases[0]
    return case.model().kinetics(N)


def runs_of(kinetics, counts, dt, samples, runs):
    start = kinetics.with_variables(np.array(counts))
    spec = RunSpec(kinetics, start, dt, samples, names=("X",))
    return spec, run_block.simulate(spec, range(runs))


def passages(kinetics, counts, conditions, runs):
    spec = PassageSpec(kinetics, kinetics.with_variables(np.array(counts)), conditions)
    block = passage_block.begin(spec, range(runs))
    passage_block.fill(spec, block)
    assert (block["end"] == End.MET).all()
    return block


def assert_poisson(counts, mean):
    spread = np.random.default_rng(0).uniform(size=len(counts))
    quantiles = stats.poisson.cdf(counts - 1, mean) + spread * stats.poisson.pmf(counts, mean)
    assert stats.kstest(quantiles, "uniform").pvalue > 1e-3
    assert abs(counts.mean() - mean) < 4 * np.sqrt(mean / len(counts))


@pytest.mark.parametrize(("N", "runs"), [(1, 20000), (40, 20000), (10**7, 64)])
def test_the_count_under_seasons_is_poisson(N, runs):
    _, block = runs_of(kinetics_of(ARRIVALS, N), [0], 3.0, 2, runs)
    assert_poisson(block["samples"][:, 1, 0], 1.24543782 * N)
    assert block["samples"][:, 1, 1] == pytest.approx(3.0)
    assert block["outgrown"].all() == (N > 10**6)


@pytest.mark.parametrize(("N", "present"), [(10, 0), (10**6, 10**6)])
def test_a_short_pulse_after_a_long_quiet_is_not_missed(N, present):
    pulse = "base=0", "swing=0", "dose=1e3", "start=9999", "width=1e-3"
    spec, block = runs_of(
        kinetics_of(ARRIVALS, N, *pulse), [present], 1e4, 2, 64 if present else 999
    )
    assert spec.exact_method == ("batched" if present else "thinning")
    assert_poisson(block["samples"][:, 1, 0], N * 1e3 * np.expm1(1e-3) / np.e)
    assert np.isnan(block["absorbed"]).all()


@pytest.mark.parametrize(("dose", "present"), [(5e4, 0), (1e6, 10**6)])
def test_events_count_in_full_up_to_the_last_digits_of_the_clock(dose, present):
    def late_pulse(dose):
        pulse = "base=0", "swing=0", f"dose={dose}", "start=9999.999999", "width=1"
        spec, block = runs_of(kinetics_of(ARRIVALS, 10**6, *pulse), [present], 1e4, 2, 32)
        assert spec.exact_method == ("batched" if present else "thinning")
        return block["samples"][:, 1, 0]

    # A comparison's round-off moves the start by 0.2% of the part of the pulse that is seen.
    assert late_pulse(dose).mean() == pytest.approx(dose, rel=0.005)
    with pytest.raises(JobError, match="faster than the clock can count"):
        late_pulse(1000 * dose)


def test_an_explosion_is_refused_where_there_are_no_batches(monkeypatch):
    monkeypatch.setattr(growth, "_MOST_GAINED", 1e4)
    with pytest.raises(JobError, match=r"X had gained over 10,000 .* explodes"):
        runs_of(kinetics_of(DRIVEN, 3, "g=0", "feed=2", "top=1e15"), [3], 40.0, 2, 32)


def test_a_rate_that_turns_negative_is_an_error_with_the_time():
    kinetics = kinetics_of(ARRIVALS, 40, "base=0")  # it is sound for the 3 units that are checked
    with pytest.raises(JobError, match=r"at the time 3\.[12].*changes X by \+1 is negative"):
        runs_of(kinetics, [0], 5.0, 2, 32)


def test_no_number_depends_on_the_other_runs_or_on_a_pause():
    spec, whole = runs_of(kinetics_of(DRIVEN, 20, "feed=0.1"), [0], 0.5, 9, 40)
    block = run_block.begin(spec, range(7, 40))
    while (block["taken"] < 9).any():
        run_block._engine(spec).proceed(spec, block, 500)
    assert np.array_equal(block["samples"], whole["samples"][7:])


def test_a_continuous_variable_is_integrated_to_its_tolerance():
    _, block = runs_of(kinetics_of(DRIVEN, 3), [0], 2.0, 6, 4000)
    t = 2.0 * np.arange(6)
    assert np.abs(block["samples"][..., 1] * (1 + 99 * np.exp(-t)) - 1).max() < 1e-8
    arrived = np.exp(t) - 1 - 99 * np.log((np.exp(t) + 99) / 100)  # ∫ e^s v(s) ds
    assert_poisson(block["samples"][:, 3, 0], 3 * arrived[3] * np.exp(-t[3]))


def test_a_variable_does_not_miss_a_smooth_pulse():
    _, block = runs_of(kinetics_of(DRIVEN, 1, "g=0", "v0=0", "dose=1"), [0], 60.0, 2, 32)
    assert block["samples"][:, 1, 1] == pytest.approx(0.01 * np.sqrt(np.pi), rel=1e-8)


def test_a_variable_that_leaves_its_range_is_an_error():
    with pytest.raises(JobError, match=r"time 4\.[56].*v left its range \[0, 0.5\]"):
        runs_of(kinetics_of(DRIVEN, 3, "top=0.5"), [0], 10.0, 2, 32)


def test_a_passage_ends_at_the_moment_when_a_variable_crosses():
    block = passages(kinetics_of(DRIVEN, 3), [0], (less(0.5, share(1)),), 32)
    assert block["time"] == pytest.approx(np.log(99), abs=1e-7)


def test_fixation_under_switching():
    kinetics, runs = kinetics_of(SWITCHING, 10), 200_000
    block = passages(kinetics, [1, 9], (equal(share(0), 1.0), equal(share(1), 1.0)), runs)
    fixed, time = block["n"][:, 0] == 10, block["time"]
    assert abs(fixed.mean() - 0.109049785) < 4 * stats.sem(fixed)
    assert abs(time.mean() - 6.19232056) < 4 * stats.sem(time)


def test_a_run_is_absorbed_when_its_counts_can_change_no_more():
    kinetics = kinetics_of(SWITCHING, 10)
    assert is_frozen(kinetics, np.array([[10, 0, 1], [9, 1, 1]])).tolist() == [True, False]
    spec, block = runs_of(kinetics, [1, 9], 400.0, 2, 20000)
    assert abs(block["absorbed"].mean() - 6.19232056) < 4 * stats.sem(block["absorbed"])
    assert (
        replace(
            spec, kinetics=kinetics_of(SWITCHING, 10**6), start=np.array([5e5, 5e5, 0])
        ).exact_method
        == "batched"
    )
