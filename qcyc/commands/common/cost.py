"""The forecast cost of a case's work, and the warning if it is hours."""

from __future__ import annotations

from typing import NamedTuple

from qcyc.results.table import Table
from qcyc.text import hours

_LONG = 3600.0  # seconds of one core, from which the cost is announced


class Cost(NamedTuple):
    seconds: float  # of one core, roughly
    advice: str  # how to shorten the work


def announce(table: Table, work: str, estimate: Cost) -> None:
    """Warn if the work will take hours."""
    if estimate.seconds >= _LONG:
        table.warnings.append(
            f"{work} will take about {hours(estimate.seconds)} of one core's time; "
            + estimate.advice
        )
