"""A stage: tasks of one kind, which are worked on together."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from qcyc.execution.resume.checkpoint import Checkpoint
from qcyc.execution.schedule import Schedule
from qcyc.execution.workers.pools import Advance


@dataclass(eq=False)
class Stage:
    name: str
    advance: Advance
    tasks: Sequence[Any]
    schedule: Schedule
    checkpoint: Checkpoint | None = None  # None if `receive` saves what is needed
    receive: Callable[[Any], None] | None = None  # takes each step's output
    warm: Callable[[], object] | None = None  # compiles what the tasks need
    total: int | None = None  # of `unit`, for the bar; by default the number of tasks
    unit: str = "task"
    error: Exception | None = None  # raised by a task, which ends the stage
    began: float = field(default_factory=time.monotonic)

    @property
    def ended(self) -> bool:
        return self.error is not None or not self.schedule.unfinished

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.began

    @property
    def share_done(self) -> float:
        return self.schedule.done / len(self.tasks)


Perform = Callable[[Stage], None]  # returns when the stage has ended
