"""What every command's result holds: its kind of space, its populations, and the rule's Δ."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from qcyc.commands.registry import Command
from qcyc.config import Case
from qcyc.config.building.axes import corners
from qcyc.errors import InputError
from qcyc.model.state_space import StateSpace
from qcyc.results.table import Table


def add_common_facts(table: Table, command: Command, case: Case) -> None:
    """Add them to the table that the command has prepared for the case."""
    space = _space(case)
    # Continuous variables stand on the strategy axis only in some commands.
    axis = (
        len(table.variables["strategy"].data)
        if "strategy" in table.variables
        else space.counted_species
    )
    _add_space(table, space, axis)
    if variables := case.columns[space.counted_species : axis]:
        table.attrs["variables"] = table.summary["variables"] = list(variables)
    if case.is_synchronous:
        table.attrs["update"] = table.summary["update"] = "synchronous"
    delta = _delta(command, case)
    if delta is not None:
        table.attrs["delta_f_max"] = table.summary["delta_f_max"] = delta
    if case.populations:
        population, names = space.population[:axis], (*case.populations, "environment")
        table.add("population", "strategy", [names[p] for p in population])
        table.labels.add("population")
        if isinstance(delta, tuple):
            meaning = "the rule's constant in the strategy's population"
            table.add(
                "delta_f_max", "strategy", np.take([*delta, np.nan], population), long_name=meaning
            )


def _space(case: Case) -> StateSpace:
    """With `follow` or `grid` the model may be sound only at some values. All share one space."""
    for corner in corners([*filter(None, [case.follow]), *(case.grid or ())]):
        with suppress(InputError):
            return case.model({} if case.point else corner).space
    return case.model().space


def _add_space(table: Table, space: StateSpace, axis: int) -> None:
    table.attrs["state_space"] = "densities" if space.has_densities else "simplices"
    if space.conserved:
        meaning = "the weight of each count in a sum that no event changes"
        table.add(
            "conserved_weights",
            ("conserved_total", "strategy"),
            space.weights[:, :axis],
            long_name=meaning,
        )
        table.shared.add("conserved_weights")


def _delta(command: Command, case: Case) -> float | tuple[float, ...] | None:
    """Δ among N players if the command simulates or solves them, and otherwise for N → ∞.

    Several populations have one each. None if the rule has no Δ, or if it differs between the
    ends of `follow` or `grid`.
    """
    has_runs = case.simulation is not None and bool(case.simulation.runs)
    if command.uses_N == "for runs":
        has_runs = case.simulation is None or case.simulation.runs != 0
    finite = command.uses_N == "always" or (command.uses_N != "never" and has_runs)
    axes = [case.follow] if case.follow and "follow" in command.sections and not case.point else []
    axes += case.grid if case.grid and "grid" in command.sections else []
    deltas = set()
    for changes in corners(axes):
        N = int(changes.get("N") or case.N or 0) if finite else None
        try:
            deltas.add(case.model(changes).delta(N or None))
        except InputError:  # the command says what is wrong there
            return None
    return deltas.pop() if len(deltas) == 1 else None
