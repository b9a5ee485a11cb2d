"""Jobs that are really killed, and then carried on by the same command."""

import os
import signal

import pytest

import qcyc
from jobs import harness, toy
from jobs.harness import alive, contents, has_saved_runs, until

SLOW = {"TOY_PAUSE": "0.1"}
ALL_STEPS = toy.CELLS + 10 * toy.STEPS
# A result is written too fast to aim at from outside, so one write sends the signal itself.
SIGNAL_IN_A_WRITE = """
import itertools, os
from qcyc.results.writer import _Sink
def signalling(*given, write=_Sink.write, count=itertools.count(1)):
    if next(count) == {write}:
        os.kill(os.getpid(), {number})
    return write(*given)
_Sink.write = signalling
"""


def kill(job, number, moment):
    """Ctrl-C goes to the whole group, as from a terminal; other signals to the parent alone."""
    children = job.when(moment)
    (os.killpg if number == signal.SIGINT else os.kill)(job.process.pid, number)
    assert job.status(seconds=3) == (-number if number == signal.SIGKILL else 130)
    until(lambda: not any(map(alive, children)), seconds=5)
    assert "leaked" not in job.stderr


@pytest.mark.parametrize(
    ("number", "first", "second"),
    [(signal.SIGINT, 2, 1), (signal.SIGTERM, 1, 2), (signal.SIGKILL, 2, 1)],
)
def test_a_killed_job_resumes_to_the_same_numbers(
    start, unbroken, earlier, tmp_path, number, first, second
):
    output = tmp_path / "out.h5"
    kill(start(f"-j{first}", **SLOW), number, has_saved_runs)
    assert output.read_bytes() == earlier
    resumed = start(f"-j{second}")
    assert resumed.status() == 0
    assert "resuming" in resumed.stderr
    assert 0 < len(resumed.steps) < ALL_STEPS - toy.CELLS
    assert contents(output) == unbroken
    assert qcyc.load(output).provenance["resumed"]
    assert not list(tmp_path.glob("out.h5.*"))


def test_a_job_with_a_drawn_seed_survives_kills_at_many_moments(start, resume, config, tmp_path):
    config.write_text(harness.CONFIG)
    moments = [
        lambda job: job.steps,  # before anything is saved
        lambda job: job.checkpoints(),  # in the first stage
        has_saved_runs,
        lambda job: len(job.steps) >= 9,  # between two saves
    ]
    for moment in moments:
        kill(start("-j1", **SLOW), signal.SIGKILL, moment)
    assert len(resume()) < ALL_STEPS - toy.CELLS
    result = qcyc.load(tmp_path / "out.h5")
    assert result.provenance["resumed"]
    replay = qcyc.simulate(result.path, jobs=1)
    assert contents(result.path) == contents(replay.path)


@pytest.mark.parametrize(
    ("number", "write"), [(signal.SIGINT, 2), (signal.SIGTERM, 20), (signal.SIGKILL, 2)]
)
def test_a_kill_while_the_result_is_written_keeps_the_old_one(
    start, unbroken, resume, earlier, tmp_path, number, write
):
    output = tmp_path / "out.h5"
    prelude = SIGNAL_IN_A_WRITE.format(number=int(number), write=write)
    job = start("-j1", prelude=prelude, TOY_PAUSE="0.01")
    assert job.status() == (-number if number == signal.SIGKILL else 130)
    assert output.read_bytes() == earlier
    assert not resume()
    assert contents(output) == unbroken


def test_ctrl_c_is_quiet_while_workers_start(start):
    job = start("-j2", **SLOW)
    kill(job, signal.SIGINT, lambda job: len(job.when(lambda _: True)) >= 4)


@pytest.mark.parametrize("how", ["swallows", "callback"])
def test_ctrl_c_ends_a_step_that_does_not_heed_it(start, how):
    kill(start("-j1", TOY_DEAF=how, TOY_PAUSE="60"), signal.SIGINT, lambda job: job.steps)


def test_a_dead_worker_is_replaced(start, unbroken, tmp_path):
    job = start("-j2", TOY_PAUSE="0.03")
    children = job.when(lambda job: len(job.steps) > 20)
    next(child for child in children if child.pid == int(job.steps[-1][0])).kill()
    assert job.status() == 0
    assert "a worker died" in job.stderr
    assert contents(tmp_path / "out.h5") == unbroken


@pytest.mark.parametrize("room", [1_000, 165_000])  # too little for a checkpoint, for the result
def test_a_full_disk_loses_nothing(start, unbroken, resume, earlier, tmp_path, room):
    output = tmp_path / "out.h5"
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))"
    job = start("-j1", prelude=limit, TOY_PAUSE="0.01")
    assert job.status() == 1
    assert "the disk is full" in job.stderr
    assert output.read_bytes() == earlier
    assert len(resume()) == (ALL_STEPS if room == 1_000 else 0)
    assert contents(output) == unbroken


def test_a_second_job_at_one_output_is_refused(start, unbroken, config, tmp_path):
    first = start("-j1", TOY_PAUSE="0.02")
    first.when(lambda job: job.steps)
    first.process.send_signal(signal.SIGSTOP)
    with pytest.raises(qcyc.InputError, match="another job is writing"):
        qcyc.simulate(config, ["seed=8"], output=tmp_path / "out.h5")
    first.process.send_signal(signal.SIGCONT)
    assert first.status() == 0
    assert contents(tmp_path / "out.h5") == unbroken


BROKEN_STANDARD_ERROR = {
    "full": "os.dup2(os.open('/dev/full', os.O_WRONLY), 2)",
    "closed pipe": "ends = os.pipe(); os.close(ends[0]); os.dup2(ends[1], 2)",
    "closed": "os.close(2); sys.stderr = None",
}


@pytest.mark.parametrize(("how", "jobs"), [("full", 2), ("closed pipe", 1), ("closed", 1)])
def test_a_job_finishes_though_it_can_say_nothing(start, unbroken, tmp_path, how, jobs):
    if how == "full" and not os.path.exists("/dev/full"):
        pytest.skip("this system has no device that is always full")
    assert start(f"-j{jobs}", prelude=f"import os, sys; {BROKEN_STANDARD_ERROR[how]}").status() == 0
    assert contents(tmp_path / "out.h5") == unbroken
