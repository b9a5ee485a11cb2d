"""A user can finish a figure: from the command line, on their own axes, and in a notebook."""

import io
import logging
import warnings

import matplotlib
import nbformat
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from nbclient import NotebookClient
from PIL import Image

import qcyc
from plots.parts import legend, titles
from qcyc import plots
from qcyc.cli import main
from qcyc.errors import InputError


def saved(figure, format):
    stream = io.BytesIO()
    figure.savefig(stream, format=format)
    return stream


def test_the_options_reach_the_figure(kept):
    figure = plots.draw(
        kept("compare"),
        cases=["rare"],
        strategies=["Dove"],
        xlim=(0.1, None),
        ylim="1e-3:10",
        xscale="log",
        yscale="log",
        xlabel=r"$\Omega$",
        ylabel="S",
        title="Mine",
        rename={"rare": "$u = 0.01$"},
    )
    (axes,) = figure.axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert axes.get_xlim()[0] == 0.1 and axes.get_ylim() == (1e-3, 10)
    assert (axes.get_xlabel(), axes.get_ylabel(), titles(figure)) == (r"$\Omega$", "S", ["Mine"])
    assert legend(figure) == ["$u = 0.01$, $N = 1000$"]


def test_the_colour_bar_takes_limits_a_scale_and_a_label(kept):
    axes, bar = plots.draw(kept("exact"), clim="0:0.5", cscale="linear", clabel="p").axes
    assert axes.images[0].norm(0.125) == 0.25 and bar.get_ylabel() == "p"


def test_the_command_gives_the_exact_size_and_takes_a_style_file(kept, tmp_path):
    (tmp_path / "mine.mplstyle").write_text("figure.facecolor: red\nsavefig.dpi: 50\n")
    options = ["--size", "10.16x7.62cm", "--style", tmp_path / "mine.mplstyle", "--ylim", "-1:1"]
    words = ["plot", kept("simulate").path, "-o", tmp_path / "f.png", *options]
    assert CliRunner().invoke(main, list(map(str, words))).exit_code == 0
    with Image.open(tmp_path / "f.png") as picture:
        assert picture.size == (200, 150) and picture.getpixel((0, 0))[:3] == (255, 0, 0)


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("spectrum", {"size": "3.4"}, "--size: write it as WIDTHxHEIGHT"),
        ("spectrum", {"size": "860x600"}, "--size: each side must be"),
        ("spectrum", {"xlim": "2:1"}, "--xlim: the first limit must be below"),
        ("spectrum", {"xlim": "0:nan"}, "--xlim: 'nan' is not a number"),
        ("spectrum", {"ylim": "0:1", "yscale": "log"}, "--ylim: must be positive"),
        ("spectrum", {"yscale": "cubic"}, "--yscale: .* use linear or log"),
        ("spectrum", {"xlabel": r"$\nosuch$"}, "--xlabel: the mathematics"),
        ("spectrum", {"cases": ["fermi"]}, "--case: there is no case 'fermi'; use moran"),
        ("spectrum", {"at": ["u=0.1"]}, "--at: 'u' is not a dimension"),
        ("spectrum", {"y": "amplitude"}, "--y: .* needs several swept values"),
        ("spectrum", {"style": "nosuch.mplstyle"}, "--style: .* neither a file nor"),
        ("spectrum", {"rename": ["Owl=Hawk"]}, "--rename: the figure shows no name 'Owl'"),
        ("spectrum", {"clim": "0:1"}, "--clim: this figure has no colour bar"),
        ("spectrum", {"colour": "red"}, "colour: is no option of a figure"),
        ("exact", {"xlim": "0:1"}, "--xlim: this figure has no axes"),
        ("phasediagram", {"at": {"c": 99}}, "--at: c runs from"),
        ("phasediagram", {"y": "colour"}, "--y: 'colour' is not a dataset.* variance"),
    ],
)
def test_a_bad_option_is_refused_with_the_file_and_the_fix(kept, command, options, message):
    with pytest.raises(InputError, match=f"{command}.h5: {message}"):
        plots.draw(kept(command), **options)


def test_a_bad_line_of_a_style_file_is_refused(kept, tmp_path):
    (tmp_path / "bad.mplstyle").write_text("font.size: 9\nfont.sise: 9\n")
    with pytest.raises(InputError, match=r"bad\.mplstyle: --style: .*font\.sise"):
        plots.draw(kept("spectrum"), style=tmp_path / "bad.mplstyle")


def test_a_saved_figure_is_the_command_s(kept, tmp_path):
    result = kept("simulate")
    figure = plots.draw(result, "occupancy")
    with Image.open(plots.plot(result, tmp_path / "f.png", "occupancy")) as command:
        assert Image.open(saved(figure, "png")).size == command.size and command.width > 900
    pdf = saved(figure, "pdf").getvalue()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_the_user_s_style_is_kept_but_never_runs_latex(kept):
    cycle = matplotlib.cycler(color=["red", "blue"])
    with matplotlib.rc_context({"font.size": 14, "axes.prop_cycle": cycle, "text.usetex": True}):
        before = matplotlib.rcParams.copy()
        (axes,) = plots.draw(kept("spectrum"), "autocorrelation").axes
        assert matplotlib.rcParams.copy() == before
    assert axes.xaxis.label.get_fontsize() == 14 and not axes.xaxis.label.get_usetex()
    assert axes.get_legend().legend_handles[0].get_color() == "red"


def test_figures_go_on_the_user_s_axes(kept):
    figure = Figure(layout="constrained")
    left, right = figure.subplots(1, 2)
    assert plots.draw(kept("spectrum"), ax=left) is plots.draw(kept("exact"), ax=right) is figure
    assert left.lines and right.images and not figure.legends
    assert {"Hawk", "Dove", "mean"} <= set(legend(figure))
    with pytest.raises(InputError, match="needs 2 axes"):
        plots.draw(kept("compare"), ax=left)


def test_a_crowded_figure_is_saved_with_a_warning(kept, tmp_path, caplog):
    with caplog.at_level(logging.WARNING, "qcyc"):
        plots.plot(kept("compare"), tmp_path / "f.png", size=(1.2, 1), dpi=30)
    assert "the figure is crowded" in caplog.text


def test_a_notebook_shows_the_table_and_the_figure(tmp_path, monkeypatch):
    cells = [
        "import qcyc\nfrom qcyc.plots import draw",
        "config = {'game': {'payoffs': [[3, 0], [5, 1]]}, 'rule': 'fermi'}\n"
        "result = qcyc.exact(config, {'N': 10, 'exact.parts': ['fixation']}, jobs=1)\nresult",
        "draw(result)",
    ]
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))  # so no kernel of the user's is found
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(notebook, kernel_name="python3", startup_timeout=300).execute()
    _, table, picture = (cell.outputs[-1:] for cell in notebook.cells)
    assert "fixation" in table[0].data["text/html"].lower()
    assert len(picture[0].data["image/png"]) > 10_000


@pytest.fixture(scope="module")
def two_rules():
    config = {"game": "ipd", "parameters": {"u": 0.05}}
    return qcyc.compare(config | {"cases": {r: {"rule": r} for r in ("moran", "fermi")}}, jobs=1)


def test_each_side_of_a_size_keeps_its_unit(two_rules):
    for size, inches in (("7.62cmx5.08", [3, 2]), ("3inx5.08cm", [3, 2])):
        assert plots.draw(two_rules, size=size).get_size_inches() == pytest.approx(inches)


def test_a_lone_limit_beyond_the_data_is_refused(two_rules):
    for limits in ("1e6:", ":-1"):
        with pytest.raises(qcyc.InputError, match="leaves nothing to show"):
            plots.draw(two_rules, "spectrum", ylim=limits)


def test_shared_axes_hold_every_peak_and_a_second_drawing_is_warned_of(two_rules, caplog):
    left, right = Figure().subplots(1, 2, sharey=True)
    for case, axes in (("moran", left), ("fermi", right)):
        plots.draw(two_rules, "spectrum", cases=case, ax=axes)
    assert left.get_ylim()[1] > two_rules["fermi"].peak_height.max() and not caplog.text
    plots.draw(two_rules, "spectrum", cases="fermi", ax=left)
    assert "hold a figure already" in caplog.text


def test_a_logarithmic_axis_says_what_it_hides(caplog):
    result = qcyc.spectrum({"game": "ipd", "sweep": {"u": [0.01, 0.02]}}, jobs=1)
    with warnings.catch_warnings(action="ignore"):
        plots.draw(result, y="eigenvalue_real", yscale="log")
    assert "hides 4 negative values" in caplog.text
    law = qcyc.exact({"game": "ipd", "parameters": {"u": 0.01, "N": 6}}, jobs=1)
    with pytest.raises(qcyc.InputError, match="holds names"):
        plots.draw(law, "abundance", yscale="log")


def test_a_missing_font_is_named_once(two_rules, tmp_path, caplog):
    (style := tmp_path / "own.mplstyle").write_text("font.family: No Such Font")
    plots.plot(two_rules, tmp_path / "a.png", style=str(style))
    assert caplog.text.count("No Such Font") == 1
    assert plots.draw(two_rules, style="default").axes
