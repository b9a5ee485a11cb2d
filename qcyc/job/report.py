"""What a job prints: its command's findings, a table for each sweep, and the rules' Δ."""

from __future__ import annotations

from collections.abc import Mapping

from qcyc.commands.registry import Command
from qcyc.commands.sweep.report import Cells, describe_sweep
from qcyc.text import Summary, number, printable

_LISTED = 8  # cases whose Δ is printed


def describe(command: Command, cases: Mapping[str, Summary]) -> str:
    unswept = {name: summary for name, summary in cases.items() if "sweep" not in summary}
    parts = [command.describe(unswept)] if unswept else []
    deltas = {}
    for name, summary in cases.items():
        points = [summary] if name in unswept else summary["points"]
        values = {_delta(point) for point in points if "delta_f_max" in point}
        if len(values) == 1:
            deltas[name] = values.pop()
        if name not in unswept:
            parts.append(_sweep(command, name, summary, with_delta=len(values) > 1))
    return "\n\n".join(parts) + _delta_line(deltas, len(cases))


def _sweep(command: Command, name: str, summary: Summary, with_delta: bool) -> str:
    def cells_of(point: Summary) -> Cells:
        cells: Cells = command.module("report").sweep_columns(point)
        return cells | ({"delta_f_max": _delta(point)} if with_delta else {})

    return describe_sweep(name, summary, cells_of)


def _delta(summary: Summary) -> str:
    delta = summary.get("delta_f_max")
    return f"({', '.join(map(number, delta))})" if isinstance(delta, list) else number(delta)


def _delta_line(deltas: Mapping[str, str], cases: int) -> str:
    if not deltas:
        return ""
    texts = [f"{value} for {name}" if cases > 1 else value for name, value in deltas.items()]
    more = f", and {len(texts) - _LISTED} more in the result" if len(texts) > _LISTED else ""
    return "\n" + printable(f"the rule's Δ (delta_f_max) is {', '.join(texts[:_LISTED])}{more}")
