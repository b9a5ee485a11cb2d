"""This machine's cores. Workers start only when a stage has several tasks."""

from __future__ import annotations

import logging
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from typing import TYPE_CHECKING, Any

from qcyc.arrays import Arrays
from qcyc.execution.resources import workers_that_fit
from qcyc.execution.workers.pools import Advance, Outcome, WorkerLostError, take_step, with_reserve

if TYPE_CHECKING:
    from qcyc.execution.workers.processes import Processes


class LocalPool:
    def __init__(self, jobs: int | None, memory: int) -> None:
        self._jobs, self._memory = jobs, memory
        self._workers = 1 if jobs == 1 else None
        self._size = 1  # of the present stage; 1 is this process
        self._processes: Processes | None = None

    def workers(self) -> int:
        if self._workers is None:
            from qcyc.execution.workers.processes import cores  # joblib is slow to import

            wanted = cores(self._jobs)
            self._workers = workers_that_fit(self._memory, wanted)
            if self._workers < wanted:
                message = "memory allows only %d of the %d processes"
                logging.getLogger("qcyc").info(message, self._workers, wanted)
        return self._workers

    def begin(self, tasks: int, warm: Callable[[], object] | None) -> None:
        self._size = min(tasks, self.workers()) if tasks > 1 else 1
        if self._size > 1:
            if self._processes and self._processes.size < self._size:
                self.close()
            self._running()  # first, so that they start while this process compiles
            if warm:
                warm()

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
        if self._size == 1:
            future.set_result(take_step(advance, task, state))
            return future
        try:
            return self._running().submit(advance, task, state)
        except BrokenExecutor as error:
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
