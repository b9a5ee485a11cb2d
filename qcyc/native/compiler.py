"""numba's compiler, with a cache that notices edits in other files and never stops a job."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import event, sigutils
from numba.core.ccallback import CFunc

from qcyc.identity import source_digest
from qcyc.native.cache import cache_for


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


def _variant_of(function: Any, variant: object, names: dict[str, Any]) -> FunctionType:
    """A copy with `names` among its globals, whose qualified name determines its code."""
    sources = source_digest(Path(function.__code__.co_filename))
    digest = hashlib.sha256(f"{function.__module__}{sources}{variant!r}".encode()).hexdigest()[:16]
    scope = {**function.__globals__, **names} if names else function.__globals__
    copy = FunctionType(function.__code__, scope, function.__name__, function.__defaults__)
    copy.__qualname__ = f"{function.__name__}_{digest}"
    return copy


def jit(function: Callable[..., Any]) -> Any:
    """Use in place of `numba.njit`."""
    return specialise(function, None)


def specialise(function: Callable[..., Any], variant: object, **names: Any) -> Any:
    """`jit`, with some of the function's globals replaced. `variant` must determine them."""
    copy = _variant_of(function, variant, names)
    dispatcher: Any = numba.njit(copy, nogil=True, error_model="numpy")
    dispatcher.targetoptions["no_cfunc_wrapper"] = True  # nothing calls it from C
    dispatcher._cache = cache_for(copy)
    return dispatcher


def kernel(function: Callable[..., Any], variant: object = None, **names: Any) -> Any:
    """`specialise`, for code that makes no arrays. Counting references would cost it a tenth."""
    dispatcher = specialise(function, ("kernel", variant), **names)
    dispatcher.targetoptions["_nrt"] = False
    return dispatcher


def subroutine(function: Callable[..., Any], variant: object = None, **names: Any) -> Any:
    """A `kernel` that only compiled code may call. It compiles faster."""
    dispatcher = kernel(function, ("subroutine", variant), **names)
    dispatcher.targetoptions["no_cpython_wrapper"] = True
    return dispatcher


def macro(function: Callable[..., Any]) -> Any:
    """A `subroutine` of a line or two. It is pasted into its callers, and never compiled alone."""
    dispatcher = subroutine(function)
    dispatcher.targetoptions["inline"] = "always"
    return dispatcher


def c_function(function: Callable[..., Any], signature: Any, variant: object, **names: Any) -> Any:
    """As `specialise`, but for a function that compiled code calls by its address."""
    copy = _variant_of(function, variant, names)
    types = sigutils.normalize_signature(signature)
    callback: Any = CFunc(copy, types, locals={}, options={"error_model": "numpy"})
    callback._cache = cache_for(copy)
    callback.compile()
    return callback
