"""The figures of the two commands show what their results hold."""

import numpy as np
import pytest

import qcyc
from flow.helpers import config, fixedpoints, phasediagram, span
from plots.parts import labelled, legend
from qcyc import plots
from qcyc.commands.fixedpoints.report import describe
from qcyc.plots import simplex

ODD_NAMES = {"strategies": ["$x", "_y"], "payoffs": [["a", 0], [3, 2]]}
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning:qcyc.plots")


def rendered(result, *args, **keys):
    figure = plots.draw(result, *args, **keys)
    figure.get_tightbbox()  # sets every label
    return figure


def test_the_portrait_marks_each_point_where_it_is():
    result = fixedpoints(u=0.001)
    data, figure = result["moran"], rendered(result)
    assert set(legend(figure)) == {"stable cycle", "stable", "saddle", "unstable"}
    (saddle,) = labelled(figure.axes[0], "saddle")
    assert saddle == pytest.approx(data.x.values[data.kind.values == "saddle"] @ simplex.corners(3))
    assert "3 fixed points, 1 limit cycle" in describe(result.summary)


@pytest.mark.parametrize(
    ("game", "parameters", "entry"),
    [
        (ODD_NAMES, {"a": 4, "u": 0.01}, "unstable"),
        ("ipd_errors", {"u": 0.005}, "stable cycle"),
        ("ipd", {"c": 0, "u": 0}, "continuum"),
        ("ipd", {"w": 0, "u": 0}, "degenerate"),
    ],
)
def test_portraits_of_other_games(game, parameters, entry):
    assert entry in legend(rendered(fixedpoints(game, **parameters)))


def test_the_figures_of_a_followed_parameter():
    result = fixedpoints(follow={"u": span(5e-4, 0.01, 5)})
    assert list(plots.available_kinds(result)) == ["bifurcations", "mixed_point", "periods"]
    diagram, paths = rendered(result, strategies=["AllD"]).axes
    assert labelled(diagram, "Hopf")[0][0, 0] == pytest.approx(0.001601289559)
    assert len(labelled(diagram, "small-$u$ expansion")) == 3
    assert len(labelled(paths, "stable branch")) == len(labelled(paths, "unstable branch")) == 1
    # The mixed point is stable from the Hopf point on.
    starts = [curve[0, 0] for curve in labelled(diagram, "stable branch") if curve[0, 1] < 0.5]
    assert starts == pytest.approx([0.001601289559])

    assert {"AllC", "AllD", "TFT", "Hopf"} < set(legend(rendered(result, "mixed_point")))
    (period,) = labelled(rendered(result, "periods").axes[0], "stable cycle")
    assert np.interp(0.001, *period.T) == pytest.approx(156.61211, 2e-3)
    assert "hopf" in describe(result.summary)


def test_the_figures_of_a_phase_diagram(moran_plane):
    assert list(plots.available_kinds(moran_plane)) == [
        "phases",
        "amplitude",
        "quasi_cycles",
        "hopf_lines",
        "sweep",
    ]
    figure = rendered(moran_plane)
    assert {"limit cycle", "stable node", "Hopf", "fold", "homoclinic", "cusp"} < set(
        legend(figure)
    )
    assert figure.axes[0].get_xscale() == figure.axes[0].get_yscale() == "log"
    painted = sum(~mesh.get_array().mask for mesh in figure.axes[0].collections)
    assert (painted == 1).all()

    (mesh,) = rendered(moran_plane, "amplitude", strategies=["TFT"]).axes[0].collections
    cells = moran_plane["moran"].sel(strategy="TFT")
    expected = cells.amplitude.fillna(cells.cycle_amplitude).values.T
    tiles = mesh.get_array().filled(np.nan)
    up, across = np.array(tiles.shape) // expected.shape  # tiles in each cell
    same = np.isclose(tiles[up // 2 :: up, across // 2 :: across], expected, 0, 0, equal_nan=True)
    assert (~same).sum() <= 2  # a cell whose very centre a curve cuts takes a neighbour's colour
    assert len(rendered(moran_plane, "quasi_cycles").axes) == 8


def test_the_hopf_lines_of_several_cases_share_a_panel():
    job = config(c=0.8, u=0.05, grid={"c": [0.7, 0.9], "u": [0.02, 0.06]})
    job["cases"] = {"fermi": {"rule": "fermi"}, "moran": {"rule": "moran"}}
    figure = rendered(qcyc.phasediagram(job, jobs=1), "hopf_lines")
    assert set(legend(figure)) == {"fermi", "moran (no Hopf line)", "$c$ = $0.8$, $u$ = $0.05$"}
    curve, dot = (line.get_xydata() for line in figure.axes[0].lines)
    assert np.interp(0.8, *curve.T) == pytest.approx(0.0414974, 1e-4)
    assert dot.tolist() == [[0.8, 0.05]]


@pytest.mark.parametrize("u", [[0.01], [0.2, 0, 0.01]])
def test_axes_of_one_value_or_out_of_order(u):
    result = phasediagram(ODD_NAMES, grid={"a": [5, 2.5, 4], "u": u})
    for kind in ("phases", "amplitude"):
        assert rendered(result, kind).axes[0].get_xlim() == (1.75, 5.5)
