"""Where steps are taken: in this process, in workers beside it, or on a cluster."""

from __future__ import annotations

import logging
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol

import numpy as np

from qcyc import identity
from qcyc.arrays import Arrays
from qcyc.errors import InputError
from qcyc.tasks import TaskProgress

Advance = Callable[[Any, Arrays | None], TaskProgress]
# What a point of a sweep may raise without ending the job.
NO_ANSWER = (InputError, ArithmeticError, np.linalg.LinAlgError)


class Outcome(NamedTuple):
    step: TaskProgress
    cpu: str  # the kind that took the step
    warnings: tuple[str, ...] = ()  # that a worker would have logged


class WorkerLostError(Exception):
    """A worker died. The steps that it held can be submitted again."""


class Pool(Protocol):
    def is_parallel(self) -> bool:
        """Whether steps can be taken anywhere but in this process."""

    def begin(self, tasks: int, memory: int) -> None:
        """Get ready for that many tasks, for which a process needs `memory` bytes of arrays."""

    def warm(self, compile_code: Callable[[], object] | None) -> None:
        """Compile here, if the workers would then find the code in the cache."""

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
    return Outcome(TaskProgress(arrays, min(float(step.done), 1.0), step.output), identity.cpu())


def take_step_in_worker(advance: Advance, task: Any, state: Arrays | None) -> Outcome:
    """`take_step`, with any warnings sent back, so that the job can show and keep them."""
    warnings: list[str] = []

    def hold(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            warnings.append(record.getMessage())
        return False

    log = logging.getLogger("qcyc")
    log.addFilter(hold)
    try:
        return take_step(advance, task, state)._replace(warnings=tuple(warnings))
    finally:
        log.removeFilter(hold)


def with_reserve(workers: int) -> int:
    """Enough steps under way that no worker waits while the parent saves or combines."""
    return workers + workers // 2 + (workers < 2)
