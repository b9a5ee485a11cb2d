"""One job at a time for each output."""

from __future__ import annotations

import logging
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO


def acquire(path: Path) -> BinaryIO | None:
    """The locked file, or None if another process holds it. Its holder may delete it.

    The system drops the lock when the file is closed or the process dies, so none goes stale.
    """
    while True:
        path.parent.mkdir(exist_ok=True)
        try:
            file = open(path, "ab")  # noqa: SIM115
        except FileNotFoundError:  # the last holder has just removed the folder
            continue
        try:
            _lock(file)
        except BlockingIOError:
            file.close()
            return None
        except OSError:
            message = "%s cannot be locked, so aim only one job at a time at this output"
            logging.getLogger("qcyc").warning(message, path.parent)
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                return file
        file.close()


def release(file: BinaryIO, path: Path) -> None:
    """Drop the lock, and delete its file."""
    with suppress(OSError), file:
        if sys.platform == "win32":  # which deletes a file only if no process has it open
            file.close()
        path.unlink()


def _lock(file: BinaryIO) -> None:
    """Raises BlockingIOError if another process holds the lock."""
    if sys.platform == "win32":
        import msvcrt

        try:
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        except PermissionError:
            raise BlockingIOError from None
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
