"""Keeps a pool busy with the steps of one or more stages, and records what comes back."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from qcyc.errors import JobError
from qcyc.execution.resume.workspace import Workspace
from qcyc.execution.stage import Stage
from qcyc.execution.workers.pools import NO_ANSWER, Pool, WorkerLostError

log = logging.getLogger("qcyc")
_ATTEMPTS = 3  # at one step
_POLL = 0.25  # seconds between looks at a pool that returns nothing
_WORTH_SAVING = 0.1  # seconds; a shorter stage is as quick to do again
_Step = tuple[Stage, int]  # with the number of its task


class Dispatcher:
    """`memory` is the bytes of arrays that one process needs."""

    def __init__(self, pool: Pool, workspace: Workspace, memory: int = 0) -> None:
        self.pool, self.workspace, self.memory = pool, workspace, memory
        self._running: dict[Future[Any], _Step] = {}
        self._losses: Counter[_Step] = Counter()

    def run(self, stage: Stage, report: Callable[[float], None]) -> None:
        """Take one stage to its end, and call `report` often with the share that is done."""
        self.pool.begin(stage.schedule.unfinished, self.memory)
        self.pool.warm(stage.warm)
        while not stage.ended:
            self.submit([stage])
            self.collect()
            report(stage.share_done)
        self.end(stage, _WORTH_SAVING)

    def submit(self, stages: Iterable[Stage]) -> bool:
        """Start steps, of the earliest stages first. Returns whether the pool has room for more."""
        capacity = self.pool.capacity()
        for stage in stages:
            while len(self._running) < capacity and not stage.ended:
                if (index := stage.schedule.take(capacity)) is None:
                    break
                state = stage.schedule.state(index)
                future = self.pool.submit(stage.advance, stage.tasks[index], state)
                self._running[future] = stage, index
        return len(self._running) < capacity

    def collect(self) -> None:
        """Wait briefly, record the steps that have finished, and save progress if that is due."""
        finished = wait(self._running, timeout=_POLL, return_when=FIRST_COMPLETED).done
        while finished:  # not a `for`, which would keep every result in memory
            future = finished.pop()
            stage, index = self._running.pop(future)
            if stage.error is None:
                self._record(future, stage, index)
        self.workspace.saver.save_if_due()

    def end(self, stage: Stage, worth_saving: float) -> None:
        """Save an ended stage if it lasted that many seconds, before its results are handed on."""
        if stage.error is None and stage.seconds > worth_saving:
            self.workspace.saver.save()
        self.workspace.saver.forget(stage.checkpoint)

    def _record(self, future: Future[Any], stage: Stage, index: int) -> None:
        try:
            step, cpu, warnings = self.pool.outcome(future)
        except WorkerLostError:
            self._note_loss((stage, index))
            stage.schedule.put_back(index)
            return
        except NO_ANSWER as error:
            stage.error = error
            self.workspace.saver.forget(stage.checkpoint)  # the step may be half taken
            return
        self._losses.pop((stage, index), None)
        self.workspace.note_cpu(cpu)
        for text in warnings:
            log.warning("%s", text)
        stage.schedule.record(index, step)
        if stage.receive and step.output is not None:
            stage.receive(step.output)
        if stage.checkpoint is not None:
            self.workspace.saver.note(stage.checkpoint, stage.schedule.progress)

    def _note_loss(self, step: _Step) -> None:
        if not self._losses:
            log.warning("a worker died; its work is being done again")
        self._losses[step] += 1
        if self._losses[step] == _ATTEMPTS:
            raise JobError(
                "workers keep dying, perhaps for want of memory; give them more or lower -j, "
                "and the same command then carries on"
            )
