import os
from functools import partial

import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info

import qcyc
from jobs import toy
from jobs.harness import contents


def test_results_do_not_depend_on_the_workers(unbroken, config):
    result = qcyc.simulate(config, jobs=3)
    assert contents(result.path) == unbroken
    case = result["moran"]
    np.testing.assert_allclose(case.total, case.paths.sum(["run", "step"]), rtol=1e-13)


@pytest.mark.parametrize("jobs", [1, None])
def test_tasks_run_where_asked_with_one_blas_thread(perform, monkeypatch, jobs):
    """By default, they run on all cores."""
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    monkeypatch.setattr("qcyc.execution.workers.processes.allotted_cores", lambda: 2)
    environment, threads = dict(os.environ), threadpool_info()[0]["num_threads"]
    seen = perform(lambda runner: runner.map("look", toy.describe_process, range(4)), jobs=jobs)
    workers = {int(task["pid"]) for task in seen}
    assert (os.getpid() in workers) == (jobs == 1)
    assert {int(task["threads"]) for task in seen} == {1}
    assert not any(map(psutil.pid_exists, workers - {os.getpid()}))
    assert (dict(os.environ), threadpool_info()[0]["num_threads"]) == (environment, threads)


def test_a_stage_may_have_no_tasks(perform):
    assert perform(lambda runner: runner.map("none", toy.die, [])) == []


def test_an_input_error_in_a_worker_is_located(perform):
    with pytest.raises(qcyc.InputError, match=r"toy.yaml, line 2: parameters.u: has no answer"):
        perform(lambda runner: runner.map("refuse", toy.refuse, range(4)), jobs=2)


def test_a_task_that_kills_every_worker_ends_the_job(perform):
    with pytest.raises(qcyc.JobError, match="workers keep dying"):
        perform(lambda runner: runner.map("die", toy.die, range(2)), jobs=2)


def test_a_worker_may_die_half_way_through_sending(perform, tmp_path):
    task = partial(toy.die_while_sending, tmp_path / "died")
    results = perform(lambda runner: runner.map("send", task, range(5)), jobs=2)
    assert [result["index"] for result in results] == [0, 1, 2, 3, 4]
