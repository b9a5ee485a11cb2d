"""The findings of `qcyc simulate`."""

from __future__ import annotations

from collections.abc import Mapping

from qcyc.commands.common.run_report import heading, method
from qcyc.text import Summary, columns, number


def describe(cases: Mapping[str, Summary]) -> str:
    return "\n\n".join(_case(name, case) for name, case in cases.items())


def _case(name: str, case: Summary) -> str:
    absorbed = bool(case["absorbed"])
    rows = [["strategy", "start", "mean share", *["fixed in runs", "mean time"] * absorbed]]
    for strategy, start in case["start"].items():
        fixation = [str(case["fixed"][strategy]), number(case["mean_fixation_time"][strategy])]
        rows.append([strategy, str(start), number(case["mean"][strategy], 4), *fixation * absorbed])
    lines = [f"{heading(name, case)}: {method(case)}", columns(rows)]
    if absorbed:
        lines.append(f"  {case['absorbed']} of {case['simulation']['runs']} runs were absorbed")
    return "\n".join(lines)
