"""The progress bar of one stage."""

from __future__ import annotations

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(
    label: str | None, total: int, unit: str, share: float
) -> Iterator[Callable[[float], None]]:
    """Gives a function that moves the bar on from `share`. With no label there is no bar."""
    if label is None or sys.stderr is None:
        yield lambda share: None
        return
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0

    Bar.set_lock(threading.RLock())  # tqdm's own is a semaphore, which a killed job would leak
    bar = Bar(
        desc=label,
        total=total,
        initial=share * total,
        unit=unit,
        bar_format="{l_bar}{bar}| {n:.0f}/{total:.0f} [{elapsed}<{remaining}, {rate_fmt}]",
        mininterval=0.2 if sys.stderr.isatty() else 10,  # a queue's log needs few lines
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
        yield lambda share: bar.update(min(max(share, 0), 1 - 1e-12) * total - bar.n)
        bar.n = total
    finally:
        log.removeFilter(make_room)
        bar.close()
