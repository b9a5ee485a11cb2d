"""Figures across a sweep, and those of `exact` and `escape`, against stored and known numbers."""

import logging

import numpy as np
import pytest

import qcyc
from plots.parts import curves, labelled, legend, measured, titles
from qcyc import plots
from qcyc.errors import InputError

ADVANTAGE = {"game": {"strategies": ["A", "B"], "payoffs": [[1.1, 1.1], [1, 1]]}, "seed": 1}
FIXATION = {"exact.parts": ["fixation"]}


def chance(start, N):
    """That A fixes under ADVANTAGE."""
    return (1 - 1.1**-start) / (1 - 1.1**-N)


@pytest.fixture(scope="module")
def swept():
    config = {
        "game": "ipd",
        "seed": 1,
        "simulation": {"runs": 4, "duration": 128, "dt": 2, "burn_in": 64},
        "sweep": {"u": [0.04, 0.01, 0.02], "N": [500, 1000]},
    }
    return qcyc.spectrum(config, jobs=1)


def test_theory_is_a_line_and_simulation_symbols_with_errors(swept):
    figure = plots.draw(swept, y="amplitude", at={"N": 1000}, strategies=["TFT"])
    data = swept["moran"].sel(N=1000, strategy="TFT").sortby("u")
    ((u, amplitude, error),) = measured(figure.axes[0])
    assert curves(figure.axes[0])[0][:, 1] == pytest.approx(data.amplitude.values)
    assert u.tolist() == [0.01, 0.02, 0.04]
    assert amplitude == pytest.approx(data.simulated_amplitude.values)
    assert error == pytest.approx(data.simulated_amplitude_error.values)
    assert {"theory", "simulation"} < set(legend(figure)) and titles(figure) == ["$N$ = $1000$"]


def test_two_parameters_give_maps_in_the_same_colours_or_a_curve_for_each_value(swept):
    figure, data = plots.draw(swept, strategies=["TFT"]), swept["moran"].sel(strategy="TFT")
    theory, simulation = (axes.collections[0] for axes in figure.axes[:2])
    assert titles(figure) == ["(a) TFT, theory", "(b) TFT, simulation"]
    assert theory.norm is simulation.norm
    assert simulation.get_array().data == pytest.approx(
        data.simulated_amplitude.sortby("u").T.values
    )
    figure = plots.draw(swept, y="x", x="N", strategies=["TFT"])
    assert legend(figure) == ["$u$ = $0.01$", "$u$ = $0.02$", "$u$ = $0.04$"]


def test_a_map_lies_under_the_hopf_line(kept):
    diagram = kept("phasediagram")
    c, u = (diagram["moran"][name].values for name in "cu")
    plane = {"c": c.tolist(), "u": np.geomspace(5e-4, 5e-3, 6).tolist()}
    result = qcyc.spectrum({"game": "ipd", "sweep": plane}, jobs=1)
    (traced,) = labelled(plots.draw(result, None, None, "AllC", curves=diagram).axes[0], "Hopf")
    (contour,) = labelled(plots.draw(result, strategies="AllC").axes[0], "Hopf line, interpolated")
    traced = traced[np.argsort(traced[:, 0])]
    inside = contour[(contour[:, 1] > u.min()) & (contour[:, 1] < u.max())]
    assert len(inside) and inside[:, 1] == pytest.approx(np.interp(inside[:, 0], *traced.T), 0.1)


def test_other_kinds_show_the_chosen_values(swept, caplog):
    with caplog.at_level(logging.WARNING, "qcyc"):
        figure = plots.draw(swept, "autocorrelation", at=["u=0.011,0.04", "N=500"])
    assert [title.split(", ")[1] for title in titles(figure)] == ["$u$ = $0.01$", "$u$ = $0.04$"]
    assert "u is never 0.011, so the nearest is shown: 0.01" in caplog.text
    (axes,) = plots.draw(swept, "sweep_spectra", strategies=["TFT"], at={"N": 500}).axes
    heights = swept["moran"].fine_theory.sel(N=500, strategy="TFT").max("fine_omega")
    assert [curve[:, 1].max() for curve in curves(axes)] == pytest.approx(heights.values)


def test_a_dataset_along_frequencies_asks_for_one(swept):
    with pytest.raises(InputError, match="along fine_omega"):
        plots.draw(swept, y="fine_theory")


def test_n_times_the_chance_of_fixation_and_one_scale_for_all_arrows():
    N = np.array([5, 20, 100])
    result = qcyc.exact(ADVANTAGE, FIXATION | {"sweep": {"N": N.tolist()}}, jobs=1)
    (curve,) = curves(plots.draw(result, "fixation", strategies=["A"]).axes[0])
    assert curve[:, 1] == pytest.approx(N * chance(1, N))
    panels = plots.draw(result, "invasion", at={"N": N}).axes
    widths = np.array([axes.patches[-1].get_linewidth() for axes in panels])
    slopes = np.diff(widths) / np.diff(np.log(N * chance(1, N)))
    assert slopes[0] > 0 and slopes[0] == pytest.approx(slopes[1])


def test_weak_selection_is_not_flattened():
    result = qcyc.exact(ADVANTAGE, FIXATION | {"N": 10, "follow": {"w": [0, 0.01]}}, jobs=1)
    low, high = plots.draw(result, "abundance").axes[0].get_ylim()
    assert 0.49 < low < 0.5 < high < 0.51


def test_the_gradient_of_the_stag_hunt_and_where_it_changes_sign():
    payoffs = {"C": "(1.2*C if C >= 5 else 0) - 1", "D": "1.2*C if C >= 5 else 0"}
    config = {"game": {"group_size": 10, "payoffs": payoffs}, "rule": "fermi"}
    (axes,) = plots.draw(qcyc.exact(config, {"N": 20, "exact.parts": ["gradient"]}, jobs=1)).axes
    (curve,) = curves(axes)
    assert curve[[7, 8, 12], 1] == pytest.approx([-0.0212038, 0.0186809, -0.0028863], abs=1e-7)
    repels, attracts = (line for line in axes.lines if len(line.get_xydata()) == 1)
    assert 7 < 20 * repels.get_xydata()[0, 0] < 8 and repels.get_markerfacecolor() == "white"
    assert 11 < 20 * attracts.get_xydata()[0, 0] < 12


def test_survival_and_the_chance_of_each_outcome():
    result = qcyc.escape(ADVANTAGE, {"N": 20, "simulation.start": [5, 15]}, jobs=1)
    (curve,) = curves(plots.draw(result).axes[0])
    assert np.trapezoid(curve[:, 1], curve[:, 0]) == pytest.approx(23.0449426, 0.01)
    first = curves(plots.draw(result, "outcomes").axes[0])[0]
    assert first[:, 1] == pytest.approx(chance(20 * first[:, 0], 20))


def test_unfinished_runs_give_a_lower_bound_and_no_mean():
    simulation = {"start": "centre", "runs": 32, "duration": 60}
    overrides = {"simulation": simulation, "escape.method": "simulation", "sweep.N": [4, 100]}
    result = qcyc.escape(ADVANTAGE, overrides | {"w": 0.01}, jobs=1)
    figure = plots.draw(result)
    ((_, mean, _),) = measured(figure.axes[0])
    assert np.isfinite(mean).tolist() == [True, False] and "lower bound" in legend(figure)


def test_chances_with_unfinished_runs_are_drawn_as_lower_bounds():
    config = ADVANTAGE | {"sweep": {"N": [4, 80]}, "escape": {"method": "simulation"}}
    config["simulation"] = {"start": "centre", "duration": 60, "runs": 100}
    figure = plots.draw(qcyc.escape(config, jobs=1), y="probability", at={"outcome": "A"})
    ((_, chance, _),) = measured(figure.axes[0])
    assert np.isfinite(chance).sum() == 1 and "lower bound" in legend(figure)


def test_a_spectrum_at_one_frequency_and_the_fixed_point_across_a_hopf_point():
    config = {"game": "ipd", "sweep": {"u": [0.001, 0.01, 0.03]}}
    result = qcyc.spectrum(config, jobs=1)
    power = curves(plots.draw(result, y="theory", at={"omega": 0.05}, strategies=["TFT"]).axes[0])
    alone = qcyc.spectrum({"game": "ipd", "parameters": {"u": 0.01}}, jobs=1)["moran"]
    expected = np.interp(0.05, alone.omega, alone.theory.sel(strategy="TFT"))
    assert np.nanmax([line[1, 1] for line in power]) == pytest.approx(expected, rel=0.01)
    shares = curves(plots.draw(result, y="x", strategies=["TFT"]).axes[0])[0]
    assert shares[:, 1] == pytest.approx(result["moran"].x.sel(strategy="TFT").values)


def test_the_survival_curves_of_two_cases_differ_at_the_same_swept_value():
    config = {"game": "rps", "rule": "fermi", "simulation": {"start": "centre"}}
    config |= {"sweep": {"N": [3, 6]}, "cases": {"weak": {"w": 0.1}, "strong": {"w": 1}}}
    (axes,) = plots.draw(qcyc.escape(config, "u=0", jobs=1), "survival").axes
    assert len({line.get_color() for line in axes.lines}) == 4
