import numpy as np
import pytest

from qcyc.errors import InputError
from qcyc.noise import linear, periodogram
from qcyc.noise.window import Window, choose_window

EVERYTHING = np.array([[0, np.inf]] * 2)


def test_a_cosine_has_the_power_that_the_convention_gives():
    window, N, size = Window(64, 0.5), 10**12, 1000
    wave = np.rint(size * N**0.5 * np.cos(window.omega[4] * np.arange(64) * 0.5)).astype(int)
    counts = np.stack([N // 2 + wave, N // 2 - wave], axis=-1)[None]
    total = periodogram.sums(counts, np.array([0.5, 0.5]), window, EVERYTHING, 8)
    power = linear.diagonal(periodogram.Estimate.of(total, window).cross)[:, 0]
    assert power[4] == pytest.approx(size**2 * window.duration / 4)
    assert np.delete(power, 4).max() < 1e-9


def test_expected_is_the_mean_periodogram_by_the_double_sum():
    J, B = np.array([[-0.1, -1.0], [0.7, -0.3]]), np.array([[1, 0.3], [0.3, 2]])
    window = Window(11, 0.9)
    R = linear.correlation(J, linear.covariance(J, B), window.dt, 11)
    for omega, found in zip(window.omega, window.expected(R), strict=True):
        terms = [
            (R[s - t] if s >= t else R[t - s].T) * np.exp(-1j * omega * window.dt * (s - t))
            for s in range(11)
            for t in range(11)
        ]
        np.testing.assert_allclose(found, sum(terms) * window.dt / 11, atol=1e-12)


def test_the_error_is_the_spread_of_single_runs():
    window, centre = Window(32, 1.0), np.array([0.5, 0.5])
    counts = np.random.default_rng(1).multinomial(400, centre, size=(9, 32))
    parts = [periodogram.sums(run[None], centre, window, EVERYTHING, 4) for run in counts]
    singles = [linear.diagonal(part["cross_real"]) for part in parts]
    whole = periodogram.Estimate.of(periodogram.sums(counts, centre, window, EVERYTHING, 4), window)
    np.testing.assert_allclose(whole.error, np.std(singles, axis=0, ddof=1) / 3)


@pytest.mark.parametrize(("duration", "samples"), [(0.3, 3), (0.7, 7), (1, 10), (102.4, 1024)])
def test_a_step_of_a_tenth_gives_the_right_count(duration, samples):
    assert choose_window(np.array([-1.0]), duration, 0.1).samples == samples


def test_a_duration_between_steps_is_refused():
    with pytest.raises(InputError, match="whole number of steps"):
        choose_window(np.array([-1.0]), 10.0, 3.0)
