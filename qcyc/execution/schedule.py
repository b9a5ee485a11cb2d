"""Which task takes the next step, and the order in which results are combined."""

from __future__ import annotations

import heapq
from collections.abc import Callable

from qcyc.arrays import Arrays
from qcyc.execution.resume.checkpoint import StageProgress
from qcyc.tasks import TaskProgress

Combine = Callable[[Arrays, Arrays], Arrays]
_AHEAD = 4  # times the capacity: how far tasks may get ahead of the first that is unfinished


class Schedule:
    """With `combine`, memory is flat in the number of tasks. Without, every result is kept."""

    def __init__(self, count: int, progress: StageProgress, combine: Combine | None) -> None:
        self.progress, self._combine = progress, combine
        steps = progress.steps
        self._ready = sorted((step.done, index) for index, step in steps.items() if step.done < 1)
        self._next = progress.combined
        self._unstarted = count - progress.combined - len(steps)
        self.unfinished = self._unstarted + len(self._ready)
        self.done = progress.combined + sum(step.done for step in steps.values())  # in tasks

    def take(self, capacity: int) -> int | None:
        """A task that is not under way, or None if there is none to take now.

        The last few tasks start together, and the one that lags goes first. So they also end
        together, and no core idles while a late starter catches up.
        """
        active = self.unfinished - self._unstarted
        if self._unstarted and (active < capacity or self._unstarted < capacity):
            while self._next in self.progress.steps or self._next < self.progress.combined:
                self._next += 1
            if not self._combine or self._next < self.progress.combined + _AHEAD * capacity:
                self._next += 1
                self._unstarted -= 1
                return self._next - 1
        return heapq.heappop(self._ready)[1] if self._ready else None

    def state(self, index: int) -> Arrays | None:
        return self.progress.steps[index].arrays if index in self.progress.steps else None

    def put_back(self, index: int) -> None:
        heapq.heappush(self._ready, (self._share(index), index))

    def _share(self, index: int) -> float:
        return self.progress.steps[index].done if index in self.progress.steps else 0.0

    def record(self, index: int, step: TaskProgress) -> None:
        progress = self.progress
        self.done += step.done - self._share(index)
        progress.steps[index] = TaskProgress(step.arrays, step.done)
        if step.done < 1:
            self.put_back(index)
            return
        self.unfinished -= 1
        while self._combine and self._share(progress.combined) == 1:
            result = progress.steps.pop(progress.combined).arrays
            progress.total = self._combine(progress.total, result) if progress.combined else result
            progress.combined += 1
