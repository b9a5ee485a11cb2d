"""Sweeps of the real commands, and what every command's result has in common."""

import numpy as np
import pandas
import pytest
import xarray
from numba.core import event

import qcyc
from qcyc.results.export import export

IPD = {"game": "ipd", "parameters": {"c": 0.8, "u": 0.01, "N": 1000}, "seed": 1}
DILEMMA = {"strategies": ["C", "D"], "payoffs": [[3, 0], [5, 1]]}


def test_a_point_of_a_sweep_has_the_theory_of_its_own_job():
    sweep = {"u": [0.01, 0.05], "N": [1000, 100_000]}
    swept = qcyc.spectrum(IPD | {"sweep": sweep}, jobs=1)["moran"]
    alone = qcyc.spectrum(IPD, ["u=0.05", "N=100000"], jobs=1)["moran"]
    point = swept.sel(u=0.05, N=100_000)
    for name in ("x", "variance", "amplitude", "peak_frequency", "peak_height"):
        np.testing.assert_allclose(point[name], alone[name], rtol=1e-7, err_msg=name)
    assert (point.kind, point.coherence) == (alone.kind, pytest.approx(alone.coherence))


def test_compare_sweeps_each_of_its_cases():
    result = qcyc.compare(IPD | {"sweep": {"u": [0.1, 0.2]}}, jobs=1)
    assert [case.variance.dims for case in result.values()] == [("u", "strategy")] * 4
    assert result.report.count("2 values of u") == 4


def test_fixation_across_a_sweep_has_its_closed_form_and_is_printed():
    game = {"strategies": ["A", "B"], "payoffs": [[1, 1], ["r", "r"]]}
    config = {"game": game, "parameters": {"u": 0}, "sweep": {"r": [0.9, 1.1], "N": [5, 20]}}
    result = qcyc.exact(config, jobs=1)
    case = result["moran"]
    expected = (1 - 1 / case.r) / (1 - case.r**-case.N)
    np.testing.assert_allclose(case.fixation.sel(resident="A", invader="B"), expected, rtol=1e-12)
    assert f"{expected.sel(r=1.1, N=20).item():.3f}"[:-1] in result.report


def test_the_size_of_the_group_can_be_swept():
    """Payoffs that ignore the co-players are those of a matrix with constant rows."""
    game = {
        "strategies": ["A", "B"],
        "group_size": "size",
        "payoffs": {"A": "1 + 1/size", "B": "1"},
    }
    config = {"game": game, "rule": "fermi", "parameters": {"u": 0.1}, "sweep": {"size": [2, 3]}}
    case = qcyc.spectrum(config, jobs=1)["fermi"]
    for size in (2, 3):
        pair = {"strategies": ["A", "B"], "payoffs": [[1 + 1 / size] * 2, [1, 1]]}
        plain = qcyc.spectrum({"game": pair, "rule": "fermi", "parameters": {"u": 0.1}}, jobs=1)
        np.testing.assert_allclose(case.x.sel(size=size), plain["fermi"].x, rtol=1e-9)


def test_a_new_point_changes_no_other_and_compiles_nothing():
    config = IPD | {"simulation": {"runs": 2, "duration": 20, "dt": 1}}
    few = qcyc.simulate(config | {"sweep": {"u": [0.02]}}, jobs=1)["moran"]
    with event.install_recorder("numba:compile") as compilations:
        more = qcyc.simulate(config | {"sweep": {"u": [0.01, 0.02, 0.03]}}, jobs=1)["moran"]
    assert not compilations.buffer
    xarray.testing.assert_equal(few, more.sel(u=[0.02]))
    assert len(set(more.events.values)) == 3


def test_the_constant_of_a_rule_is_stored_and_printed():
    """The payoffs differ most among co-operators, by 5 - 3, so Δ is 2 w."""
    config = {"game": DILEMMA, "rule": "local", "parameters": {"u": 0.1, "w": 0.5}}
    result = qcyc.fixedpoints(config, jobs=1)
    assert result["local"].attrs["delta_f_max"] == result.summary["local"]["delta_f_max"] == 1
    assert result.report.endswith("(delta_f_max) is 1")
    swept = qcyc.spectrum(config | {"sweep": {"w": [0.25, 1]}}, jobs=1)
    assert swept["local"].delta_f_max.values.tolist() == [0.5, 2]
    assert "delta_f_max" in swept.report
    assert "delta_f_max" not in qcyc.fixedpoints(config | {"rule": "fermi"})["fermi"].attrs


@pytest.mark.parametrize("sweep", [{}, {"sweep": {"u": [0.01, 0.02]}}])
def test_each_strategy_is_labelled_with_its_population(sweep, tmp_path):
    game = {"bimatrix": [[[1, -1], [-1, 1]], [[-2, 2], [2, -2]]]}
    config = {"game": game, "rule": "local", "parameters": {"u": 0.01}} | sweep
    result = qcyc.spectrum(config, jobs=1)
    populations = ["Row", "Row", "Column", "Column"]
    with xarray.open_dataset(result.path, group="local") as plain:
        for case in (result["local"], plain):
            assert case.variance.coords["population"].values.tolist() == populations
    export(result, tmp_path)
    table = pandas.read_csv(tmp_path / ("by-u-strategy.csv" if sweep else "by-strategy.csv"))
    assert table.population.tolist()[-4:] == populations
    assert table.delta_f_max.tolist()[-4:] == [2, 2, 4, 4]
    assert result.report.endswith("(delta_f_max) is (2, 4)")


def test_a_notebook_shows_the_table_and_the_warnings_as_text():
    game = DILEMMA | {"strategies": ["<script>", "$a$"]}
    result = qcyc.fixedpoints({"game": game, "parameters": {"u": 0.1, "N": 50}}, jobs=1)
    shown = qcyc.load(result.path)._repr_html_()
    assert "&lt;script&gt;" in shown and "<script>" not in shown and "$a$" not in shown
    assert shown.count("<li>") == len(result.summary["moran"]["warnings"])
