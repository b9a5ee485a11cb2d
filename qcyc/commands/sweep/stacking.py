"""The result of a swept case, made from the tables of its points."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.sweep.gathering import gathered, unanswered
from qcyc.commands.sweep.jumps import find_jumps, jump_warning
from qcyc.commands.sweep.points import sweep_points
from qcyc.config import Axis, Case
from qcyc.results.stack import Stack
from qcyc.results.table import Table, Variable
from qcyc.text import Summary

_OWN_DATASETS = {"answered", "jump", "warning", "warning_count"}


class PointResult(NamedTuple):
    table: Table
    refusal: str | None  # why it has no answer
    announced: list[str]  # its warnings that were given before the work, and so are not again


def swept_table(case: Case, results: Iterable[PointResult]) -> Table:
    """`results` has the points in the order of `sweep_points`."""
    points, stack = sweep_points(case), Stack()
    summaries: list[Summary] = []
    refusals, later = [], []
    for index, (values, result) in enumerate(zip(points, results, strict=True)):
        own, refusal = result.table, result.refusal
        own.attrs = {
            name: value
            for name, value in own.attrs.items()
            if name not in values or value != values[name]  # N is a coordinate already
        }
        stack.add(index, own)
        later.append([text for text in own.warnings if text not in (*result.announced, refusal)])
        warnings = list(dict.fromkeys([*own.warnings, *filter(None, [refusal])]))
        facts = {"at": values, "answered": refusal is None}
        summaries.append(facts | own.summary | {"warnings": warnings})
        refusals.append(refusal)

    taken = stack.names | _OWN_DATASETS
    axes = {
        f"{axis.name}_parameter" if axis.name in taken else axis.name: _coordinate(axis)
        for axis in case.sweep
    }
    table = stack.table({name: Variable((name,), *facts) for name, facts in axes.items()})
    table.attrs["sweep"] = list(axes)
    table.summary = {
        "sweep": {axis.name: _coordinate(axis)[0].tolist() for axis in case.sweep},
        "points": summaries,
    }
    table.warnings = unanswered(points, refusals) + gathered(points, later)

    shape = [len(axis.values) for axis in case.sweep]

    def add(name: str, values: Sequence[object], dtype: type, meaning: str) -> None:
        shaped: Array = np.array(values, dtype).reshape(shape)
        table.add(name, list(axes), shaped, long_name=meaning)

    texts = [summary["warnings"] for summary in summaries]
    add("answered", [text is None for text in refusals], bool, "whether the point has an answer")
    add("warning_count", [len(own) for own in texts], int, "warnings at the point")
    add("warning", ["\n".join(own) for own in texts], object, "the point's warnings, one a line")
    if jumps := find_jumps(summaries, shape):
        table.warnings.append(jump_warning(summaries, jumps))
        after = {b for _, b in jumps}
        meaning = "whether the fixed point is on another branch than at the point before"
        add("jump", [index in after for index in range(len(points))], bool, meaning)
    return table


def _coordinate(axis: Axis) -> tuple[Array, dict[str, str]]:
    values = axis.values.astype(np.int64) if axis.name == "N" else axis.values
    return values, {"scale": "log" if axis.log else "linear"}
