"""The compiled loop over runs, each of which goes on in *stretches* of about a thousand events.

Between two stretches a run is just its counts, its generator and the time that is left: the order
of the slots and the scores are found anew. So a pause there changes no number, and round-off in
the scores cannot build up. A stretch also ends at each sample.
"""

from __future__ import annotations

import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.errors import JobError
from qcyc.model import Kinetics
from qcyc.model.formula import Formula
from qcyc.native.compiler import kernel, macro
from qcyc.simulation.lanes.vectors import inlined
from qcyc.simulation.present.census import (
    ABSORBED,
    BAD_RATE,
    GOING,
    TIME_UP,
    Census,
    Progress,
    read_counts,
    scalars,
    write_counts,
)
from qcyc.simulation.present.crowd import Crowd
from qcyc.simulation.present.draws import Draws, seed
from qcyc.simulation.present.game import Game, Target, game_of, target_of
from qcyc.simulation.present.intrinsics import few, unchecked
from qcyc.simulation.present.lines import are_few, walk
from qcyc.simulation.present.meetings import Bounds, meet
from qcyc.simulation.present.tables import Tables
from qcyc.simulation.run_spec import RunSpec

_STRETCH = 1024  # events
_LISTED = 8  # strategies in a message
_STRETCH_COST = 16  # of beginning one, in events


class Runs(NamedTuple):
    """Runs that go on while their `status` is GOING and there is room for their samples."""

    generators: Array  # (run, 4): the words of SFC64, as floats
    n: Array  # (run, M)
    status: Array  # (run,)
    left: Array  # (run,): the time until the next sample
    elapsed: Array  # (run,): the time so far
    events: Array  # (run,)
    most_events: float  # a run stops at the end of the stretch in which it has made as many
    samples: Array  # (run, sample, M), all 0 until taken. If it is empty, TIME_UP ends a run
    taken: Array  # (run,): samples, counted from the first of these
    dt: float


class _Memory(NamedTuple):
    """All that the compiled code reads and works in, besides the runs."""

    game: Game
    target: Target
    census: Census
    tables: Tables
    crowd: Crowd
    bounds: Bounds
    draws: Draws


@macro
def _stretch(memory: _Memory, left: float) -> Progress:
    """Make about _STRETCH events, or go on for the time `left`."""
    game, target, census, tables, crowd, bounds, draws = memory
    status, now, events, steps = GOING, 0.0, 0, 0
    while status == GOING and steps < _STRETCH:
        if are_few(game, census):
            part = walk(game, target, census, tables, draws, left - now)
        else:
            part = meet(game, target, census, crowd, bounds, draws, left - now, _STRETCH - steps)
        status, now, events = part.status, now + part.time, events + part.events
        steps += max(part.events, 1)
    return Progress(status, now, events)


@inlined
def _take_samples(game: Game, census: Census, runs: Runs, run: int, count: int) -> None:
    for sample in few(runs.taken[run], runs.taken[run] + count):
        write_counts(game, census, runs.samples[run, sample])
    runs.taken[run] += count


@macro
def _advance_run(memory: _Memory, runs: Runs, run: int, effort: int) -> int:
    """Move one run on by about `effort` events at most. Returns the effort that is left."""
    game, census, window = memory.game, memory.census, runs.samples.shape[1]
    while effort > 0 and _can_go_on(runs, run):
        seed(memory.draws, scalars(runs.generators[run].ctypes.data))
        status, time, events = _stretch(memory, runs.left[run])
        if status == TIME_UP:
            time = runs.left[run]
        runs.left[run] -= time
        runs.elapsed[run] += time
        runs.events[run] += events
        effort -= events + _STRETCH_COST
        if status == TIME_UP and window:
            _take_samples(game, census, runs, run, 1)
            status, runs.left[run] = GOING, runs.dt
        runs.status[run] = status
    if runs.status[run] == ABSORBED:
        _take_samples(game, census, runs, run, window - runs.taken[run])
    return effort


@inlined
def _has_room(runs: Runs, run: int) -> bool:
    return runs.taken[run] < runs.samples.shape[1]


@inlined
def _can_go_on(runs: Runs, run: int) -> bool:
    wanted = _has_room(runs, run) or runs.samples.shape[1] == 0
    return wanted and runs.status[run] == GOING and runs.events[run] < runs.most_events


@kernel
def _advance(arrays: _Memory, runs: Runs, effort: int) -> None:
    memory = unchecked(arrays)
    game, census = memory.game, memory.census
    for run in few(0, len(runs.n)):
        if effort > 0 and (_can_go_on(runs, run) or _has_room(runs, run)):
            read_counts(game, census, runs.n[run])
            effort = _advance_run(memory, runs, run, effort)
            for strategy in few(0, game.strategies):
                runs.n[run, strategy] = 0
            write_counts(game, census, runs.n[run])


@lru_cache(maxsize=2)
def _memory(kinetics: Kinetics, conditions: tuple[Formula, ...], thread: int) -> _Memory:
    """Each thread has its own, which keeps its tables from one call to the next."""
    game, target = game_of(kinetics), target_of(kinetics, conditions)
    working = Tables.empty(game), Crowd.empty(game), Bounds.empty(game), Draws.empty()
    return _Memory(game, target, Census.empty(game, target), *working)


def advance(spec: RunSpec, runs: Runs, effort: int, conditions: tuple[Formula, ...] = ()) -> None:
    """Move the runs on, one after another, by about `effort` events in all.

    A run ends where one of the `conditions` is true. Raises JobError if one meets a bad rate.
    """
    _advance(_memory(spec.kinetics, conditions, threading.get_ident()), runs, effort)
    for run in np.flatnonzero(runs.status == BAD_RATE)[:1]:
        n, present = runs.n[run], np.flatnonzero(runs.n[run])
        counts = [f"{spec.name_of(i)} = {n[i]}" for i in present[:_LISTED]]
        if len(present) > _LISTED:
            counts.append("…")
        raise JobError(
            f"at the time {runs.elapsed[run]:.6g} a run came to the counts {', '.join(counts)}, "
            "where the rule's rate is negative, undefined or too large; change the rule, or lower w"
        )
