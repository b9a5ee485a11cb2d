import numpy as np
import pytest
from scipy.integrate import solve_ivp
from verification.checks import samples_of, spec_of
from verification.models import model

from qcyc.simulation import run_block
from qcyc.simulation.leap import step_size


def test_error_of_the_mean_path_falls_as_the_square_of_the_step():
    game, N, start = model("matrix", "fermi"), 10**15, np.array([0.7, 0.2, 0.1])
    flow = game.kinetics(None).flow
    true = solve_ivp(lambda t, x: flow(x), (0, 8), start, rtol=1e-12, atol=1e-14).y[:, -1]
    errors = []
    for step in (0.8, 0.4, 0.2, 0.1):
        spec = spec_of(game, N, start=np.rint(start * N).astype(int), dt=8.0, samples=2, step=step)
        errors.append(np.linalg.norm(samples_of(spec, 16)[:, -1].mean(axis=0) / N - true))
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 2, atol=0.1)


@pytest.mark.parametrize("N", [3, 20, 200])
def test_counts_stay_whole_and_positive_with_a_reckless_step(N):
    spec = spec_of(model("matrix", "fermi"), N, dt=10.0, samples=50, step=10.0)
    runs = run_block.simulate(spec, range(20))
    assert runs["samples"].min() >= 0 and (runs["samples"].sum(axis=-1) == N).all()
    assert runs["halved"].sum() > 0


def test_variance_bias_of_a_decaying_mode_has_its_closed_form():
    h = 0.3
    kept = 1 - h + h**2 / 2
    bias = step_size.variance_bias(np.array([[-1.0]]), np.array([[2.0]]), h)
    assert bias == pytest.approx(2 * h / (1 - kept**2) - 1)


def test_the_chosen_step_keeps_a_sharp_peak_within_the_bias():
    J, B = np.array([[-0.002, -1.0], [1.0, -0.002]]), np.eye(2)
    step = step_size.stationary_limit(J, B, 0.5)
    assert step_size.variance_bias(J, B, step) <= step_size.BIAS
    assert step_size.variance_bias(J, B, 0.5) > 1
