import numpy as np
import pytest
from scipy import stats

import qcyc
from qcyc.commands.reading import read_experiment
from qcyc.commands.simulate import command, deterministic, ensemble, report
from qcyc.flow.orbits.standstill import is_at_rest


def config(game, parameters, rule="moran", observe=None, **simulation):
    model = {"game": game, "rule": rule, "parameters": parameters}
    return (
        model | {"seed": 11, "simulation": simulation} | ({"observe": observe} if observe else {})
    )


def run(*model, **simulation):
    result = qcyc.simulate(config(*model, **simulation), jobs=1)
    return *result.values(), *result.summary.values()


def test_absorbed_runs_say_who_fixed_and_when():
    game = {"strategies": ["A", "B"], "payoffs": [[1.1, 1.1], [1, 1]]}
    data, summary = run(game, {"u": 0, "N": 20}, runs=4000, start=[1, 19], duration=2000, dt=100)
    wins = int((data.fixed == 0).sum())
    assert summary["fixed"] == {"A": wins, "B": 4000 - wins} and not summary["warnings"]
    assert stats.binomtest(wins, 4000, 0.10678148).pvalue > 1e-3
    alone = (data.n == 20).any("strategy")
    assert (alone == (data.time >= data.fixation_time)).all()
    times = data.fixation_time.values[data.fixed == 0]
    found = data.mean_fixation_time[0], data.mean_fixation_time_error[0]
    np.testing.assert_allclose(found, [times.mean(), stats.sem(times)])
    assert data.fixation_probability_error[0] == pytest.approx(stats.sem(data.fixed, ddof=0))


@pytest.mark.parametrize("start", [[1, 9], [3, 7]])
def test_a_neutral_game_is_followed_just_until_its_last_run_is_absorbed(start):
    data, summary = run({"payoffs": [[1, 1], [1, 1]]}, {"u": 0, "N": 10}, runs=400, start=start)
    last = data.fixation_time.max().item()
    assert summary["absorbed"] == 400 and not summary["warnings"]
    assert (
        last <= data.attrs["averaged_from"] < data.time[-1] == data.attrs["duration"] < 1.5 * last
    )
    assert data.time.size > 64
    np.testing.assert_allclose(data["mean"], data.fixation_probability)
    assert abs(data["mean"][0] - start[0] / 10) < 4 * data.mean_error[0]


def test_runs_that_are_not_yet_absorbed_are_warned_of():
    game = {"payoffs": [[1, 1], [1, 1]]}
    data, summary = run(game, {"u": 0, "N": 20}, runs=100, start=[10, 10], duration=20, dt=1)
    assert "not yet absorbed" in summary["warnings"][0]
    assert ((data.fixed == -1) == np.isnan(data.fixation_time)).all()
    assert np.isnan(data.mean_fixation_time).all()
    assert "mean time" not in report.describe({"moran": summary})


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
    whole, _ = run(*job, runs=20, duration=600, dt=1)
    for module in (ensemble, deterministic):
        monkeypatch.setattr(module, "PIECE", 1000)
    monkeypatch.setattr(deterministic, "most_steps", lambda _: 100)
    pieces, _ = run(*job, runs=20, duration=600, dt=1)
    assert pieces.n.equals(whole.n)
    for name in (
        "deterministic",
        "time",
        "path_mean",
        "mean",
        "mean_error",
        "variance",
        "variance_error",
    ):
        np.testing.assert_allclose(pieces[name], whole[name], rtol=1e-7)


def test_a_long_leap_keeps_its_phase_on_a_neutral_orbit():
    options = {"start": [0.5, 0.25, 0.25], "duration": 1000, "dt": 10, "method": "leap"}
    data, summary = run("rps", {"N": 1e15}, "fermi", **options)
    assert abs(data.n[0] / 1e15 - data.deterministic).max() < 3e-4 and not summary["warnings"]
    _, summary = run("rps", {"N": 1e15}, "fermi", step=0.1, **options)
    assert "off the true path" in summary["warnings"][0]


def test_a_share_that_is_rounded_away_stays_in_the_path():
    game, start = {"payoffs": [[1, 2], [4, 4]]}, [0.99999, 0.00001]
    data, summary = run(game, {"N": 1000}, "replicator_mutator", start=start, duration=10, dt=1)
    np.testing.assert_allclose(data.deterministic[-1], [3.9e-6, 0.999996], rtol=0.015)
    assert "begin without S2 (share 1e-05)" in summary["warnings"][0]


def test_a_path_that_has_come_to_rest_is_not_integrated_further():
    game = {"payoffs": [[-1.5, 2], [0, 1]]}
    data, summary = run(game, {"N": 10}, "fermi", start="centre", duration=1e9, dt=1e7)
    np.testing.assert_allclose(data.deterministic[1:, 0], 0.4, atol=1e-9)
    assert summary["absorbed"] == 1 and np.isnan(data.mean_error).all()


@pytest.mark.parametrize(
    ("game", "parameters", "x", "rests"),
    [
        ("rps", {"s": 2}, [1, 1e-270, 0], False),  # passing a saddle
        ("rps", {"s": 2}, [1, 0, 0], True),
        ({"payoffs": [[1 + 1e-11] * 2, [1, 1]]}, {}, [0.5, 0.5], False),  # weak selection
        ({"payoffs": [[2] * 3, [2] * 3, [1] * 3]}, {}, [0.3, 0.7, 1e-290], True),  # a fixed edge
    ],
)
def test_a_slow_path_is_not_taken_to_be_at_rest(game, parameters, x, rests):
    (case,) = read_experiment("simulate", config(game, {"N": 10, **parameters}, "fermi")).cases
    assert is_at_rest(case.model().kinetics(), np.array(x, float), 1e-9) == rests


@pytest.mark.parametrize(("u", "long"), [(0.01, ["events"]), (0.001, ["events", "path"])])
def test_a_job_of_hours_is_announced_at_once(u, long):
    endless = config("ipd", {"u": u, "N": 12000}, duration=1e12, start=[0.35, 0.11, 0.54])
    plan = command.prepare(read_experiment("simulate", endless).cases[0])
    assert [text.split(" will take")[0].split()[-1] for text in plan.table.warnings] == long
    assert plan.seconds > 1e6


@pytest.mark.filterwarnings("error")
def test_a_forecast_of_any_size_is_short():
    model = {"game": {"transitions": {"A -> B": "1e150*A", "B -> A": "1e150*B"}}}
    job = model | {"parameters": {"N": 100}, "simulation": {"duration": 1e10, "dt": 1e9}}
    (text,) = command.prepare(read_experiment("simulate", job).cases[0]).table.warnings
    assert "e+1" in text and max(map(len, text.split())) < 30


def test_averages_and_errors_are_those_of_the_samples_whatever_is_kept():
    job = (
        "ipd",
        {"u": 0.05, "N": 100},
        "moran",
        {"both": "AllC*TFT", "high": "AllD > 0.3", "one": 1},
    )
    data, summary = run(*job, runs=70, duration=50, dt=1, burn_in=0)
    x = data.n.values / 100
    squares = 100 * (x - x.mean(axis=(0, 1))) ** 2
    observed = np.stack([x[..., 0] * x[..., 2], x[..., 1] > 0.3, 1 + 0 * x[..., 0]], axis=-1)
    for name, values in {"mean": x, "variance": squares, "observed": observed}.items():
        np.testing.assert_allclose(data[name], values.mean(axis=(0, 1)))
        np.testing.assert_allclose(data[f"{name}_error"], stats.sem(values.mean(axis=1)))
    some, _ = run(*job, runs=70, duration=50, dt=1, burn_in=0, keep=40)
    none, same = run(*job, runs=70, duration=50, dt=1, burn_in=0, keep=0)
    assert some.n.equals(data.n[:40]) and "n" not in none and same == summary
    np.testing.assert_allclose(none.path_mean, x.mean(axis=0))
    np.testing.assert_allclose(none.path_deviation, x.std(axis=0, ddof=1), atol=1e-15)
    assert "plain, over the recorded window" in report.describe({"moran": summary})
    assert "±" in report.sweep_columns(summary)["both"]


def test_an_undefined_observable_is_warned_of():
    job = "ipd", {"u": 0.05, "N": 100}, "moran", {"ratio": "AllC/AllD"}
    data, summary = run(*job, duration=5, dt=1, burn_in=0, start=[50, 0, 50])
    assert np.isnan(data.observed).all() and "observe.ratio" in summary["warnings"][0]


@pytest.mark.parametrize(("runs", "start"), [(1, "fixed_point"), (1, [0.9, 0.1]), (3, [0.9, 0.1])])
def test_the_error_of_a_few_runs_allows_for_correlation_in_time(runs, start):
    # Players switch on their own at the rate 1/4: ξ has the correlation e^(-t/2) / 4.
    game, N, duration = {"payoffs": [[1, 1], [1, 1]]}, 10**4, 400
    data, _ = run(game, {"u": 0.5, "N": N}, runs=runs, start=start, duration=duration, dt=0.05)
    assert data.mean_error[0] == pytest.approx((N * duration * runs) ** -0.5, rel=0.3)
    assert data.attrs["errors"] == "from the correlation in time"


def test_two_populations_have_shares_and_winners_of_their_own():
    males = {"strategies": ["Faithful", "Philanderer"], "payoffs": {"Female": [[2, 5], [0, 15]]}}
    females = {"strategies": ["Coy", "Fast"], "payoffs": {"Male": [[2, 0], [5, -5]]}}
    game = {"populations": {"Male": males, "Female": females | {"size": 0.5, "speed": 2}}}
    options = {"runs": 200, "start": "centre", "duration": 5000, "dt": 50}
    data, _ = run(game, {"w": 0.1, "u": 0.01, "N": 20}, burn_in=1000, **options)
    off = (data["mean"][::2] - [0.472708684, 0.732718314]) / data.mean_error[::2]
    assert abs(off).max() < 4 and data.mean_error.max() < 0.005
    assert data.deterministic[0].sum() == pytest.approx(2)
    data, summary = run(game, {"w": 0.1, "u": 0, "N": 20}, **options)
    winners = np.nonzero((data.n[:, -1] == data.players).values)[1].reshape(200, 2)
    np.testing.assert_array_equal(data.fixed, winners)
    assert sum(summary["fixed"].values()) == 400


def leap_plan(rates, **simulation):
    config = {"game": {"strategies": ["A", "B"], "transitions": rates}, "parameters": {"N": 1e15}}
    config["simulation"] = {"method": "leap", "dt": 0.25, "start": [1e-6, 1 - 1e-6]} | simulation
    return command.prepare(read_experiment("simulate", config, ()).cases[0]).table


def test_a_long_leap_does_not_overlook_a_brief_transient():
    rates = {"B -> A": "A*B*(1 + 1000*(A*B)^2)", "A -> B": "1e-9*A"}
    short, long = (leap_plan(rates, duration=duration) for duration in (40, 2000))
    assert long.attrs["step"] == pytest.approx(short.attrs["step"], rel=0.5)


def test_the_leap_warns_of_rates_that_jump():
    table = leap_plan({"A -> B": "A*(1.5 if A > 0.49 else 1)", "B -> A": "B"}, duration=40)
    assert any("leap assumes that they are smooth" in text for text in table.warnings)
