"""Which task takes the next step, and the order in which results are combined."""

from __future__ import annotations

import heapq
from collections.abc import Callable

from qcyc.arrays import Arrays
from qcyc.execution.resume.checkpoint import Ledger
from qcyc.tasks import TaskProgress

_AHEAD = 4  # times the capacity: how far tasks may get ahead of the first that is unfinished


class Schedule:
    """With `combine`, memory is flat in the number of tasks. Without, every result is kept."""

    def __init__(
        self, count: int, ledger: Ledger, combine: Callable[[Arrays, Arrays], Arrays] | None
    ) -> None:
        self.ledger, self._combine = ledger, combine
        steps = ledger.steps
        self._ready = sorted((step.done, index) for index, step in steps.items() if step.done < 1)
        self._next = ledger.combined
        self._unstarted = count - ledger.combined - len(steps)
        self.unfinished = self._unstarted + len(self._ready)
        self.done = ledger.combined + sum(step.done for step in steps.values())  # in tasks

    def take(self, capacity: int) -> int | None:
        """A task that is not under way, or None if there is none to take now.

        The last few tasks start together, and the one that lags goes first. So they also end
        together, and no core idles while a late starter catches up.
        """
        active = self.unfinished - self._unstarted
        if self._unstarted and (active < capacity or self._unstarted < capacity):
            while self._next in self.ledger.steps or self._next < self.ledger.combined:
                self._next += 1
            if not self._combine or self._next < self.ledger.combined + _AHEAD * capacity:
                self._next += 1
                self._unstarted -= 1
                return self._next - 1
        return heapq.heappop(self._ready)[1] if self._ready else None

    def state(self, index: int) -> Arrays | None:
        return self.ledger.steps[index].arrays if index in self.ledger.steps else None

    def put_back(self, index: int) -> None:
        heapq.heappush(self._ready, (self._share(index), index))

    def _share(self, index: int) -> float:
        return self.ledger.steps[index].done if index in self.ledger.steps else 0.0

    def record(self, index: int, step: TaskProgress) -> None:
        ledger = self.ledger
        self.done += step.done - self._share(index)
        ledger.steps[index] = TaskProgress(step.arrays, step.done)
        if step.done < 1:
            self.put_back(index)
            return
        self.unfinished -= 1
        while self._combine and self._share(ledger.combined) == 1:
            result = ledger.steps.pop(ledger.combined).arrays
            ledger.total = self._combine(ledger.total, result) if ledger.combined else result
            ledger.combined += 1
