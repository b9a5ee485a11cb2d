"""The findings of `qcyc spectrum`."""

from __future__ import annotations

from collections.abc import Mapping

from qcyc.commands.common.run_report import agreement, heading, method, verdict
from qcyc.text import Summary, columns, eigenvalues, number, printable

_COLUMNS = {"peak ω": "peak_frequency", "peak height": "peak_height", "variance": "variance"}


def describe(cases: Mapping[str, Summary]) -> str:
    return "\n\n".join(_case(name, case) for name, case in cases.items())


def _case(name: str, case: Summary) -> str:
    lines = [f"{heading(name, case)}: no mixed fixed point"]
    if case["kind"] != "none":
        modes = eigenvalues(case["eigenvalue_real"], case["eigenvalue_imag"])
        lines = [f"{heading(name, case)}: {case['kind']}, λ = {modes}"]
    if case["coherence"]:
        lines[0] += f", coherence {number(case['coherence'], 4)}"
    simulated = "simulation" in case
    shown = _COLUMNS | ({"amplitude": "amplitude"} if case["N"] else {})
    if simulated:
        shown["simulated variance"] = "simulated_variance"
    rows = [["strategy", "x", *shown, *["band power/expected"] * simulated]]
    for strategy, row in case["strategies"].items():
        values = [number(row[key], 4 if "simulated" in key else 6) for key in shown.values()]
        rows.append([strategy, number(case["x"][strategy]), *values, *[agreement(row)] * simulated])
    lines.append(columns(rows))
    if case["cycle"] and len(case["cycle"]["order"]) > 2:
        lines.append(f"  order round the cycle: {printable(' → '.join(case['cycle']['order']))}")
    if "theory_holds_from_N" in case:
        lines.append(f"  the theory should hold from about N = {case['theory_holds_from_N']:g}")
    if simulated:
        lines += [f"  {method(case)}", f"  ensemble against theory: {verdict(case)}"]
    return "\n".join(lines)
