"""The predicted spectrum against values computed by separate programs, and closed forms."""

import numpy as np
import pytest
from pytest import approx

import qcyc
from qcyc.errors import InputError

RULES = ["moran", "linear_moran", "local", "fermi"]


def theory(game, rule, **parameters):
    result = qcyc.spectrum({"game": game, "rule": rule, "parameters": parameters})
    return *result.values(), *result.summary.values()


def test_figure_6():
    data, summary = theory("ipd", "moran", u=0.01, N=12000)
    assert data.x.values == approx([0.3170083279, 0.1418764469, 0.5411152253], abs=1e-10)
    assert data.eigenvalue_real.values == approx([-0.01634087378] * 2, abs=1e-11)
    assert abs(data.eigenvalue_imag.values) == approx([0.04991825489] * 2, abs=1e-11)
    found = [
        summary["strategies"]["AllC"][k] for k in ("peak_height", "peak_frequency", "variance")
    ]
    assert found == approx([262.778, 0.0513496, 4.27231], rel=2e-6)
    assert summary["warnings"] == []


def test_strategies_follow_one_another_as_they_invade():
    order = theory("ipd", "moran", u=0.01)[1]["cycle"]["order"]
    assert order == ["AllC", "AllD", "TFT"]


@pytest.mark.parametrize(
    ("rule", "frequency", "height"),
    [
        ("moran", 0.064486, 19.2785),
        ("linear_moran", 0.058992, 18.4312),
        ("local", 0.130664, 16.7347),
        ("fermi", 1.094838, 160.196),
    ],
)
def test_figure_7(rule, frequency, height):
    peak = theory("ipd", rule, u=0.05)[1]["strategies"]["AllC"]
    assert peak["peak_frequency"] == approx(frequency, abs=1e-6)
    assert peak["peak_height"] == approx(height, rel=4e-6)


def test_figure_11():
    data, _ = theory("ipd_errors", "moran", epsilon=0.01, u=0.02)
    assert data.x.values == approx([0.057775, 0.428456, 0.189987, 0.323782], abs=1e-6)
    assert data.peak_height.values == approx([9.2644, 683.005, 235.893, 658.130], rel=6e-6)


def test_figure_12():
    tft = {r: theory("ipd_errors", r, epsilon=1e-4, u=0.05)[0].sel(strategy="TFT") for r in RULES}
    assert np.isnan(tft["moran"].peak_frequency)
    assert float(tft["moran"].power_at_zero) == approx(15.04, abs=0.005)
    assert float(tft["linear_moran"].peak_height) == approx(14.72, abs=0.005)
    for rule, peak in {"local": (18.8772, 0.080596), "fermi": (18.7461, 0.080383)}.items():
        assert (float(tft[rule].peak_height), float(tft[rule].peak_frequency)) == approx(peak, 1e-5)


@pytest.mark.parametrize("rule", RULES)
def test_neutral_drift_is_lorentzian(rule):
    data, _ = theory("ipd", rule, u=0.05, w=0)
    closed = (2 / 9) / (data.omega.values**2 + 0.075**2)
    np.testing.assert_allclose(data.theory, np.tile(closed[:, None], 3), rtol=1e-9)
    np.testing.assert_allclose(data.autocorrelation[:, 0], np.exp(-0.075 * data.lag), rtol=1e-9)


def test_an_unstable_point_has_no_spectrum():
    with pytest.raises(InputError, match="is not stable"):
        theory("ipd", "moran", u=0.001)


def test_weak_damping_is_warned_of_without_an_ensemble():
    _, summary = theory("ipd", "fermi", u=0.05, N=10**4)
    assert any("linear theory does not hold" in text for text in summary["warnings"])
    enough = summary["theory_holds_from_N"]
    assert 1e4 < enough <= 1e6
    assert theory("ipd", "fermi", u=0.05, N=enough)[1]["warnings"] == []
