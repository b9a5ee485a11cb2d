import sys
import types

import pytest
from jobs import harness, toy

import qcyc
from qcyc.commands.plan import Plan
from qcyc.results.table import Table


@pytest.fixture
def as_toy(monkeypatch):
    monkeypatch.setitem(sys.modules, "qcyc.commands.simulate.command", toy)


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "toy.yaml"
    path.write_text(harness.SEEDED)
    return path


@pytest.fixture
def unbroken(as_toy, config):
    """The contents of the toy's result, made in this process with no pause."""
    return harness.contents(qcyc.simulate(config, output=config.with_name("whole.h5"), jobs=1).path)


@pytest.fixture
def start(tmp_path, config):
    """Starts jobs, by default the toy, and leaves none running."""
    started = []

    def start(*options, command=("simulate", "toy.yaml"), **settings):
        started.append(harness.Job(tmp_path, *command, *options, **settings))
        return started[-1]

    yield start
    for job in started:
        job.process.kill()
        job.process.wait()


@pytest.fixture
def resume(config, monkeypatch):
    """Runs the toy to out.h5 in this process, and returns the names of the steps that it took."""

    def resume():
        monkeypatch.setitem(sys.modules, "qcyc.commands.simulate.command", toy)
        steps = []
        monkeypatch.setattr(toy, "_labour", lambda _, name: steps.append(name))
        qcyc.simulate(config, output=config.with_name("out.h5"), jobs=1)
        return steps

    return resume


@pytest.fixture
def perform(monkeypatch, config):
    """Runs `work(runner)` as a job, and returns what that returned."""

    def perform(work, plan=None, **options):
        returned = []

        def prepare(case):
            table = Table.of(case.strategies)
            return Plan(table, lambda runner: returned.append(work(runner)), **(plan or {}))

        module = types.SimpleNamespace(prepare=prepare)
        monkeypatch.setitem(sys.modules, "qcyc.commands.simulate.command", module)
        qcyc.simulate(config, **options)
        return returned[0]

    return perform
