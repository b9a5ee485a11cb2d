"""The master equation of reactions, against closed forms and dense algebra."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

import qcyc
from qcyc.errors import InputError
from qcyc.master.generator import Chain
from qcyc.master.states import Box
from qcyc.master.stationary import unique_law

LOGISTIC = {"X -> 2 X": "2*X", "X ->": "X + X**2"}
SIR = {"S + I -> 2 I": {"mass_action": 2}, "I -> R": "I"}


def config(reactions, start=None, **parameters):
    game = {"reactions": reactions} | ({"start": start} if start else {})
    return {"game": game, "parameters": parameters}


def run(command, settings, **overrides):
    result = getattr(qcyc, command)(settings, overrides, jobs=1)
    (name,) = result
    return result[name], " ".join([result.report, *result.summary[name]["warnings"]])


def exact(settings, *parts):
    return run("exact", settings | ({"exact": {"parts": list(parts)}} if parts else {}))


def escape(settings, until):
    return run("escape", settings | {"escape": {"until": until}})


def test_dimerisation_keeps_its_total():
    reactions = {"2 P -> D": "0.001*P*(P - 1)/2", "D -> 2 P": "0.01*D"}
    data, text = exact(config(reactions, {"P": 100}, N=1))
    assert data.n.values.tolist() == [[100 - 2 * D, D] for D in range(51)]
    assert data.abundance[0].item() == pytest.approx(27.0816554, abs=5e-8)
    assert data.variance[0].item() == pytest.approx(22.8490449, abs=5e-8)
    assert data.theory_variance[0].item() == pytest.approx(22.7162101, abs=5e-8)
    assert data.truncation_error == 0
    assert "species" in text and "density" in text and "strategy" not in text


def test_bursts_have_no_reverse_and_jump_by_five():
    data, _ = exact(config({"-> 5 X": 0.2, "X ->": "X"}, N=10))
    assert 0 < data.truncation_error < 1e-8
    assert 10 * data.abundance.item() == pytest.approx(10, rel=data.truncation_error.item())
    assert 10 * data.variance.item() == pytest.approx(30, rel=data.truncation_error.item())
    assert data.probability[data.n[:, 0] == 0].item() == pytest.approx(np.exp(-137 / 30), rel=1e-8)
    np.testing.assert_allclose(data.spectrum[:, 0], 6 / (1 + data.omega**2), rtol=1e-7)


@pytest.mark.parametrize("N", [1, 40, 10**6])
def test_the_error_of_the_cut_off_is_within_its_bound(N):
    data, _ = exact(config({"-> X": 1, "X ->": "X"}, N=N), "stationary")
    n, law = data.n.values[:, 0], stats.poisson(N)
    assert law.sf(n.max()) + law.cdf(n.min() - 1) <= data.truncation_error < 1e-8
    assert len(n) < 40 * np.sqrt(N)
    np.testing.assert_allclose(data.probability, law.pmf(n), rtol=1e-7)


def test_a_well_behind_a_high_barrier_is_found():
    reactions = {"-> X": 6, "X ->": "11*X", "2 X -> 3 X": "6.3*X**2", "3 X -> 2 X": "X**3"}
    data, _ = exact(config(reactions, {"X": 1}, N=20_000), "stationary")
    x = np.arange(200_000) / 20_000
    ratios = (6 + 6.3 * x[:-1] ** 2) / (11 * x[1:] + x[1:] ** 3)
    law = softmax(np.append(0, np.cumsum(np.log(ratios))))
    assert law @ x > 3
    assert data.abundance.item() == pytest.approx(law @ x, rel=1e-9)


def test_two_open_species_in_a_chain_are_independent():
    data, _ = exact(config({"-> X": 3, "X -> Y": "X", "Y ->": "Y/2"}, N=1))
    expected = stats.poisson.pmf(data.n.values, [3, 6]).prod(axis=1)
    assert np.abs(data.probability - expected).sum() / 2 <= data.truncation_error < 1e-8
    np.testing.assert_allclose(data.spectrum, data.theory, rtol=1e-6)


def test_a_corner_of_the_box_is_no_absorbing_state():
    reactions = {"-> X": 2, "X -> Y": "X", "2 Y -> X": {"mass_action": 1}}
    data, _ = exact(config(reactions, N=1), "stationary")
    assert data.abundance[0].item() == pytest.approx(4, rel=1e-8)  # two X come and go for each pair


@pytest.mark.parametrize(
    "reactions",
    [
        {"-> X": 1},
        {"X -> 2 X": "2*X", "X ->": "X"},
        {"-> X": 1, "X ->": "20*X", "2 X -> 3 X": "X**2"},  # beyond a barrier
        {"X -> 2 X": "X", "X + Y -> 2 Y": "X*Y", "Y ->": "Y"},  # once the predators have died out
    ],
)
def test_unbounded_growth_has_no_law(reactions):
    with pytest.raises(InputError, match="X can grow without bound"):
        exact(config(reactions, {"X": 1} | ({"Y": 1} if "Y ->" in reactions else {}), N=20))


def test_a_random_walk_has_no_law():
    with pytest.raises(InputError, match="does not settle"):
        exact(config({"-> X": 1, "X ->": "X > 0"}, N=1))


def test_logistic_extinction():
    settings = config(LOGISTIC, {"X": 1}, N=30)
    data, text = exact(settings)
    assert data.quasi_stationary.values @ data.n.values[:, 0] == pytest.approx(27.7112994, abs=5e-8)
    assert 1 / data.extinction_rate.item() == pytest.approx(5350.25134, abs=5e-6)
    assert data.abundance.item() == 0
    assert "absorbed at the rate 0.000186907" in text
    data, _ = escape(settings, "X == 0")
    assert data.mean_time.item() == pytest.approx(5354.66355, abs=5e-6)
    assert data.attrs["method"] == "exact" and data.truncation_error < 1e-8


def test_a_tiny_rate_of_extinction_keeps_its_digits():
    settings = config(LOGISTIC, {"X": 1}, N=3000)
    rate = exact(settings, "quasi_stationary")[0].log10_extinction_rate.item()
    assert rate < -390
    assert escape(settings, "X == 0")[0].log10_mean_time.item() == pytest.approx(-rate, abs=1e-9)


def test_a_subcritical_branching_process_has_yagloms_law():
    data, _ = exact(config({"X -> 2 X": "0.9*X", "X ->": "X"}, {"X": 1}, N=1), "quasi_stationary")
    assert data.extinction_rate.item() == pytest.approx(0.1, rel=1e-8)
    np.testing.assert_allclose(data.quasi_stationary, stats.geom.pmf(data.n[:, 0], 0.1), atol=1e-9)


def test_the_neutral_moran_process_waits_in_every_mix_alike():
    data, _ = exact({"game": {"payoffs": [[1, 1], [1, 1]]}, "parameters": {"N": 50}})
    np.testing.assert_allclose(data.quasi_stationary, np.pad(np.full(49, 1 / 49), 1), rtol=1e-9)
    assert data.extinction_rate.item() == pytest.approx(1 / 50, rel=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_the_quasi_stationary_law_of_a_game_is_the_leading_eigenvector(seed):
    payoffs = np.random.default_rng(seed).normal(size=(3, 3)) * (seed > 0)
    settings = {"game": {"payoffs": payoffs.tolist()}, "rule": "fermi", "parameters": {"N": 12}}
    data, text = exact(settings)
    mixed = data.n.values.max(axis=1) < 12
    Q = qcyc.process(settings).generator().toarray()[mixed][:, mixed]
    law, rate = data.quasi_stationary.values[mixed], data.extinction_rate.item()
    assert rate == pytest.approx(-np.linalg.eigvals(Q).real.max(), rel=1e-9)
    np.testing.assert_allclose(law @ Q, -rate * law, atol=1e-11)
    assert ("decay equally slowly" in text) == (seed == 0)


def test_transitions_written_as_reactions_give_the_same_answers():
    rates = {"A -> B": "A*B + 0.1*A", "B -> C": "2*B*C + 0.1*B", "C -> A": "C*A + 0.05*C"}
    plain, _ = exact({"game": {"transitions": rates}, "parameters": {"N": 12}})
    written, _ = exact(config(rates, {"A": 1}, N=12))
    for name in ("n", "probability", "variance", "spectrum", "theory", "gradient"):
        np.testing.assert_allclose(written[name], plain[name], rtol=1e-8, atol=1e-14)


def test_reactions_in_a_fixed_population_have_fixation():
    reactions = {"A + B -> 2 A": "1.1*A*B", "A + B -> 2 B": "A*B"}
    data, _ = exact(config(reactions, {"A": 10, "B": 10}, N=1))
    assert data.fixation.sel(resident="B", invader="A").item() == pytest.approx(0.10678148)


def test_the_final_size_of_an_epidemic():
    data, _ = escape(config(SIR, {"S": "2/N", "I": "1/N"}, N=3), "I == 0")
    ends = dict(zip(data.n.values[:, 2], data.exit_probability.values, strict=True))
    ends = {R: data.exit_probability[data.n[:, 2] == R].sum().item() for R in ends}
    # With S left, the next event is an infection with the chance 2 S/(2 S + 3).
    assert [ends[1], ends[2]] == pytest.approx([3 / 7, 4 / 7 * (3 / 5) ** 2])
    assert data.exit_probability.sum().item() == pytest.approx(1)


def test_the_progeny_of_a_branching_process_is_cut_off():
    reactions = {"I -> 2 I": "0.25*I", "I -> R": "0.75*I"}
    data, _ = escape(config(reactions, {"I": 1}, N=1), "I == 0")
    assert data.exit_probability.values @ data.n.values[:, 1] == pytest.approx(1.5, rel=1e-6)
    assert data.mean_time.item() == pytest.approx(4 * np.log(1.5), rel=1e-8)


def test_a_threshold_bounds_a_population_that_could_explode():
    settings = config({"X -> 2 X": "X", "X ->": "2*X"}, {"X": 1}, N=1)
    data, _ = escape(settings, {"gone": "X == 0", "many": "X >= 200"})
    assert data.probability.sel(outcome="many").item() == pytest.approx(
        1 / (2.0**200 - 1), 1e-12, 0
    )


def test_the_process_lists_the_states_of_exact():
    settings = config({"-> 2 X": 1, "2 X ->": {"mass_action": 1}}, {"X": 3}, N=1)
    process, (data, _) = qcyc.process(settings), exact(settings)
    assert np.array_equal(process.states(), data.n) and (process.states() % 2 == 1).all()
    np.testing.assert_allclose(data.probability.values @ process.generator(), 0, atol=1e-15)
    assert "`game.start` may pick one" in exact(config(settings["game"]["reactions"], N=1))[1]


def test_a_single_player():
    rates = {"Dark -> Lit": "0.1*Dark", "Lit -> Dark": "Lit"}
    data, _ = exact({"game": {"transitions": rates}, "parameters": {"N": 1}})
    assert data.abundance.sel(strategy="Lit").item() == pytest.approx(1 / 11)
    np.testing.assert_allclose(data.spectrum[:, 0], 2.2 * 10 / 121 / (1.21 + data.omega**2))


def test_two_single_players_form_a_chain_of_four_states():
    A, B = np.array([[3, 0], [5, 1]]), np.array([[2, 1], [0, 4]])
    populations = {
        "P": {"strategies": ["a", "b"], "players": 1, "payoffs": {"Q": A.tolist()}},
        "Q": {"strategies": ["c", "d"], "players": 1, "payoffs": {"P": B.tolist()}},
    }
    data, _ = exact({"game": {"populations": populations}, "rule": "logit", "parameters": {"N": 1}})
    P, Q = softmax(A, axis=0), softmax(B, axis=0)  # [own choice, the other's strategy]
    rates = np.array(
        [
            [0, Q[1, 0], P[1, 0], 0],
            [Q[0, 0], 0, 0, P[1, 1]],
            [P[0, 0], 0, 0, Q[1, 1]],
            [0, P[0, 1], Q[0, 1], 0],
        ]
    )
    p = data.probability.values
    np.testing.assert_allclose(p @ rates, p * rates.sum(axis=1))


def test_the_brusselator_does_not_change_in_a_far_larger_box():
    reactions = {"-> X": 1, "X ->": "X", "X -> Y": "1.8*X", "2 X + Y -> 3 X": {"mass_action": 1}}
    settings = config(reactions, {"X": 1, "Y": 2}, N=4)
    data, _ = exact(settings, "stationary")
    kinetics = qcyc.process(settings)._model.kinetics(4)
    box = Box(np.zeros(2, dtype=int), 2 * data.n.values.max(axis=0))
    chain = Chain.within(kinetics, box, kinetics.origin, 10**5)
    p = unique_law(chain).floats()
    variance = p @ (chain.states - p @ chain.states) ** 2 / 4
    np.testing.assert_allclose(data.variance, variance, rtol=data.truncation_error.item())


@pytest.mark.parametrize("more", [{"X ->": "X"}, {"X -> Y": "X", "Y ->": "Y"}])
def test_a_barrier_at_a_hundred_million_hides_nothing(more):
    reactions = {"-> X": 1, "2 X -> 3 X": "1e-8*X**2"} | more
    with pytest.raises(InputError, match="X can grow without bound"):
        exact(config(reactions, {"X": 1}, N=1), "stationary")
