"""Saved progress is used by the job that saved it, and only while it is sound."""

from functools import partial

import pytest

import qcyc
from jobs import harness, toy
from jobs.harness import contents
from qcyc import identity
from qcyc.model.rules import RULES, Rule


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out.h5"


@pytest.fixture
def run(as_toy, eager, config, output, monkeypatch):
    """Runs the toy, or interrupts it inside step `stop`, and returns the steps begun."""

    def run(*overrides, stop=None):
        steps = []

        def labour(_, name):
            steps.append(name)
            if name == stop:
                raise KeyboardInterrupt

        monkeypatch.setattr(toy, "_labour", labour)
        try:
            qcyc.simulate(config, overrides, output=output, jobs=1)
        except KeyboardInterrupt:
            assert stop
        return steps

    return run


@pytest.mark.parametrize("stop", ["cell5", "run0.0", "run3.2", "run9.3"])
def test_a_job_goes_on_from_the_step_that_was_broken(run, unbroken, output, stop):
    run(stop=stop)
    assert run()[0] == stop
    assert contents(output) == unbroken


def test_finished_cases_are_not_run_again(run, config, output):
    config.write_text(harness.SEEDED + "cases: {a: {simulation.runs: 2}, b: {seed: 8}}")
    run(stop="run5.1")
    assert run()[0] == "run5.1"
    whole = qcyc.simulate(config, jobs=1)
    assert contents(output) == contents(whole.path)


def test_progress_of_another_config_is_not_used(run, unbroken, output, caplog):
    run("seed=8", stop="run3.2")
    assert run()[0] == "cell0"
    assert "another config or engine" in caplog.text
    assert contents(output) == unbroken
    assert not list(output.parent.glob("out.h5.*"))


def test_progress_outlasts_a_mistaken_command(run):
    run(stop="run3.2")
    run("seed=8", stop="cell3")
    with pytest.raises(qcyc.InputError, match="unlucky"):
        run("N=13")
    assert run()[0] == "run3.2"


def test_progress_of_another_engine_is_not_used(run, monkeypatch, caplog):
    run(stop="run3.2")
    monkeypatch.setattr(identity, "engine", lambda: "another")
    assert run()[0] == "cell0"
    assert "another config or engine" in caplog.text


def test_progress_under_a_rule_that_was_since_edited_is_not_used(run, monkeypatch):
    for slope, first in [(0.1, "cell0"), (0.1, "run3.2"), (0.2, "cell0")]:
        rule = Rule(partial(lambda slope, other, own, mean, delta: 1 + slope * other, slope))
        monkeypatch.setitem(RULES, "mine", rule)
        assert run("rule=mine", stop="run3.2")[0] == first


def test_a_job_that_moves_to_another_cpu_carries_on_and_warns(run, output, monkeypatch):
    run(stop="run3.2")
    monkeypatch.setattr(identity, "cpu", lambda: "abacus")
    assert run()[0] == "run3.2"
    assert "only statistically" in qcyc.load(output).summary["moran"]["warnings"][-1]


def test_a_finished_job_draws_a_new_seed(run, config, output):
    config.write_text(harness.CONFIG)
    run("simulation.runs=1")
    first = qcyc.load(output)
    run("simulation.runs=1")
    assert first.summary["moran"]["seed"] != qcyc.load(output).summary["moran"]["seed"]


def _flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def _cut(path):
    path.write_bytes(path.read_bytes()[:40])


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [("*.all.npz", _flip), ("*.npz", _cut), ("*.array", _cut), ("job.json", _cut)],
)
def test_damaged_progress_is_redone(run, unbroken, output, caplog, pattern, damage):
    run(stop="run3.2")
    for path in output.parent.glob(f"out.h5.progress/*/{pattern}"):
        damage(path)
    run()
    assert "damaged" in caplog.text
    assert set(qcyc.load(output).summary["moran"]["warnings"]) == set(caplog.messages)
    assert contents(output) == unbroken
