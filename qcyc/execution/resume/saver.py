"""When progress is saved: every few seconds, and less often only where saving is slow."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping

from qcyc.execution.resume.checkpoint import Checkpoint, StageProgress

_FIRST_SAVE = 0.5  # seconds into a job


def _interval(cost: float) -> float:
    """The seconds until the next save, given those that the last one took."""
    return max(1.5, min(50 * cost, 5), 10 * cost)


class Saver:
    """Saves only between steps. A job that breaks may be inside one, so it saves nothing more."""

    def __init__(self, write: Callable[[Mapping[Checkpoint, StageProgress]], None]) -> None:
        self._write = write
        self._stages: dict[Checkpoint, StageProgress] = {}
        self.unsaved = False
        self._due = time.monotonic() + _FIRST_SAVE

    def note(self, checkpoint: Checkpoint, progress: StageProgress) -> None:
        """This stage has got further."""
        self._stages[checkpoint], self.unsaved = progress, True

    def forget(self, checkpoint: Checkpoint | None) -> None:
        if checkpoint in self._stages:
            del self._stages[checkpoint]

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        if self.unsaved:
            start = time.monotonic()
            self._write(self._stages)
            self._stages, self.unsaved = {}, False
            self._due = start + _interval(time.monotonic() - start)
