"""The first-passage kernels against their plain twin, and their conditions against numpy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from qcyc.commands.escape.problem import PassageProblem
from qcyc.master.first_passage import first_passage
from qcyc.master.generator import Chain
from qcyc.model import Model, Payoffs
from qcyc.model.arithmetic import equal, less, maximum, minimum
from qcyc.model.formula import share
from qcyc.model.process import player_unit
from qcyc.simulation import passage_block
from qcyc.simulation.exact import reference
from qcyc.simulation.lanes.table import AMOUNTS
from qcyc.simulation.passage_spec import End, PassageSpec
from verification.models import model

A, B, C = map(share, range(3))


def conditions(ratio=2.5, mix=0.45):
    """Ties, a product that feeds a sum, a quotient, and 0/0 under an `or`."""
    return 1.0 - less(A * 0.3 + B, mix), maximum(less(ratio, C / A), equal(minimum(A, C), 0.0))


def spec_of(method, N=30, start=(11, 4, 15), **options):
    game = model("matrix")
    options = {"conditions": conditions(), "fitness_bound": game.fitness_bound()} | options
    spec = PassageSpec(game.kinetics(N), np.array(start), **options)
    spec.__dict__["method"] = method
    return spec


def met(spec, n):
    return PassageProblem(spec.kinetics, spec.start, ("a", "b"), spec.conditions).outcome(n) >= 0


def ended(spec, runs, effort=2**20):
    block = passage_block.begin(spec, runs)
    while (block["end"] == End.RUNNING).any():
        passage_block._engine(spec).proceed(spec, block, effort)
    return block


def test_lanes_match_the_twin_wherever_they_pause():
    spec = spec_of("direct", cap=4.0, most_work=25, seed=3)
    whole, paused = ended(spec, range(200)), ended(spec, range(180, 200), effort=16)
    assert {End.MET, End.CUT_OFF} == set(whole["end"][190:])
    for k, run in enumerate(range(180, 200)):
        end, time, n, events = reference.passage(spec, run, lambda n: met(spec, n))
        for fast, place in ((whole, run), (paused, k)):
            assert (fast["end"][place], fast["events"][place]) == (end, events)
            assert fast["time"][place] == pytest.approx(time, rel=1e-10)
            np.testing.assert_array_equal(fast["n"][place], n)


@pytest.mark.parametrize(("N", "ratio", "mix"), [(10, 3.0, 0.79), (20, 1.5, 0.45), (49, 7.0, 0.3)])
def test_conditions_are_decided_as_in_numpy_in_every_state(N, ratio, mix):
    spec = spec_of("direct", N, conditions=conditions(ratio, mix), most_work=0)
    states = spec.kinetics.space.lattice([N])
    block = passage_block.begin(replace(spec, start=states[0]), range(len(states)))
    block["states"][:, AMOUNTS : AMOUNTS + 3] = states * player_unit(N)
    passage_block.fill(spec, block)
    np.testing.assert_array_equal(block["end"] == End.MET, met(spec, states))


def well(N, start, low, high, **options):
    """Runs from near the barrier of a co-ordination game, until either count of the first."""
    game = Model(Payoffs.matrix([[3, 0], [2, 2]]), "fermi", mutation=0.01, w=0.02)
    ends = 1.0 - less(low / N, A), equal(A, high / N)
    return PassageSpec(game.kinetics(N), np.array([start, N - start]), ends, **options)


def test_batches_stop_at_the_very_event_and_have_the_law_of_the_master_equation():
    spec = well(20000, 10600, 10200, 10950)
    assert spec.method == "batched" != well(20000, 10600, 10590, 10950).method
    runs, paused = ended(spec, range(4000)), ended(spec, range(20, 30), effort=5000)
    assert set(runs["n"][:, 0]) == {10200, 10950}
    np.testing.assert_array_equal(paused["time"], runs["time"][20:30])

    chain = Chain.of(spec.kinetics)
    problem = PassageProblem(spec.kinetics, spec.start, ("a", "b"), spec.conditions)
    exact = first_passage(chain, problem.outcome(chain.states), 2)
    start, times = chain.lattice.find(spec.start), runs["time"]
    assert stats.ttest_1samp(times, float(exact.mean_time()[start].floats())).pvalue > 1e-3
    low, chance = int((runs["n"][:, 0] == 10200).sum()), exact.probability[0, start].floats()
    assert stats.binomtest(low, len(times), float(chance)).pvalue > 1e-3

    capped = ended(replace(spec, cap=float(np.median(times))), range(1000))
    cut = capped["end"] == End.CUT_OFF
    assert (capped["time"][cut] == np.median(times)).all() and abs(cut.mean() - 0.5) < 0.06


def test_no_two_runs_share_a_stream():
    specs = [spec_of("direct", **v) for v in ({}, {"seed": 1}, {"name": "other"})]
    words = np.vstack([spec.generators(range(200)) for spec in specs])
    assert len(np.unique(words[:, :3])) == 3 * len(words)
