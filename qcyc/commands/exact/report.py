"""The findings of `exact`, for the terminal."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from qcyc.commands.common.importance import most_important, shown_note
from qcyc.commands.common.magnitudes import any_size
from qcyc.text import Summary, columns, number, printable

ALL_PAIRS = 16  # invasions up to which every one is listed


def describe(cases: Mapping[str, Summary]) -> str:
    return "\n\n".join(_case(name, summary) for name, summary in cases.items())


def sweep_columns(summary: Summary) -> dict[str, str]:
    """The cells of one point of a sweep, by heading."""
    names, shown = summary["strategies"], _shown(summary)
    means, fixation, limit, rest = {}, {}, {}, {}
    for k, mean in enumerate(summary.get("observed", ())):
        means[summary["observables"][k]] = number(mean)
    for i in shown if "abundance" in summary else ():
        means[f"{_mean(summary)} {names[i]}"] = number(summary["abundance"][i])
    for i, j in _pairs(summary):
        invasion = f"{names[j]} in {summary['residents'][i]}"
        fixation[f"fixation {invasion}"] = _wide(summary, "fixation", i, j)
    for k, mean in enumerate(summary.get("observed_rare_mutation", ())):
        limit[f"rare-mutation limit {summary['observables'][k]}"] = number(mean)
    for i in shown if "rare_mutation" in summary else ():
        limit[f"rare-mutation limit {names[i]}"] = _wide(summary, "rare_mutation", i)
    if "extinction_rate" in summary:
        rest["extinction rate"] = _wide(summary, "extinction_rate")
    for i, theory in enumerate(summary.get("theory_variance", ())):
        ratio = summary["variance"][i] / theory if theory else None
        rest[f"variance/theory {names[i]}"] = number(ratio, 4)
    invasions = fixation | limit if len(fixation) <= ALL_PAIRS else limit | fixation
    return means | invasions | rest or {"states": f"{summary.get('states', 0):,}"}


def _case(name: str, summary: Summary) -> str:
    facts = [f"N = {summary['N']:,}"]
    if "demes" in summary:
        facts[0] += f" in each of {summary['demes']} demes"
    if "states" in summary:
        facts.append(f"{summary['states']:,} states")
    if summary.get("truncation_error"):
        facts.append(f"cut off with an error under {summary['truncation_error']:.1e}")
    parts = [
        _strategies(summary),
        _extinction(summary),
        _environment(summary),
        _waves(summary),
        _observables(summary),
        _invasions(summary),
    ]
    if not any(parts):
        parts.append("  The gradient of selection is in the result file.")
    parts.append("\n".join(f"  note: {printable(note)}" for note in summary.get("notes", ())))
    return printable(f"{name}: {', '.join(facts)}") + "\n" + "\n\n".join(filter(None, parts))


def _wide(summary: Summary, name: str, *index: int) -> str:
    value, log10 = summary[name], summary[f"log10_{name}"]
    for k in index:
        value, log10 = value[k], log10[k]
    return any_size(value, log10)


def _beside_theory(summary: Summary, name: str) -> list[str]:
    exact = [number(value, 5) for value in summary[name]]
    if f"theory_{name}" not in summary:
        return exact
    return [f"{a} ({number(b, 5)})" for a, b in zip(exact, summary[f"theory_{name}"], strict=True)]


def _mean(summary: Summary) -> str:
    return "density" if summary["rule"] == "reactions" else "abundance"


def _shown(summary: Summary) -> list[int]:
    """The strategies that matter."""
    equal = [0.0] * len(summary["strategies"])
    return most_important(summary.get("abundance", summary.get("log10_rare_mutation", equal)))


def _strategies(summary: Summary) -> str:
    names, of_reactions = summary["strategies"], summary["rule"] == "reactions"
    table = {"species" if of_reactions else "strategy": names}
    if "rare_mutation" in summary:
        limit = [_wide(summary, "rare_mutation", i) for i in range(len(names))]
        table["rare-mutation limit"] = limit
    if "abundance" in summary:
        table[_mean(summary)] = list(map(number, summary["abundance"]))
        table["variance of ξ"] = _beside_theory(summary, "variance")
    peaks = [*summary.get("peak_frequency", ()), *summary.get("theory_peak_frequency", ())]
    if "peak_frequency" in summary and any(peaks):
        table["peak ω"] = _beside_theory(summary, "peak_frequency")
        table["peak height"] = _beside_theory(summary, "peak_height")
    if "quasi_stationary_abundance" in summary:
        table["quasi-stationary mean"] = list(map(number, summary["quasi_stationary_abundance"]))
    if len(table) == 1:
        return ""
    shown = _shown(summary)
    lines = [columns([list(table), *([cells[i] for cells in table.values()] for i in shown)])]
    lines += shown_note(len(shown), len(names))
    if "theory_variance" in summary:
        lines.append("  In brackets: the linear theory.")
    return "\n".join(lines)


def _environment(summary: Summary) -> str:
    if "environment_mean" not in summary:
        return ""
    means = map(number, summary["environment_mean"])
    return columns([("variable", "mean"), *zip(summary["variables"], means, strict=True)])


def _extinction(summary: Summary) -> str:
    if "extinction_rate" not in summary:
        return ""
    rate = _wide(summary, "extinction_rate")
    return f"  From the quasi-stationary law, runs are absorbed at the rate {rate}."


def _waves(summary: Summary) -> str:
    """The structure factor of each wave of the demes."""
    if "structure_factor" not in summary:
        return ""
    names, rows = summary["strategies"], []
    for k, kappa in enumerate(summary["laplacian"]):
        own = {key: summary[key][k] for key in summary if key.endswith("structure_factor")}
        rows.append([number(kappa), *_beside_theory(own, "structure_factor")])
    note = "\n  In brackets: the linear theory." * ("theory_structure_factor" in summary)
    return columns([["structure factor at κ", *names], *rows]) + note


def _observables(summary: Summary) -> str:
    headings = {"observed_rare_mutation": "rare-mutation limit", "observed": "mean"}
    headings["observed_variance"] = "variance of ξ"
    headings["observed_quasi_stationary"] = "quasi-stationary mean"
    means = [[text, *map(number, summary[key])] for key, text in headings.items() if key in summary]
    if not means:
        return ""
    return columns(zip(["observable", *summary["observables"]], *means, strict=True))


def _pairs(summary: Summary) -> list[tuple[int, int]]:
    """Each (resident, invader) for which the summary has a chance of fixation."""
    given = ~np.isnan(np.array(summary.get("fixation", [[]]), dtype=float))
    return [(i, j) for i, j in np.argwhere(given).tolist()]


def _invasions(summary: Summary) -> str:
    if not (invasions := summary.get("invasions")):
        return ""
    neutral = ", ".join(dict.fromkeys(number(1 / size, 4) for size in summary["population_sizes"]))
    invader = "invader" if len(invasions) == len(_pairs(summary)) else "strongest invader"
    rows = [["resident", invader, f"fixation (neutral: {neutral})", "mean time"]]
    for each in invasions:
        names = summary["residents"][each["resident"]], summary["strategies"][each["invader"]]
        rows.append([*names, _wide(each, "fixation"), _wide(each, "fixation_time")])
    return columns(rows)
