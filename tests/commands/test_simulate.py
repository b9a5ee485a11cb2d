import numpy as np
import pytest
from scipy import stats

import qcyc
from qcyc.commands.simulate import command as simulate


def run(game, parameters, rule="moran", **simulation):
    config = {"game": game, "rule": rule, "parameters": parameters, "seed": 11}
    result = qcyc.simulate(config | {"simulation": simulation}, jobs=1)
    return *result.values(), *result.summary.values()


def test_absorbed_runs_say_who_fixed_and_when():
    game = {"strategies": ["A", "B"], "payoffs": [[1.1, 1.1], [1, 1]]}
    data, summary = run(game, {"u": 0, "N": 20}, runs=4000, start=[1, 19], duration=2000, dt=100)
    wins = int((data.fixed == 0).sum())
    assert summary["fixed"] == {"A": wins, "B": 4000 - wins} and not summary["warnings"]
    assert stats.binomtest(wins, 4000, 0.10678148).pvalue > 1e-3
    alone = (data.n == 20).any("strategy")
    assert (alone == (data.time >= data.fixation_time)).all()


def test_runs_that_are_not_yet_absorbed_are_warned_of():
    game = {"payoffs": [[1, 1], [1, 1]]}
    data, summary = run(game, {"u": 0, "N": 20}, runs=100, start=[10, 10], duration=20, dt=1)
    assert "not yet absorbed" in summary["warnings"][0]
    assert ((data.fixed == -1) == np.isnan(data.fixation_time)).all()


def test_both_ends_are_sampled_with_a_step_of_a_tenth():
    data, _ = run("ipd", {"u": 0.05, "N": 100}, duration=0.7, dt=0.1, start=[50, 30, 20])
    np.testing.assert_allclose(data.time, np.arange(8) / 10)
    assert data.n[0, 0].values.tolist() == [50, 30, 20]


@pytest.mark.parametrize(("method", "N"), [("gillespie", 10**5), ("leap", 10**9)])
def test_large_runs_follow_the_flow_round_a_limit_cycle(method, N):
    options = {"duration": 10, "dt": 0.5, "start": "centre", "method": method}
    data, summary = run("ipd", {"u": 0.01, "N": N}, "fermi", runs=20, **options)
    assert np.ptp(data.deterministic.values, axis=0).min() > 0.2
    assert abs(data.n.mean("run") / N - data.deterministic).max() < 0.01
    assert (data.n.sum("strategy") == N).all()
    assert summary["simulation"]["approximate"] == (method == "leap")


def test_streaming_in_pieces_changes_nothing(monkeypatch):
    job = "ipd", {"u": 0.05, "N": 100}
    whole, _ = run(*job, runs=20, duration=50, dt=1)
    monkeypatch.setattr(simulate, "_PIECE", 60)
    pieces, _ = run(*job, runs=20, duration=50, dt=1)
    assert pieces.n.equals(whole.n)
    np.testing.assert_allclose(pieces.deterministic, whole.deterministic, atol=1e-7)
