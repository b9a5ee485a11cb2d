"""Machine code on disk. A cache that is damaged, full or shared never stops or misleads a job.

numba chooses the folder and serialises the code. Its own files are an index and numbered entries
without checksums, which two jobs that compile at once can mismatch, so they are replaced here.
"""

from __future__ import annotations

import hashlib
import logging
import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps

_CHECKSUM_BYTES = 32


class _Entries:
    """One checksummed file for each of numba's keys, which hold the signature and the CPU."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def _path(self, key: object) -> Path:
        text = f"{key!r}{numba.__version__}{sys.implementation.cache_tag}"
        return self._folder / f"{self._name}-{hashlib.sha256(text.encode()).hexdigest()[:16]}.nbc"

    def load(self, key: object) -> object | None:
        """None, and so a new compilation, unless the entry is whole."""
        with suppress(OSError, ImportError, AttributeError):  # the last two: a class has moved
            stored = self._path(key).read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(content).digest() == checksum:
                stored_key, code = pickle.loads(content)
                return code if stored_key == key else None
        return None

    def save(self, key: object, code: object) -> None:
        content, path = dumps((key, code)), self._path(key)
        try:
            path.write_bytes(hashlib.sha256(content).digest() + content)
        except OSError as error:
            _warn_once(error.strerror)
            with suppress(OSError):
                path.unlink()


class _CheckedCache(FunctionCache):
    def __init__(self, function: FunctionType) -> None:
        super().__init__(function)
        self._cache_file = _Entries(Path(self.cache_path), function.__qualname__)

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:  # the folder has gone, or takes no new file
            _warn_once(error.strerror)


class _NoCache(NullCache):
    def save_overload(self, signature: object, compiled: object) -> None:
        _warn_once("no folder for it can be written")


def cache_for(function: FunctionType) -> FunctionCache | NullCache:
    """The cache of a function whose qualified name determines its code."""
    try:
        return _CheckedCache(function)
    except (RuntimeError, OSError):
        return _NoCache()


@cache
def _warn_once(reason: str | None) -> None:
    logging.getLogger("qcyc").warning(
        "the compile cache cannot keep the machine code (%s), so the next job will compile it "
        "again; set NUMBA_CACHE_DIR to a folder with room",
        reason,
    )
