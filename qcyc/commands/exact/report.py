"""The findings of `exact`, for the terminal."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from qcyc.commands.common.magnitudes import any_size
from qcyc.text import Summary, columns, number, printable

_ALL_PAIRS = 16  # invasions up to which every one is listed
_ROWS, _COLUMNS, _WIDTH = 12, 6, 100  # of a table along `follow`; the last is in characters


def describe(cases: Mapping[str, Summary]) -> str:
    return "\n\n".join(_case(name, summary) for name, summary in cases.items())


def sweep_columns(summary: Summary) -> dict[str, str]:
    """The cells of one point of a sweep, by heading."""
    names, means, fixation, limit = summary["strategies"], {}, {}, {}
    for k, mean in enumerate(summary.get("observed", ())):
        means[summary["observables"][k]] = number(mean)
    for i, mean in enumerate(summary.get("abundance", ())):
        means[f"abundance {names[i]}"] = number(mean)
    for pair in _pairs(summary):
        fixation[f"fixation {_invasion(summary, *pair)}"] = _wide(summary, "fixation", *pair)
    for i in range(len(summary.get("rare_mutation", ()))):
        limit[f"rare-mutation limit {names[i]}"] = _wide(summary, "rare_mutation", i)
    rest = fixation | limit if len(fixation) <= _ALL_PAIRS else limit | fixation
    return means | rest or {"states": f"{summary.get('states', 0):,}"}


def _case(name: str, summary: Summary) -> str:
    facts = [f"N = {summary['N']:,}"] if "N" in summary else []
    if "states" in summary:
        facts.append(f"{summary['states']:,} states")
    if "follow" in summary:
        facts.append(f"{len(summary['values'])} values of {summary['follow']}")
        parts = _followed(summary)
    else:
        parts = [_strategies(summary), _observables(summary), _invasions(summary)]
    if not any(parts):
        parts.append("  The gradient of selection is in the result file.")
    parts.append("\n".join(f"  Note: {printable(note)}." for note in summary.get("notes", ())))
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


def _strategies(summary: Summary) -> str:
    names = summary["strategies"]
    table = {"strategy": names}
    if "rare_mutation" in summary:
        table["rare-mutation limit"] = [
            _wide(summary, "rare_mutation", i) for i in range(len(names))
        ]
    if "abundance" in summary:
        table["abundance"] = [number(value) for value in summary["abundance"]]
        table["variance of ξ"] = _beside_theory(summary, "variance")
    if any(summary.get("peak_frequency", ())) or (
        "peak_frequency" in summary and any(summary.get("theory_peak_frequency", ()))
    ):
        table["peak ω"] = _beside_theory(summary, "peak_frequency")
        table["peak height"] = _beside_theory(summary, "peak_height")
    key = "\n  In brackets: the linear theory." if "theory_variance" in summary else ""
    return (
        columns([list(table), *zip(*table.values(), strict=True)]) + key if len(table) > 1 else ""
    )


def _observables(summary: Summary) -> str:
    if "observed" not in summary:
        return ""
    means = map(number, summary["observed"])
    return columns([("observable", "mean"), *zip(summary["observables"], means, strict=True)])


def _pairs(summary: Summary) -> list[tuple[int, int]]:
    """Each (resident, invader) that has a chance of fixation, at any value of `follow`."""
    if "fixation" not in summary:
        return []
    missing = np.isnan(np.array(summary["fixation"], dtype=float))
    given = ~missing.reshape(-1, *missing.shape[-2:]).all(axis=0)
    return [(i, j) for i, j in np.argwhere(given).tolist()]


def _invasion(summary: Summary, resident: int, invader: int) -> str:
    return f"{summary['strategies'][invader]} in {summary['residents'][resident]}"


def _invasions(summary: Summary) -> str:
    if not (pairs := _pairs(summary)):
        return ""
    every = len(pairs) <= _ALL_PAIRS
    players = summary.get("players", [summary["N"]] * len(summary["strategies"]))
    if not every:
        merit = np.array(summary["log10_fixation"], dtype=float) + np.log10(players)
        strongest: dict[int, int] = {}
        for i, j in sorted(pairs, key=lambda pair: -np.nan_to_num(merit[pair], nan=-math.inf)):
            strongest.setdefault(i, j)
        pairs = sorted(strongest.items())
    neutral = ", ".join(dict.fromkeys(number(1 / size, 4) for size in players))
    invader = "invader" if every else "strongest invader"
    rows = [["resident", invader, f"fixation (neutral: {neutral})", "mean time"]]
    for i, j in pairs:
        cells = [_wide(summary, name, i, j) for name in ("fixation", "fixation_time")]
        rows.append([summary["residents"][i], summary["strategies"][j], *cells])
    return columns(rows)


def _followed(summary: Summary) -> list[str]:
    names, values = summary["strategies"], summary["values"]
    count = min(len(values), _ROWS)
    shown = [round(k * (len(values) - 1) / max(count - 1, 1)) for k in range(count)]
    parts, omitted = [], {"values": (count, len(values))}

    def block(
        title: str,
        kind: str,
        headings: Sequence[str],
        size: ArrayLike,
        cell: Callable[[int, int], str],
    ) -> None:
        """A table with the columns whose `size` (value, column) gets largest."""
        height = np.nan_to_num(np.array(size, dtype=float)).max(axis=0)
        room = min(max(_WIDTH // (max(map(len, headings)) + 2), 2), _COLUMNS)
        kept = sorted(np.argsort(-height, kind="stable")[:room].tolist())
        rows = [[number(values[k]), *(cell(k, i) for i in kept)] for k in shown]
        top = [summary["follow"], *(headings[i] for i in kept)]
        parts.append(f"  {title}\n" + columns([top, *rows], 4))
        omitted[kind] = len(kept), len(headings)

    def ratio(k: int, i: int) -> str:
        exact, theory = summary["variance"][k][i], summary["theory_variance"][k][i]
        return number(exact / theory if theory else None, 4)

    shares = summary.get("abundance", summary.get("rare_mutation", ()))
    by_strategy = partial(block, kind="strategies", headings=names, size=shares)
    if "abundance" in summary:
        by_strategy("abundance", cell=lambda k, i: number(summary["abundance"][k][i]))
    if means := summary.get("observed"):
        block(
            "observables",
            "observables",
            summary["observables"],
            means,
            lambda k, i: number(means[k][i]),
        )
    if "theory_variance" in summary:
        by_strategy("variance over that of the linear theory", cell=ratio)
    if "rare_mutation" in summary:
        by_strategy("rare-mutation limit", cell=partial(_wide, summary, "rare_mutation"))
    if pairs := _pairs(summary):
        chances = np.array(summary["fixation"], dtype=float)
        block(
            "fixation of one invader",
            "invasions",
            [_invasion(summary, *pair) for pair in pairs],
            chances[:, *np.transpose(pairs)],
            lambda k, i: _wide(summary, "fixation", k, *pairs[i]),
        )
    if cut := [
        f"{part} of {whole} {kind}" for kind, (part, whole) in omitted.items() if part < whole
    ]:
        parts += [f"  Shown: {', '.join(cut)}."] if parts else []
    return parts
