import sys
import types

import pytest

import qcyc
from jobs import harness, toy
from qcyc.commands.plan import Plan
from qcyc.execution.resume.saver import Saver
from qcyc.results import writer
from qcyc.results.table import Table


def stand_in(monkeypatch, module):
    """Make this module the command `simulate`, with the toy's report."""
    monkeypatch.setitem(sys.modules, "qcyc.commands.simulate.command", module)
    monkeypatch.setitem(sys.modules, "qcyc.commands.simulate.report", toy)


@pytest.fixture
def as_toy(monkeypatch):
    stand_in(monkeypatch, toy)


@pytest.fixture
def eager(monkeypatch):
    """Progress is saved after every step."""
    monkeypatch.setattr(Saver, "save_if_due", Saver.save)


@pytest.fixture
def earlier(tmp_path):
    """The bytes of a result that is at out.h5 already."""
    writer.write(tmp_path / "out.h5", "simulate", "game: rps", {}, {})
    return (tmp_path / "out.h5").read_bytes()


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
        stand_in(monkeypatch, toy)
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

        stand_in(monkeypatch, types.SimpleNamespace(prepare=prepare))
        qcyc.simulate(config, **options)
        return returned[0]

    return perform
