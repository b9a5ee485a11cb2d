"""A real Dask scheduler and two workers, on the loopback address."""

import json
import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

import qcyc
from jobs import toy
from jobs.harness import PATH, contents, has_saved_runs, until
from qcyc import identity
from qcyc.commands.registry import COMMANDS
from qcyc.execution.workers import cluster_health
from qcyc.job import preparation

pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(folder, *arguments):
    """Each process has a folder of its own, so none sees the job's files."""
    folder.mkdir()
    environment = {**os.environ, "PYTHONPATH": PATH, "TOY_TRACE": folder / "trace"}
    with (folder / "log").open("w") as log:
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_a_cluster(start, unbroken, perform, resume, config, tmp_path, monkeypatch):
    """One story, because a cluster is slow to start."""
    note = tmp_path / "scheduler.json"
    with dask(tmp_path / "s", "scheduler", "--port", "0", "--scheduler-file", note) as scheduler:
        until(lambda: note.exists() and note.read_text().endswith("}"))
        address = json.loads(note.read_text())["address"]
        options = ["worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", "."]

        job = start("--scheduler", address, TOY_PAUSE="0.1")
        job.when(lambda job: "waiting for some" in job.stderr)
        with dask(tmp_path / "a", *options) as doomed, dask(tmp_path / "b", *options) as survivor:
            trace = tmp_path / "a" / "trace"
            job.when(lambda _: trace.exists() and "run" in trace.read_text())
            doomed.kill()
            assert job.status() == 0
            assert not job.steps
            assert contents(tmp_path / "out.h5") == unbroken

            swept = ["sweep={u: [0.1, 0.2], N: [10, 20]}", "simulation.runs=2"]
            with monkeypatch.context() as patch:
                patch.setattr(preparation, "_WORTH_WORKERS", -1)
                patch.setitem(COMMANDS, "simulate", toy.Command(**vars(COMMANDS["simulate"])))
                there = qcyc.simulate(config, swept, scheduler=address)
            here = qcyc.simulate(there.path, jobs=1)
            assert contents(there.path) == contents(here.path)

            seen = perform(lambda r: r.map("look", toy.describe_process, [0]), scheduler=address)
            assert (seen[0]["pid"], seen[0]["threads"]) == (survivor.pid, 1)
            with pytest.raises(qcyc.InputError, match=r"line 2: parameters\.u: has no answer"):
                perform(lambda r: r.map("refuse", toy.refuse, range(3)), scheduler=address)
            with monkeypatch.context() as patch:
                patch.setattr(identity, "engine", lambda: "another")
                with pytest.raises(qcyc.JobError, match="a worker has another engine"):
                    perform(lambda r: r.map("look", toy.describe_process, [0]), scheduler=address)

            with monkeypatch.context() as patch:  # a client of another release fails to connect
                patch.setattr("distributed.__version__", "2001.1")
                patch.setattr("distributed.Client", lambda: None)
                with pytest.raises(qcyc.JobError, match=r"has Dask 20\d\d.* has 2001\.1"):
                    qcyc.simulate(config, scheduler=address)

            job = start("--scheduler", address, TOY_PAUSE="0.05")
            job.when(has_saved_runs)
            scheduler.kill()
            assert job.status() == 1
            assert "lost the Dask scheduler" in job.stderr
    assert len(resume()) < 10 * toy.STEPS
    assert contents(tmp_path / "out.h5") == unbroken


def test_an_unreachable_scheduler_is_named(as_toy, config, monkeypatch):
    monkeypatch.setattr("qcyc.execution.workers.cluster._TIMEOUT", 0.5)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(qcyc.JobError, match=f"cannot reach a Dask scheduler at {address}"):
            qcyc.simulate(config, scheduler=address)


@pytest.mark.parametrize("address", ["", "8786", "tcp://127.0.0.1", "tcp://127.0.0.1:99999"])
def test_a_malformed_address_is_refused(as_toy, config, monkeypatch, address):
    monkeypatch.setitem(sys.modules, "distributed", SimpleNamespace())  # nothing can connect
    with pytest.raises(qcyc.InputError, match="write tcp://HOST:PORT"):
        qcyc.simulate(config, scheduler=address)


def worker(limit, status="running", executing=0):
    """As the scheduler describes one."""
    metrics = {"memory": 0.9 * limit, "task_counts": {"executing": executing}}
    return {"memory_limit": limit, "nthreads": 2, "status": status, "metrics": metrics}


def test_a_job_is_held_against_the_memory_of_the_workers():
    small, large, unlimited = worker(2e9), worker(4e9), worker(0)
    with pytest.raises(qcyc.JobError, match=r"needs about 2\.\d GB .* may use 2\.0 GB"):
        cluster_health.check_memory({"a": small}, 10**9)
    for other in (large, unlimited):
        cluster_health.check_memory({"a": small, "b": other}, 10**9)


def test_a_job_stops_when_it_only_waits_for_paused_workers(monkeypatch):
    monkeypatch.setattr(cluster_health, "_STALL_SECONDS", -1)
    watch, paused = cluster_health.StallWatch(), worker(1e9, "paused")
    for _ in range(3):
        watch.look({"a": paused, "b": worker(1e9, executing=1)})
    watch.look({"a": paused, "b": worker(1e9)})
    with pytest.raises(qcyc.JobError, match=r"1 of the cluster's 2 workers stay paused"):
        watch.look({"a": paused, "b": worker(1e9)})
