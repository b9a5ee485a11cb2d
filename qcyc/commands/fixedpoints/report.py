"""The findings of `qcyc fixedpoints`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import itemgetter

from qcyc.text import Summary, columns, eigenvalues, number, printable

_MOST_ROWS = 40


def describe(cases: Mapping[str, Summary]) -> str:
    parts = []
    for name, case in cases.items():
        blocks = _followed(case) if "follow" in case else _single(case)
        blocks += [f"  note: {note}" for note in case.get("notes", [])]
        parts.append(f"{printable(name)}: " + "\n".join(filter(None, blocks)))
    return "\n\n".join(parts)


def _count(entries: Sequence[object], noun: str, plural: str = "s") -> str:
    return f"{len(entries)} {noun}{plural * (len(entries) != 1)}"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    more = f"\n  and {len(rows) - _MOST_ROWS} more in the result" if len(rows) > _MOST_ROWS else ""
    return columns([header, *rows[:_MOST_ROWS]]) + more if rows else ""


def _strategies(case: Summary) -> list[str]:
    states = [*case["points"], *case.get("bifurcations", [])]
    return list(states[0]["x"] if states else case["cycles"][0]["min"] if case["cycles"] else [])


def _ranges(orbit: Summary) -> list[str]:
    spans = zip(orbit["min"].values(), orbit["max"].values(), strict=True)
    return [f"{number(low, 4)} to {number(high, 4)}" for low, high in spans]


def _cycle(cycle: Summary) -> list[str]:
    return [
        "stable" if cycle["stable"] else "unstable",
        number(cycle["period"], 8),
        *_ranges(cycle),
    ]


def _orbit(orbit: Summary) -> list[str]:
    return [orbit["kind"], number(orbit["period"]), number(orbit["exponent"], 3), *_ranges(orbit)]


def _stretches_of_orbits(case: Summary) -> list[list[str]]:
    """Neighbouring values at which the orbits do the same stand in one row."""
    by_value = groupby(sorted(case.get("orbits", []), key=itemgetter("value")), itemgetter("value"))
    endings = {value: " or ".join(sorted(set(map(_ending, own)))) for value, own in by_value}
    rows = []
    for ending, same in groupby(sorted({p["value"] for p in case["points"]}), endings.get):
        values = list(same)
        rows += [[ending, number(values[0]), number(values[-1])]] if ending else []
    return rows


def _ending(orbit: Summary) -> str:
    return (
        f"period {orbit['period']:g}" if orbit["kind"] == "periodic_orbit" else str(orbit["kind"])
    )


def _verdict(point: Summary, label: str) -> str:
    if point.get(f"{label}_in_part"):
        return "in part"
    return {True: "yes", False: "no", None: "?"}[point.get(label)]


def _point(point: Summary, labels: Sequence[str]) -> list[str]:
    stability = " or ".join(point.get("stability_along", [point.get("stability", "")]))
    name = "multiplier" if "multiplier_real" in point else "eigenvalue"
    real, imag = point[f"{name}_real"], point[f"{name}_imag"]
    return [
        point["kind"] + " (reference)" * point["mixed"] + " (continuum)" * point["continuum"],
        *map(number, point["x"].values()),
        stability,
        *(_verdict(point, label) for label in labels),
        "none" if None in real else eigenvalues(real, imag),
    ]


def _cycle_count(case: Summary) -> str:
    sought = case.get("cycles_sought", True)
    if "orbits" in case:
        found = _count(case["orbits"], "other orbit") if sought else "no search for other orbits"
        return f"{found}, in discrete generations"
    return _count(case["cycles"], "limit cycle") if sought else "no search for limit cycles"


def _importance(point: Summary) -> tuple[bool, ...]:
    """A long table is cut short, so the reference point, stable points and equilibria lead."""
    nash = bool(point.get("nash") or point.get("nash_in_part"))
    return point["mixed"], point["kind"].startswith("stable"), nash


def _forced(case: Summary) -> list[str]:
    orbits, names = case["cycles"], _strategies(case)
    rows = [
        [*_cycle(orbit), eigenvalues(orbit["multiplier_real"], orbit["multiplier_imag"])]
        for orbit in orbits
    ]
    starts = [
        [row[0], *map(number, orbit["start"].values())]
        for row, orbit in zip(rows, orbits, strict=True)
    ]
    return [
        _count(orbits, "periodic orbit"),
        _table(["orbit", "period", *names, "multipliers"], rows),
        _table(["at t = 0", *names], starts),
    ]


def _single(case: Summary) -> list[str]:
    if case.get("forced"):
        return _forced(case)
    points, names = case["points"], _strategies(case)
    labels = [label for label in ("nash", "ess") if any(label in point for point in points)]
    loops = [[points[k] for k in loop["points"]] for loop in case.get("heteroclinic_cycles", [])]
    found = [
        _count(points, "fixed point"),
        _cycle_count(case),
        _count(loops, "attracting heteroclinic cycle") * bool(loops),
        "and the flow can leave for infinity" * ("unbounded_from" in case),
    ]
    ordered = sorted(points, key=_importance, reverse=True)
    return [
        ", ".join(filter(None, found)),
        _table(
            [
                "kind",
                *names,
                "stability",
                *labels,
                "multipliers" if "orbits" in case else "eigenvalues",
            ],
            [_point(point, labels) for point in ordered],
        ),
        _in_demes(case, ordered),
        _table(["cycle", "period", *names], [_cycle(cycle) for cycle in case["cycles"]]),
        _table(["orbit", "period", "exponent", *names], list(map(_orbit, case.get("orbits", [])))),
        *(f"  heteroclinic cycle: {_tour(loop, case.get('variables', []))}" for loop in loops),
    ]


def _in_demes(case: Summary, points: Sequence[Summary]) -> str:
    """The points that are stable in one deme, and whether they are so to every wave."""
    if "demes" not in case:
        return ""
    rows = [
        [
            *map(number, point["x"].values()),
            "yes" if point["stable_to_waves"] else "NO",
            point["pattern"],
            *(number(point[f"pattern_{key}"]) for key in ("laplacian", "growth_rate")),
        ]
        for point in points
        if point["stability"] == "stable"
    ]
    header = [*_strategies(case), "stable to every wave", "pattern", "leading κ > 0", "growth rate"]
    heading = f"  Above is one deme. With the same state in all {case['demes']:,}:\n"
    return heading + _table(header, rows) if rows else ""


def _tour(saddles: Sequence[Summary], variables: Sequence[str]) -> str:
    """Once round saddles on the border, each named by who is present and by its environment."""
    names = []
    for x in (point["x"] for point in (*saddles, saddles[0])):
        present = " + ".join(name for name in x if x[name] > 0 and name not in variables)
        values = ", ".join(f"{name} = {number(x[name])}" for name in variables)
        names.append(f"{present or 'none'} ({values})" if variables else present)
    return printable(" → ".join(names))


def _followed(case: Summary) -> list[str]:
    name, names, found = case["follow"], _strategies(case), case["bifurcations"]
    bifurcations = [
        [
            b["kind"],
            number(b["value"], 7),
            *map(number, b["x"].values()),
            number(b["frequency"]) * (b["kind"] in ("hopf", "neimark_sacker", "flip", "turing")),
            *([number(b["laplacian"])] if "laplacian" in b else []),
        ]
        for b in found
    ]
    facts = [*names, "ω", *["κ"] * ("demes" in case)]
    bifurcations += [
        [e["kind"], number(e["value"], 5), *[""] * len(facts)] for e in case["cycle_ends"]
    ]
    kinds: dict[int, list[str]] = {}
    for point in sorted(case["points"], key=lambda point: point["value"]):
        pattern = f" ({point['pattern']})" if point.get("pattern", "none") != "none" else ""
        kinds.setdefault(point["branch"], []).append(point["kind"] + pattern)
    branches = [
        [
            str(k),
            number(b["from"]),
            number(b["to"]),
            ", ".join(kind for kind, _ in groupby(kinds.get(k, []))),
        ]
        for k, b in enumerate(case["branches"])
    ]
    expansions = [
        [str(k), *map(_linear, b["expansion_origin"].values(), b["expansion_slope"].values())]
        for k, b in enumerate(case["branches"])
        if None not in b.get("expansion_origin", {"": None}).values()
    ]
    cycles = []
    for _, group in groupby(
        sorted(case["cycles"], key=lambda c: c["branch"]), lambda c: c["branch"]
    ):
        along = list(group)
        shown = along if len(along) <= 5 else [along[k * (len(along) - 1) // 4] for k in range(5)]
        cycles += [[number(cycle["value"]), *_cycle(cycle)] for cycle in shown]
    left_out = len(case["cycles"]) - len(cycles)
    if case.get("forced"):
        traced = _count(sorted({cycle["branch"] for cycle in case["cycles"]}), "branch", "es")
        counts = f"{traced} of periodic orbits, {_count(found, 'bifurcation')}"
    else:
        counts = f"{_count(branches, 'branch', 'es')}, {_count(found, 'bifurcation')}"
    return [
        f"along {printable(name)}, {counts}"
        + f", {_cycle_count(case)}" * (not case.get("cycles_sought", True)),
        _table(["bifurcation", name, *facts], bifurcations),
        _table(["branch", "from", "to", "kinds at your values"], branches),
        _table(["orbits at your values", "from", "to"], _stretches_of_orbits(case)),
        _table(["small u", *names], expansions),
        _table([name, "cycle", "period", *names], cycles),
        f"  and {left_out} more cycles in the result" * (left_out > 0),
    ]


def _linear(origin: float, slope: float) -> str:
    """The expansion origin + slope u, without a term that is 0."""
    if not slope or not origin:
        return f"{number(slope)} u" if slope else number(origin)
    return f"{number(origin)} {'-' if slope < 0 else '+'} {number(abs(slope))} u"
