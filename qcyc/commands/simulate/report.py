"""The findings of `qcyc simulate`."""

from __future__ import annotations

from collections.abc import Mapping

from qcyc.commands.common.run_report import heading, method
from qcyc.text import Summary, columns, with_error


def describe(cases: Mapping[str, Summary]) -> str:
    return "\n\n".join(_case(name, case) for name, case in cases.items())


def sweep_columns(case: Summary) -> dict[str, str]:
    """The cells of one point of a sweep, by heading."""
    cells = {name: _cell(case, "observed", name) for name in case.get("observed", ())}
    cells |= {f"mean {name}": _cell(case, "mean", name) for name in case["mean"]}
    if case["absorbed"]:
        cells |= {
            f"{name} fixed": _cell(case, "fixation_probability", name) for name in case["mean"]
        }
    return cells


def _cell(case: Summary, key: str, name: str) -> str:
    return with_error(case[key][name], case[f"{key}_error"][name])


def _case(name: str, case: Summary) -> str:
    absorbed, count = case["absorbed"], case["simulation"]["runs"]
    shown = {"mean": "mean share", "variance": "variance of ξ"}
    if absorbed:
        shown = {"mean": "mean share", "fixed": "fixed in runs"}
    if absorbed and count > 1:
        shown["fixation_probability"] = "chance"
    if absorbed == count:
        shown["mean_fixation_time"] = "mean time"
    rows = [["strategy", "start", *shown.values()]]
    for strategy, start in case["start"].items():
        cells = [
            str(case[k][strategy]) if k == "fixed" else _cell(case, k, strategy) for k in shown
        ]
        rows.append([strategy, str(start), *cells])
    lines = [f"{heading(name, case)}: {method(case)}", columns(rows)]
    if "observed" in case:
        observed = [[label, _cell(case, "observed", label)] for label in case["observed"]]
        lines.append(columns([["observable", "mean"], *observed]))
    if absorbed:
        lines.append(f"  {absorbed} of {count} runs were absorbed")
    lines.append(f"  standard errors: {case['errors']}")
    return "\n".join(lines)
