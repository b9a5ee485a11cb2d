"""Files that appear whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

DRAFT = ".draft"


@contextmanager
def replacing(target: Path, folder: Path | None = None) -> Iterator[Path]:
    """A path to write, in `folder` or beside `target`, whose file then replaces `target`.

    If the block raises, `target` is left as it was. The path does not have `target`'s extension.
    """
    draft = (folder or target.parent) / f".{secrets.token_hex(8)}{DRAFT}"
    try:
        yield draft
        # Otherwise a power cut can keep the new name and lose the contents.
        with open(draft, "rb+") as file:
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
