"""The findings of `qcyc simulate`."""

from __future__ import annotations

from collections.abc import Mapping

from qcyc.commands.common.importance import important_names, shown_note
from qcyc.commands.common.run_report import heading, method, times
from qcyc.model.state_space import OF_GAMES, OF_REACTIONS, Words
from qcyc.text import Summary, columns, number, with_error


def describe(cases: Mapping[str, Summary]) -> str:
    return "\n\n".join(_case(name, case) for name, case in cases.items())


def sweep_columns(case: Summary) -> dict[str, str]:
    """The cells of one point of a sweep, by heading."""
    if "path" in case:
        ends = case.get("observed_end", {}) | case["end"]
        return {f"final {name}": number(value) for name, value in ends.items()}
    cells = {name: _cell(case, "observed", name) for name in case.get("observed", ())}
    cells |= {f"mean {name}": _cell(case, "mean", name) for name in case["mean"]}
    for name in case.get("environment_mean", ()):
        cells[f"mean {name}"] = _cell(case, "environment_mean", name)
    if any(case["fixed"].values()):
        cells |= {
            f"{name} fixed": _cell(case, "fixation_probability", name) for name in case["mean"]
        }
    return cells | {"averages": case["averages"]}


def _cell(case: Summary, key: str, name: str) -> str:
    return with_error(case[key][name], case[f"{key}_error"][name])


def _path_alone(name: str, case: Summary) -> str:
    rows = [[_words(case).strategy, "start", "end"]]
    rows += [[key, number(x), number(case["end"][key])] for key, x in case["start"].items()]
    for key, x in case.get("observed_start", {}).items():
        rows.append([key, number(x), number(case["observed_end"][key])])
    return f"{heading(name, case)}: the deterministic path; {times(case['path'])}\n{columns(rows)}"


def _words(case: Summary) -> Words:
    return OF_REACTIONS if case["rule"] == "reactions" else OF_GAMES


def _kind_of_averages(case: Summary) -> str:
    if case["averages"] == "none":
        return "none for the long run; the warning says why"
    if case["averages"] == "recorded window":
        since = case["averaged_from"]
        span = f"from the time {number(since)}" if since else "over the recorded window"
        return f"plain, {span}, since {case['averages_note']}"
    return f"long-run, from the time {number(case['averaged_from'])}, {case['averages_note']}"


def _case(name: str, case: Summary) -> str:
    if "path" in case:
        return _path_alone(name, case)
    absorbed, count = case["absorbed"], case["simulation"]["runs"]
    shown = {"mean": f"mean {_words(case).share}"}
    if case["averages"] != "recorded window" or not any(case["fixed"].values()):
        shown["variance"] = "variance of ξ"
    else:
        shown["fixed"] = "fixed in runs"
        if count > 1:
            shown["fixation_probability"] = "chance"
        if absorbed == count:
            shown["mean_fixation_time"] = "mean time"
    rows = [[_words(case).strategy, "start", *shown.values()]]
    for strategy in important_names(case["mean"]):
        cells = [
            str(case[k][strategy]) if k == "fixed" else _cell(case, k, strategy) for k in shown
        ]
        rows.append([strategy, str(case["start"][strategy]), *cells])
    lines = [f"{heading(name, case)}: {method(case)}", columns(rows)]
    lines += shown_note(len(rows) - 1, len(case["start"]))
    if "environment_mean" in case:
        means = [[key, _cell(case, "environment_mean", key)] for key in case["environment_mean"]]
        lines.append(columns([["variable", "mean"], *means]))
    if "observed" in case:
        keys = ("observed", "observed_variance")
        observed = [[label, *(_cell(case, k, label) for k in keys)] for label in case["observed"]]
        lines.append(columns([["observable", "mean", "variance of ξ"], *observed]))
    if "demes" in case:
        lines.append("  all are of the demes together, with ξ = √(N demes) times the deviation")
    if case.get("depends_on_time") and "variance" in shown:
        lines.append(
            "  ξ is the deviation from the mean over all times, so it includes the forcing"
        )
    if absorbed:
        lines.append(f"  {absorbed} of {count} runs were absorbed")
    lines.append(f"  averages: {_kind_of_averages(case)}")
    if case["averages"] != "none":
        lines.append(f"  standard errors: {case['errors']}")
    return "\n".join(lines)
