"""The kinds of model beyond a plain game or network, and which commands take them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from qcyc.commands.registry import COMMANDS, Command, Kind
from qcyc.config.syntax.spelling import listing
from qcyc.errors import InputError
from qcyc.model.bare_process import MOST_WITH_FORMULAS

if TYPE_CHECKING:
    from qcyc.config import Case


def kinds_of(case: Case) -> Iterator[tuple[Kind, str, str]]:
    """Each kind that the case's model is of, with the key that makes it so, and a way out."""
    for name in (*case.variables.switching, *case.variables.continuous):
        kind = Kind.SWITCHING if name in case.variables.switching else Kind.CONTINUOUS
        key = f"environment.{name}"
        yield kind, key, f"hold it at one value with the override {key}=VALUE"
    if case.is_periodic:
        yield Kind.PERIODIC, "period", "hold the time still with the override t=0"
    elif case.variables.has_time:
        yield Kind.TIMED, "game", "give a `period`, or hold the time still with the override t=0"
    if case.is_synchronous:
        yield Kind.GENERATIONS, "update", "use a rule in continuous time"
    if case.graph:
        yield Kind.DEMES, "space", "study one deme with the override space=null"
    if case.game_varies:
        yield Kind.VARYING, "game", ""


def check_takes(command: Command, case: Case) -> None:
    """Refuses a kind of model that the command cannot take, and says which commands can."""
    if case.graph:
        _check_demes(case)
    if case.is_synchronous and case.variables.has_time and Kind.TIMED not in command.takes:
        fix = "use `simulate` or `escape`, or hold the time still with the override t=0"
        what = "discrete generations whose chances depend on the time `t`"
        raise InputError(f"`{command.name}` cannot take {what}; {fix}", "update")
    for kind, key, way_out in kinds_of(case):
        if kind not in command.takes:
            able = [f"`{other.name}`" for other in COMMANDS.values() if kind in other.takes]
            fixes = ", or ".join(filter(None, [f"use {listing(able)}" * bool(able), way_out]))
            raise InputError(f"`{command.name}` cannot take {kind.value}; {fixes}", key)


def _check_demes(case: Case) -> None:
    """Refuses what no command takes together with demes."""
    one_deme = "study one deme with the override space=null"
    if case.variables.has_time:
        what = "the time `t` in rates, observables or conditions"
        fix = f"leave it out (`simulation.duration` ends runs at a set time), or {one_deme}"
        raise InputError(f"demes cannot have {what}; {fix}", "space")
    for kind, key, way_out in kinds_of(case):
        if kind not in (Kind.DEMES, Kind.VARYING):
            raise InputError(f"demes cannot have {kind.value}; {way_out}, or {one_deme}", key)
    if len(case.strategies) > MOST_WITH_FORMULAS:
        most = f"takes at most {MOST_WITH_FORMULAS} strategies, not {len(case.strategies):,}"
        raise InputError(f"{most}; use fewer, or {one_deme}", "space")
    if case.observes_game:
        reason = "payoffs, groups and co-operation belong to one well-mixed population"
        fix = f"write `observe` and `escape.until` in the shares alone, or {one_deme}"
        raise InputError(f"{reason}; {fix}", "space")
