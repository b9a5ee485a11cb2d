"""The linear theory against closed forms and quadrature."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad_vec
from scipy.linalg import expm, solve_continuous_lyapunov

from qcyc.model import StateSpace
from qcyc.noise.linear_noise import LinearNoise
from qcyc.noise.peaks import frequencies

systems = st.tuples(st.integers(1, 6), st.integers(0, 2**32))


def theory_of(J, B):
    space = StateSpace((len(J) + 1,))
    return LinearNoise(space, space.centre, J, B)


def stable_system(size, seed):
    random = np.random.default_rng(seed)
    J, root = random.normal(size=(2, size, size))
    J -= (np.linalg.eigvals(J).real.max() + random.uniform(0.05, 1)) * np.eye(size)
    return J, root @ root.T


@settings(max_examples=15, derandomize=True, deadline=None)
@given(systems)
def test_the_spectrum_integrates_to_the_covariance(system):
    J, B = stable_system(*system)
    C = theory_of(J, B).covariance
    np.testing.assert_allclose(C[:-1, :-1], solve_continuous_lyapunov(J, -B), rtol=1e-8, atol=1e-10)
    theory = theory_of(J, B)
    area = quad_vec(lambda w: theory.cross_power(np.array([w]))[0].real, 0, np.inf)[0]
    np.testing.assert_allclose(area / np.pi, C, rtol=1e-6, atol=1e-7)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(systems)
def test_no_frequency_is_higher_than_the_peak(system):
    J, B = stable_system(*system)
    peaks = theory_of(J, B).peaks
    highest = theory_of(J, B).power(np.linspace(0, 10, 5001)).max(axis=0)
    np.testing.assert_allclose(np.fmax(peaks.height, peaks.at_zero), highest, rtol=1e-3)
    assert (np.fmax(peaks.height, peaks.at_zero) >= highest * (1 - 1e-12)).all()


@pytest.mark.parametrize("damping", [1e-2, 1e-6, 1e-10])
def test_a_peak_is_resolved_however_sharp(damping):
    J, B = np.array([[-damping, -1], [1, -damping]]), np.eye(2)
    height = (1 / damping**2 + 1 / (4 + damping**2)) / 2
    assert theory_of(J, B).peaks.height[0] == pytest.approx(height, rel=1e-5)
    P = theory_of(J, B).power(frequencies(np.linalg.eigvals(J)))[:, 0]
    assert (height / 2 < P).sum() > 20


def test_coinciding_eigenvectors_lose_no_digits():
    omega = np.array([0.0, 0.3, 5.0])
    P = theory_of(np.eye(3, k=1) - np.eye(3), np.diag([0.0, 0, 1])).power(omega)
    np.testing.assert_allclose(P[:, 0], (1 + omega**2) ** -3, rtol=1e-12)


@pytest.mark.parametrize("size", [3, 12])
def test_many_points_are_taken_at_once(size):
    J, B = map(np.array, zip(*(stable_system(size, seed) for seed in range(4)), strict=True))
    space = StateSpace((size + 1,))
    C = LinearNoise(space, np.tile(space.centre, (4, 1)), J, B).covariance[:, :-1, :-1]
    np.testing.assert_allclose(J @ C + C @ J.swapaxes(1, 2), -B, atol=1e-9)


@pytest.mark.parametrize("lags", [1, 2, 7, 64, 65])
def test_the_correlation_is_the_matrix_exponential(lags):
    theory = theory_of(*stable_system(3, 1))
    wanted = [expm(theory.J * 0.3 * s) @ theory.covariance[:-1] for s in range(lags)]
    np.testing.assert_allclose(theory.correlation(0.3, lags)[:, :-1], wanted, atol=1e-12)
