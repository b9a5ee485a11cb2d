"""What a command promises to the job that runs it, and what it may ask in return.

A command's module has `prepare(case) -> Plan`. It makes every quick check and raises InputError,
so that all cases are known to be sound before any long work starts. It may run in a worker, and
more than once, so it is deterministic and its plan pickles. In a sweep it is given each point as
an unswept case; the module may also have `prefetch(cases)`, which then sees many points first.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from numpy.typing import DTypeLike

from qcyc.arrays import Arrays
from qcyc.errors import InputError
from qcyc.results.table import Table
from qcyc.tasks import Store, TaskProgress

Task = TypeVar("Task")


class Runner(Protocol):
    """Spreads tasks over the cores or a cluster, shows progress, and saves it.

    Functions and tasks must pickle, and results are plain arrays of numbers or text. `name`
    labels the bar and the saved progress, so it is unique within a case. `total` counts the
    bar's `unit`, spread evenly over the tasks. `warm` compiles before the workers start.
    """

    def map(
        self,
        name: str,
        function: Callable[[Task], Arrays],
        tasks: Sequence[Task],
        *,
        total: int | None = None,
        unit: str = "task",
        warm: Callable[[], object] | None = None,
    ) -> list[Arrays]:
        """`function(task)` for each task, in order. A task takes a few seconds at most."""

    def fold(
        self,
        name: str,
        advance: Callable[[Task, Arrays | None], TaskProgress],
        tasks: Sequence[Task],
        combine: Callable[[Arrays, Arrays], Arrays],
        *,
        total: int | None = None,
        unit: str = "task",
        warm: Callable[[], object] | None = None,
        receive: Callable[[Arrays], None] | None = None,
    ) -> Arrays:
        """Call `advance(task, state)` from None until done, and combine results in task order."""

    def store(self, name: str, shape: Sequence[int], dtype: DTypeLike) -> Store: ...


@dataclass
class Plan:
    table: Table  # what is known already; its warnings are shown before the work starts
    work: Callable[[Runner], None] | None = None  # fills in the rest of the table
    disk: int = 0  # bytes of the result, roughly
    memory: int = 0  # bytes that one process needs for arrays, roughly
    # Set where the case has nothing to show. If no case has, the job is refused with the first.
    refusal: InputError | None = None
    seconds: float = 0.0  # of one core that `work` takes, roughly
    advice: str = ""  # how to shorten the work, should it be long
