"""The fit to a periodogram's peak, on spectra whose maximum is known."""

import numpy as np
import pytest

from qcyc.noise.measured_lines import measured_peak


@pytest.mark.parametrize(("damping", "zero"), [(0.05, 1.0), (0.6, 0.1), (0.6, 3.0), (1.0, 0.4)])
def test_a_lopsided_peak_is_found_where_it_is(damping, zero):
    def power(omega):
        return (omega**2 + zero**2) / ((omega**2 - 1) ** 2 + (damping * omega) ** 2)

    omega, fine = np.arange(1, 1000) * 0.005, np.linspace(0.5, 1.5, 100_001)
    frequency, height = measured_peak(omega, power(omega), power(omega) / 100, 10_000)
    assert frequency.value == pytest.approx(fine[power(fine).argmax()], rel=0.015)
    assert height.value == pytest.approx(power(fine).max(), rel=0.02)


def test_a_long_window_invents_no_peak_and_keeps_its_errors_honest():
    omega, random, scores = np.arange(1, 8193) * 0.0015, np.random.default_rng(0), []
    falling, broad = 1 / (1 + omega**4), 1 / (1 + (omega - 2) ** 2)
    invented = 0
    for _ in range(40):
        scatter = random.gamma(64, 1 / 64, len(omega))
        invented += measured_peak(omega, falling * scatter, falling / 8, 64)[0].value > 0.3
        frequency, _ = measured_peak(omega, broad * scatter, broad * scatter / 8, 64)
        scores.append((frequency.value - 2) / frequency.error)
    assert invented <= 2 and np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(("lowest", "has_peak"), [(195, False), (130, True)])
def test_a_peak_at_the_second_frequency_must_stand_clear_of_the_first(lowest, has_peak):
    power = np.array([lowest, 215, 150, 105, 106, 60, 65, 42, 39, 33, 28, 15.0])
    frequency, _ = measured_peak(0.1 * np.arange(1, 13), power, power / 8, 64)
    assert np.isfinite(frequency.value) == has_peak
