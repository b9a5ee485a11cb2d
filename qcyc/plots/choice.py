"""Which strategies a figure shows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qcyc.errors import InputError

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.results.result import Result


def shown(case: Dataset, wanted: Sequence[str]) -> list[str]:
    """The strategies that were asked for, or else all of the case's."""
    return list(wanted) or [str(name) for name in case.strategy.values]


def check_names(result: Result, wanted: Sequence[str]) -> tuple[str, ...]:
    for label, case in result.items():
        for name in wanted:
            if name not in (names := shown(case, ())):
                message = f"the case {label} has no strategy {name!r}; use {', '.join(names)}"
                raise InputError(message, "--strategy", str(result.path))
    return tuple(dict.fromkeys(wanted))
