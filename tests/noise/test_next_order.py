"""The terms in 1/N against values computed by a separate program, and the master equation."""

import numpy as np
import pytest
from scipy.integrate import simpson

from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.commands.reading import read_experiment
from qcyc.master import spectrum
from qcyc.master.generator import Chain
from qcyc.master.states import Box
from qcyc.master.stationary import unique_law
from qcyc.model import Model, Population, Populations
from qcyc.model.finite_size import finite_size
from qcyc.noise.prediction import Prediction
from verification.models import config

TWO_POPULATIONS = {
    "game": {
        "populations": {
            "A": {
                "strategies": ["a", "b"],
                "payoffs": {"B": [[2, 4], [1, 6]], "A": [[0, 1], [2, 0]]},
            },
            "B": {
                "strategies": ["c", "d"],
                "payoffs": {"A": [[2, 1], [4, 0]]},
                "size": 0.5,
                "speed": 2,
            },
        }
    },
    "rule": "moran",
    "parameters": {"u": 0.15, "w": 0.5},
}
# A chain of equal rates, whose Jacobian has a single eigenvector.
DEFECTIVE = {
    "game": {
        "strategies": ["A", "B", "C"],
        "transitions": {"A -> B": "A", "B -> C": "B", "C -> A": "4*C + 30*C*(C - 1/9)**2"},
    }
}


def predict(settings):
    (case,) = read_experiment("spectrum", settings).cases
    model = case.model()
    return Prediction(model, ReferencePoint.of(case, model).point)


def test_figure_6():
    found = predict({"game": "ipd", "parameters": {"u": 0.01}}).P1(np.array([0.02, 0.05, 0.1]))
    wanted = [[52518, -29673, 69453], [-94058, -345968, -233970], [17046, 90217, 36967]]
    np.testing.assert_allclose(found, wanted, rtol=1e-3)


@pytest.mark.parametrize(
    "settings",
    [
        config("matrix", "fermi"),
        config("group", "moran", u=0.2),
        config("matrix", "logit"),
        TWO_POPULATIONS,
        DEFECTIVE,
    ],
    ids=["matrix", "group", "switching", "populations", "defective"],
)
def test_the_exact_spectrum_tends_to_the_next_order(settings):
    prediction = predict(settings)
    theory, gaps, shifts = prediction.linear, [], []
    omega = np.abs(theory.eigenvalues).max() * np.array([0.1, 0.7, 1.5])
    for N in (100, 200):
        chain = Chain.of(prediction.model.kinetics(N))
        p = unique_law(chain).floats()
        gaps.append(N * (spectrum.power(chain, p, omega) - theory.power(omega)))
        shifts.append(N * (p @ spectrum.fluctuations(chain, p) ** 2 - theory.variance))
    for found, exact in (prediction.P1(omega), gaps), (prediction.next_order.variance, shifts):
        extrapolated = 2 * exact[1] - exact[0]
        np.testing.assert_allclose(found, extrapolated, atol=0.04 * np.abs(extrapolated).max())


def test_the_next_order_of_mass_action():
    """Pairs are made and lost, and no individual reacts with itself."""
    constants = {"-> 2 X": 1, "2 X -> Y": 1, "Y ->": 2, "X + Y -> Y": 0.5}
    reactions = {name: {"mass_action": k} for name, k in constants.items()}
    prediction = predict({"game": {"reactions": reactions}})
    theory, gaps, shifts, omega = prediction.linear, [], [], np.array([0.3, 2.0, 6.0])
    for N in (30, 60):
        kinetics = prediction.model.kinetics(N)
        box = Box(np.zeros(2, dtype=int), np.full(2, 2 * N))
        chain = Chain.within(kinetics, box, kinetics.nearest_state(theory.x), 10**5)
        p = unique_law(chain).floats()
        gaps.append(N * (spectrum.power(chain, p, omega) - theory.power(omega)))
        shifts.append(N * (p @ spectrum.fluctuations(chain, p) ** 2 - theory.variance))
    for found, exact in (prediction.P1(omega), gaps), (prediction.next_order.variance, shifts):
        np.testing.assert_allclose(found, 2 * exact[1] - exact[0], rtol=0.02, atol=2e-4)


def test_the_correlation_is_the_transform_of_the_spectrum():
    prediction = predict(config(5, "fermi"))
    rates = np.abs(prediction.linear.eigenvalues)
    dt, omega = 0.02 / rates.max(), rates.max() * np.array([0.0, 0.5, 1.0])
    lags = np.arange(0, 30 / rates.min(), dt)
    R1 = prediction.next_order.autocovariance(dt, len(lags))
    transform = 2 * simpson(np.cos(omega[:, None] * lags)[..., None] * R1, dx=dt, axis=1)
    np.testing.assert_allclose(transform, prediction.P1(omega), rtol=1e-5)
    np.testing.assert_allclose(R1[0], prediction.next_order.variance)


def test_a_size_that_gives_no_whole_population_adds_no_term():
    """Two populations that play only each other have the same rates at every N."""
    payoffs = np.array([[1.0, 2.0], [3.0, 0.5]])
    members = Population(2, {1: payoffs}), Population(2, {0: payoffs}, size=1 / 11)
    terms = finite_size(Model(Populations(members), "fermi", 0.05))
    x = np.array([0.4, 0.6, 0.3, 0.7])
    np.testing.assert_allclose(terms.diffusion(x), 0, atol=1e-7)
    np.testing.assert_allclose(terms.flow(x), 0, atol=1e-7)
