"""Where steps are taken: in this process, in workers beside it, or on a cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from numbers import Integral
from typing import Any, Protocol

import numpy as np

from qcyc import identity
from qcyc.arrays import Arrays
from qcyc.errors import InputError
from qcyc.tasks import TaskProgress

Advance = Callable[[Any, Arrays | None], TaskProgress]
Outcome = tuple[TaskProgress, str]  # with the kind of CPU that took the step


class WorkerLostError(Exception):
    """A worker died. The steps that it held can be submitted again."""


class Pool(Protocol):
    def workers(self) -> int: ...

    def begin(self, tasks: int, warm: Callable[[], object] | None) -> None:
        """Get ready for a stage with that many unfinished tasks."""

    def capacity(self) -> int:
        """How many steps to have under way. Called often; raises JobError if the pool is gone."""

    def submit(self, advance: Advance, task: Any, state: Arrays | None) -> Future[Any]: ...

    def outcome(self, future: Future[Any]) -> Outcome:
        """Of a finished future. Raises WorkerLostError, or what the step raised."""

    def close(self) -> None: ...


def take_step(advance: Advance, task: Any, state: Arrays | None) -> Outcome:
    """Arrays come out in one form, whether they are then passed on, sent or saved."""
    step = advance(task, state)
    copy = True if step.done >= 1 else None  # `combine` may change a result in place
    arrays = {name: np.array(value, order="C", copy=copy) for name, value in step.arrays.items()}
    for name, array in arrays.items():
        assert not array.dtype.hasobject, f"{name} is not a plain array, so it cannot be saved"
    return TaskProgress(arrays, min(float(step.done), 1.0), step.output), identity.cpu()


def with_reserve(workers: int) -> int:
    """Enough steps under way that no worker waits while the parent saves or combines."""
    return workers + workers // 2 + (workers < 2)


@contextmanager
def open_pool(jobs: int | None, scheduler: str | None, memory: int) -> Iterator[Pool]:
    """`memory` is the bytes of arrays that one process needs."""
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"is {jobs!r}; give a whole number of processes, 1 or more", "jobs")
    pool: Pool
    if scheduler is None:
        from qcyc.execution.workers.local import LocalPool

        pool = LocalPool(jobs, memory)
    else:
        from qcyc.execution.workers.cluster import ClusterPool

        pool = ClusterPool(scheduler)
    try:
        yield pool
    finally:
        pool.close()
