"""The schedule, driven by simulated workers."""

import heapq
import random

import numpy as np
import pytest

from qcyc.execution.resume.checkpoint import StageProgress
from qcyc.execution.schedule import Schedule
from qcyc.execution.workers.pools import with_reserve
from qcyc.tasks import TaskProgress


def join(total, result):
    return {"order": np.append(total["order"], result["order"])}


def simulate(tasks, steps, workers, seconds):
    """The time taken, the order of combination, and the most states and results ever held."""
    schedule, capacity = Schedule(tasks, StageProgress(), join), with_reserve(workers)
    queue, busy, now, held = [], [], 0.0, 0
    while schedule.unfinished:
        while len(queue) + len(busy) < capacity and (index := schedule.take(capacity)) is not None:
            queue.append(index)
        while queue and len(busy) < workers:
            index = queue.pop(0)
            heapq.heappush(busy, (now + seconds(index), index))
        now, index = heapq.heappop(busy)
        taken = (schedule.state(index) or {"taken": 0})["taken"] + 1
        schedule.record(
            index, TaskProgress({"taken": taken, "order": np.array([index])}, taken / steps)
        )
        held = max(held, len(schedule.progress.steps))
    return now, schedule.progress.total["order"].tolist(), held


@pytest.mark.parametrize("workers", [2, 3, 8])
def test_no_worker_idles_at_the_end(workers):
    draw = random.Random(1)
    for tasks in range(workers, 5 * workers):
        taken, *_ = simulate(tasks, 40, workers, lambda _: draw.uniform(0.95, 1.05))
        assert taken <= 1.06 * tasks * 40 / workers, tasks


@pytest.mark.parametrize("seed", range(5))
def test_results_are_combined_in_order_whenever_they_arrive(seed):
    draw = random.Random(seed)
    _, order, _ = simulate(100, 1 + seed, 4, lambda _: draw.lognormvariate(0, 2))
    assert order == list(range(100))


def test_a_slow_task_does_not_pile_up_results():
    _, _, held = simulate(2000, 2, 2, lambda index: 1e6 if index == 0 else 1.0)
    assert held <= 12


def test_a_fold_resumes_with_gaps_among_its_tasks():
    saved = {3: TaskProgress({"order": np.array([3])}, 1.0), 5: TaskProgress({}, 0.5)}
    schedule, taken = Schedule(7, StageProgress(2, {"order": np.arange(2)}, saved), join), []
    while (index := schedule.take(1)) is not None:
        taken.append(index)
        schedule.record(index, TaskProgress({"order": np.array([index])}, 1.0))
    assert sorted(taken) == [2, 4, 5, 6]
    assert schedule.progress.total["order"].tolist() == list(range(7))
