"""numba's compiler, with a cache that notices edits in other files and never stops a job."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import event

from qcyc.identity import source_digest


class _Notice(event.Listener):
    """Says, once, that there will be a wait. A function read from the cache runs no pass."""

    said = False

    def on_start(self, _: event.Event) -> None:
        if not self.said:
            self.said = True
            logging.getLogger("qcyc").info("compiling for this kind of model; later runs reuse it")

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:run_pass", _Notice())


def _with_cache(
    decorator: Callable[..., Any], function: Any, variant: object, names: dict[str, Any] | None
) -> Any:
    sources = source_digest(Path(function.__code__.co_filename))
    digest = hashlib.sha256(f"{sources}{variant!r}".encode()).hexdigest()[:16]
    scope = function.__globals__ if names is None else {**function.__globals__, **names}
    copy = FunctionType(function.__code__, scope, function.__name__, function.__defaults__)
    # numba names cache files after the function. One file a variant also keeps jobs that
    # compile at the same moment from overwriting each other's entries.
    copy.__qualname__ = f"{function.__name__}_{digest}"
    try:
        return decorator(cache=True, error_model="numpy")(copy)
    except (RuntimeError, OSError):  # no folder can be written
        return decorator(error_model="numpy")(copy)


def jit(function: Callable[..., Any]) -> Any:
    """Use in place of `numba.njit`."""
    return _with_cache(partial(numba.njit, nogil=True), function, None, None)


def specialise(function: Callable[..., Any], variant: object, **names: Any) -> Any:
    """`jit`, with some of the function's globals replaced. `variant` must determine them."""
    return _with_cache(partial(numba.njit, nogil=True), function, variant, names)


def c_function(function: Callable[..., Any], signature: Any, variant: object, **names: Any) -> Any:
    """As `specialise`, but for a function that compiled code calls by its address."""
    return _with_cache(partial(numba.cfunc, signature), function, variant, names)
