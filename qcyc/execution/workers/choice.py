"""Opens the pool that -j and --scheduler ask for."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from numbers import Integral

from qcyc.errors import InputError
from qcyc.execution.workers.local import LocalPool
from qcyc.execution.workers.pools import Pool


@contextmanager
def open_pool(jobs: int | None, scheduler: str | None) -> Iterator[Pool]:
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"is {jobs!r}; give a whole number of processes, 1 or more", "jobs")
    pool: Pool
    if scheduler is None:
        pool = LocalPool(jobs)
    else:
        from qcyc.execution.workers.cluster import ClusterPool  # joblib is slow to import

        pool = ClusterPool(scheduler)
    with closing(pool):
        yield pool
