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
        values = {point["delta_f_max"] for point in points if "delta_f_max" in point}
        if len(values) == 1:
            deltas[name] = number(*values)
        if name not in unswept:
            parts.append(_sweep(command, name, summary, with_delta=len(values) > 1))
    return "\n\n".join(parts) + _delta_line(deltas, len(cases))


def _sweep(command: Command, name: str, summary: Summary, with_delta: bool) -> str:
    def cells_of(point: Summary) -> Cells:
        cells = getattr(command.module("report"), "sweep_columns", lambda _: {})(point)
        return cells | ({"delta_f_max": number(point.get("delta_f_max"))} if with_delta else {})

    return describe_sweep(name, summary, cells_of)


def _delta_line(deltas: Mapping[str, str], cases: int) -> str:
    if not deltas:
        return ""
    texts = [f"{value} for {name}" if cases > 1 else value for name, value in deltas.items()]
    more = f", and {len(texts) - _LISTED} more in the result" if len(texts) > _LISTED else ""
    return "\n" + printable(f"the rule's Δ (delta_f_max) is {', '.join(texts[:_LISTED])}{more}")
