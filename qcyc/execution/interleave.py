"""The work of many points at once, so that neither few points nor small ensembles idle a core.

A point's work is ordinary code that waits for each of its stages. It runs as a coroutine: in a
thread of its own, but only while the main thread waits for it. So nothing here needs a lock.
"""

from __future__ import annotations

import contextvars
import threading
from collections.abc import Callable, Iterable
from queue import SimpleQueue
from typing import NamedTuple

from qcyc.execution.dispatcher import Dispatcher
from qcyc.execution.stage import Perform, Stage

_WORTH_SAVING = 2.0  # seconds; a point with shorter stages is soon saved whole
_BEFORE_THE_END = 0.95  # of a point's weight, since another stage may follow the present one


class Work(NamedTuple):
    run: Callable[[Perform], None]
    weight: float  # its share of the whole


def run_together(
    works: Iterable[Work], dispatcher: Dispatcher, report: Callable[[float], None]
) -> None:
    """Start each work when the pool has room, and call `report` often with the weight done."""
    waiting, finished = iter(works), 0.0
    active: list[_Coroutine] = []

    def go_on(coroutine: _Coroutine) -> None:
        nonlocal finished
        if stage := coroutine.resume():
            dispatcher.pool.warm(stage.warm)
        else:
            active.remove(coroutine)
            finished += coroutine.weight

    try:
        while True:
            room = dispatcher.submit(coroutine.stage for coroutine in active)
            if room and (work := next(waiting, None)):
                active.append(_Coroutine(work))
                go_on(active[-1])
                dispatcher.workspace.saver.save_if_due()
            elif active:
                dispatcher.collect()
                for coroutine in [one for one in active if one.stage.ended]:
                    dispatcher.end(coroutine.stage, _WORTH_SAVING)
                    go_on(coroutine)
            elif room:
                return
            else:  # the pool is still busy with steps of a point that has failed
                dispatcher.collect()
            report(finished + sum(coroutine.weight_done() for coroutine in active))
    finally:
        for coroutine in active:
            coroutine.abandon()


class _Abandoned(BaseException):
    """Unwinds a coroutine when the job has stopped."""


class _Coroutine:
    stage: Stage  # the one that it waits for

    def __init__(self, work: Work) -> None:
        self.weight, self._share = work.weight, 0.0
        self._may_go_on: SimpleQueue[bool] = SimpleQueue()
        self._paused: SimpleQueue[Stage | BaseException | None] = SimpleQueue()
        context = contextvars.copy_context()
        self._thread = threading.Thread(target=context.run, args=(self._run, work), daemon=True)
        self._thread.start()

    def resume(self) -> Stage | None:
        """Run until the next stage, which is returned, or until the end."""
        self._may_go_on.put(True)
        reached = self._paused.get()
        if isinstance(reached, BaseException):
            raise reached
        if reached is not None:
            self.stage = reached
        return reached

    def abandon(self) -> None:
        self._may_go_on.put(False)
        self._thread.join()

    def weight_done(self) -> float:
        self._share = max(self._share, self.stage.share_done)
        return _BEFORE_THE_END * self._share * self.weight

    def _run(self, work: Work) -> None:
        try:
            self._wait()
            work.run(self._perform)
        except BaseException as error:
            self._paused.put(error)
        else:
            self._paused.put(None)

    def _perform(self, stage: Stage) -> None:
        self._paused.put(stage)
        self._wait()

    def _wait(self) -> None:
        if not self._may_go_on.get():
            raise _Abandoned
