"""The findings of `qcyc compare`: all cases in one table."""

from __future__ import annotations

from collections.abc import Mapping

from qcyc.commands.common.run_report import agreement, method, verdict
from qcyc.text import Summary, columns, eigenvalues, number, printable

_HEADER = ["case", "N", "kind", "leading λ", "coherence", "strategy", "x", "peak ω", "peak height"]


def describe(cases: Mapping[str, Summary]) -> str:
    simulated = {name: case for name, case in cases.items() if "simulation" in case}
    rows = [[*_HEADER, "amplitude", *["band power/expected"] * bool(simulated)]]
    for name, case in cases.items():
        leading = "none"
        if case["kind"] != "none":
            leading = eigenvalues(case["eigenvalue_real"][:1], case["eigenvalue_imag"][:1], 4)
        about = [
            name,
            str(case["N"] or "none"),
            case["kind"],
            leading,
            number(case["coherence"], 4),
        ]
        for strategy, row in case["strategies"].items():
            values = case["x"][strategy], row["peak_frequency"], row["peak_height"]
            findings = [*map(number, values), number(row["amplitude"], 4)]
            rows.append([*about, strategy, *findings, *[agreement(row)] * bool(simulated)])
            about = [""] * len(about)
    notes = [f"{printable(n)}: {verdict(case)}; {method(case)}" for n, case in simulated.items()]
    return "\n".join([columns(rows, indent=0), *notes])
