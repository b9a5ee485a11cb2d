"""Both likelihoods against plain calculations, and their gradients against differences."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import qcyc
from qcyc.commands.fit.command import first_guess
from qcyc.commands.reading import read_experiment
from qcyc.master.generation_chain import GenerationChain
from qcyc.model import rounds

RPS = {"game": "rps", "rule": "fermi", "parameters": {"w": 0.8, "u": 0.05}}
FREE = {"w": [0.1, 5], "u": [0, 0.3]}
NAN = np.nan


def likelihood_of(config, N, times, rows, more=(), **fit):
    config = config | {"parameters": config["parameters"] | {"N": N} | dict(more)}
    names = ["Rock", "Paper", "Scissors"] if config["game"] == "rps" else ["X"]
    table = pd.DataFrame(rows, pd.Index(times, name="time"), names)
    (case,) = read_experiment("fit", config | {"fit": {"data": table} | fit}).cases
    choice, guess = first_guess(case)
    return case, choice.likelihood, guess


def check(likelihood, guess, expected, tolerance):
    point = likelihood.at(guess)
    assert point.height == pytest.approx(expected, abs=tolerance)
    steps = 1e-5 * np.eye(len(guess))
    slopes = [
        (likelihood.at(guess + h).height - likelihood.at(guess - h).height) / 2e-5 for h in steps
    ]
    assert point.gradient == pytest.approx(slopes, rel=1e-4, abs=1e-5)


MEASURED = {
    "census": (
        [[2, 2, 2], [3, 1, 2], [NAN, 2, NAN], [0, NAN, 1], [1, 4, 1], [2, 2, 2]],
        lambda n, y: ((n == y) | np.isnan(y)).all(axis=1),
    ),
    "sample": (
        [[3, 0, 1], [1, 1, 1], [0, 9, 2], [4, 4, 1], [0, 1, 0], [2, 2, 3]],
        lambda n, y: stats.multinomial.pmf(y, y.sum(), n / 6),
    ),
    "error": (
        [
            [0.3, 0.4, NAN],
            [0.5, 0.1, 0.3],
            [NAN, -0.1, 0.6],
            [0.2, 0.2, 0.5],
            [0.1, NAN, NAN],
            [0.4, 0.3, 0.3],
        ],
        lambda n, y: np.nanprod(stats.norm.pdf(y, n / 6, 0.1), axis=1),
    ),
}


@pytest.mark.parametrize("update", ["continuous", "synchronous"])
@pytest.mark.parametrize("kind", MEASURED)
def test_the_exact_likelihood_is_the_forward_algorithm(kind, update):
    (rows, chance), times, config = MEASURED[kind], [0, 1, 3, 4, 7, 8], RPS | {"update": update}
    fit, more = {"measurement": kind, "parameters": FREE}, {}
    if kind == "error":
        fit, more = (
            {"measurement": {"error": "sigma"}, "parameters": FREE | {"sigma": [0.01, 1]}},
            {"sigma": 0.1},
        )
    case, likelihood, guess = likelihood_of(config, 6, times, rows, more, **fit)
    process = qcyc.process(RPS, {"N": 6})
    step = expm(process.generator().toarray())
    if case.is_synchronous:
        step = np.exp(GenerationChain.of(case.model().kinetics(6)).logarithms)
    first, *later = (chance(process.states(), y) for y in np.array(rows, dtype=float))
    law = first / first.sum()
    for span, chances in zip(np.diff(times), later, strict=True):
        law = law @ np.linalg.matrix_power(step, span) * chances
    assert likelihood.method == "exact"
    check(likelihood, guess, np.log(law.sum()), 1e-8)


def test_many_starts_at_once_and_a_step_of_tiny_chance():
    process = qcyc.process(RPS, {"N": 6})
    states, step = process.states(), expm(0.05 * process.generator().toarray())
    path = np.random.default_rng(1).integers(len(states), size=60)
    _, likelihood, guess = likelihood_of(
        RPS, 6, 0.05 * np.arange(60), states[path], parameters=FREE
    )
    check(likelihood, guess, np.log(step[path[:-1], path[1:]]).sum(), 1e-5)


def test_an_open_population_has_its_closed_form():
    """Under immigration and death, the next count is a binomial plus a Poisson count."""
    config = {
        "game": {"reactions": {"-> X": "b", "X ->": "d*X"}},
        "parameters": {"b": 400, "d": 20},
    }
    n, kept = np.array([3, 25, 14, 22]), np.exp(-20 * 0.05)
    fit = {"parameters": {"d": [1, 50]}}
    _, likelihood, guess = likelihood_of(config, 1, 0.05 * np.arange(4), n, **fit)
    k = np.arange(26)[:, None]
    chances = stats.binom.pmf(k, n[:-1], kept) * stats.poisson.pmf(n[1:] - k, 20 * (1 - kept))
    check(likelihood, guess, np.log(chances.sum(axis=0)).sum(), 1e-6)


def plain_filter(kinetics, N, times, rows, x, C, noise):
    """Kalman's filter on the first two shares. `noise(x, y)` is the covariance of their errors."""

    def motion(_, moments):
        x, C = np.append(moments[:2], 1 - moments[:2].sum()), moments[2:].reshape(2, 2)
        J, B = kinetics.jacobian(x), kinetics.diffusion(x)[:2, :2] / N
        if kinetics.process.is_synchronous:
            A = rounds.multiplier_matrix(kinetics, x)
            return np.append(rounds.next_mean(kinetics, x)[:2], A @ C @ A.T + B)
        return np.append(kinetics.flow(x)[:2], J @ C + C @ J.T + B)

    total = 0.0
    for span, y in zip(np.diff(times), rows[1:], strict=True):
        moments = np.append(x, C)
        for _ in range(span * kinetics.process.is_synchronous):
            moments = motion(0, moments)
        if not kinetics.process.is_synchronous:
            moments = solve_ivp(motion, (0, span), moments, "DOP853", rtol=1e-9, atol=1e-13).y[
                :, -1
            ]
        x, C, seen = moments[:2], moments[2:].reshape(2, 2), ~np.isnan(y[:2])
        S = (C + noise(x, y))[np.ix_(seen, seen)]
        shares = (y / np.nansum(y) if np.nansum(y) > 2 else y)[:2][seen]
        total += stats.multivariate_normal.logpdf(shares, x[seen], S)
        gain = C[:, seen] @ np.linalg.inv(S)
        x, C = x + gain @ (shares - x[seen]), C - gain @ S @ gain.T
    return total


TIMES = [0, 1, 3, 4, 7]
SHARES = np.array(
    [[0.5, 0.3, 0.2], [0.46, 0.35, 0.19], [0.37, NAN, NAN], [0.36, 0.41, 0.23], [0.27, 0.42, 0.31]]
)


@pytest.mark.parametrize("update", ["continuous", "synchronous"])
def test_the_filter_of_a_census_with_a_free_N(update):
    fit = {"parameters": FREE | {"N": [10, 1e5]}}
    case, likelihood, guess = likelihood_of(RPS | {"update": update}, 500, TIMES, SHARES, **fit)
    start = SHARES[0, :2], np.zeros((2, 2))
    expected = plain_filter(case.model().kinetics(), 500, TIMES, SHARES, *start, lambda x, y: 0)
    assert likelihood.method == "linear_noise"
    check(likelihood, guess, expected, 1e-4)


def test_the_filter_with_errors():
    rows = SHARES * [1, 1, NAN]
    fit = {
        "measurement": {"error": "sigma"},
        "parameters": FREE | {"sigma": [1e-3, 1]},
        "method": "linear_noise",
    }
    case, likelihood, guess = likelihood_of(RPS, 500, TIMES, rows, {"sigma": 0.02}, **fit)
    R = 0.02**2 * np.eye(2)
    expected = plain_filter(
        case.model().kinetics(), 500, TIMES, rows, rows[0, :2], R, lambda x, y: R
    )
    check(likelihood, guess, expected, 1e-4)


def test_the_filter_of_samples():
    rows = np.array([[50, 30, 20], [90, 71, 39], [37, 40, 23], [18, 20, 12], [81, 120, 99]])
    fit = {"measurement": "sample", "parameters": FREE, "method": "linear_noise"}
    case, likelihood, guess = likelihood_of(RPS, 500, TIMES, rows, **fit)
    first = stats.dirichlet(rows[0] + 1)
    start = first.mean()[:2], first.cov()[:2, :2]

    def noise(x, y):
        return (np.diag(x) - np.outer(x, x)) / y.sum()

    density = plain_filter(case.model().kinetics(), 500, TIMES, rows, *start, noise)
    check(likelihood, guess, density - 2 * np.log(rows[1:].sum(axis=1)).sum(), 1e-4)


def test_the_filter_finds_a_hidden_start_and_integrates_over_it():
    """Its likelihood is the mean over the flat prior of those with each start."""
    config = RPS | {"parameters": {"w": 3, "u": 0.01}}
    times, flow = np.arange(9), qcyc.process(config).flow
    path = solve_ivp(lambda _, x: flow(x), (0, 8), [0.3, 0.6, 0.1], t_eval=times, rtol=1e-9).y.T
    rows = path * [1, NAN, NAN]
    _, likelihood, guess = likelihood_of(config, 10**5, times, rows, method="linear_noise")
    found = likelihood.refined(likelihood.at(guess)).at(guess).height
    hidden, heights = np.linspace(0.58, 0.62, 21), []
    for share in hidden:
        rows[0, 1] = share
        heights.append(
            likelihood_of(config, 10**5, times, rows, method="linear_noise")[1].at(guess).height
        )
    assert found == pytest.approx(np.log(np.trapezoid(np.exp(heights), hidden) / 0.7), abs=0.05)
