"""The vector Poisson sampler is the quantile function, at any mean."""

import numba
import numpy as np
import pytest
from scipy import special

from qcyc.native.compiler import kernel
from qcyc.simulation.lanes import quantile
from qcyc.simulation.lanes.poisson import poisson
from qcyc.simulation.lanes.vectors import aligned_table, rows_of_width

DRAWS = 2**17
_wide = rows_of_width(16)


@kernel
def _sample(means, uniforms, counts, rows):
    poisson(_wide(means), _wide(uniforms), _wide(counts), rows)


def sample(means, uniforms):
    table = aligned_table(3, DRAWS)
    table[0], table[1] = means, uniforms
    _sample(*[row.ctypes.data for row in table], DRAWS // 16)
    return table[2]


@pytest.mark.parametrize("tails", [False, True])
@pytest.mark.parametrize(
    ("low", "high"), [(1e-9, 1), (0.3, 30), (20, 300), (100, 2e4), (1e-3, 1e5)]
)
def test_each_count_is_the_quantile_of_its_uniform(low, high, tails):
    random = np.random.default_rng(1)
    mean, u = np.exp(random.uniform(np.log(low), np.log(high), DRAWS)), random.random(DRAWS)
    if tails:
        u = np.abs(np.arange(DRAWS) % 2 - 10 ** (-15.9 * u))
    count = sample(mean, u)
    assert (count == np.floor(count)).all() and count.min() >= 0
    assert (special.pdtr(count, mean) >= u - 1e-11).all()
    assert (special.pdtr(count - 1, mean)[count > 0] < u[count > 0] + 1e-11).all()


def test_a_mean_of_zero_gives_zero():
    assert not sample(0.0, np.linspace(2.0**-53, 1 - 2.0**-53, DRAWS)).any()


@pytest.mark.parametrize("mean", [1e6 + 0.3, 1e13 + 0.25, 1e15])
def test_the_moments_keep_their_digits_at_a_huge_mean(mean):
    u = (np.arange(DRAWS) + 0.5) / DRAWS
    offset, z = sample(mean, u) - mean, special.ndtri(u)
    assert abs(offset.mean()) < 0.01
    assert offset.var() / mean == pytest.approx(z.var(), abs=1e-5)


def test_the_series_stays_within_its_error_bound():
    a = np.array([4, 5, 6, 7, 8, 10, 14, 20, 50, 200, 1000])[:, None]
    mean = a * np.exp(np.linspace(-1, 1, 4001) * np.minimum(6, 10 / np.sqrt(a)))
    lower, upper = special.gammainc(a, mean), special.gammaincc(a, mean)
    z = np.where(lower < upper, -special.ndtri(lower), special.ndtri(upper))
    offset, bound = quantile.series(mean, np.clip(z, -9, 9))
    used = np.abs(z) < np.where(mean > 200, 8.3, 3.4)
    assert (np.abs(mean + offset - a) / bound)[used].max() < 0.6


def test_single_precision_stays_within_its_error_bounds():
    def on_arrays(formula):
        compiled = quantile.in_single_precision(formula)
        return numba.vectorize(lambda x: compiled(x))

    u = (np.arange(10**6) + 0.5) / 10**6
    with np.errstate(invalid="ignore"):
        error = np.abs(on_arrays(quantile.rough_normal)(u) - special.ndtri(u))
    assert np.nanmax(error) < quantile._ERROR_IN_Z / 2 and np.isnan(error).mean() < 1e-3
    for k in (0, 4):
        found = on_arrays(lambda mean, k=k: quantile.rough_first_terms(mean)[k])(30 * u)
        assert np.abs(found - special.pdtr(k, 30 * u)).max() < quantile._ERROR_IN_PROBABILITY / 2
