"""The findings of `qcyc spectrum`."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import groupby

import numpy as np

from qcyc.commands.common.facts import mix
from qcyc.commands.common.run_report import agreement, heading, in_rounds, method, verdict
from qcyc.commands.spectrum.wave_report import describe_demes, sweep_columns_of_demes
from qcyc.text import Summary, columns, eigenvalues, number, percent, printable, with_error

UNRESOLVED = (
    "the lines are narrower than the window can show, so their power is judged, not their shape"
)
_LISTED = 3  # other stable points
_ABOUT_POINT = {"peak ω": "peak_frequency", "peak height": "peak_height", "variance": "variance"}
_SIMULATED = {
    "mean": "mean",
    "peak ω": "peak_frequency",
    "peak height": "peak_height",
    "variance": "variance",
}


def describe(cases: Mapping[str, Summary]) -> str:
    parts = ((describe_demes if "demes" in c else _case)(name, c) for name, c in cases.items())
    return "\n\n".join(parts)


def on_cycle(case: Summary) -> bool:
    return case.get("regime") == "limit cycle"


def noun(case: Summary) -> str:
    """The heading of the column of names."""
    return str(case.get("noun", "strategy"))


def simulated(findings: Summary, key: str) -> str:
    """A measured number, to the digits that its error supports."""
    return with_error(findings.get(f"simulated_{key}"), findings.get(f"simulated_{key}_error"))


def coherence(case: Summary) -> str:
    return number(case.get("cycle_coherence") if on_cycle(case) else case["coherence"], 4)


def amplitude(case: Summary, row: Summary) -> str:
    return number(row["cycle_amplitude" if on_cycle(case) else "amplitude"], 4)


def sweep_columns(case: Summary) -> dict[str, str]:
    """The main numbers of one point of a sweep, by heading."""
    if "demes" in case:
        return sweep_columns_of_demes(case)
    cells = {"regime": case["regime"], "coherence": coherence(case)}
    if case["N"]:
        cells["theory"] = {True: "holds", False: "FAILS", None: "none"}[case.get("theory_holds")]
    if "simulation" in case:
        cells |= {"simulated coherence": simulated(case, "coherence"), "ensemble": verdict(case)}
    for name, value in case.get("observed", {}).items():
        cells[f"observed {name}"] = number(value, 4)
    for name, value in case.get("simulated_observed", {}).items():
        cells[f"simulated {name}"] = with_error(value, case["simulated_observed_error"][name])
    for strategy, row in case["strategies"].items():
        if case["N"] or on_cycle(case):
            cells[f"amplitude of {strategy}"] = amplitude(case, row)
        if not case["N"] and not on_cycle(case):
            cells[f"variance of {strategy}"] = number(row["variance"], 4)
        if "simulation" in case:
            cells[f"simulated amplitude of {strategy}"] = simulated(row, "amplitude")
    return cells


def _case(name: str, case: Summary) -> str:
    lines = [f"{heading(name, case)}: {_point(case)}"]
    if case["regime"] != "switching":
        lines += _cycle(case) if on_cycle(case) else _linear_theory(case)
    if case.get("observed"):
        lines.append(_observed(case))
    if others := case.get("other_stable_points"):
        shown = [mix(np.array(list(x.values()))) for x in others[:_LISTED]]
        listed = ", ".join([*shown, "…"] if len(others) > _LISTED else shown)
        lines.append(f"  other stable points, which `near` can pick: {listed}")
    if case.get("spectrum_change") is not None:
        spectrum, variance = percent(case["spectrum_change"]), percent(case["variance_change"])
        lines.append(
            f"  the next order changes a spectrum by up to {spectrum} above half its maximum, "
            f"and a variance by up to {variance}"
        )
    if case.get("theory_holds_from_N"):
        lines.append(f"  the theory should hold from about N = {case['theory_holds_from_N']:g}")
    if "simulation" in case:
        lines += _ensemble(case)
    return "\n".join(lines)


def _observed(case: Summary) -> str:
    shown = {"cycle mean" if "cycle_period" in case else "at the fixed point": "observed"}
    shown |= {"variance": "observed_variance", "amplitude": "observed_amplitude"}
    shown |= {"peak ω": "observed_peak_frequency", "peak height": "observed_peak_height"}
    keys = {heading: key for heading, key in shown.items() if key in case}
    rows = [
        [name, *(number(case[key][name]) for key in keys.values())] for name in case["observed"]
    ]
    return columns([["observable", *keys], *rows])


def _simulated_observables(case: Summary) -> str:
    keys = ("simulated_observed", "simulated_observed_variance", "simulated_observed_amplitude")
    rows = [
        [name, *(with_error(case[key][name], case[f"{key}_error"][name]) for key in keys)]
        for name in case["simulated_observed"]
    ]
    return columns([["simulated", "mean", "variance", "amplitude"], *rows])


def _point(case: Summary) -> str:
    if case["regime"] == "switching":
        return "the environment switches at random"
    if case["regime"] == "forced":
        period = number(case["cycle_period"])
        return f"a stable orbit of period {period}, with Floquet multipliers {_multipliers(case)}"
    if case["kind"] == "none":
        return "no mixed fixed point"
    if case["kind"] == "kink":
        return "the flow has a kink at the fixed point"
    name, sign = ("multiplier", "multipliers") if in_rounds(case) else ("eigenvalue", "λ =")
    text = f"{case['kind']}, {sign} {eigenvalues(case[f'{name}_real'], case[f'{name}_imag'])}"
    text += f", coherence {coherence(case)}" if case["coherence"] else ""
    return text + (", a quasi-cycle" if case.get("regime") == "quasi-cycle" else "")


def _linear_theory(case: Summary) -> list[str]:
    shown = _ABOUT_POINT | ({"amplitude": "amplitude"} if case["N"] else {})
    if any(row.get("second_peak_frequency") for row in case["strategies"].values()):
        shown |= {"second peak ω": "second_peak_frequency", "its height": "second_peak_height"}
    rows = [[noun(case), "orbit mean" if case["regime"] == "forced" else "x", *shown]]
    for strategy, row in case["strategies"].items():
        rows.append(
            [strategy, number(case["x"][strategy]), *(number(row[k]) for k in shown.values())]
        )
    lines = [columns(rows)]
    if case["cycle"] and len(case["cycle"]["order"]) > 2:
        lines.append(f"  order round the cycle: {printable(_order(case['cycle']))}")
    return lines


def _order(cycle: Summary) -> str:
    groups = [list(names) for _, names in groupby(cycle["order"], cycle["phase_lag"].get)]
    return " → ".join(f"({', '.join(g)} in phase)" if len(g) > 1 else g[0] for g in groups)


def _multipliers(case: Summary) -> str:
    real, imag = case["multiplier_real"], case["multiplier_imag"]
    resolved = sum(bool(a or b) for a, b in zip(real, imag, strict=True))
    known, lost = eigenvalues(real[:resolved], imag[:resolved], 4), "too small to resolve"
    if resolved == len(real):
        return known
    return f"{known}, and the rest {lost}" if resolved else lost


def _cycle(case: Summary) -> list[str]:
    facts = f"  the phase diffuses with σ² = {number(case['phase_diffusion'])}"
    if case["N"]:
        width = number(case["line_width"], 4)
        facts += f": coherence {coherence(case)}, and the first line's half-width is {width}"
    rows = [[noun(case), "x", "cycle mean", "amplitude", "first harmonic", "second harmonic"]]
    for strategy, row in case["strategies"].items():
        values = case["x"][strategy], row["cycle_mean"], row["cycle_amplitude"]
        rows.append([strategy, *map(number, (*values, *row["harmonic_amplitude"][:2]))])
    period = number(case["cycle_period"])
    return [
        f"  a limit cycle of period {period}, with Floquet multipliers {_multipliers(case)}",
        facts,
        columns(rows),
    ]


def _ensemble(case: Summary) -> list[str]:
    has_theory = case["regime"] not in ("switching", "none")
    shown, judged = _SIMULATED, ["band power/expected"] * has_theory
    if on_cycle(case):
        shown = {"mean": "mean", "amplitude": "amplitude"}
        judged = ["first line/expected", "second line/expected"]
    rows = [["simulated", *shown, *judged]]
    for strategy, row in case["strategies"].items():
        ratios = [agreement(row)] * has_theory
        if on_cycle(case):
            ratios = list(map(with_error, row["line_ratio"][:2], row["line_error"][:2]))
        rows.append([strategy, *(simulated(row, key) for key in shown.values()), *ratios])
    lines = [f"  {method(case)}", columns(rows)]
    measured = {"σ²": "phase_diffusion", "coherence": "coherence"}
    found = [
        f"{label} {simulated(case, key)}"
        for label, key in measured.items()
        if case.get(f"simulated_{key}") is not None
    ]
    if "simulated_observed" in case:
        lines.append(_simulated_observables(case))
    if found:
        lines.append(f"  simulated {', '.join(found)}")
    if case.get("lines_resolved") is False:
        lines.append(f"  {UNRESOLVED}")
    return lines + [f"  ensemble against theory: {verdict(case)}"] * has_theory
