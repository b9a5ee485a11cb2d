"""The findings of `qcyc phasediagram`."""

from __future__ import annotations

from collections.abc import Mapping

from qcyc.text import Summary, columns, number, printable


def describe(cases: Mapping[str, Summary]) -> str:
    return "\n\n".join(f"{printable(name)}: {_case(case)}" for name, case in cases.items())


def _pair(values: Mapping[str, float], digits: int = 6) -> str:
    return f"({', '.join(number(value, digits) for value in values.values())})"


def _case(case: Summary) -> str:
    total, axes = sum(case["cells"].values()), f"({', '.join(case['axes'])})"
    shape = " × ".join(str(axis["points"]) for axis in case["axes"].values())
    phases = [[name, str(n), f"{n / total:.1%}"] for name, n in case["cells"].items()]
    curves = [[name, _pair(c["from"]), _pair(c["to"])] for name, c in case["curves"].items()]
    special = [[point["kind"], _pair(point["at"], 7)] for point in case["special_points"]]
    tables = [
        (["phase", "cells", "share"], phases),
        (["curve", f"from {axes}", "to"], curves),
        (["point", axes], special),
    ]
    most = case["most_stable_points"] if case["most_stable_points"] >= 0 else "unknown"
    head = f"{shape} cells in {printable(axes)}; most stable points in a cell: {most}"
    return "\n".join([head, *(columns([header, *rows]) for header, rows in tables if rows)])
