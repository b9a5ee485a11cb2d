"""States in which a run cannot go on: the test that each step makes, and the error that follows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import IntEnum
from functools import reduce

import numpy as np

from qcyc.arrays import Array
from qcyc.errors import JobError
from qcyc.model import JumpProcess, Kinetics
from qcyc.model.arithmetic import Number, less, maximum, minimum, where
from qcyc.model.populations import MOST_PLAYERS
from qcyc.model.shares import variables_in
from qcyc.simulation.lanes.routines import player_amount, row, rows_from
from qcyc.simulation.lanes.table import AMOUNTS, CLOCK, FAULT, ROUND_OFF, TOTAL, counts_in
from qcyc.simulation.lanes.vectors import Rows, inlined
from qcyc.simulation.run_spec import RunSpec

_MOST_NAMED = 12  # species in a message


class Fault(IntEnum):
    """Why a run cannot go on."""

    NONE = 0
    UNSOUND_STATE = 1  # its total rate is NaN or infinite
    BROKEN_BOUND = 2
    NO_STEP = 3
    STALLED = 4
    TOO_FAST = 5


_OF_THE_METHOD = {
    Fault.BROKEN_BOUND: (
        "a rate left its bounds within a batch of events, so the runs would not be exact; write "
        "the rates so that they lose fewer digits to round-off"
    ),
    Fault.NO_STEP: "the leap found no sound step; use `method: gillespie`",
    Fault.STALLED: (
        "the time all but stands still: a variable is caught at a jump in its own rate, or a rate "
        "has no bound nearby; smooth the jump, as with `tanh`"
    ),
    Fault.TOO_FAST: (
        "events follow one another faster than the clock can count at so late a time; lower the "
        "rates or N, or let such rates come earlier"
    ),
}


def checked(
    total: Number, process: JumpProcess, rates: Sequence[Number], amounts: Sequence[Number] = ()
) -> Number:
    """In a recipe: `total`, but NaN where a rate or a count is negative, or a count too large.

    An undefined rate makes the total NaN by itself. What a game rules out is not tested.
    The `amounts` are by default those that the rows hold.
    """
    if process.may_cancel:
        total = where(less(reduce(minimum, rates), -row(ROUND_OFF)), math.nan, total)
    if not process.space.without_variables.is_simplices:
        species = process.space.counted_species
        amounts = amounts[:species] or rows_from(AMOUNTS, species)
        limit = float(MOST_PLAYERS) * player_amount(process)
        total = where(less(reduce(minimum, amounts), 0.0), math.nan, total)
        total = where(less(limit, reduce(maximum, amounts)), math.nan, total)
    return total


@inlined
def has_fault(lane: Rows) -> bool:
    """Whether the run cannot go on. If its total rate is unsound, that becomes its fault."""
    if not lane[TOTAL] < np.inf and not lane[FAULT]:
        lane[FAULT] = float(Fault.UNSOUND_STATE.value)
    return lane[FAULT] != 0


def raise_any(spec: RunSpec, states: Array) -> None:
    """Stop the job if one of the runs `states` (run, row) has a fault. Say what, when and where."""
    for state in states[states[:, FAULT] != Fault.NONE][:1]:
        raise JobError(_explain(spec, state))


def _out_of_range(kinetics: Kinetics, columns: Array) -> str:
    """Which continuous variable has left its range in the state (M,), in words; or nothing."""
    for i, name in enumerate(kinetics.space.variables.continuous, kinetics.space.counted):
        low, high, key = kinetics.floors[i], kinetics.ceilings[i], f"environment.{name}"
        if not np.isfinite(columns[i]):
            return f"{name} became infinite or undefined; change `{key}.rate`"
        if not low <= columns[i] <= high:
            return (
                f"{name} left its range [{low:g}, {high:g}], and was {columns[i]:.9g}; widen "
                f"`{key}.range`, or make its rate vanish at that end"
            )
    return ""


def _environment(kinetics: Kinetics, columns: Array) -> str:
    """The variables but t in the state (M,), as the end of a phrase."""
    values = variables_in(kinetics, columns).items()
    return "".join(f", and {name} = {value:.6g}" for name, value in values)


def _explain(spec: RunSpec, state: Array) -> str:
    columns, space = counts_in(state, spec.kinetics), spec.kinetics.space
    n, words = columns[: space.counted_species], space.words
    names = [*map(spec.name_of, range(len(n))), *space.variables.names]
    when = f"at the time {state[CLOCK] / spec.N:.6g}"
    if n.max() > MOST_PLAYERS:
        return (
            f"{when} of a run, {names[n.argmax()]} passed the limit of {MOST_PLAYERS:.0e} "
            f"{words.players}: the population explodes. Give it a rate that limits its growth, "
            "or use a shorter duration or a smaller N"
        ).replace("1e+", "1e")
    shown = sorted(np.argsort(-abs(n), kind="stable")[:_MOST_NAMED])
    counts = ", ".join(f"{names[i]} = {n[i]:.0f}" for i in shown)
    place = f"{when} a run came to the counts {counts}{', …' * (len(n) > _MOST_NAMED)}"
    if space.variables.names:
        if outside := _out_of_range(spec.kinetics, columns):
            return f"by the time {state[CLOCK] / spec.N:.6g} of a run, {outside}"
        place += _environment(spec.kinetics, columns)
    if n.min() < 0:
        return f"{place}; a rate must be 0 wherever its event takes more than there is"
    rates = spec.kinetics.propensities(columns)
    for event in np.flatnonzero(~(rates >= -state[ROUND_OFF]))[:1]:
        change = spec.kinetics.process.stoichiometry[event]
        effect = " and ".join(f"{names[species]} by {gain:+d}" for species, gain in change)
        value = "undefined" if np.isnan(rates[event]) else f"negative ({rates[event]:.3g})"
        return f"{place}, where the rate of the event that changes {effect} is {value}"
    remedy = "the rates" if spec.kinetics.space.has_densities else "w or the payoffs"
    cause = _OF_THE_METHOD.get(Fault(int(state[FAULT])), f"a rate overflowed; lower {remedy}")
    return f"{place}, where {cause}"
