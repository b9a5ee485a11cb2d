"""Ctrl-C, and the signals with which a queue or a closed terminal ends a job."""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_GRACE = 2.0  # seconds for an orderly end
_SIGNALS = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]


@contextmanager
def handled() -> Iterator[None]:
    """Turn those signals into one KeyboardInterrupt, and exit with 130 if it goes unheeded.

    This is for a program's main thread. Compiled code does not see Ctrl-C, so a second thread
    ends the process. Every file is replaced atomically, so that loses nothing that was saved.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # nohup ignores SIGHUP, and it stays ignored.
    numbers = [n for n in _SIGNALS if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    received = False

    def interrupt(*_: object) -> None:
        nonlocal received
        if not received:
            received = True
            raise KeyboardInterrupt

    def unraisable(details: sys.UnraisableHookArgs) -> None:
        if isinstance(details.exc_value, KeyboardInterrupt):  # lost in a finaliser or a callback
            _exit()
        hook(details)

    hook, sys.unraisablehook = sys.unraisablehook, unraisable
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    threading.Thread(target=_enforce, args=(reader, numbers), daemon=True).start()
    wakeup = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    handlers = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    except Exception:
        if not received:  # an import, or compiled code, may turn the interrupt into another error
            raise
    finally:
        signal.set_wakeup_fd(wakeup)
        writer.close()
        sys.unraisablehook = hook
        if not received:
            for number, handler in handlers.items():
                signal.signal(number, handler)
    if received:
        raise KeyboardInterrupt


@contextmanager
def deferred() -> Iterator[None]:
    """Hold back the KeyboardInterrupt until the block ends. `handled` still keeps its deadline."""
    arrived: list[int] = []
    handlers = {}
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            if callable(signal.getsignal(number)):
                handlers[number] = signal.signal(number, lambda got, _: arrived.append(got))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if arrived:
            signal.raise_signal(arrived[0])


def _enforce(reader: socket.socket, numbers: list[signal.Signals]) -> None:
    with reader:
        while arrived := reader.recv(1):
            if arrived[0] in numbers:
                time.sleep(_GRACE)
                _exit()


def _exit() -> None:
    with suppress(OSError):
        os.write(2, b"\nwarning: interrupted\n")
    os._exit(130)
