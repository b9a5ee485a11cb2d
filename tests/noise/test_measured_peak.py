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
