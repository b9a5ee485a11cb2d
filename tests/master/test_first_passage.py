import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import binom

from master.laws import generator
from qcyc.commands.escape import exact_method
from qcyc.commands.escape.problem import PassageProblem
from qcyc.master.linalg import decay
from qcyc.model import Model, Payoffs, Population, Populations, Transitions
from qcyc.model.arithmetic import equal, minimum
from qcyc.model.formula import share
from qcyc.model.games import GAMES, ipd

A, B, C = map(share, range(3))
IPD = Model(ipd(**GAMES["ipd"].defaults), "moran", 0.003)
STAG = Model(Payoffs.matrix([[3, 0], [2, 2]]), "fermi", 0.01)
SELECTION = Model(Payoffs.matrix([[1.1, 1.1], [1, 1]]))


def transitions(M, rates):
    keys = ("game",) * len(rates)
    return Model(Transitions((Population(M),), tuple(rates), tuple(rates.values()), keys))


class InProcess:
    def map(self, name, function, tasks):
        return [function(task) for task in tasks]


def solve(model, start, *conditions, cap=None, N=None):
    kinetics, warnings = model.kinetics(N or sum(start)), []
    names = tuple(map(str, range(len(conditions))))
    problem = PassageProblem(kinetics, np.array(start), names, conditions, cap)
    found = exact_method.solve(problem, exact_method.Scope(whole=True), True, InProcess(), warnings)
    return found | {"warnings": " ".join(warnings), "problem": problem}


@pytest.mark.parametrize(
    ("N", "mean", "deviation"), [(30, 16.3715714, 10.525616), (120, 68.4814390, 42.018897)]
)
def test_the_first_extinction_in_the_cyclic_model(N, mean, deviation):
    cyclic = transitions(3, {(0, 2): C * A, (1, 0): A * B, (2, 1): B * C})
    found = solve(cyclic, [N // 3] * 3, equal(minimum(A, minimum(B, C)), 0.0))
    assert found["mean_time"] == pytest.approx(mean, abs=5e-8)
    assert found["time_deviation"] == pytest.approx(deviation, abs=5e-7)
    assert np.trapezoid(found["survival"], found["time"]) == pytest.approx(mean, rel=3e-4)


def test_fixation_from_every_mix():
    found = solve(SELECTION, [5, 15], A >= 1, B >= 1)
    assert found["mean_time"] == pytest.approx(23.0449426, abs=5e-8)
    assert found["time_deviation"] == pytest.approx(19.427733, abs=5e-7)
    assert found["probability"][0] == pytest.approx(0.44526439, abs=5e-9)
    expected = (1 - 1.1 ** -found["n"][:, 0]) / (1 - 1.1**-20)
    assert found["state_probability"][:, 0] == pytest.approx(expected, rel=1e-13)
    assert not found["warnings"]


@pytest.mark.parametrize(("N", "mean"), [(100, 5974867.287), (1000, 8.689894913e51)])
def test_a_long_time_keeps_its_digits(N, mean):
    found = solve(STAG, [N, 0], A <= 0.5)
    assert found["mean_time"] == pytest.approx(mean, rel=1e-10)
    assert found["survival"] == pytest.approx(np.exp(-found["time"] / mean), abs=1e-5)
    assert found["survival"][-1] < 1e-4


def test_the_collapse_of_cooperation():
    found = solve(IPD, [70, 22, 108], B >= 0.95)
    assert found["mean_time"] == pytest.approx(806.471312, abs=5e-7)
    assert found["time_deviation"] == pytest.approx(805.82201, abs=5e-6)


def test_a_time_beyond_floats_has_its_logarithm():
    N = 7000
    found, (_, Q) = solve(STAG, [N, 0], A <= 0.5), generator(STAG.kinetics(N))
    # The sum over the steps of a birth-death chain, in logarithms.
    onward, back = np.log(Q.diagonal(1)[: N // 2]), np.log(Q.diagonal(-1)[: N // 2 - 1])
    weight = np.append(0, np.cumsum(onward[:-1] - back))
    expected = np.logaddexp.reduce(np.logaddexp.accumulate(weight) - weight - onward) / np.log(10)
    assert expected > 310
    assert found["log10_mean_time"] == pytest.approx(expected, abs=1e-9)
    assert "survival curve is left out" in found["warnings"]
    assert "too small or large for a float" in found["warnings"]


def test_the_curve_shows_a_quick_fall_and_a_slow_one_fifty_decades_later():
    found = solve(STAG, [680, 320], A <= 0.5)
    caught = solve(STAG, [680, 320], A >= 0.98, A <= 0.5)["probability"][0]
    time, curve = found["time"], found["survival"]
    late = time > 100
    assert curve[late] == pytest.approx(caught * np.exp(-time[late] / 8.689894913e51), abs=1e-6)
    assert np.count_nonzero((curve > caught + 0.01) & (curve < 0.99)) > 30
    assert time[-1] > 5e52


def test_a_sharp_fall_is_resolved_or_said_not_to_be(monkeypatch):
    dying = transitions(2, {(0, 1): A})
    found = solve(dying, [600, 0], A <= 0.5)
    assert found["survival"] == pytest.approx(binom.sf(300, 600, np.exp(-found["time"])), abs=1e-6)
    monkeypatch.setattr(decay, "_STEPS", (30, 30))
    found = solve(dying, [600, 0], A <= 0.5)
    gap = found["survival"] - binom.sf(300, 600, np.exp(-found["time"]))
    assert np.nanmax(np.abs(gap)) < 1e-4
    assert "did not converge" in found["warnings"]


@pytest.mark.parametrize("seed", range(6))
def test_everything_agrees_with_dense_algebra_in_a_random_game(seed):
    rng, N = np.random.default_rng(seed), 7
    game = Payoffs.matrix(rng.normal(size=(4, 4)))
    start = [2, 2, 2, 1]
    if seed % 2:
        first, second = rng.normal(size=(2, 2, 2))
        game = Populations((Population(2, {1: first}), Population(2, {0: second}, 2.0, 0.3)))
        start = [3, 4, 5, 9]
    model = Model(game, "fermi", 0.02 * (seed > 2), w=2)  # without mutation, some runs never end
    found = solve(model, start, A >= 0.8, C >= 0.7, N=N)
    (n, Q), outcome = generator(model.kinetics(N)), found["problem"].outcome(found["n"])
    Q, at = Q.toarray() * (outcome < 0)[:, None], (n == start).all(axis=1)
    ends = outcome[:, None] == np.arange(2)
    chance = expm(Q * 1e6) @ ends
    assert found["state_probability"] == pytest.approx(chance, abs=1e-8)
    going = (outcome < 0) & (chance.sum(axis=1) > 1e-13)
    weighted = np.linalg.solve(-Q[going][:, going], chance[going])[at[going]][0]
    assert found["conditional_time"] == pytest.approx(weighted / chance[at][0], rel=1e-6)
    assert np.isinf(found["mean_time"]) == (seed <= 2)
    curve = [1 - (expm(Q * t) @ ends)[at].sum() for t in found["time"][::40]]
    assert found["survival"][::40] == pytest.approx(curve, abs=1e-6)


def test_the_cap_ends_the_curve_but_not_the_mean():
    found = solve(SELECTION, [5, 15], A >= 1, B >= 1, cap=10.0)
    assert found["time"][-1] == 10
    assert found["mean_time"] == pytest.approx(23.0449426)


def test_a_start_that_meets_a_condition_takes_no_time():
    found = solve(SELECTION, [5, 15], A >= 1, A >= 0.25, A >= 0)
    assert found["probability"].tolist() == [0, 1, 0]
    assert [found["mean_time"], found["time_deviation"], *found["survival"]] == [0, 0, 0]
    np.testing.assert_array_equal(found["conditional_time"], [np.nan, 0, np.nan])


@pytest.mark.parametrize(
    ("start", "condition", "chance", "reason"),
    [
        ([5, 15], A >= 1, 0.44526439, "chance of 0.554736 no outcome ever comes"),
        ([0, 20], A >= 1, 0, "no outcome can be reached from the start"),
        ([5, 15], A >= 2, 0, "no state that the start can reach meets"),
    ],
)
def test_an_infinite_time_has_its_reason(start, condition, chance, reason):
    found = solve(SELECTION, start, condition)
    assert found["mean_time"] == found["log10_mean_time"] == found["time_deviation"] == np.inf
    assert found["probability"] == pytest.approx([chance])
    assert found["survival"][-1] == pytest.approx(1 - chance, abs=1e-4)
    assert reason in found["warnings"]
    assert "[0, 20]" in found["warnings"] or "no state" in reason


def scope(model, start, *conditions):
    problem = PassageProblem(model.kinetics(sum(start)), np.array(start), ("end",), conditions)
    return exact_method.scope(problem, with_map=True, insist=False)


def test_the_obstacle_names_the_largest_size():
    assert scope(IPD, [1, 1, 98], A >= 1).whole
    assert "the limit is N = 2,000" in scope(IPD, [1, 1, 10**9], A >= 1).obstacle


def test_only_the_states_that_the_start_can_reach_count():
    neutral = Model(Payoffs.matrix(np.zeros((3, 3))), "fermi")
    assert scope(neutral, [1, 2999, 0], A >= 1, B >= 1).states == 3001
    assert scope(neutral, [1, 10**9 - 1, 0], A >= 1e-8, A <= 0).states == 11
    assert scope(IPD, [0, 0, 10**6], C <= 1 - 2.5e-6).states == 10
