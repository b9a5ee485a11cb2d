"""The datasets of `escape`, by either method, and the summary that repeats the small ones."""

from __future__ import annotations

from qcyc.arrays import Arrays
from qcyc.commands.common.facts import by_name
from qcyc.commands.escape.problem import PassageProblem
from qcyc.results.table import Table

_SINGLE, _EACH = (), ("outcome",)

# Dimensions and meaning.
_QUANTITIES = {
    "mean_time": (_SINGLE, "mean time until a condition is true"),
    "time_deviation": (_SINGLE, "standard deviation of that time"),
    "mean_time_bound": (
        _SINGLE,
        "lower bound on mean_time: unfinished runs count as far as they got",
    ),
    "probability": (_EACH, "chance of the outcome; a lower bound if runs are unfinished"),
    "conditional_time": (_EACH, "mean time of the runs with that outcome"),
    "time": (("time",), "time since the start"),
    "survival": (("time",), "chance that no condition has been true yet"),
    "n": (("state", "strategy"), "counts in each state"),
    "environment": (("state", "variable"), "value of each variable in each state"),
    "state_probability": (("state", "outcome"), "chance of the outcome, from that state"),
    "exit_probability": (("state",), "chance that the run ends in that state, with an outcome"),
    "truncation_error": (
        _SINGLE,
        "bound on the relative error from cutting off the counts, if no well lies beyond them",
    ),
    "state_log10_mean_time": (("state",), "log10 of the mean time, from that state"),
}
DATASETS = (
    _QUANTITIES
    | {f"log10_{name}": (dims, f"log10 of {name}") for name, (dims, _) in _QUANTITIES.items()}
    | {
        f"{name}_error": (dims, f"standard error of {name}")
        for name, (dims, _) in _QUANTITIES.items()
    }
)


def add_datasets(table: Table, problem: PassageProblem, found: Arrays) -> None:
    if "environment" in found:
        table.add("variable", "variable", list(problem.kinetics.space.variables.switching))
    for name, data in found.items():
        dims, meaning = DATASETS[name]
        if name == "n" and "demes" in table.attrs:
            dims = ("state", "deme", "strategy")
            data = data.reshape(len(data), table.attrs["demes"], -1)
        table.add(name, dims, data, long_name=meaning)
        if dims == _SINGLE:
            table.summary[name] = float(data)
        elif dims == _EACH:
            table.summary[name] = by_name(problem.outcomes, data)
    # JSON has no infinity, so the summary says it in a key of its own.
    table.summary["may_never_end"] = bool(found["log10_mean_time"] == float("inf"))
