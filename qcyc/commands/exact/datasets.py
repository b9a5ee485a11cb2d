"""The datasets of `exact`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.facts import add_notes
from qcyc.commands.common.findings import Findings
from qcyc.commands.common.importance import most_important
from qcyc.commands.exact.report import ALL_PAIRS
from qcyc.commands.plan import Plan
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.model.bare_process import MOST_WITH_FORMULAS
from qcyc.results.table import Table

_PAIR, _EACH = ("resident", "invader"), ("strategy",)
_SPECTRUM = "two-sided power of ξ = √N (share - mean)"


class Dataset(NamedTuple):
    dims: tuple[str, ...]
    meaning: str
    padding: float = np.nan  # under `follow`, after the last state of a smaller population


DATASETS = {
    "fixation": Dataset(_PAIR, "chance that one invader replaces the residents, without mutation"),
    "fixation_time": Dataset(_PAIR, "mean time of the invasions that succeed"),
    "rare_mutation": Dataset(_EACH, "share of time in each pure population as mutation vanishes"),
    "rare_mutation_profile": Dataset(("resident",), "share of time in each profile in that limit"),
    "gradient": Dataset(("state", "strategy"), "gradient of selection, Σ_k T(k → i) - T(i → k)"),
    "environment": Dataset(("state", "variable"), "value of each variable in each state"),
    "environment_mean": Dataset(("variable",), "stationary mean of each variable"),
    "probability": Dataset(("state",), "share of time in each state", 0.0),
    "abundance": Dataset(_EACH, "stationary mean of the share or density"),
    "variance": Dataset(_EACH, "stationary variance of ξ"),
    "observed": Dataset(("observable",), "stationary mean of each observable"),
    "observed_rare_mutation": Dataset(("observable",), "its mean as mutation vanishes"),
    "observed_quasi_stationary": Dataset(
        ("observable",), "its mean under the quasi-stationary law"
    ),
    "observed_variance": Dataset(("observable",), "stationary variance of √N times it"),
    "theory_observed_variance": Dataset(("observable",), "that variance in the linear theory"),
    "observed_value": Dataset(("state", "observable"), "each observable in each state"),
    "observed_spectrum": Dataset(("omega", "observable"), "exact two-sided power of √N times it"),
    "observed_theory": Dataset(("omega", "observable"), "that power in the linear theory"),
    "quasi_stationary": Dataset(("state",), "law of the runs that are not yet absorbed", 0.0),
    "quasi_stationary_abundance": Dataset(_EACH, "mean share or density under that law"),
    "extinction_rate": Dataset((), "rate at which runs in the quasi-stationary law are absorbed"),
    "stable_point": Dataset(("point", "strategy"), "each stable fixed point of the flow"),
    "spectrum": Dataset(("omega", "strategy"), f"exact {_SPECTRUM}"),
    "peak_frequency": Dataset(_EACH, "angular frequency at which the exact spectrum peaks"),
    "peak_height": Dataset(_EACH, "height of that peak"),
    "fixed_point": Dataset(_EACH, "state about which the linear theory expands"),
    "theory": Dataset(("omega", "strategy"), f"{_SPECTRUM} in the linear theory"),
    "theory_variance": Dataset(_EACH, "variance of ξ in the linear theory"),
    "theory_peak_frequency": Dataset(_EACH, "angular frequency at which the linear theory peaks"),
    "theory_peak_height": Dataset(_EACH, "height of that peak"),
}
DATASETS |= {
    f"log10_{name}": Dataset(dataset.dims, f"log10 of the {dataset.meaning}", -np.inf)
    for name, dataset in DATASETS.items()
    if name.startswith(("fixation", "rare_mutation", "probability", "extinction_rate"))
}


def record(plan: Plan, case: Case, found: Findings) -> None:
    """Put all that was found into the plan's table. With no dataset, the case is refused."""
    table = plan.table
    _store(table, found.arrays)
    # What is left out, but was not asked for by name, gets a remark and not a warning.
    table.warnings += found.warnings + (found.notes if case.names_parts else [])
    notes = [] if case.names_parts else found.notes
    add_notes(table, *notes)
    if not DATASETS.keys() & table.variables.keys():
        plan.refusal = InputError("nothing can be given: " + "; ".join(table.warnings + notes))


def _store(table: Table, found: Arrays) -> None:
    """Put the datasets that were found into the table, and the small ones into its summary."""
    species = slice(len(table.summary["strategies"]))  # the columns of the environment follow
    if "n" in found:
        table.add(
            "n", ("state", "strategy"), found["n"][:, species], long_name="counts in each state"
        )
        table.shared |= {"n", "environment"} & found.keys()
        table.summary["states"] = len(found["n"])
    if "omega" in found:
        table.add("omega", "omega", found["omega"], long_name="angular frequency")
    if "truncation_error" in found:
        meaning = "bound on the error from cutting off the counts, if no well lies beyond them"
        table.add("truncation_error", (), found["truncation_error"], long_name=meaning)
        table.summary["truncation_error"] = float(found["truncation_error"])
    if "band" in found:
        table.attrs["band"] = found["band"].tolist()
    for name, (dims, meaning, _) in DATASETS.items():
        if (data := found.get(name)) is not None:
            data = data[..., species] if dims[-1:] == _EACH else data
            table.add(name, dims, data, long_name=meaning)
            is_large = dims == _PAIR and data.shape[1] > MOST_WITH_FORMULAS
            if not (is_large or {"state", "omega"} & set(dims)):
                table.summary[name] = _plain(data)
    if "fixation" in found:
        table.summary["invasions"] = _notable_invasions(found, table.summary["population_sizes"])


def _plain(data: Array) -> Any:
    return np.where(np.isinf(data), np.nan, data).tolist()


def _notable_invasions(found: Arrays, players: Sequence[int]) -> list[dict[str, Any]]:
    """Every invasion if they are few, or else the strongest in each of the commonest residents."""
    merit = found["log10_fixation"] + np.log10(players)  # against that of a neutral invader
    pairs = np.argwhere(~np.isnan(merit))
    if len(pairs) > ALL_PAIRS:
        residents = np.unique(pairs[:, 0])
        weights = found.get("log10_rare_mutation_profile", found.get("log10_rare_mutation"))
        if weights is not None:
            residents = residents[most_important(weights[residents])]
        strongest = np.where(np.isnan(merit), -np.inf, merit.clip(-1e300))[residents].argmax(axis=1)
        pairs = np.column_stack([residents, strongest])
    names = [prefix + name for name in ("fixation", "fixation_time") for prefix in ("", "log10_")]
    return [
        {"resident": i, "invader": j} | {name: _plain(found[name][i, j]) for name in names}
        for i, j in pairs.tolist()
    ]
