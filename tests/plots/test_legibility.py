"""No label or legend is cut off or covers another. `verification.figures` tries more shapes."""

import logging

import numpy as np
import pytest
from matplotlib.figure import Figure

import qcyc
from plots.parts import legend, remarks
from qcyc import plots
from qcyc.plots.crowding import crowding
from verification.figures import LONG, faults, strategies

KINDS = {
    "spectrum": ["spectrum", "autocorrelation", "cross_spectrum"],
    "simulate": ["series", "paths", "occupancy"],
}


def widened(data, names):
    """A case of two strategies, as if it had these."""
    rows = np.arange(len(names)) % 2
    dims = [dim for dim in ("strategy", "other_strategy") if dim in data.dims]
    return data.isel(dict.fromkeys(dims, rows)).assign_coords(dict.fromkeys(dims, names))


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda axes: axes.legend(loc="center"), "the legend covers the data"),
        (lambda axes: axes.legend(loc=(1.2, 0)).set_in_layout(False), "the legend is cut off"),
        (lambda axes: axes.set_xticks([0.5, 0.51], ["one", "two"]), "'two' covers 'one'"),
        (lambda axes: axes.set_ylabel("long " * 40), "is cut off"),
    ],
)
def test_the_check_finds_a_planted_fault(spoil, fault):
    figure = Figure((3, 2), layout="constrained")
    figure.add_subplot().plot([0, 1], [0, 1], label="line")
    spoil(figure.axes[0])
    figure.draw_without_rendering()
    (found,) = crowding(figure)
    assert fault in found


@pytest.mark.parametrize(
    ("pad", "expected"), [(3.5, []), (-3, ["'10^-5' covers '10^-4'"])], ids=["apart", "touching"]
)
def test_the_numbers_at_a_corner_are_judged_by_their_ink(pad, expected):
    figure = Figure((3, 3), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", xlim=(1e-4, 0.1), ylim=(1e-5, 0.25))
    axes.tick_params(direction="in", pad=pad)
    figure.draw_without_rendering()
    assert crowding(figure) == expected


@pytest.mark.parametrize("command", KINDS)
@pytest.mark.parametrize(
    "names", [[f"Strategy{k}" for k in range(16)], [LONG.format(k) for k in range(6)]], ids=len
)
def test_many_strategies_and_long_names(kept, altered, command, names):
    result = altered(kept(command), moran=widened(kept(command)["moran"], names))
    assert [fault for kind in KINDS[command] for fault in faults(result, kind)] == []


def test_forty_cases(kept, altered):
    cases = {f"the case number {k}": kept("compare")["rare"] for k in range(40)}
    assert faults(altered(kept("compare"), **cases), "comparison", strategies=["Hawk"]) == []


@pytest.mark.parametrize("M", [2, 5, 16])
def test_invasion_graphs(M):
    result = qcyc.exact(strategies(M), {"N": 8, "exact.parts": ["fixation"]}, jobs=1)
    assert faults(result, "invasion") == faults(result, "abundance") == []


def test_a_long_name_is_given_in_full_under_the_figure(kept, altered):
    names = [f"{'a very long name ' * 5}{k}" for k in range(2)]
    figure = plots.draw(altered(kept("simulate"), moran=widened(kept("simulate")["moran"], names)))
    assert legend(figure)[:2] == ["a very lon… [1]", "a very lon… [2]"]
    assert remarks(figure) == f"[1] {names[0]} [2] {names[1]}"


def test_characters_beyond_the_font_come_from_another_or_are_named(kept, altered, caplog):
    # matplotlib's own STIX has the first. Whether a font has the second depends on the machine.
    names = ["\N{MATHEMATICAL BOLD FRAKTUR CAPITAL A}", "\N{EGYPTIAN HIEROGLYPH A001}合"]
    result = altered(kept("simulate"), moran=widened(kept("simulate")["moran"], names))
    with caplog.at_level(logging.WARNING, "qcyc"):
        assert faults(result, "series") == faults(result, "fluctuations") == []
        first, second, *_ = legend(plots.draw(result))
    assert first == names[0]
    assert ("<U+" in second) == ("no installed font has" in caplog.text)


def test_the_exact_spectrum_shows_every_strategy(kept, altered):
    data = kept("exact")["moran"]
    names = list("ABCDEFGH")
    result = altered(kept("exact"), moran=widened(data, names))
    assert legend(plots.draw(result, "exact_spectrum"))[:8] == names
