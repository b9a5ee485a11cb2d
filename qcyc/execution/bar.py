"""The progress bar. A thread redraws it, so its clock runs even while one long call does."""

from __future__ import annotations

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from qcyc.execution.console import ForgivingStream

if TYPE_CHECKING:
    from tqdm import tqdm

PATIENCE = 2.0  # seconds before work that is usually brief gets a bar
_REDRAW, _REDRAW_LOG = 0.2, 10.0  # seconds; a queue's log needs few lines
_COUNTED = "{l_bar}{bar}| {n:.0f}/{total:.0f} [{elapsed}<{remaining}, {rate_fmt}]"
_UNCOUNTED = "{l_bar}{bar}| [{elapsed}<{remaining}]"


@contextmanager
def progress_bar(
    label: str | None, total: int = 1, unit: str = "", share: float = 0.0, delay: float = 0.0
) -> Iterator[Callable[[float], None]]:
    """Gives a function that sets the share of the work that is done, which starts at `share`.

    The bar appears after `delay` seconds, and counts up to `total` if it has a `unit`. With no
    label there is no bar.
    """
    if label is None or sys.stderr is None:
        yield lambda share: None
        return
    stream, ended, complete = ForgivingStream(sys.stderr), threading.Event(), False

    def set_share(done: float) -> None:
        nonlocal share
        share = min(max(done, 0), 1 - 1e-12)

    def draw() -> None:
        if delay and ended.wait(delay):
            return
        with _opened(stream, label, total, unit, share) as bar:
            while not ended.wait(_REDRAW if stream.isatty() else _REDRAW_LOG):
                bar.update(share * total - bar.n)
            bar.n = total if complete else share * total

    thread = threading.Thread(target=draw, daemon=True)
    thread.start()
    try:
        yield set_share
        complete = True
    finally:
        ended.set()
        thread.join()


@contextmanager
def _opened(
    stream: ForgivingStream, label: str, total: int, unit: str, share: float
) -> Iterator[tqdm]:
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0

    Bar.set_lock(threading.RLock())  # tqdm's own is a semaphore, which a killed job would leak
    bar = Bar(
        desc=label,
        total=total,
        initial=share * total,
        unit=unit,
        file=stream,
        bar_format=_COUNTED if unit else _UNCOUNTED,
        mininterval=0,
        miniters=0,
        smoothing=0,  # steps come in bursts, so the mean rate predicts best
        dynamic_ncols=True,
    )

    def make_room(_: logging.LogRecord) -> bool:
        bar.clear()
        return True

    log = logging.getLogger("qcyc")
    log.addFilter(make_room)
    try:
        yield bar
    finally:
        log.removeFilter(make_room)
        bar.close()
