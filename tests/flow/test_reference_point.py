"""Which fixed point is studied, at one set of values, along a sweep and across a grid."""

import numpy as np
import pytest

import qcyc
from flow.helpers import config, fixedpoints, only, phasediagram
from qcyc.commands.fixedpoints.report import describe
from qcyc.commands.reading import read_experiment
from qcyc.flow.equilibria.fixed_points import find_fixed_points
from qcyc.noise.prediction import Prediction

HAWK_DOVE = [["(V - 10)/2", "V"], [0, "V/2"]]
STAG_HUNT = [[3, 0], [2, 2]]  # its unstable point is at 2/3


def studied(game, **keys):
    data, _ = only(fixedpoints(game, "fermi", **keys))
    return data.x.values[data.mixed.values > 0, 0].item()


@pytest.mark.parametrize(
    ("game", "near", "expected"),
    [
        (HAWK_DOVE, 0.2, 0.6),
        (HAWK_DOVE, 0.001, 0.6),
        (HAWK_DOVE, 0, 0),
        (STAG_HUNT, 0.75, 1),
        (STAG_HUNT, 0.67, 2 / 3),
    ],
)
def test_near_picks_an_unstable_point_only_by_naming_it(game, near, expected):
    keys = {"V": 6} if game is HAWK_DOVE else {}
    assert studied(game, near=[near, 1 - near], **keys) == pytest.approx(expected)


def swept(job, sweep):
    (data,) = qcyc.spectrum(job | {"sweep": sweep}, jobs=1).values()
    return data.x.values[..., 0]


def test_a_sweep_does_not_fall_into_a_corner():
    job = config(HAWK_DOVE, "fermi", near=[0.2, 0.8])
    assert swept(job, {"V": [2, 3, 5, 6]}) == pytest.approx([0.2, 0.3, 0.5, 0.6])


@pytest.mark.parametrize("way", [1, -1])
def test_a_sweep_keeps_to_its_branch_when_another_comes_nearer(way):
    """The stable points are a and a + 0.3."""
    flow = "(a - A)*(a + 0.15 - A)*(a + 0.3 - A)"
    game = {"transitions": {"A -> B": "A*B", "B -> A": f"A*B*(1 + {flow})"}}
    a = np.linspace(0.1, 0.38, 8)[::way]
    x = swept({"game": game, "near": {"A": 0.4, "B": 0.6}}, {"a": a.tolist()})
    assert x == pytest.approx(a + 0.3)


def test_a_phase_diagram_says_where_it_changes_point():
    grid = {"a": [0.7, 0.9, 1.1, 1.3], "u": [0.001]}
    data, warnings = only(phasediagram([["a", 0], [0, 1]], "fermi", grid=grid))
    assert data.jump.values[:, 0].tolist() == [0, 1, 1, 0]
    assert any("another fixed point" in text for text in warnings)
    kept, warnings = only(phasediagram([["a", 0], [0, 1]], "fermi", grid=grid, near=[1, 0]))
    assert not kept.jump.any() and not any("another fixed point" in text for text in warnings)


def test_all_defectors_are_not_called_mixed():
    table = describe(fixedpoints([[3, 0], [5, 1]], "fermi").summary)
    assert "stable_node (reference)" in table and "mixed" not in table


@pytest.mark.parametrize(("radius", "holds"), [(0.3, False), (0.8, True)])
def test_orbits_in_numpy_stop_at_a_cycle_round_the_point(radius, holds):
    """In a square, with an unstable cycle of that radius about the centre, if it fits there."""
    ring = "((A - 0.5)**2 + (C - 0.5)**2)"
    growth = f"-10*({ring} - {radius}**2)*({ring} - {1.3 * radius}**2)"
    rates = {}
    for up, down, turn in (("A", "B", "0.5 - C"), ("C", "D", "A - 0.5")):
        push = f"(({up} - 0.5)*{growth} + {turn})"
        rates[f"{down} -> {up}"] = f"{up}*{down}*(5 + {push}) + 0.001*{down}"
        rates[f"{up} -> {down}"] = f"{up}*{down}*5 + 0.001*{up}"
    populations = {"H": {"strategies": ["A", "B"]}, "V": {"strategies": ["C", "D"]}}
    game = {"populations": populations, "transitions": rates}
    model = read_experiment("spectrum", {"game": game}).cases[0].model()
    (point,) = find_fixed_points(model.kinetics()).points
    assert point.stable and Prediction(model, point).basin.surely_holds_corners() == holds
