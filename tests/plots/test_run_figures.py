"""The figures of spectrum, compare and simulate show the stored numbers, for any strategies."""

import numpy as np
import pytest
from verification.models import config

import qcyc
from qcyc import plots
from qcyc.errors import InputError

SAMPLING = {"simulation": {"runs": 20, "duration": 256, "dt": 1}}
NAMES = ["$x^", "=1+1", "A/B_Défection"]


def shows(figure, values):
    lines = (line.get_ydata() for axes in figure.axes for line in axes.lines)
    return any(len(y) > 10 and np.isin(y, values).all() for y in lines)


@pytest.fixture(scope="module")
def spectrum(tmp_path_factory):
    settings = config("matrix", N=500) | SAMPLING
    settings["game"] = settings["game"] | {"strategies": NAMES}
    return qcyc.spectrum(settings, jobs=1, output=tmp_path_factory.mktemp("plots") / "s.h5")


def test_the_spectrum_shows_every_strategy_s_theory(spectrum):
    figure, (data,) = plots.draw(spectrum), spectrum.values()
    assert all(shows(figure, data.fine_theory.sel(strategy=name).values) for name in NAMES)


@pytest.mark.parametrize("kind", ["spectrum", "autocorrelation", "cross_spectrum"])
def test_names_stay_text(spectrum, kind, tmp_path):
    text = plots.plot(spectrum, tmp_path / "figure.svg", kind).read_text()
    assert all(name in text for name in NAMES)


def test_a_wrong_kind_lists_the_right_ones(spectrum):
    with pytest.raises(InputError, match="autocorrelation"):
        plots.draw(spectrum, "paths")


@pytest.mark.parametrize("M", [2, 3, 5])
@pytest.mark.parametrize("command", [qcyc.simulate, qcyc.spectrum])
def test_every_kind_is_drawn_for_any_number_of_strategies(command, M, tmp_path):
    result = command(config(M, N=200) | SAMPLING, jobs=1)
    assert len(plots.kinds(result)) >= 3
    for kind in plots.kinds(result):
        assert plots.plot(result, tmp_path / "figure.pdf", kind).read_bytes().startswith(b"%PDF")


def test_a_comparison_is_drawn_though_one_case_is_unstable():
    result = qcyc.compare({"game": "ipd", "parameters": {"u": 0.01, "N": 10**5}})
    figure = plots.draw(result, note="PREVIEW", strategies=["AllC"])
    assert shows(figure, result["local"].fine_theory.sel(strategy="AllC").values)
    assert "PREVIEW" in figure.get_suptitle()
