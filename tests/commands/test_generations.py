"""Discrete generations in every command, against closed forms and plain linear algebra."""

import math

import numpy as np
import pytest
from scipy import stats

import qcyc
from qcyc.commands.reading import read_experiment
from qcyc.flow.equilibria.fixed_points import find_fixed_points
from qcyc.master.generation_chain import GenerationChain
from qcyc.master.generation_series import power
from qcyc.master.spectrum import fluctuations
from qcyc.noise.prediction import Prediction


def wright_fisher(payoffs, **parameters):
    game = {"strategies": list("ABC")[: len(payoffs)], "payoffs": payoffs}
    return {"game": game, "rule": "wright_fisher", "parameters": parameters, "seed": 1}


FITTER, NEUTRAL = [[1.1, 1.1], [1, 1]], [[1, 1], [1, 1]]
IPD = {"game": "ipd", "rule": "wright_fisher", "parameters": {"u": 0.01}, "seed": 1}
RPS = {"game": "rps", "rule": "logit", "update": "synchronous", "seed": 1}
# x → x/(x + (1 − x) exp(w (4 x − 1))) has the slope 1 − 3w/4 at its fixed point, x = 1/4.
OVERSHOOT = wright_fisher([[-3, 1], [0, 0]]) | {"fitness": "exponential"}
SWAP = {"strategies": ["A", "B"], "transitions": {"A -> B": "a*A", "B -> A": "b*B"}}


def run(command, config, *overrides):
    result = getattr(qcyc, command)(config, overrides=overrides, jobs=1)
    (name,) = result
    return result[name], result.summary[name]


def test_one_fitter_mutant():
    passage, _ = run("escape", wright_fisher(FITTER, N=20), "simulation.start=[1, 19]")
    assert passage.probability[0] == pytest.approx(0.178733892, abs=1e-9)
    assert passage.mean_time == pytest.approx(9.35764317, abs=1e-8)
    table, _ = run("exact", wright_fisher(FITTER, N=20))
    assert table.fixation.sel(resident="B", invader="A") == pytest.approx(0.178733892, abs=1e-9)

    W = qcyc.process(wright_fisher(FITTER, N=20)).generation_matrix()[1:-1, 1:-1]
    waiting = np.array([np.linalg.matrix_power(W, t)[-1].sum() for t in range(900)])
    np.testing.assert_allclose(passage.survival, waiting[passage.time.astype(int)], atol=1e-7)
    square = (2 * np.arange(900) + 1) @ waiting
    assert passage.time_deviation**2 == pytest.approx(square - waiting.sum() ** 2, rel=1e-9)
    rate = 1 - np.abs(np.linalg.eigvals(W)).max()
    assert table.extinction_rate == pytest.approx(rate, rel=1e-8)


def test_escape_by_simulation_counts_whole_rounds_up_to_its_cap():
    settings = "simulation={start: [1, 19], runs: 20000}", "escape.method=simulation"
    runs, _ = run("escape", wright_fisher(FITTER, N=20), *settings)
    assert abs(runs.mean_time - 9.35764317) < 4 * runs.mean_time_error
    assert abs(runs.probability[0] - 0.178733892) < 4 * runs.probability_error[0]
    capped, _ = run("escape", wright_fisher(FITTER, N=20), *settings, "simulation.duration=3")
    assert set(np.unique(capped.passage_time.fillna(0))) == {0, 1, 2, 3}
    assert np.array_equal(np.isfinite(capped.passage_time), runs.passage_time <= 3)


def test_neutral_drift_has_the_closed_forms():
    data, _ = run("exact", wright_fisher(NEUTRAL, N=20, u=0.02))
    assert data.variance.values == pytest.approx(2.00835476, abs=1e-8)
    a, omega = 1 - 2 * 0.02, data.omega.values  # the mean is linear, so the spectrum is AR(1)'s
    expected = 2.00835476 * (1 - a * a) / (1 - 2 * a * np.cos(omega) + a * a)
    np.testing.assert_allclose(data.spectrum[:, 0], expected, rtol=1e-7)
    assert omega[-1] == np.pi


def test_chances_beyond_floats_keep_their_digits():
    """Players who switch independently have a binomial law."""
    rates = {"a": 1e-200, "b": 0.25, "N": 30}
    data, _ = run("exact", {"game": SWAP, "update": "synchronous", "parameters": rates})
    expected = stats.binom.logpmf(data.n.values[:, 1], 30, 4e-200) / math.log(10)
    np.testing.assert_allclose(data.log10_probability, expected, atol=1e-9)
    # Against a fitness of e^300, one of two fixes by having both offspring.
    table, _ = run("exact", wright_fisher([[0, 0], [300, 300]], N=2) | {"fitness": "exponential"})
    assert table.log10_fixation[1, 0] == pytest.approx(-600 / math.log(10), abs=1e-10)


def test_wright_fisher_in_the_prisoners_dilemma():
    points, _ = run("fixedpoints", IPD)
    np.testing.assert_allclose(points.x, run("fixedpoints", IPD, "rule=moran")[0].x, atol=1e-12)
    assert points.multiplier_real.values[0] == pytest.approx(0.967318252, abs=1e-9)
    assert points.multiplier_imag.values[0] == pytest.approx([0.09983651, -0.09983651], abs=1e-8)
    data, _ = run("spectrum", IPD)
    assert data.variance.values == pytest.approx([2.64616311, 5.85109239, 5.78973113], abs=1e-8)
    assert data.omega.max() == np.pi
    P = prediction_of(IPD).linear.power(np.array([0.1]))[0]
    assert pytest.approx([92.1241248, 219.466553, 212.586872], rel=1e-8) == P


def prediction_of(config):
    model = read_experiment("fixedpoints", config).cases[0].model()
    (point,) = (each for each in find_fixed_points(model.kinetics()).points if each.stable)
    return Prediction(model, point)


def test_logit_choice_in_rock_paper_scissors():
    data, _ = run("spectrum", RPS)
    assert data.multiplier_imag.values == pytest.approx([0.577350269, -0.577350269], abs=1e-9)
    assert not data.multiplier_real.any() and data.variance.values == pytest.approx(1 / 3)
    assert data.peak_frequency.values == pytest.approx(np.pi / 2)
    assert np.isnan(data.second_peak_frequency).all()
    law, _ = run("exact", RPS, "N=6")
    assert law.probability[(law.n == 2).all("strategy")] == pytest.approx(0.086871406, abs=1e-9)
    followed, _ = run("fixedpoints", RPS, "follow={w: [1, 2, 4]}")
    assert followed.bifurcation_kind.values.tolist() == ["neimark_sacker"]
    assert followed.bifurcation_value.values == pytest.approx(math.sqrt(3), abs=1e-9)
    assert followed.stability.values.tolist() == ["stable", "unstable", "unstable"]
    assert followed.orbit_kind.values.tolist() == ["invariant_circle", "periodic_orbit"]


def test_an_overshoot_flips_and_leads_to_chaos():
    data, _ = run("fixedpoints", OVERSHOOT, "follow={w: [2, 3, 4.5]}")
    assert data.bifurcation_kind.values.tolist() == ["flip"]
    assert data.bifurcation_value.values == pytest.approx(8 / 3, abs=1e-9)
    assert data.kind[data.mixed > 0].values.tolist() == ["stable_node", *["unstable_node"] * 2]
    assert data.orbit_kind.values.tolist() == ["periodic_orbit", "chaos"]
    low, high = data.orbit_min.values[0, 0], data.orbit_max.values[0, 0]
    assert low / (low + (1 - low) * math.exp(3 * (4 * low - 1))) == pytest.approx(high)
    assert low + high == pytest.approx(0.5)  # the mean of any orbit is the fixed point


def test_an_orbit_that_creeps_towards_the_faces_is_no_circle():
    pennies = {"bimatrix": [[[1, -1], [-1, 1]], [[-1, 1], [1, -1]]]}
    data, _ = run("fixedpoints", {"game": pennies, "rule": "wright_fisher"}, "w=0.2")
    assert data.orbit_kind.values.tolist() == ["boundary"]


def test_a_phase_diagram_goes_by_the_multipliers():
    data, summary = run("phasediagram", RPS, "grid={w: [1, 2], s: [0.9, 1, 1.1]}")
    phases = np.array(data.phase.attrs["flag_meanings"].split())[data.phase.values[:, 1]]
    assert phases.tolist() == ["stable_spiral", "invariant_circle"]
    assert data.growth_rate[0, 1] == pytest.approx(-math.log(3) / 2)
    assert data.variance[0, 1].values == pytest.approx(1 / 3)
    ends = summary["curves"]["neimark_sacker_1"]
    for end in (ends["from"], ends["to"]):
        assert end["w"] ** 2 * (1 + end["s"] + end["s"] ** 2) == pytest.approx(9)


@pytest.mark.parametrize(
    ("config", "N"),
    [
        (OVERSHOOT | {"parameters": {"w": 2, "u": 0.02}}, 400),
        (wright_fisher([[1, 4], [2, 1]], u=0.05) | {"rule": "fermi", "update": "synchronous"}, 400),
        (RPS | {"parameters": {"s": 0.3, "w": 0.8}}, 40),
    ],
)
def test_the_next_order_is_the_gap_to_the_exact_chain(config, N):
    prediction, omega = prediction_of(config), np.array([0.05, 0.7, 1.6, np.pi])

    def gaps(N):
        chain = GenerationChain.of(prediction.model.kinetics(N))
        p = chain.stationary_law().floats()
        xi = fluctuations(chain, p)
        exact = np.vstack([p @ xi**2, power(chain, p, omega, xi)])
        return N * (exact - np.vstack([prediction.linear.variance, prediction.linear.power(omega)]))

    expected = np.vstack([prediction.next_order.variance, prediction.P1(omega)])
    extrapolated = 2 * gaps(N) - gaps(N // 2)
    np.testing.assert_allclose(extrapolated, expected, atol=0.02 * np.abs(expected).max())


def test_the_verdict_fails_a_small_population_and_passes_a_large_one():
    _, small = run("spectrum", IPD, "N=300", "simulation.runs=512")
    assert not small["theory_holds"] and small["agrees"] is False
    _, large = run("spectrum", IPD, "N=1e12", "simulation.runs=64")
    assert large["theory_holds"] and large["agrees"] and not large["warnings"]
    data, beyond = run("spectrum", RPS, "w=2", "N=1000", "simulation.runs=4")
    assert "invariant circle" in beyond["warnings"][0] and np.isnan(data.theory).all()


@pytest.mark.parametrize("w", [2, 3])
def test_long_run_averages_are_those_of_the_stationary_law(w):
    config = OVERSHOOT | {"parameters": {"w": w, "u": 0.01, "N": 600}}
    law, _ = run("exact", config, "exact.parts=[stationary]")
    runs, _ = run("simulate", config, "simulation.runs=64")
    assert runs.attrs["averages"] == "long run"
    assert (abs(runs["mean"] - law.abundance) < 4 * runs.mean_error).all()
    assert (abs(runs.variance - law.variance) < 4 * runs.variance_error).all()
    x = runs.deterministic.values
    np.testing.assert_allclose(x[1:], x[:-1] + qcyc.process(config).flow(x[:-1]), atol=1e-14)


def test_chances_that_depend_on_the_time_are_those_of_the_present_round():
    game = SWAP | {"transitions": {"A -> B": "A*(t == 2)", "B -> A": "B*(t > 4)/2"}}
    config = {"game": game, "update": "synchronous", "parameters": {"N": 10**6}, "seed": 1}
    data, _ = run("simulate", config, "simulation={start: [1, 0], duration: 7}")
    assert data.deterministic.values[:, 0].tolist() == [1, 1, 1, 0, 0, 0, 0.5, 0.75]
    np.testing.assert_allclose(data.n[0] / 1e6, data.deterministic, atol=2e-3)


def test_populations_draw_independently_at_their_own_speeds():
    members = {
        "X": {"strategies": ["A", "B"], "payoffs": {"Y": [[1, 2], [3, 1]]}},
        "Y": {"strategies": ["C", "D"], "payoffs": {"X": [[2, 1], [1, 2]]}, "size": 0.5},
    }
    members["Y"]["speed"] = 0.25
    config = {"game": {"populations": members}, "rule": "wright_fisher", "parameters": {"N": 8}}
    kinetics = read_experiment("exact", config).cases[0].model().kinetics(8)
    chain = GenerationChain.of(kinetics)
    W, x = np.exp(chain.logarithms), kinetics.densities(chain.states)
    np.testing.assert_allclose(W @ x, x + kinetics.flow(chain.states), atol=1e-13)
    spread = np.einsum("st,ti,tj->sij", W, x, x) - (W @ x)[:, :, None] * (W @ x)[:, None]
    np.testing.assert_allclose(8 * spread, kinetics.diffusion(chain.states), atol=1e-12)


def test_compare_sets_the_two_clocks_side_by_side():
    result = qcyc.compare(RPS, jobs=1)
    assert list(result) == ["continuous", "synchronous"]
    assert result["continuous"].variance.values == pytest.approx(2 / 9)
    assert result["synchronous"].variance.values == pytest.approx(1 / 3)
    assert result["synchronous"].attrs["update"] == "synchronous"


@pytest.mark.parametrize(
    ("config", "overrides", "message"),
    [
        (
            {"game": SWAP, "parameters": {"a": 1.5, "b": 1}},
            [],
            "of A changes in one round is 1.5 at",
        ),
        ({"game": "ipd", "rule": "smith"}, [], "in one round is 20 at the shares AllC = 1,"),
        (IPD, ["mu=0.1"], "must sum to at most 1"),
        ({"game": {"reactions": {"-> X": 1, "X ->": "X"}}}, [], "`reactions` have no meaning"),
        (IPD, ["environment.v={rate: -v, start: 1}", "c=v"], "environment.v: moves at a rate"),
        (IPD, ["update=continuous"], "`wright_fisher` has discrete generations"),
        (IPD, ["simulation.method=leap"], "have no leap"),
        (IPD, ["simulation.dt=0.5"], "simulation.dt: is 0.5, .* counts rounds"),
        (wright_fisher(NEUTRAL) | {"game": {"payoffs": np.ones((65, 65))}}, [], "at most 64"),
    ],
)
def test_what_has_no_meaning_in_rounds_is_refused_by_name(config, overrides, message):
    with pytest.raises(qcyc.InputError, match=message):
        run("simulate", {"update": "synchronous"} | config, "N=10", *overrides)


def test_the_matrix_runs_over_the_states_that_keep_a_further_total():
    swaps = {"A -> B": "A/2", "B -> A": "B/3", "C -> D": "C/2", "D -> C": "D/4"}
    game = {"strategies": list("ABCD"), "transitions": swaps, "start": [0.25] * 4}
    process = qcyc.process({"game": game, "update": "synchronous", "parameters": {"N": 4}})
    n, W = process.states(), process.generation_matrix()
    assert len(n) == 9 and (n[:, :2].sum(axis=1) == 2).all()
    np.testing.assert_allclose(W @ n[:, 0], n[:, 0] / 2 + n[:, 1] / 3)
