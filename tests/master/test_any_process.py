"""`exact` for rules and rates from the config, and for several populations."""

import numpy as np
import pytest
from scipy.special import gammaln, softmax
from scipy.stats import dirichlet_multinomial

import qcyc
from qcyc.commands.exact.report import describe
from qcyc.master import spectrum
from qcyc.master.generator import Chain
from qcyc.master.stationary import unique_law
from qcyc.model import Model, Population, Populations
from verification.models import SEXES


def exact(game, rule=None, parts=None, **parameters):
    game = game if isinstance(game, dict) else {"payoffs": game}
    config = {"game": game, "parameters": parameters}
    config |= {"rule": rule} if rule else {}
    config |= {"exact": {"parts": parts}} if parts else {}
    result = qcyc.exact(config, jobs=1)
    (name,) = result
    return result[name], " ".join([describe(result.summary), *result.summary[name]["warnings"]])


def test_logit_has_its_gibbs_law_and_no_fixation():
    A, N, w = np.array([[2, 0, 1], [0, 3, -1], [1, -1, 1.5]]), 12, 1.5
    data, text = exact(A.tolist(), "logit", N=N, w=w)
    n = data.n.values
    energy = w * (np.einsum("si,ij,sj->s", n, A, n) - n @ A.diagonal()) / (2 * (N - 1))
    np.testing.assert_allclose(data.probability, softmax(energy - gammaln(n + 1).sum(axis=1)))
    assert data.probability[n[:, 1] == N].item() == pytest.approx(0.834211999, abs=5e-10)
    assert not {"fixation", "rare_mutation"} & set(data.variables)
    assert "fixation has no meaning" in text
    assert "no rare-mutation limit" in data.attrs["notes"]


def test_aspiration():
    data, _ = exact([[3, 0], [5, 1]], "aspiration", N=50, w=2, aspiration=1)
    assert data.abundance[0].item() == pytest.approx(0.198632145, abs=5e-10)
    assert data.theory_variance[0].item() == pytest.approx(0.090092774, abs=5e-10)


@pytest.mark.parametrize(
    ("rule", "expression"),
    [
        ("moran", "other/(2*mean)"),
        ("linear_moran", "(1 + (other - mean)/gap)/2"),
        ("local", "(1 + (other - own)/gap)/2"),
        ("fermi", "1/(1 + exp(own - other))"),
        ("replicator_mutator", "other"),
    ],
)
def test_a_released_rule_as_an_expression_gives_the_same_answers(rule, expression):
    game, common = [[1, 0.5, 2], [2, 1, 0.5], [0.5, 2.2, 1]], {"N": 9, "u": 0.1, "w": 0.8}
    has_gap, parts = "gap" in expression, ["fixation", "stationary"]
    built_in, _ = exact(game, rule, parts, **common, **({"delta_f_max": 3} if has_gap else {}))
    written, _ = exact(
        game, {"imitate": expression}, parts, **common, **({"gap": 3} if has_gap else {})
    )
    for name in ("probability", "fixation", "rare_mutation", "theory_variance", "fixed_point"):
        np.testing.assert_allclose(written[name], built_in[name], rtol=1e-11)


@pytest.mark.parametrize(
    "imitate",
    [
        "1 - 1/(1 + exp(other - own))",
        "1 - logistic(own, other)",
        lambda own, other: (1 + np.tanh((other - own) / 2)) / 2,
        lambda own, other: 0.5 - 0.5 * np.tanh((own - other) / 2),
        lambda own, other: np.tanh((other - own) / 2) * 0.5 + 0.5,
    ],
)
def test_fermi_in_a_form_that_cancels_keeps_a_tiny_chance_of_fixation(imitate):
    gap, N = 40, 6
    data, _ = exact([[gap, gap], [0, 0]], {"imitate": imitate}, ["fixation"], N=N)
    worse = np.expm1(gap) / np.expm1(gap * N)
    assert np.nanmin(data.fixation) == pytest.approx(worse, rel=1e-9, abs=0)


def test_a_switch_rule_selects_the_risk_dominant_convention():
    data, text = exact([[4, 0], [3, 2]], "smith", ["fixation"], N=12)
    assert data.rare_mutation.values.tolist() == [0, 1]
    assert "cannot invade" in text or "not every invasion" in text


def test_a_limit_that_stays_mixed_is_not_given_as_pure():
    data, text = exact(
        [[0, 3], [1, 2]], {"imitate": "max(other - own, 0)"}, ["fixation"], N=12, mu=0.1
    )
    assert data.rare_mutation.isnull().all()
    assert "stays mixed" in text


def test_transitions_have_fixation_only_where_their_edges_are_closed():
    rates = {
        "Empty -> Prey": "0.2*Prey*Empty",
        "Prey -> Predator": "0.5*Predator*Prey",
        "Predator -> Empty": "0.1*Predator",
    }
    data, text = exact({"strategies": ["Predator", "Prey", "Empty"], "transitions": rates}, N=10)
    assert data.fixation.count() == 2
    assert data.fixation.sel(resident="Empty", invader="Prey") == 1
    growth = sum(1 / (0.2 * k * (10 - k) / 10) for k in range(1, 10))
    assert data.fixation_time.sel(resident="Empty", invader="Prey").item() == pytest.approx(growth)
    assert "several absorbing states" in text
    assert not {"probability", "rare_mutation"} & set(data.variables)


def test_transitions_that_leave_no_state_absorbing_have_a_law():
    data, _ = exact(
        {"strategies": ["A", "B"], "transitions": {"A -> B": "3*A", "B -> A": "B"}}, N=40
    )
    np.testing.assert_allclose(data.abundance, [0.25, 0.75])
    np.testing.assert_allclose(data.spectrum[:, 0], 1.5 / (16 + data.omega**2), rtol=1e-8)


def test_males_and_females():
    data, _ = exact(SEXES, "moran", N=20, w=0.1, u=0.01)
    assert data.abundance.values[[0, 2]] == pytest.approx([0.472708684, 0.732718314], abs=5e-10)
    assert data.theory_variance.values[[0, 2]] == pytest.approx([7.052470219, 5.812931494])
    assert data.players.values.tolist() == [20, 20, 10, 10]
    band = spectrum.variance_in_band(data.omega.values, data.spectrum.values)
    assert band == pytest.approx(data.variance.values, rel=2e-3)
    # Among coy females alone, a fast one arises by mutation only: T = u/2.
    assert data.gradient.sel(strategy="Female.Fast")[0].item() == pytest.approx(0.005)


def test_fixation_and_the_limit_run_over_the_profiles_of_several_populations():
    data, text = exact(SEXES, "moran", ["fixation", "stationary"], N=8, w=0.1, u=1e-12)
    chance = data.fixation.sel(resident="Male.Faithful + Female.Coy", invader="Female.Fast").item()
    r = 1.4 / 1.1
    assert chance == pytest.approx((1 - 1 / r) / (1 - r**-4))
    assert data.fixation.count() == 8
    assert "neutral: 0.125, 0.25" in text
    pure = (data.n > 0).sum("strategy") == 2
    np.testing.assert_allclose(data.rare_mutation_profile, data.probability[pure], rtol=1e-8)
    np.testing.assert_allclose(data.rare_mutation, data.abundance, rtol=1e-8)


@pytest.mark.parametrize(("blocks", "N"), [((2, 2), 120), ((3, 2), 14), ((2, 4, 2), 4)])
def test_neutral_populations_are_independent(blocks, N):
    members = tuple(
        Population(M, {p: np.ones((M, M))}, size=1 + p / 2, speed=1 + p)
        for p, M in enumerate(blocks)
    )
    model = Model(Populations(members), "fermi", 0.02)
    chain = Chain.of(model.kinetics(N))
    expected = sum(
        dirichlet_multinomial.logpmf(chain.states[:, block], [n * 0.02 / (1 - M * 0.02)] * M, n)
        for block, n, M in zip(model.space.slices, model.players(N), blocks, strict=True)
    )
    assert unique_law(chain).log10() * np.log(10) == pytest.approx(expected, abs=1e-9)
