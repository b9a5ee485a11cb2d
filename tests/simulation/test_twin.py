"""The compiled engine gives, draw for draw, the runs of its plain-Python definition."""

import numpy as np
import pytest

from qcyc.commands.reading import read_experiment
from qcyc.native import programs
from qcyc.simulation import run_block
from qcyc.simulation.exact import reference
from verification.checks import forced, spec_of
from verification.models import model

RUNS = 20  # more than a vector holds, as in an ensemble


@pytest.fixture
def spec():
    return spec_of(model("matrix"), 60, "direct", dt=0.7, samples=12, burn_in=1.3, seed=5)


def assert_twins(spec, runs):
    fast = run_block.simulate(spec, range(runs))
    for run in {0, runs - 1}:
        samples, events = reference.simulate(spec, run)
        np.testing.assert_array_equal(fast["samples"][run], samples)
        assert fast["events"][run] == events > 50


def test_lanes_match_the_twin(spec):
    assert_twins(spec, RUNS)


def test_a_single_run_matches_the_twin():
    assert_twins(spec_of(model("matrix"), 60, "direct", samples=12), 1)


@pytest.mark.parametrize("w", [0.4, 300])
def test_fermi_matches_the_twin_under_weak_and_strong_selection(w):
    assert_twins(spec_of(model("matrix", "fermi", w=w), 60, "direct", samples=40), RUNS)


def test_two_populations_joined_by_transitions_match_the_twin():
    populations = {"H": {"strategies": ["A", "B"]}, "P": {"strategies": ["C", "D"], "size": 0.5}}
    rates = {"A -> B": "A*C", "B -> A": "B*(D + 0.1)", "C -> D": "C*B", "D -> C": "D*(A + 0.1)"}
    config = {"game": {"populations": populations, "transitions": rates}}
    process = read_experiment("fixedpoints", config).cases[0].model()
    assert_twins(spec_of(process, 60, "direct", start=[30, 30, 10, 20], samples=12), RUNS)


def test_a_choice_among_very_many_events_matches_the_twin():
    spec = spec_of(model(28, "local"), 60, "direct", samples=12)
    assert programs.is_long(spec.kinetics.process.rates_program)
    assert_twins(spec, 1)


def test_a_run_does_not_depend_on_its_neighbours(spec):
    many = run_block.simulate(spec, range(150))
    few = run_block.simulate(spec, range(97, 97 + RUNS))
    for name in ("samples", "events"):
        np.testing.assert_array_equal(many[name][97 : 97 + RUNS], few[name])


@pytest.mark.parametrize(("method", "step"), [("direct", None), ("uniformised", None), (None, 0.1)])
def test_pauses_and_windows_change_nothing(spec, method, step):
    spec = forced(spec, method, step=step)
    whole, parts = run_block.simulate(spec, range(70)), []
    state, pauses = run_block.begin(spec, range(70), window=5), 0
    while True:
        while (state["taken"] < state["first"] + state["samples"].shape[1]).any():
            run_block._engine(spec).proceed(spec, state, 3000)
            state, pauses = {name: array.copy() for name, array in state.items()}, pauses + 1
        parts.append(state["samples"])
        if not run_block.slide(spec, state):
            break
    assert pauses > len(parts)
    np.testing.assert_array_equal(np.concatenate(parts, axis=1), whole["samples"])
    np.testing.assert_array_equal(state["events"], whole["events"])


def test_no_two_runs_share_a_stream(spec):
    variants = [{"seed": 5}, {"seed": 6}, {"seed": 5 + 2**200}, {"name": "other"}]
    words = np.vstack([forced(spec, None, **v).generators(range(200)) for v in variants])
    assert len(np.unique(words[:, :3])) == 3 * len(words)
