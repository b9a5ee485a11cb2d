"""What a long task hands to the code that runs it and saves its progress."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from qcyc.arrays import Array, Arrays


class TaskProgress(NamedTuple):
    """A second or two of work on a long task."""

    arrays: Arrays  # the state to go on from, or the task's result once `done` is 1
    done: float  # the share of the task that is finished
    output: Any = None  # pickles, and goes to `receive` before the step counts as saved


class Store(Protocol):
    """An array on disk that outlives a broken job. `Table.add` takes it as data."""

    shape: tuple[int, ...]

    def write(self, corner: Sequence[int], block: Array) -> None: ...

    def read(self, corner: Sequence[int], shape: Sequence[int]) -> Array: ...
