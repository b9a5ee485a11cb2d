"""One job at a time for each output."""

from __future__ import annotations

import logging
import os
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
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            return None
        except (OSError, ImportError):
            message = "%s cannot be locked, so aim only one job at a time at this output"
            logging.getLogger("qcyc").warning(message, path.parent)
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                return file
        file.close()
