"""Which runs, samples and species a figure of the counts in each deme shows."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qcyc.errors import InputError
from qcyc.plots.at_values import nearest
from qcyc.plots.simplex import telling

if TYPE_CHECKING:
    from xarray import Dataset

    from qcyc.plots.selection import Selection

_STRATEGIES = 4  # unless `--strategy` names more


def strategies(selection: Selection, data: Dataset) -> list[str]:
    """Those that were asked for, or the first few. Of two shares, one tells the other."""
    if selection.options.strategies:
        return selection.strategies(data)
    return telling(selection, data)[:_STRATEGIES]


def chosen_runs(selection: Selection, data: Dataset) -> list[int]:
    """The first stored run, or those that `--at run=` names."""
    stored = [str(run) for run in range(data.sizes["run"])]
    for asked in (runs := [str(run).removesuffix(".0") for run in selection.picks.get("run", [0])]):
        if asked not in stored:
            raise InputError(f"run is never {asked}; use 0 to {stored[-1]}", "--at")
    return [int(run) for run in runs]


def run_name(data: Dataset, run: int) -> str:
    """For a title; empty if it is the only run."""
    return f"run\N{NO-BREAK SPACE}{run}" if data.attrs["runs"] > 1 else ""


def chosen_samples(selection: Selection, data: Dataset) -> list[int]:
    """The last sample, or those at the times that `--at time=` names."""
    times = selection.picks.get("time", [data["time"].values[-1]])
    return [nearest(data["time"], time) for time in times]
