"""The `Runner` that an experiment gets: it joins a schedule, a pool, checkpoints and a bar."""

from __future__ import annotations

import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from numpy.typing import DTypeLike

from qcyc.arrays import Arrays
from qcyc.errors import JobError
from qcyc.execution.bar import progress_bar
from qcyc.execution.resume.checkpoint import Ledger
from qcyc.execution.resume.workspace import Workspace
from qcyc.execution.schedule import Schedule
from qcyc.execution.workers.pools import Advance, Pool, WorkerLostError
from qcyc.tasks import Store, TaskProgress

_ATTEMPTS = 3  # at one step
_FIRST_SAVE = 0.5  # seconds into a stage


@dataclass
class CaseRunner:
    case: str
    pool: Pool
    workspace: Workspace
    label: str | None  # goes before a stage's name on its bar; None hides the bars
    show_warnings: Callable[[], None]
    _names: set[str] = field(default_factory=set)

    @property
    def workers(self) -> int:
        return self.workspace.workers(self.pool.workers)

    def store(self, name: str, shape: Sequence[int], dtype: DTypeLike) -> Store:
        return self.workspace.array((self.case, name), shape, dtype)

    def map(
        self,
        name: str,
        function: Callable[[Any], Arrays],
        tasks: Sequence[Any],
        *,
        total: int | None = None,
        unit: str = "task",
        warm: Callable[[], object] | None = None,
    ) -> list[Arrays]:
        ledger = self._stage(name, partial(_in_one_step, function), tasks, None, total, unit, warm)
        return [ledger.steps[index].arrays for index in range(len(tasks))]

    def fold(
        self,
        name: str,
        advance: Advance,
        tasks: Sequence[Any],
        combine: Callable[[Arrays, Arrays], Arrays],
        *,
        total: int | None = None,
        unit: str = "task",
        warm: Callable[[], object] | None = None,
        receive: Callable[[Arrays], None] | None = None,
    ) -> Arrays:
        return self._stage(name, advance, tasks, combine, total, unit, warm, receive).total

    def _stage(
        self,
        name: str,
        advance: Advance,
        tasks: Sequence[Any],
        combine: Callable[[Arrays, Arrays], Arrays] | None,
        total: int | None,
        unit: str,
        warm: Callable[[], object] | None,
        receive: Callable[[Arrays], None] | None = None,
    ) -> Ledger:
        assert name not in self._names, f"two stages are named {name}"
        self._names.add(name)
        self.show_warnings()
        count = len(tasks)
        checkpoint = self.workspace.checkpoint((self.case, name, count), growing=combine is None)
        schedule = Schedule(count, checkpoint.load(), combine)
        if not schedule.unfinished:
            return schedule.ledger
        saver = _Saver(partial(self.workspace.save, checkpoint, schedule.ledger))
        self.pool.begin(schedule.unfinished, warm)
        label = None if self.label is None else self.label + name
        with progress_bar(label, total or count, unit, schedule.done / count) as show:
            for step in self._steps(schedule, advance, tasks):
                if step is not None:
                    if receive and step.output is not None:
                        receive(step.output)
                        self.show_warnings()
                    saver.unsaved = True
                saver.save_if_due()
                show(schedule.done / count)
        saver.finish()
        return schedule.ledger

    def _steps(
        self, schedule: Schedule, advance: Advance, tasks: Sequence[Any]
    ) -> Iterator[TaskProgress | None]:
        """Each step once it is recorded, and None now and then while there is none."""
        running: dict[Future[Any], int] = {}
        losses = _Losses()
        while schedule.unfinished:
            capacity = self.pool.capacity()
            while len(running) < capacity and (index := schedule.take(capacity)) is not None:
                running[self.pool.submit(advance, tasks[index], schedule.state(index))] = index
            finished = wait(running, timeout=0.25, return_when=FIRST_COMPLETED).done
            if not finished:
                yield None
            while finished:
                index = running.pop(future := finished.pop())
                try:
                    step, cpu = self.pool.outcome(future)
                except WorkerLostError:
                    losses.note(index)
                    schedule.put_back(index)
                else:
                    losses.clear(index)
                    self.workspace.note_cpu(cpu)
                    schedule.record(index, step)
                    yield step


def _in_one_step(function: Callable[[Any], Arrays], task: Any, _: Arrays | None) -> TaskProgress:
    return TaskProgress(function(task), 1.0)


class _Saver:
    """Saves between steps, every few seconds, and less often only where saving is slow.

    Nothing is saved on the way out of a broken job, since a step may be half taken.
    """

    def __init__(self, save: Callable[[], None]) -> None:
        self._save, self.unsaved = save, False
        self._began = time.monotonic()
        self._due = self._began + _FIRST_SAVE

    def save_if_due(self) -> None:
        if self.unsaved and (start := time.monotonic()) >= self._due:
            self._save()
            cost = time.monotonic() - start
            self._due = start + max(1.5, min(50 * cost, 5), 10 * cost)
            self.unsaved = False

    def finish(self) -> None:
        if self.unsaved and time.monotonic() - self._began > 0.1:  # or it is as quick to redo
            self._save()


class _Losses:
    """Counts the workers lost on each task's present step."""

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()

    def note(self, index: int) -> None:
        if not self._counts:
            logging.getLogger("qcyc").warning("a worker died; its work is being done again")
        self._counts[index] += 1
        if self._counts[index] == _ATTEMPTS:
            raise JobError(
                "workers keep dying, perhaps for want of memory; give them more or lower -j, "
                "and the same command then carries on"
            )

    def clear(self, index: int) -> None:
        self._counts.pop(index, None)
