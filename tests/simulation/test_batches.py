"""Exact simulation in batches: its twin, its law, its bounds, and when it is chosen."""

import numpy as np
import pytest
from scipy import stats

from qcyc.errors import JobError
from qcyc.model import Model, Payoffs
from qcyc.simulation import run_block
from qcyc.simulation.batched import reference
from verification import checks
from verification.batch_checks import awkward, engine_bounds, share_of_bounds_used, slopes_too_tight
from verification.checks import forced, spec_of
from verification.models import model


@pytest.fixture
def spec():
    return spec_of(model("matrix"), 3000, "batched", dt=0.7, samples=8, burn_in=0.4, seed=5)


def test_lanes_match_the_twin(spec):
    fast, (samples, events) = (
        run_block.simulate(spec, range(20)),
        reference.simulate(spec, 18, engine_bounds(spec)),
    )
    np.testing.assert_array_equal(fast["samples"][18], samples)
    assert fast["events"][18] == events > 3000


@pytest.mark.parametrize("step", [None, 0.1])
def test_neighbours_widths_pauses_and_windows_change_nothing(spec, step):
    spec = forced(spec, "batched", step=step)
    whole = run_block.simulate(spec, range(50))
    for runs in (range(7, 8), range(25, 45)):
        block, parts, pauses = run_block.begin(spec, runs, window=3), [], 0
        while True:
            while (block["taken"] < block["first"] + block["samples"].shape[1]).any():
                run_block._engine(spec).proceed(spec, block, 1000)
                block, pauses = {name: array.copy() for name, array in block.items()}, pauses + 1
            parts.append(block["samples"])
            if not run_block.slide(spec, block):
                break
        assert pauses > len(parts)
        np.testing.assert_array_equal(np.concatenate(parts, axis=1), whole["samples"][runs])
        np.testing.assert_array_equal(block["events"], whole["events"][runs])


@pytest.mark.parametrize("name", ["smooth", "crosses a jump"])
def test_batches_have_the_transition_law(name):
    spec = spec_of(awkward(name), 600, "batched", dt=0.1, samples=4000)
    assert checks.transitions(spec, checks.samples_of(spec, 32)) > 1e-3


@pytest.mark.parametrize("N", [40, 5000, 10**12])
@pytest.mark.parametrize("name", ["smooth", "near a face", "crosses a jump"])
def test_bounds_hold_for_the_most_extreme_batches(name, N):
    spec = spec_of(awkward(name), N, "batched", samples=1000)
    assert 0.3 * (N > 40) <= share_of_bounds_used(spec, pauses=4) <= 1 + 1e-6


def test_bounds_that_are_too_tight_are_seen_and_stop_the_job():
    spec = spec_of(awkward("smooth"), 10**9, "batched")
    with slopes_too_tight(0.8, guarded=False):
        assert share_of_bounds_used(spec, pauses=2) > 1.1
    with slopes_too_tight(0.05), pytest.raises(JobError, match="left its bounds"):
        run_block.simulate(spec, range(20))


def test_fixation_has_its_known_chance_and_time():
    game = Model(Payoffs.matrix([[1.04, 1.04], [1, 1]]), "moran")
    options = {"start": [20, 180], "dt": 5000.0, "samples": 6}
    runs, peer = (
        run_block.simulate(spec_of(game, 200, method, name=method, **options), range(300))
        for method in ("batched", "direct")
    )
    last = runs["samples"][:, -1, 0]
    assert set(last) == {0, 200}
    chance = (1 - 1.04**-20) / (1 - 1.04**-200)
    assert stats.binomtest(int((last == 200).sum()), len(last), chance).pvalue > 1e-3
    assert stats.ks_2samp(runs["absorbed"], peer["absorbed"]).pvalue > 1e-3


def test_absorption_from_a_huge_population_keeps_its_time_and_raises_no_false_alarm():
    N = 10**11
    spec = spec_of(awkward("loses digits"), N, start=[N - 10**6, 10**6], dt=1e12, samples=3)
    runs = run_block.simulate(spec, range(400))
    assert spec.exact_method == "batched" and (runs["events"] == 10**6).all()
    # The last of a million lifetimes, each at the rate 3, has a Gumbel law.
    assert stats.kstest(3 * runs["absorbed"], stats.gumbel_r(np.log(1e6)).cdf).pvalue > 1e-3


def test_an_absent_strategy_stays_absent_and_does_not_slow_the_batches():
    game = Model(Payoffs.matrix([[1, 6, 9], [2, 4, 9], [9, 9, 9]]), "moran")
    spec = spec_of(game, 10**10, start=[6 * 10**9, 4 * 10**9, 0], dt=0.1)
    runs = run_block.simulate(spec, range(20))
    assert (runs["samples"][..., 2] == 0).all() and (runs["samples"].sum(axis=-1) == 10**10).all()
    assert runs["events"].min() > 10**9


def test_batches_are_chosen_only_where_they_are_long():
    def method(name, N, **options):
        return spec_of(awkward(name), N, **options).exact_method

    assert method("smooth", 10**5) == method("rests on a jump", 10**5) == "batched"
    assert method("smooth", 400) == "uniformised"
    assert method("smooth", 10**5, dt=1e-4) == "direct"
    assert method("smooth", 10**5, start=[5, 10**5 - 5]) == "direct"
    equal_payoffs = np.array([[2 / 3, 1 / 3]])
    assert method("rests on a jump", 10**5, visited=equal_payoffs) == "uniformised"
