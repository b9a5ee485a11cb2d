"""joblib's worker processes, made to end with their parent and to leave Ctrl-C to it."""

from __future__ import annotations

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import cache
from multiprocessing import resource_tracker
from typing import Any

import joblib
from joblib.externals.loky import ProcessPoolExecutor

from qcyc.arrays import Arrays
from qcyc.execution.resources import allotted_cores
from qcyc.execution.workers.pools import Advance, Outcome, take_step_in_worker

_PR_SET_PDEATHSIG = 1
_NEW_OBJECTS_PER_COLLECTION = 50_000  # imports and compiling make many, and little garbage


def cores(jobs: int | None) -> int:
    """`jobs`, or the cores that affinity, quotas and a queue leave to this process."""
    if multiprocessing.current_process().daemon:
        return 1
    return int(jobs or min(joblib.cpu_count(), allotted_cores()))


class Processes:
    def __init__(self, size: int) -> None:
        self.size = size
        # loky renews a worker whose memory has grown, which is no cause for alarm.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
        with _quiet_trackers():
            self._executor = ProcessPoolExecutor(
                size, initializer=_start_worker, initargs=(os.getpid(),)
            )
        with _interrupts_held():
            self._executor.submit(int)

    def submit(self, advance: Advance, task: Any, state: Arrays | None) -> Future[Outcome]:
        return self._executor.submit(_take_step, advance, task, state)

    # A worker that dies half way through sending a result leaves loky waiting for the rest.
    # Its public interface can neither see nor end that, so these two reach inside, and
    # joblib's version has an upper bound.

    def broken(self) -> bool:
        workers = list(self._executor._processes.values())
        return bool(self._executor._flags.broken) or any(worker.exitcode for worker in workers)

    def kill(self) -> None:
        for worker in list(self._executor._processes.values()):
            with suppress(OSError):
                if worker.exitcode is None:
                    os.kill(worker.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        with suppress(OSError):
            self._executor._result_queue._writer.close()
        self._executor.shutdown()


@contextmanager
def _quiet_trackers() -> Iterator[None]:
    """They free semaphores after a kill, and would then report a leak that they have mended."""
    sys.warnoptions.append("ignore:resource_tracker")
    try:
        if os.name == "posix":
            resource_tracker.ensure_running()
        yield
    finally:
        sys.warnoptions.pop()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers inherit the mask, so Ctrl-C at a terminal does not reach them as they start."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(_NEW_OBJECTS_PER_COLLECTION)
    if sys.platform == "linux":  # this works even in a call that holds the interpreter's lock
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    if sys.platform == "win32":  # where an orphan keeps the number of its parent
        import _winapi

        handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.25)
    os._exit(1)


def _take_step(advance: Advance, task: Any, state: Arrays | None) -> Outcome:
    outcome = take_step_in_worker(advance, task, state)
    _freeze(len(sys.modules))
    return outcome


@cache
def _freeze(modules: int) -> None:
    """loky may collect garbage every second. Spare it the objects of newly imported modules."""
    gc.freeze()
