"""The flow with continuous variables and with t: paths, fixed points, cycles and forced orbits."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve

import qcyc
from qcyc import InputError, JobError
from qcyc.commands.fixedpoints.report import describe
from qcyc.commands.reading import read_experiment
from qcyc.commands.spectrum.command import prepare

RESOURCE = {
    "game": {"strategies": ["C", "D"], "payoffs": [["5 - 2*n", "1 - n"], ["3 + k*n", "n"]]},
    "environment": {"n": {"rate": "0.5*n*(1 - n)*(2*C - D)", "start": 0.5, "range": [0, 1]}},
    "rule": "fermi",
    "parameters": {"u": 0.02, "k": 2},
}
# The Brusselator, whose second species is the variable v + c.
SHIFTED = {
    "game": {"reactions": {"-> X": 1, "X ->": "(b + 1)*X", "X -> 2 X": "X*X*(v + c)"}},
    "environment": {"v": {"rate": "b*X - X*X*(v + c)", "start": 0.5, "range": ["-c", "inf"]}},
    "parameters": {"b": 2.5, "c": 2.5},
}
FORCED = {
    "game": {"reactions": {"-> X": 1, "X ->": "X", "X -> Y": "b*X", "2 X + Y -> 3 X": "X*X*Y"}},
    "parameters": {"b": "1.5*(1 + e*sin(2*pi*t/T))", "e": 0.1, "T": 4},
    "period": "T",
}


def run(command, config, *overrides):
    result = command(config, list(overrides), jobs=1)
    (name,) = result.summary
    return result[name], result


def multipliers(flow, period, guess):
    """Those of the orbit that starts near the guess, by SciPy, in the logarithms of the species."""

    def lap(logs):
        ends = solve_ivp(flow, (0, period), np.exp(logs), "DOP853", rtol=1e-11, atol=1e-18)
        return np.log(ends.y[:, -1])

    start = fsolve(lambda logs: lap(logs) - logs, np.log(guess))
    return np.linalg.eigvals([(lap(start + h) - lap(start - h)) / 2e-5 for h in 1e-5 * np.eye(2)])


def test_the_resource_game_has_its_points_and_spectrum():
    data, _ = run(qcyc.fixedpoints, RESOURCE)
    assert data.strategy.values.tolist() == ["C", "D", "n"]
    assert sorted(data.x.values[data.kind.values == "saddle", 2]) == [0, 1]
    (row,) = np.flatnonzero(data.mixed.values)
    np.testing.assert_allclose(data.x[row], [1 / 3, 2 / 3, 0.511480488], atol=1e-9)
    leading = complex(data.eigenvalue_real[row, 0], data.eigenvalue_imag[row, 0])
    assert leading == pytest.approx(-0.013749805 + 0.329570824j, abs=1e-9)

    data, _ = run(qcyc.spectrum, RESOURCE)
    np.testing.assert_allclose(data.variance[[0, 2]], [4.06066372, 5.24262421], 1e-8)
    power = data.theory.interp(omega=0.3, method="cubic")
    np.testing.assert_allclose(power[[0, 2]], [47.6613176, 74.3923065], 1e-5)


@pytest.mark.parametrize(("k", "loops"), [(0.5, 1), (3, 0)])
def test_the_tragedy_of_the_commons_is_named_a_heteroclinic_cycle(k, loops):
    data, result = run(qcyc.fixedpoints, RESOURCE, "u=0", f"k={k}")
    assert (data.sizes["point"], data.sizes["cycle"]) == (5, 0) and "nash" not in data
    assert describe(result.summary).count("C (n = 1) → D (n = 1) → D (n = 0)") == loops


def test_a_variable_may_be_negative():
    """Moving its origin must move its values, and change nothing else."""
    plain, moved = (run(qcyc.spectrum, SHIFTED, f"c={c}", "N=1e4")[0] for c in (0, 2.5))
    assert moved.x[1] == 0 and moved.cycle_x.min() < -1
    np.testing.assert_allclose(moved.cycle_mean + np.array([0, 2.5]), plain.cycle_mean, 1e-7)
    for name in ("cycle_period", "phase_diffusion", "harmonic_amplitude", "frequency_shift"):
        np.testing.assert_allclose(moved[name], plain[name], 1e-4)
    points = SHIFTED | {"near": {"X": 1, "v": -1}, "fixedpoints": {"cycles": False}}
    data, _ = run(qcyc.fixedpoints, points, "follow={b: [1, 3]}")
    assert data.bifurcation_kind.values.tolist() == ["hopf"]
    assert data.bifurcation_value[0] == pytest.approx(2, abs=1e-8)


def test_a_variable_that_leaves_its_range_is_named():
    leaving = "environment.n.rate=C"
    assert "takes n out of its range" in str(run(qcyc.fixedpoints, RESOURCE, leaving)[1].summary)
    with pytest.raises(JobError, match=r"n leaves its range \[0, 1\]"):
        run(qcyc.simulate, RESOURCE, leaving, "simulation={runs: 0, duration: 9, dt: 1}")


def test_payoffs_that_name_a_share_take_no_shortcut_of_a_matrix():
    game = {"game": {"strategies": ["C", "D"], "payoffs": [["2 - 1.5*C", 1], [1.2, 0.5]]}}
    data, _ = run(qcyc.fixedpoints, game, "u=0")
    inside = brentq(lambda x: (0.8 - 1.5 * x) * x + 0.5 * (1 - x), 0, 1)
    np.testing.assert_allclose(np.sort(data.x[:, 0]), [0, inside, 1], atol=1e-12)
    assert "nash" not in data
    chance = run(qcyc.exact, game, "u=0", "N=12")[0].fixation.sel(resident="D", invader="C")
    passage, _ = run(qcyc.escape, game, "u=0", "N=12", "simulation.start=[1, 11]")
    assert chance == pytest.approx(passage.probability.values[0], 1e-12)


@pytest.mark.parametrize(
    "pulse",
    [
        "100*(t > 1000)*(t < 1000.01)",
        "100*max(0, 1 - 100*abs(t - 777))",
        "exp(-((t - 1000)/0.01)**2)/(0.01*sqrt(pi))",
    ],
)
def test_a_path_does_not_step_over_a_short_pulse(pulse):
    config = {"game": {"reactions": {"-> X": pulse}, "start": {"X": 0}}}
    data, _ = run(qcyc.simulate, config, "simulation={runs: 0, duration: 5000, dt: 2500}")
    np.testing.assert_allclose(data.deterministic[:, 0], [0, 1, 1], atol=1e-7)


def test_the_forced_orbit_and_its_multipliers():
    data, _ = run(qcyc.fixedpoints, FORCED)
    assert data.cycle_period.values.tolist() == [4] and data.cycle_stable.all()
    start = data.cycle_start.values[0]
    np.testing.assert_allclose(start, [1.12537404, 1.32924900], atol=1e-8)

    def flow(t, x):
        loss = 1.5 * (1 + 0.1 * np.sin(np.pi * t / 2)) * x[0] - x[0] ** 2 * x[1]
        return [1 - x[0] - loss, loss]

    assert data.cycle_multiplier[0] == pytest.approx(abs(multipliers(flow, 4, start)[0]), 1e-5)


def test_follow_finds_where_an_annual_epidemic_turns_biennial():
    contacts = "1241*(1 + e*cos(2*pi*t))*S*(I + 1e-6)"
    reactions = {"-> S": 0.02, "S ->": "0.02*S", "S -> I": contacts, "I ->": "73.02*I"}
    config = {"game": {"reactions": reactions}, "period": 1, "follow": {"e": [0.02, 0.1]}}
    data, _ = run(qcyc.fixedpoints, config)
    assert data.bifurcation_kind.values.tolist() == ["period_doubling"]

    def flow(t, x):
        contacts = 1241 * (1 + data.bifurcation_value.item() * np.cos(2 * np.pi * t))
        cases = contacts * x[0] * (x[1] + 1e-6)
        return [0.02 * (1 - x[0]) - cases, cases - 73.02 * x[1]]

    assert multipliers(flow, 1, data.bifurcation_x.values[0]).min() == pytest.approx(-1, abs=1e-5)
    beyond = data.isel(cycle=data.cycle_value.values == 0.1)
    assert beyond.cycle_period.values[beyond.cycle_stable.values > 0].tolist() == [2]


def test_follow_finds_the_folds_under_a_square_wave():
    """A very fast forcing acts as its mean, whose folds solve a polynomial."""
    reactions = {"-> X": "k + 4*X*X/(1 + X*X)", "X ->": "(2 + 0.4*(sin(2000*pi*t) > 0))*X"}
    config = {"game": {"reactions": reactions}, "period": 0.001, "follow": {"k": [0.1, 0.5]}}
    data, _ = run(qcyc.fixedpoints, config)
    x = np.roots([2.2, 0, 4.4, -8, 2.2])
    x = x[x.imag == 0].real
    assert data.bifurcation_kind.values.tolist() == ["fold", "fold"]
    folds = np.sort(2.2 * x - 4 * x * x / (1 + x * x))
    np.testing.assert_allclose(data.bifurcation_value, folds, atol=1e-6)


@pytest.mark.parametrize(
    ("command", "config", "told"),
    [
        (qcyc.exact, RESOURCE, r"use `fixedpoints`.*environment\.n=VALUE"),
        (qcyc.exact, FORCED, "use `fixedpoints`.*t=0"),
        (qcyc.spectrum, FORCED | {"period": None}, "use `simulate`.*give a `period`"),
    ],
)
def test_a_command_that_cannot_take_an_environment_says_what_can(command, config, told):
    with pytest.raises(InputError, match=told):
        run(command, config, "N=10")


def test_runs_about_a_cycle_take_a_given_start_with_the_variables_own():
    config = SHIFTED | {"seed": 1, "simulation": {"runs": 2, "start": {"X": 1.5}}}
    (case,) = read_experiment("spectrum", config, ["c=0", "N=1e4"]).cases
    start = prepare(case).table.variables["start"].data
    assert start.tolist() == [15000, 0.5]
