"""What is measured on runs, against series whose answers are known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from qcyc.errors import InputError
from qcyc.model import StateSpace
from qcyc.noise.linear_noise import LinearNoise
from qcyc.noise.measured_lines import lagged_products, measured_coherence, measured_peak
from qcyc.noise.periodogram import Periodograms
from qcyc.noise.run_means import RunMeans
from qcyc.noise.window import Window, choose_window


def test_a_cosine_has_the_power_that_the_convention_gives():
    window = Window(64, 0.5)
    wave = 1000 * np.cos(window.omega[4] * np.arange(64) * 0.5)
    power = Periodograms.of(wave[None, :, None], window)[0].cross.real[:, 0, 0]
    assert power[4] == pytest.approx(1000**2 * window.duration / 4)
    assert np.delete(power, 4).max() < 1e-9


def test_expected_is_the_mean_periodogram_by_the_double_sum():
    J, B = np.array([[-0.1, -1.0], [0.7, -0.3]]), np.array([[1, 0.3], [0.3, 2]])
    window, space = Window(11, 0.9), StateSpace((3,))
    R = LinearNoise(space, space.centre, J, B).correlation(window.dt, 11)
    own = window.expected(R.diagonal(axis1=1, axis2=2))
    for omega, found, diagonal in zip(window.omega, window.expected(R), own, strict=True):
        terms = [
            (R[s - t] if s >= t else R[t - s].T) * np.exp(-1j * omega * window.dt * (s - t))
            for s in range(11)
            for t in range(11)
        ]
        np.testing.assert_allclose(found, sum(terms) * window.dt / 11, atol=1e-12)
        np.testing.assert_allclose(diagonal, found.diagonal().real)


def test_the_error_is_the_spread_of_single_runs():
    window, xi = Window(32, 1.0), np.random.default_rng(1).normal(size=(9, 32, 2))
    singles = Periodograms.of(xi, window)[1]
    whole = Periodograms.of(xi[:4], window)[0].merge(Periodograms.of(xi[4:], window)[0])
    np.testing.assert_allclose(whole.error, np.std(singles, axis=0, ddof=1) / 3)


def test_merged_means_keep_the_digits_of_a_small_spread():
    values = 1e12 + np.random.default_rng(1).normal(size=(50, 1))
    mean, error = RunMeans.of(values[:20]).merge(RunMeans.of(values[20:])).estimate()
    assert (mean, error) == pytest.approx((values.mean(), values.std(ddof=1) / 50**0.5), rel=1e-3)


def spiral(random, runs, window, rate):
    """A complex Ornstein-Uhlenbeck process, whose autocorrelation is exp(rate t)."""
    kicks = random.normal(size=(runs, window.samples + 400, 2)) @ [1, 1j]
    return lfilter([1], [1, -np.exp(rate * window.dt)], kicks)[:, 400:]


def test_measured_peaks_and_coherences_are_unbiased_and_their_errors_honest():
    window, random, rate, found = Window(1024, 0.5), np.random.default_rng(2), -0.05 + 1j, []
    for _ in range(60):
        z = spiral(random, 24, window, rate)
        sums = Periodograms.of(z.real[..., None], window)[0]
        peak = measured_peak(window.omega, sums.cross.real[:, 0, 0], sums.error[:, 0], 24)
        found.append([*peak, measured_coherence(RunMeans.of(lagged_products(z, window)))])
    values, errors = np.array(found, dtype=float).T
    variance = 1 / (1 - np.exp(2 * rate.real * window.dt))
    height = window.expected(variance * np.exp(rate * window.dt * np.arange(1024)).real[:, None])
    assert values.mean(axis=1) == pytest.approx([1, height.max(), 10], rel=0.03)
    assert values.std(axis=1) / errors.mean(axis=1) == pytest.approx(1, abs=0.3)


def test_a_spectrum_that_falls_from_zero_shows_no_peak():
    window, random = Window(512, 0.5), np.random.default_rng(3)
    peaks = []
    for _ in range(20):
        sums = Periodograms.of(spiral(random, 16, window, -0.2).real[..., None], window)[0]
        peaks.append(measured_peak(window.omega, sums.cross.real[:, 0, 0], sums.error[:, 0], 16))
    assert np.isnan(peaks).mean() >= 0.9


@pytest.mark.parametrize(("duration", "samples"), [(0.3, 3), (0.7, 7), (1, 10), (102.4, 1024)])
def test_a_step_of_a_tenth_gives_the_right_count(duration, samples):
    assert choose_window(np.array([-1.0]), duration, 0.1).samples == samples


def test_a_duration_between_steps_is_refused():
    with pytest.raises(InputError, match="whole number of steps"):
        choose_window(np.array([-1.0]), 10.0, 3.0)
