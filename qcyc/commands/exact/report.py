"""The findings of `exact`, for the terminal."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial

from qcyc.text import Summary, columns, number, printable

_ALL_PAIRS = 4  # strategies up to which every invasion is listed
_ROWS, _COLUMNS = 12, 6  # of a sweep's table


def describe(cases: Mapping[str, Summary]) -> str:
    return "\n\n".join(_case(name, summary) for name, summary in cases.items())


def _case(name: str, summary: Summary) -> str:
    facts = [f"N = {summary['N']:,}"] if "N" in summary else []
    if "states" in summary:
        facts.append(f"{summary['states']:,} states")
    if "follow" in summary:
        facts.append(f"{len(summary['values'])} values of {summary['follow']}")
        parts = _sweep(summary)
    else:
        parts = [_strategies(summary), _invasions(summary)]
    return printable(f"{name}: {', '.join(facts)}") + "\n" + "\n\n".join(parts)


def _any_size(value: float | None, log10: float | None) -> str:
    """A number that may lie beyond the range of a float, where its logarithm stands for it."""
    if log10 is None or abs(log10) < 300:
        return number(value)
    exponent = math.floor(log10)
    mantissa, _, carry = f"{10 ** (log10 - exponent):.3e}".partition("e")
    return f"{mantissa}e{exponent + int(carry):+d}"


def _wide(summary: Summary, name: str, *index: int) -> str:
    value, log10 = summary[name], summary[f"log10_{name}"]
    for k in index:
        value, log10 = value[k], log10[k]
    return _any_size(value, log10)


def _beside_theory(summary: Summary, name: str) -> list[str]:
    exact = [number(value, 5) for value in summary[name]]
    if f"theory_{name}" not in summary:
        return exact
    return [f"{a} ({number(b, 5)})" for a, b in zip(exact, summary[f"theory_{name}"], strict=True)]


def _strategies(summary: Summary) -> str:
    names = summary["strategies"]
    table = {"strategy": names}
    table["rare-mutation limit"] = [_wide(summary, "rare_mutation", i) for i in range(len(names))]
    if "abundance" in summary:
        table["abundance"] = [number(value) for value in summary["abundance"]]
        table["variance of ξ"] = _beside_theory(summary, "variance")
    if any(summary.get("peak_frequency", ())) or (
        "peak_frequency" in summary and any(summary.get("theory_peak_frequency", ()))
    ):
        table["peak ω"] = _beside_theory(summary, "peak_frequency")
        table["peak height"] = _beside_theory(summary, "peak_height")
    key = "\n  In brackets: the linear theory." if "theory_variance" in summary else ""
    return columns([list(table), *zip(*table.values(), strict=True)]) + key


def _invasions(summary: Summary) -> str:
    names, chances = summary["strategies"], summary["log10_fixation"]
    every = len(names) <= _ALL_PAIRS
    heading = f"fixation (neutral: {number(1 / summary['N'], 4)})"
    rows = [["resident", "invader" if every else "strongest invader", heading, "mean time"]]
    for i, resident in enumerate(names):
        invaders = [j for j in range(len(names)) if j != i]
        merit = [-math.inf if chance is None else chance for chance in chances[i]]
        for j in invaders if every else [max(invaders, key=merit.__getitem__)]:
            cells = [_wide(summary, name, i, j) for name in ("fixation", "fixation_time")]
            rows.append([resident, names[j], *cells])
    return columns(rows)


def _sweep(summary: Summary) -> list[str]:
    names, values = summary["strategies"], summary["values"]
    count = min(len(values), _ROWS)
    shown = [round(k * (len(values) - 1) / max(count - 1, 1)) for k in range(count)]
    shares = summary.get("abundance", summary["rare_mutation"])
    height = [max(row[i] or 0 for row in shares) for i in range(len(names))]
    kept = sorted(sorted(range(len(names)), key=lambda i: -height[i])[:_COLUMNS])

    def block(title: str, cell: Callable[[int, int], str]) -> str:
        rows = [[number(values[k]), *(cell(k, i) for i in kept)] for k in shown]
        return f"  {title}\n" + columns([[summary["follow"], *(names[i] for i in kept)], *rows], 4)

    def ratio(k: int, i: int) -> str:
        exact, theory = summary["variance"][k][i], summary["theory_variance"][k][i]
        return number(exact / theory if theory else None, 4)

    parts = []
    if "abundance" in summary:
        parts.append(block("abundance", lambda k, i: number(summary["abundance"][k][i])))
    if "theory_variance" in summary:
        parts.append(block("variance over that of the linear theory", ratio))
    parts.append(block("rare-mutation limit", partial(_wide, summary, "rare_mutation")))
    if count < len(values) or len(kept) < len(names):
        parts.append(
            f"  Shown: {count} of {len(values)} values, {len(kept)} of {len(names)} strategies."
        )
    return parts
