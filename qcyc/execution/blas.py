"""BLAS on one thread: more would fight the workers for cores, and change the order of sums."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import ThreadpoolController

# A library reads these when it is loaded.
_ENVIRONMENT = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def limit_threads() -> int:
    """Limit this process and its children from now on, and return the limit that there was."""
    os.environ.update(_ENVIRONMENT)
    libraries = ThreadpoolController().select(user_api="blas")
    before = max((library["num_threads"] for library in libraries.info()), default=1)
    libraries.limit(limits=1)
    return before


@contextmanager
def one_thread() -> Iterator[None]:
    environment = {name: os.environ[name] for name in _ENVIRONMENT if name in os.environ}
    threads = limit_threads()
    try:
        yield
    finally:
        for name in _ENVIRONMENT:
            os.environ.pop(name, None)
        os.environ.update(environment)
        # Not the limiter's own undoing, which would miss a library loaded in the meantime.
        ThreadpoolController().limit(limits=threads, user_api="blas")
