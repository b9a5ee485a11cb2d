import numpy as np
import pytest
from scipy.integrate import solve_ivp

from qcyc.model import Model, Payoffs
from qcyc.simulation import run_block
from qcyc.simulation.leap import step_size
from verification.batch_checks import awkward
from verification.checks import samples_of, spec_of
from verification.models import model


def test_error_of_the_mean_path_falls_as_the_square_of_the_step():
    game, N, start = model("matrix", "fermi"), 10**15, np.array([0.7, 0.2, 0.1])
    flow = game.kinetics(None).flow
    true = solve_ivp(lambda t, x: flow(x), (0, 8), start, rtol=1e-12, atol=1e-14).y[:, -1]
    errors = []
    for step in (0.8, 0.4, 0.2, 0.1):
        spec = spec_of(game, N, start=np.rint(start * N).astype(int), dt=8.0, samples=2, step=step)
        errors.append(np.linalg.norm(samples_of(spec, 20)[:, -1].mean(axis=0) / N - true))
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


def test_the_noise_has_its_true_size_at_the_largest_population():
    N, step = 10**15, 0.2
    spec = spec_of(
        Model(Payoffs.matrix([[1, 1], [1, 1]]), "moran"), N, dt=step, samples=50_000, step=step
    )
    moves = np.diff(samples_of(spec, 32)[..., 0], axis=1).astype(float)
    assert moves.var() == pytest.approx(N * step / 4, rel=0.004)  # each event has the rate N/8


def test_populations_keep_their_sizes_and_follow_the_flow():
    game, N = awkward("two populations"), 10**12
    start = np.array([0.8, 0.2, 0.3, 0.7])
    counts = game.space.nearest_state(start, game.players(N))
    n = samples_of(spec_of(game, N, start=counts, dt=5.0, samples=2, step=0.01), 20)[:, -1]
    flow = game.kinetics(None).flow
    true = solve_ivp(lambda t, x: flow(x), (0, 5), start, rtol=1e-10).y[:, -1]
    assert (game.space.totals(n) == (N, N // 2)).all()
    np.testing.assert_allclose(game.space.normalise(n) - true, 0, atol=2e-5)


def test_an_absorbed_run_ends_at_once():
    game = Model(Payoffs.matrix([[3, 3], [1, 1]]), "moran")
    runs = run_block.simulate(spec_of(game, 10**6, dt=1e11, step=0.1), range(20))
    assert (runs["samples"][:, 1:] == [10**6, 0]).all()
    assert ((runs["absorbed"] > 25) & (runs["absorbed"] < 70)).all()  # about 3 log N


def test_the_step_allows_for_the_duration_on_a_neutral_orbit():
    game, N, span = (
        Model(Payoffs.matrix([[0, -1, 1], [1, 0, -1], [-1, 1, 0]]), "fermi"),
        10**15,
        600,
    )
    mean_field, start = game.kinetics(None), np.array([0.5, 0.25, 0.25])
    times = np.linspace(0, span, 65)
    path = solve_ivp(
        lambda t, x: mean_field.flow(x), (0, span), start, "DOP853", times, rtol=1e-9, atol=1e-12
    ).y.T
    drift = step_size.PathDrift.along(mean_field, times, path, span, N)
    local = step_size.longest_step(mean_field, path)

    def error(step):
        spec = spec_of(game, N, start=np.rint(start * N).astype(int), dt=span, samples=2, step=step)
        return np.abs(samples_of(spec, 1)[0, -1] / N - path[-1]).max()

    assert error(drift.limit(local)) < step_size.PATH_ERROR < error(local) / 10
    assert drift.warnings(local) and not drift.warnings(drift.limit(local))


def test_a_path_that_settles_needs_no_shorter_step_however_long():
    mean_field = model("matrix", "fermi").kinetics(None)
    settled = solve_ivp(lambda t, x: mean_field.flow(x), (0, 500), [0.4, 0.3, 0.3], rtol=1e-9).y[
        :, -1
    ]
    times = np.linspace(0, 1e6, 9)
    drift = step_size.PathDrift.along(mean_field, times, np.tile(settled, (9, 1)), 1e6, 10**15)
    assert drift.limit(0.1) == 0.1
