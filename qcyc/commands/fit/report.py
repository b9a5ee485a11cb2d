"""What `qcyc fit` prints: each case's estimates and verdicts, and the cases ranked by AIC."""

from __future__ import annotations

import math
from collections.abc import Mapping

from qcyc.text import Summary, columns, number, printable, with_error

_METHODS = {"exact": "the exact likelihood", "linear_noise": "the linear noise filter"}
_REGIMES = {
    "fixed point": "is at a fixed point",
    "quasi-cycle": "is on a quasi-cycle, which noise keeps up",
    "limit cycle": "is on a limit cycle",
    "neutral": "circles a neutral point",
    "unstable": "leaves its fixed point, and no stable cycle was found",
    "driven": "is driven by rates that depend on the time, so it has no fixed point",
    "none": "has no fixed point with a linear theory",
}


def describe(cases: Mapping[str, Summary]) -> str:
    parts = [_case(name, case) for name, case in cases.items()]
    return "\n\n".join(parts + [_ranking(cases)] * (len(cases) > 1))


def _case(name: str, case: Summary) -> str:
    lines = [printable(f"{name}: {_METHODS[case['method']]}, since {case['method_reason']}")]
    rows = [
        [
            parameter,
            with_error(found["estimate"], found["estimate_error"]),
            _interval(found["interval_low"], found["interval_high"]),
            found["doubt"] or "",
        ]
        for parameter, found in case["parameters"].items()
    ]
    if rows:
        lines.append(columns([["parameter", "estimate", "95% interval", ""], *rows]))
    lines.append(f"  log L = {case['log_likelihood']:.4f}, AIC = {case['aic']:.2f}")
    return "\n".join([*lines, f"  {printable(_check(case))}", *_regime(case)])


def _interval(low: float, high: float) -> str:
    """With digits enough to tell its ends apart."""
    size = max(abs(low), abs(high))
    digits = max(3 + math.floor(math.log10(size / (high - low))), 4) if high > low else 4
    return f"{number(low, digits)} to {number(high, digits)}"


def _check(case: Summary) -> str:
    if case["describes_data"] is None:
        return "no residuals could be had, to check the model against the data"
    if case["describes_data"]:
        return f"the residuals show no misfit (p = {case['residual_p']:.2g})"
    return f"the model DOES NOT DESCRIBE the data: {case['misfit']}"


def _regime(case: Summary) -> list[str]:
    lines = [f"  the {'fitted ' * bool(case['parameters'])}process {_REGIMES[case['regime']]}"]
    rate, low, high = (case[f"growth_rate{suffix}"] for suffix in ("", "_low", "_high"))
    if rate is None:
        return lines
    if case["regime"] == "fixed point" and rate == 0:
        return ["  the growth rate is 0, as when a process can come to rest in any of many states"]
    text = f"  growth rate {number(rate, 4)}"
    if low is None or high is None or not low < high:
        return [*lines, text]
    verdict = "which holds 0, so the data do not decide whether the point is stable"
    if case["regime_decided"]:
        verdict = f"so the data decide that the point is {'stable' if high < 0 else 'unstable'}"
    return [*lines, f"{text} (95%: {_interval(low, high)}), {verdict}"]


def _ranking(cases: Mapping[str, Summary]) -> str:
    """Likelihoods compare only if they are chances, or densities, of the same numbers."""
    groups: dict[tuple[object, ...], list[str]] = {}
    for name, case in cases.items():
        is_exact_census = case["method"] == "exact" and case["measurement"] == "census"
        is_chance = case["of_counts"] or is_exact_census
        # A density of shares that come from counts depends on N.
        groups.setdefault((case["data_digest"], case["method"], is_chance), []).append(name)
    parts = []
    for names in (names for names in groups.values() if len(names) > 1):
        names.sort(key=lambda name: cases[name]["aic"])
        gaps = [cases[name]["aic"] - cases[names[0]]["aic"] for name in names]
        total = sum(math.exp(-gap / 2) for gap in gaps)
        rows = [["case", "free", "log L", "AIC", "ΔAIC", "weight", ""]]
        for name, gap in zip(names, gaps, strict=True):
            case, weight = cases[name], math.exp(-gap / 2) / total
            numbers = (
                f"{value:.2f}" for value in (case["log_likelihood"], case["aic"], gap, weight)
            )
            misfit = "does not describe the data" * (case["describes_data"] is False)
            rows.append([name, str(len(case["parameters"])), *numbers, misfit])
        parts.append(f"ranked by AIC, the best first\n{columns(rows)}")
    if len(groups) > 1:
        apart = "; ".join(", ".join(names) for names in groups.values())
        fix = "; give all one `fit.method`" * (len({key[1] for key in groups}) > 1)
        reason = "they differ in their data, their method or the kind of measurement"
        parts.append(printable(f"not ranked against one another ({apart}), since {reason}{fix}"))
    return "\n\n".join(parts)
