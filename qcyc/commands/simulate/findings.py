"""The datasets and summary of `simulate`: averages and fixation, each with its standard error."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common import runs
from qcyc.commands.common.facts import add_facts, by_name
from qcyc.commands.simulate.averaging import Averaging, Kind
from qcyc.commands.simulate.ensemble import MOST_PATH_VALUES, Ensemble, Totals
from qcyc.commands.simulate.estimates import Averages, averages_of
from qcyc.commands.simulate.observed import add_observed_path
from qcyc.config import Case
from qcyc.results.table import Table
from qcyc.simulation.statistics.moments import Moments, chance_error
from qcyc.simulation.statistics.spread import Spread

_REMEDIES = (
    "`qcyc exact` gives them for a small population, `near` asks for those of one attractor, and "
    "`simulation.burn_in` (0 will do) for plain averages over the recorded window"
)


def add_findings(
    table: Table,
    case: Case,
    averaging: Averaging,
    ensemble: Ensemble,
    totals: Totals,
    path_sums: Array | None,
) -> None:
    """Add all that the runs gave. `path_sums` are the deterministic path's, as in Batches."""
    runs.record_totals(table, float(totals.events), int(totals.halved))
    averages = averages_of(case, averaging, ensemble, totals, path_sums)
    source = averages.source + "; they leave out the leap's bias" * (ensemble.spec.step is not None)
    add_facts(table, averages=str(averages.kind), averaged_from=averages.since, errors=source)
    table.summary["averages_note"] = averages.note
    if case.variables.has_time:
        table.summary["depends_on_time"] = True
    if averages.shortfall:
        table.warnings.append(f"{averages.shortfall}; {_REMEDIES}")
    _add_averages(table, case, averages)
    _add_fixation(table, case, ensemble.runs, totals)
    _add_path(table, case, ensemble, totals)


def _add(
    table: Table, name: str, dim: str, labels: Sequence[str], value: Array, error: Array, text: str
) -> None:
    table.add(name, dim, value, long_name=text)
    table.add(f"{name}_error", dim, error, long_name=f"standard error of {name}")
    table.summary |= {name: by_name(labels, value), f"{name}_error": by_name(labels, error)}


def _add_averages(table: Table, case: Case, averages: Averages) -> None:
    assert case.N is not None
    M, each = len(case.strategies), ("strategy", case.strategies)
    (means, variances), (mean_errors, variance_errors) = averages.values, averages.errors
    share, over = case.model().space.words.share, "over runs and samples from `averaged_from`"
    _add(table, "mean", *each, means[:M], mean_errors[:M], f"{share}, averaged {over}")
    size, root = (case.N * case.graph.demes, "√(N demes)") if case.graph else (case.N, "√N")
    meaning = f"variance of ξ = {root} ({share} - mean), {over}"
    _add(table, "variance", *each, size * variances[:M], size * variance_errors[:M], meaning)
    if variables := list(case.variables.switching + case.variables.continuous):
        own, each_variable = slice(M, M + len(variables)), ("variable", variables)
        table.add("variable", *each_variable)
        _add(table, "environment_mean", *each_variable, means[own], mean_errors[own], over)
    M += len(case.variables.names)
    if not case.observe:
        return
    names = list(case.observe)
    table.add("observable", "observable", names)
    _add(table, "observed", "observable", names, means[M:], mean_errors[M:], f"averaged {over}")
    variance, error = size * variances[M:], size * variance_errors[M:]
    meaning = f"variance of ξ = {root} (observable - mean), {over}"
    _add(table, "observed_variance", "observable", names, variance, error, meaning)
    table.warnings += [
        f"`observe.{name}` is undefined or infinite in some samples, so it has no mean; "
        "give it a value there, as in `A/B if B > 0 else 0`"
        for name, undefined in zip(names, averages.undefined[M:], strict=True)
        if undefined
    ]


def _add_path(table: Table, case: Case, ensemble: Ensemble, totals: Totals) -> None:
    has_path = ensemble.has_path or ensemble.has_observed_path
    if "time" not in table.variables and (has_path or ensemble.kept):
        times = np.arange(ensemble.spec.samples) * ensemble.spec.dt
        table.add("time", "time", times, long_name="time since the end of any burn-in")
    if ensemble.has_observed_path:
        add_observed_path(table, Spread(*totals.observed_path), ensemble.runs)
    if not ensemble.has_path:
        if ensemble.runs > max(ensemble.kept, 1):
            table.warnings.append(
                f"`path_mean` and `path_deviation` are left out, as each would hold over "
                f"{MOST_PATH_VALUES:,} numbers; a longer `dt` would keep them"
            )
        return
    spread, dims = Spread(*totals.path[..., : len(case.strategies)]), ("time", "strategy")
    share = case.model().space.words.share
    table.add("path_mean", dims, spread.mean, long_name=f"{share}, averaged over all runs")
    meaning = f"standard deviation of the {share} over all runs"
    table.add("path_deviation", dims, spread.deviation(ensemble.runs), long_name=meaning)


def _add_fixation(table: Table, case: Case, count: int, totals: Totals) -> None:
    times, absorbed = Moments(*totals.fixation), int(totals.absorbed)
    wins, each = times.runs.astype(int), ("strategy", case.strategies)
    table.summary |= {"absorbed": absorbed, "fixed": by_name(case.strategies, wins)}
    meaning = "share of the runs in which it had fixed by the end"
    _add(table, "fixation_probability", *each, wins / count, chance_error(wins, count), meaning)
    time, error = np.where(absorbed == count, [times.estimate, times.mean_error], np.nan)
    meaning = "from the start, of the runs in which it fixed; NaN unless every run was absorbed"
    _add(table, "mean_fixation_time", *each, time, error, meaning)
    if 0 < absorbed < count and table.attrs["averages"] == Kind.WINDOW:
        # The summary still gives the mean of those that were absorbed, under this warning.
        table.summary["mean_fixation_time"] = by_name(case.strategies, times.estimate)
        table.warnings.append(
            f"{count - absorbed} of {count} runs were not yet absorbed, so the counts and mean "
            "times of fixation leave out the slowest; lengthen `duration`, or use `qcyc escape`"
        )
