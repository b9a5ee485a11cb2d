"""Each measurement in a process of its own, so that no library slows or breaks another."""

from __future__ import annotations

import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

T = TypeVar("T")


class Trials:
    def __init__(self) -> None:
        self.failures: list[str] = []
        os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
        self._context = multiprocessing.get_context("forkserver")
        self._context.set_forkserver_preload(["benchmarks.peers.__main__"])  # imports once

    def run(self, label: str, function: Callable[..., T], *arguments: object) -> T | None:
        """The function's value, or None once the reason for its failure is on record."""
        with ProcessPoolExecutor(1, self._context) as process:
            try:
                return process.submit(function, *arguments).result()
            except ModuleNotFoundError as error:
                self.failures.append(f"{label}: {error}; `pip install -e '.[peers]'` adds it")
            except Exception as error:
                self.failures.append(f"{label}: {type(error).__name__}: {error}")
        return None
