"""The measurement of waves and its verdict, on Gaussian runs of the whole linear system."""

from functools import reduce

import numpy as np
import pytest
from scipy.linalg import expm

from demes.models import BRUSSELATOR, IRREGULAR, model_of
from qcyc.model.whole_system import whole_system
from qcyc.noise import run_means, wave_totals
from qcyc.noise.linear_noise import LinearNoise
from qcyc.noise.wave_noise import WaveNoise
from qcyc.noise.wave_totals import Expectation, WaveMeter
from qcyc.noise.window import Window

X, N = np.array([1.5, 2 / 1.5]), 10_000


def gaussian_runs(model, window, runs):
    """Counts (run, sample, deme, species) of the stationary linear process, sampled exactly."""
    x = np.tile(X, model.demes.graph.demes)
    whole = LinearNoise.at(whole_system(model.kinetics(), model.demes), x)
    step, C, random = expm(whole.J * window.dt), whole.covariance, np.random.default_rng(1)
    xi = random.multivariate_normal(0 * x, C - step @ C @ step.T, (window.samples, runs))
    xi[0] = random.multivariate_normal(0 * x, C, runs)
    for sample in range(1, window.samples):
        xi[sample] += xi[sample - 1] @ step.T
    return (N * x + np.sqrt(N) * xi).swapaxes(0, 1).reshape(runs, window.samples, -1, 2)


def scores(model, window, counts):
    """How many standard errors each ratio is from 1, and the totals."""
    theory = WaveNoise.at(model, X)
    meter = WaveMeter(model.kinetics(N), theory.waves, X, window, Expectation.of(theory, window))
    totals = reduce(wave_totals.merged, map(meter.totals, counts))
    ratio, error = meter.ratios(totals)
    return (ratio - 1) / error, run_means.unpacked(totals)


@pytest.mark.parametrize("graph", [{"torus": [3, 4]}, {"ring": 40}, {"edges": IRREGULAR}])
@pytest.mark.parametrize(("runs", "window"), [(1, Window(1024, 0.25)), (32, Window(32, 0.5))])
def test_the_errors_are_those_of_chance(graph, runs, window):
    model = model_of(BRUSSELATOR | {"space": graph | {"migration": {"X": 0.6, "Y": 6}}})
    z, _ = scores(model, window, gaussian_runs(model, window, runs))
    assert np.abs(z).max() < 4 and 0.6 < z.std() < 1.4


def test_a_wrong_time_scale_shows_though_the_structure_factor_is_right():
    model = model_of(BRUSSELATOR)
    z, _ = scores(model, Window(512, 0.2), gaussian_runs(model, Window(512, 0.3), 8))
    assert np.abs(z[0]).max() < 4 < np.abs(z[1:]).max()


def test_a_shift_of_the_mean_is_no_variance():
    model, window = model_of(BRUSSELATOR), Window(512, 0.25)
    z, means = scores(model, window, gaussian_runs(model, window, 8) + 0.02 * N)
    assert np.abs(z).max() < 4
    assert means["mean"].estimate().value == pytest.approx(X + 0.02, abs=1e-3)
