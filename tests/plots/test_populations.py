"""Figures for several populations: the square, or a panel for each."""

import numpy as np
import pytest

import qcyc
from plots.parts import curves, labelled, legend, titles
from qcyc import plots
from verification import models
from verification.figures import faults

SEXES = {
    "game": models.SEXES,
    "parameters": {"w": 0.1, "u": 0.01, "N": 20},
    "seed": 1,
}


def test_the_stationary_law_on_the_square_has_the_known_means():
    result = qcyc.exact(SEXES, {"exact.parts": ["stationary", "fixation"]}, jobs=1)
    axes = plots.draw(result, clim=(1e-30, 1)).axes[0]
    law = axes.images[0].get_array()
    assert law.shape == (11, 21) and axes.get_xlabel() == "share of Male.Faithful"
    assert law.sum(axis=0) @ np.linspace(0, 1, 21) == pytest.approx(0.472708684)
    assert law.sum(axis=1) @ np.linspace(0, 1, 11) == pytest.approx(0.732718314)
    assert faults(result, "invasion") == []


def test_the_invasions_of_the_sexes_go_round_the_square():
    result = qcyc.exact(SEXES, {"exact.parts": ["fixation"], "N": 200}, jobs=1)
    axes = plots.draw(result, "invasion").axes[0]
    rings = [patch for patch in axes.patches if patch.get_facecolor() == (1, 1, 1, 1)]
    arrows = (patch for patch in axes.patches if hasattr(patch, "patchA"))
    # The residents are Faithful with Coy and with Fast, and Philanderer with Coy and with Fast.
    assert {rings.index(a.patchA): rings.index(a.patchB) for a in arrows} == {
        0: 1,
        1: 3,
        3: 2,
        2: 0,
    }


def test_the_portrait_and_the_runs_on_the_square():
    axes = plots.draw(qcyc.fixedpoints(SEXES, jobs=1)).axes[0]
    assert labelled(axes, "stable")[0] == pytest.approx(np.array([[0.561146523, 0.83817264]]))
    runs = {"duration": 8, "dt": 1, "start": [5, 15, 8, 2]}
    result = qcyc.simulate(SEXES, {"simulation": runs}, jobs=1)
    (path,) = labelled(plots.draw(result, "paths").axes[0], "simulated")
    assert path == pytest.approx(result["moran"].n.values[0][:, [0, 2]] / [20, 10])
    assert legend(plots.draw(result, strategies=["Coy"]))[0] == "Female.Coy"


def test_larger_populations_have_a_panel_each():
    A = np.array([[1, -1], [-1, 1], [0, 0.5]])
    config = {"game": {"bimatrix": [A.tolist(), (-A).tolist()]}, "rule": "fermi"}
    result = qcyc.exact(config, {"N": 5, "u": 0.05, "exact.parts": ["stationary"]}, jobs=1)
    figure = plots.draw(result)
    assert titles(figure) == ["(a) Row", "(b) Column"] and figure.axes[0].images
    ((x, p),) = (curve.T for curve in curves(figure.axes[1]))
    assert x @ p == pytest.approx(result["fermi"].abundance.values[3])


def test_equilibria_are_ringed():
    game = {"game": {"payoffs": [[3, 0], [2, 2]]}, "rule": "fermi"}
    (axes,) = plots.draw(qcyc.fixedpoints(game, jobs=1)).axes
    (nash,), (ess,) = labelled(axes, "Nash equilibrium"), labelled(axes, "evolutionarily stable")
    assert sorted(nash[:, 0]) == pytest.approx([0, 2 / 3, 1]) and sorted(ess[:, 0]) == [0, 1]


def test_a_period_doubling_is_marked(kept, altered):
    data = kept("fixedpoints")["moran"]
    kinds = data.bifurcation_kind.copy(data=["period_doubling", "fold"])
    result = altered(kept("fixedpoints"), moran=data.assign(bifurcation_kind=kinds))
    (line,) = labelled(plots.draw(result, "periods").axes[0], "period doubling")
    assert line[0, 0] == data.bifurcation_value[0]
