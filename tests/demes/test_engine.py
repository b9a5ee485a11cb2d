"""Runs in demes, against the master equation of the whole system written out."""

import numpy as np
import pytest
from scipy.sparse.linalg import expm_multiply, spsolve
from scipy.stats import chisquare

from demes.models import BRUSSELATOR, IPD, model_of, reachable
from qcyc.errors import JobError
from qcyc.model.arithmetic import equal
from qcyc.model.formula import share
from qcyc.model.given_rates import GivenRates
from qcyc.model.whole_system import whole_system
from qcyc.simulation import passage_block, run_block
from qcyc.simulation.demes import layout
from qcyc.simulation.passage_spec import End, PassageSpec
from qcyc.simulation.run_spec import RunSpec

PATH = ("space.ring=null", "space.edges=[[0, 1], [1, 2]]")
DECAY = {
    "game": {"reactions": {"2 X -> Y": {"mass_action": 3}, "Y -> 2 X": "Y", "Y ->": "0.3*Y"}},
    "space": {"ring": 3, "migration": {"X": 0.5, "Y": 2}},
}


@pytest.mark.parametrize(
    ("config", "changes", "start"),
    [
        (IPD, ("space.migration=0.7", "u=0.05"), [2, 0, 0, 0, 1, 1, 0, 0, 2]),
        (DECAY, (), [5, 0, 0, 0, 0, 1]),
    ],
)
def test_runs_have_the_law_of_the_whole_system(config, changes, start):
    model, runs = model_of(config, *PATH, *changes), 4000
    kinetics = model.kinetics(2)
    states, Q = reachable(whole_system(kinetics, model.demes), start)
    expected = runs * expm_multiply(1.5 * Q.T, np.eye(len(states))[0])
    spec = RunSpec(kinetics, np.array(start), 0.5, 3, 0.5, seed=1, demes=model.demes)
    ends = run_block.simulate(spec, range(runs))["samples"][:, -1]
    found = np.bincount([states[tuple(end)] for end in ends], minlength=len(states))
    common = expected > 8
    pooled = [np.append(each[common], each[~common].sum()) for each in (found, expected)]
    assert common.sum() > 30 and chisquare(*pooled).pvalue > 1e-3


def test_the_time_to_lose_a_strategy_is_that_of_the_whole_system():
    model, start = model_of(IPD, *PATH, "space.migration=0.3", "u=0"), [2, 0, 0, 0, 1, 1, 0, 0, 2]
    states, Q = reachable(whole_system(model.kinetics(2), model.demes), start)
    going = [k for state, k in states.items() if sum(state[2::3])]
    ends = [k for k in going if Q[k, k] == 0]  # TFT has fixed
    going = [k for k in going if k not in ends]
    mean_time = spsolve(-Q[going][:, going].tocsc(), np.ones(len(going)))[0]
    lost = (equal(share(2), 0.0),)
    spec = PassageSpec(model.kinetics(2), np.array(start), lost, seed=1, demes=model.demes)
    passage_block.fill(spec, block := passage_block.begin(spec, range(20_000)))
    assert set(block["end"]) == {End.MET, End.ABSORBED}
    assert block["time"].mean() == pytest.approx(mean_time, abs=4 * block["time"].std() / 141)


def test_parts_that_are_not_joined_are_absorbed_each_in_its_own_strategy():
    model = model_of(IPD, "space.ring=null", "space.edges=[[0, 1], [2, 3]]", "u=0")
    start = np.array([2, 0, 0] * 2 + [0, 2, 0] * 2)
    spec = RunSpec(model.kinetics(2), start, 1e300, 2, demes=model.demes)
    assert run_block.simulate(spec, range(1))["absorbed"].tolist() == [0]


def test_pauses_and_windows_change_no_number():
    model = model_of(BRUSSELATOR, "game.reactions.2 X + Y -> 3 X={mass_action: 1}")
    spec = RunSpec(model.kinetics(20), np.tile([30, 27], 16), 0.7, 6, seed=3, demes=model.demes)
    block, pieces = run_block.begin(spec, range(2, 4), window=4), []
    while not pieces or run_block.slide(spec, block):
        while (block["taken"] < block["first"] + block["samples"].shape[1]).any():
            run_block._engine(spec).proceed(spec, block, 1)
        pieces.append(block["samples"])
    whole = run_block.simulate(spec, range(4))["samples"][2:]
    assert np.array_equal(np.concatenate(pieces, axis=1), whole) and whole[:, -1].std() > 1


def test_candidates_worked_out_together_make_the_run_that_they_make_one_by_one(monkeypatch):
    model, samples = model_of(IPD, "space.ring=40", "space.migration=0.2"), []
    for lanes in (1, 16):
        monkeypatch.setattr(layout, "_lanes_for", lambda demes, lanes=lanes: lanes)
        spec = RunSpec(model.kinetics(2), np.tile([0, 1, 1], 40), 50.0, 4, demes=model.demes)
        samples.append(run_block.simulate(spec, range(2))["samples"])
    assert np.array_equal(*samples) and (samples[0][:, -1] != samples[0][:, 0]).any()


@pytest.mark.parametrize("rate", ["0.3*Y*(1.9 - Y)", "0.3*Y*sqrt(1.9 - Y)"])
def test_a_bad_rate_stops_the_runs_and_names_the_counts(rate, monkeypatch):
    monkeypatch.setattr(GivenRates, "check", lambda *_, **__: None)  # as if the search missed it
    model = model_of(DECAY, f"game.reactions.Y ->={rate}")
    spec = RunSpec(model.kinetics(2), np.tile([2, 3], 3), 100.0, 2, seed=1, demes=model.demes)
    with pytest.raises(JobError, match=r"a deme came to the counts .* = 4, where"):
        run_block.simulate(spec, range(4))
