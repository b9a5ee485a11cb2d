"""The `Runner` that a command's work is given. It turns each `map` and `fold` into a stage."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from numpy.typing import DTypeLike

from qcyc.arrays import Arrays
from qcyc.execution.resume.checkpoint import StageProgress
from qcyc.execution.resume.workspace import Workspace
from qcyc.execution.schedule import Combine, Schedule
from qcyc.execution.stage import Perform, Stage
from qcyc.execution.workers.pools import Advance
from qcyc.tasks import Store, TaskProgress


@dataclass
class PointRunner:
    """Runs the stages of one case, or of one point of a sweep."""

    point: int  # its number in the job, under which its progress is saved
    workspace: Workspace
    perform: Perform
    _names: set[str] = field(default_factory=set)

    def store(self, name: str, shape: Sequence[int], dtype: DTypeLike) -> Store:
        return self.workspace.array(self.point, name, shape, dtype)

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
        done = self._stage(name, partial(_in_one_step, function), tasks, None, total, unit, warm)
        return [done.steps[index].arrays for index in range(len(tasks))]

    def fold(
        self,
        name: str,
        advance: Advance,
        tasks: Sequence[Any],
        combine: Combine,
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
        combine: Combine | None,
        total: int | None,
        unit: str,
        warm: Callable[[], object] | None,
        receive: Callable[[Arrays], None] | None = None,
    ) -> StageProgress:
        assert name not in self._names, f"two stages are named {name}"
        self._names.add(name)
        checkpoint = self.workspace.checkpoint(self.point, (name, len(tasks)), combine is None)
        schedule = Schedule(len(tasks), checkpoint.load(), combine)
        stage = Stage(name, advance, tasks, schedule, checkpoint, receive, warm, total, unit)
        if not stage.ended:
            self.perform(stage)
        if stage.error is not None:
            raise stage.error
        return schedule.progress


def _in_one_step(function: Callable[[Any], Arrays], task: Any, _: Arrays | None) -> TaskProgress:
    return TaskProgress(function(task), 1.0)
