"""This machine's cores. Workers start only when a stage has several tasks."""

from __future__ import annotations

import logging
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from typing import TYPE_CHECKING, Any

from qcyc.arrays import Arrays
from qcyc.execution.resources import workers_that_fit
from qcyc.execution.workers.pools import (
    NO_ANSWER,
    Advance,
    Outcome,
    WorkerLostError,
    take_step,
    with_reserve,
)

if TYPE_CHECKING:
    from qcyc.execution.workers.processes import Processes


class LocalPool:
    def __init__(self, jobs: int | None) -> None:
        self._jobs = jobs
        self._fitting: dict[int, int] = {}  # the number of workers, by the memory of each
        self._size = 1  # of the present stage; 1 is this process
        self._processes: Processes | None = None

    def _workers(self, memory: int) -> int:
        if self._jobs == 1:
            return 1
        if memory not in self._fitting:
            from qcyc.execution.workers.processes import cores  # joblib is slow to import

            wanted = cores(self._jobs)
            self._fitting[memory] = workers_that_fit(memory, wanted)
            if self._fitting[memory] < wanted:
                message = "memory allows only %d of the %d processes"
                logging.getLogger("qcyc").info(message, self._fitting[memory], wanted)
        return self._fitting[memory]

    def is_parallel(self) -> bool:
        return self._workers(0) > 1

    def begin(self, tasks: int, memory: int) -> None:
        self._size = min(tasks, self._workers(memory)) if tasks > 1 else 1
        if self._size > 1:
            if self._processes and not self._size <= self._processes.size <= self._workers(memory):
                self.close()
            self._running()  # now, so that they start while this process compiles

    def warm(self, compile_code: Callable[[], object] | None) -> None:
        if compile_code and self._size > 1:
            compile_code()

    def _running(self) -> Processes:
        from qcyc.execution.workers.processes import Processes

        if self._processes and self._processes.broken():
            self.close()
        self._processes = self._processes or Processes(self._size)
        return self._processes

    def capacity(self) -> int:
        if self._size == 1:
            return 1
        self._running()
        return with_reserve(self._size)

    def submit(self, advance: Advance, task: Any, state: Arrays | None) -> Future[Any]:
        future: Future[Outcome] = Future()
        try:
            if self._size > 1:
                return self._running().submit(advance, task, state)
            future.set_result(take_step(advance, task, state))
        except (BrokenExecutor, *NO_ANSWER) as error:
            future.set_exception(error)
        return future

    def outcome(self, future: Future[Any]) -> Outcome:
        if isinstance(future.exception(), BrokenExecutor):
            raise WorkerLostError from future.exception()
        return future.result()

    def close(self) -> None:
        if self._processes:
            self._processes.kill()
        self._processes = None
