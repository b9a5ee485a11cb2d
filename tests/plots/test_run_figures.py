"""The figures of spectrum, compare and simulate show the stored numbers."""

import numpy as np
import pytest

import qcyc
from plots.parts import curves, legend, measured, remarks, titles
from qcyc import plots
from qcyc.errors import InputError
from verification.models import config

SAMPLING = {"simulation": {"runs": 20, "duration": 256, "dt": 1}}
NAMES = ["$x^", "_=1+1", "A/B_Défection"]


def shows(axes, values):
    return any(len(curve) > 10 and np.isin(curve[:, 1], values).all() for curve in curves(axes))


@pytest.fixture(scope="module")
def spectrum():
    settings = config("matrix", N=500) | SAMPLING
    settings["game"] = settings["game"] | {"strategies": NAMES}
    return qcyc.spectrum(settings, jobs=1)


@pytest.fixture(scope="module")
def cycle():
    simulation = {"runs": 2, "duration": 640, "dt": 4, "burn_in": 0}
    settings = {"game": "ipd", "parameters": {"u": 0.001, "N": 10**5}, "seed": 1}
    return qcyc.spectrum(settings | {"simulation": simulation}, jobs=1)


def test_the_spectrum_shows_every_strategy_s_theory(spectrum):
    (axes, _), (data,) = plots.draw(spectrum).axes, spectrum.values()
    assert all(shows(axes, data.fine_theory.sel(strategy=name).values) for name in NAMES)


@pytest.mark.parametrize(("high", "averaged"), [(0.5, 1), (1, 2)])
def test_the_residuals_lie_under_the_spectrum_with_their_prediction(spectrum, high, averaged):
    figure = plots.draw(spectrum, strategies=NAMES[:1], xlim=(0, high))
    one = spectrum["moran"].sel(strategy=NAMES[0], omega=slice(high))
    ratios = (100 * one[["simulated", "error", "expected_next_order"]] / one.theory).coarsen
    means = ratios(omega=averaged).mean()
    ((omega, residual, error),), (predicted,) = measured(figure.axes[1]), curves(figure.axes[1])
    assert omega == pytest.approx(means.omega.values)
    assert residual == pytest.approx(means.simulated.values - 100)
    assert error == pytest.approx(means.error.values / np.sqrt(averaged), rel=0.15 * (averaged - 1))
    assert predicted[:, 1] == pytest.approx(means.expected_next_order.values - 100)
    assert "1/N term" in remarks(figure)


def test_an_older_result_s_residuals_are_said_to_allow_for_the_window_alone(kept):
    assert remarks(plots.draw(kept("spectrum"))).endswith("from the window")


@pytest.mark.parametrize("kind", ["spectrum", "autocorrelation", "cross_spectrum"])
def test_names_stay_text(spectrum, kind, tmp_path):
    text = plots.plot(spectrum, tmp_path / "figure.svg", kind).read_text()
    assert all(name in text for name in NAMES)


def test_a_wrong_kind_lists_the_right_ones(spectrum):
    with pytest.raises(InputError, match="autocorrelation"):
        plots.draw(spectrum, "paths")


def test_a_comparison_is_drawn_though_one_case_is_unstable():
    result = qcyc.compare({"game": "ipd", "parameters": {"u": 0.01, "N": 10**5}}, jobs=1)
    figure = plots.draw(result, note="PREVIEW", strategies=["AllC"])
    assert shows(figure.axes[0], result["local"].fine_theory.sel(strategy="AllC").values)
    assert "PREVIEW" in figure.get_suptitle()
    assert "fermi" in " ".join([*legend(figure), remarks(figure)])


def test_a_cycle_s_spectrum_shows_its_harmonics(cycle):
    figure, data = plots.draw(cycle, strategies=["AllC"]), cycle["moran"]
    (axes,) = figure.axes
    assert axes.get_yscale() == "log" and axes.get_xlim()[1] > 4 * 2 * np.pi / 156.612106
    assert shows(axes, data.cycle_expected.sel(strategy="AllC").values)
    assert "limit cycle" in titles(figure)[0]


def test_the_band_round_a_cycle_is_two_deviations_wide_on_each_side(cycle):
    data = cycle["moran"]
    (band,) = plots.draw(cycle, "cycle").axes[0].collections
    widths = [np.linalg.norm(piece.vertices[0] - piece.vertices[3]) for piece in band.get_paths()]
    # The triangle's side is 1, and √2 in shares. In a plane there is one direction across a cycle.
    steps = np.roll(data.cycle_x.values, -1, axis=0) - np.roll(data.cycle_x.values, 1, axis=0)
    across = np.cross(steps, np.ones(3))
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    variance = np.einsum("pi,pij,pj->p", across, data.cycle_covariance.values, across)
    assert widths == pytest.approx(4 * np.sqrt(variance / 10**5 / 2))


def test_a_path_of_many_cycles_is_drawn_as_its_range_until_one_looks_closer(kept, altered):
    result = kept("simulate")
    long = result["moran"].isel(time=np.zeros(5000, dtype=int))
    wave = 0.5 + 0.3 * np.sin(np.arange(5000) / 3)[:, None] * np.array([1, -1])
    result = altered(result, moran=long.assign(deterministic=(long.deterministic.dims, wave)))
    figure = plots.draw(result, strategies=["Hawk"])
    _, low, high = (patch.get_data().values for patch in figure.axes[0].patches)
    assert not figure.axes[0].lines and "range of the deterministic path" in legend(figure)
    assert low == pytest.approx(0.2, abs=0.005) and high == pytest.approx(0.8, abs=0.005)
    near = plots.draw(result, strategies=["Hawk"], xlim=(0, 100 * long.attrs["dt"]))
    assert shows(near.axes[0], wave[:, 0])


def test_a_stable_point_beside_a_cycle_is_not_called_unstable(cycle, altered):
    (data,) = cycle.values()
    assert "unstable point" in legend(plots.draw(cycle, "cycle"))
    beside = altered(cycle, moran=data.assign(eigenvalue_real=-abs(data.eigenvalue_real)))
    assert "stable point" in legend(plots.draw(beside, "cycle"))


def test_an_autocorrelation_in_rounds_is_shown_until_its_multiplier_has_faded():
    swaps = {"strategies": ["A", "B"], "transitions": {"A -> B": "a*A", "B -> A": "b*B"}}
    config = {"game": swaps, "update": "synchronous", "parameters": {"a": 0.8, "b": 0.8}}
    (axes,) = plots.draw(qcyc.spectrum(config), "autocorrelation").axes
    assert 0.6 ** axes.get_xlim()[1] == pytest.approx(0.01, rel=0.2)  # the multiplier is -0.6
