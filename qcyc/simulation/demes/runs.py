"""Runs in demes, one after another: the engines that `run_block` and `passage_block` ask for.

A state lists the species of deme 0, then those of deme 1, and so on.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.errors import JobError
from qcyc.model.formula import Formula
from qcyc.native.compiler import kernel
from qcyc.simulation.demes.layout import Rules, Supply, Work, rules_of
from qcyc.simulation.demes.stretch import add_up, is_met, stretch
from qcyc.simulation.growth import unforeseen_gain
from qcyc.simulation.lanes.vectors import inlined
from qcyc.simulation.passage_spec import PassageSpec
from qcyc.simulation.present.census import ABSORBED, BAD_RATE, GOING, MET, TIME_UP, scalars
from qcyc.simulation.present.draws import seed_streams
from qcyc.simulation.present.intrinsics import unchecked
from qcyc.simulation.present.passage import record_ends
from qcyc.simulation.run_spec import RunSpec

_MOST_GAINED = 1e8  # by the demes together, unless more is foreseen. Each newcomer takes an event


class _Runs(NamedTuple):
    """Runs that go on while their `status` is GOING and there is room for their samples."""

    generators: Array  # (run, 4): the words of SFC64, as floats
    n: Array  # (run, deme × species)
    status: Array
    left: Array  # the time until the next sample, or until the cap
    clock: Array
    last_event: Array  # its time
    events: Array
    work: Array  # the candidates, and as many again for each deal
    most_work: float
    samples: Array  # (run, sample, deme × species). If it is empty, TIME_UP ends a run
    taken: Array
    dt: float


class _Memory(NamedTuple):
    rules: Rules
    work: Work
    supply: Supply


@inlined
def _load(rules: Rules, work: Work, counts: Array) -> None:
    for deme in range(rules.demes):
        for i in range(rules.species):
            work.records[deme * work.width + i] = counts[deme * rules.species + i] * rules.unit
    add_up(rules, work)


@inlined
def _store(rules: Rules, work: Work, counts: Array) -> None:
    for deme in range(rules.demes):
        for i in range(rules.species):
            counts[deme * rules.species + i] = work.records[deme * work.width + i] / rules.unit


@kernel
def _advance(arrays: _Memory, runs: _Runs, effort: int) -> None:
    rules, work, supply = unchecked(arrays)
    window = runs.samples.shape[1]
    for run in range(len(runs.n)):
        is_over = runs.status[run] != GOING or runs.work[run] >= runs.most_work
        if effort <= 0 or (runs.taken[run] == window if window else is_over):
            continue
        _load(rules, work, runs.n[run])
        if is_met(rules, work):
            runs.status[run] = MET
        while effort > 0 and runs.status[run] == GOING and runs.work[run] < runs.most_work:
            seed_streams(supply.streams, scalars(runs.generators[run].ctypes.data))
            done = stretch(rules, work, supply, runs.left[run])
            if done.events:
                runs.last_event[run] = runs.clock[run] + done.last_event
            runs.clock[run] += done.time
            runs.left[run] -= done.time
            runs.events[run] += done.events
            runs.work[run] += done.candidates + rules.demes
            effort -= done.candidates + rules.demes
            if done.status != TIME_UP or not window:
                runs.status[run] = done.status
                continue
            _store(rules, work, runs.samples[run, runs.taken[run]])
            runs.left[run] = runs.dt
            runs.taken[run] += 1
            if runs.taken[run] == window:
                break
        while runs.status[run] == ABSORBED and runs.taken[run] < window:
            _store(rules, work, runs.samples[run, runs.taken[run]])
            runs.taken[run] += 1
        _store(rules, work, runs.n[run])


_rules = lru_cache(maxsize=2)(rules_of)


def _move_on(spec: RunSpec, runs: _Runs, effort: int, conditions: tuple[Formula, ...] = ()) -> None:
    """Raises JobError if a run meets a bad rate, or grows beyond what single events can follow."""
    rules = _rules(spec, conditions)
    _advance(_Memory(rules, Work.empty(rules), Supply.empty()), runs, effort)
    counts = runs.n.reshape(len(runs.n), rules.demes, -1)
    names = [spec.name_of(i) for i in range(rules.species)]
    gained = counts.sum(axis=1) - spec.start.reshape(rules.demes, -1).sum(axis=0)
    limit = max(_MOST_GAINED, rules.demes * unforeseen_gain(spec))
    for run, i in np.argwhere(gained > limit)[:1]:
        raise JobError(
            f"by the time {runs.clock[run]:.6g} of a run, the demes had gained over {limit:,.0f} "
            f"of {names[i]}, which is the limit: the population explodes. Give it a rate that "
            "limits its growth, or use a shorter duration"
        )
    for run in np.flatnonzero(runs.status == BAD_RATE)[:1]:
        rates = spec.kinetics.propensities(counts[run])
        lowest = np.where(np.isfinite(rates), rates, -np.inf).min(axis=1)
        worst = np.minimum(lowest, counts[run].min(axis=1)).argmin()
        state = ", ".join(
            f"{name} = {n}" for name, n in zip(names, counts[run, worst], strict=True)
        )
        raise JobError(
            f"at the time {runs.clock[run]:.6g} a deme came to the counts {state}, where a count "
            "or a rate is negative, undefined or too large; change the rates or their parameters"
        )


def _at_start(generators: Array, left: float) -> Arrays:
    count = len(generators)
    return {
        "generators": generators.view(float),
        "status": np.full(count, GOING),
        "left": np.full(count, float(left)),
        "last_event": np.zeros(count),
    }


class Sampled:
    """Runs that are sampled at even times."""

    @staticmethod
    def begin(spec: RunSpec, runs: range) -> Arrays:
        counts = np.tile(spec.start.astype(np.int64), (len(runs), 1))
        return _at_start(spec.generators(runs), spec.burn_in) | {"n": counts}

    @staticmethod
    def proceed(spec: RunSpec, block: Arrays, effort: int) -> None:
        """Simulate about `effort` events, or until the block's window of samples is full."""
        runs = _Runs(
            **{name: block[name] for name in _Runs._fields if name in block and name != "taken"},
            work=np.zeros(len(block["n"])),
            most_work=np.inf,
            taken=block["taken"] - block["first"],
            dt=float(spec.dt),
        )
        _move_on(spec, runs, effort)
        block["taken"][:] = runs.taken + block["first"]
        block["absorbed"][:] = np.where(runs.status == ABSORBED, runs.last_event, np.nan)


class Passage:
    """Runs that end where a condition on the shares over all demes is true."""

    @staticmethod
    def begin(spec: PassageSpec, runs: range) -> Arrays:
        return _at_start(spec.generators(runs), spec.cap)

    @staticmethod
    def proceed(spec: PassageSpec, block: Arrays, effort: int) -> None:
        """Simulate about `effort` events of the runs that have not ended."""
        count, columns = block["n"].shape
        runs = _Runs(
            **{name: block[name] for name in _Runs._fields if name in block},
            clock=block["time"],
            most_work=float(spec.most_work),
            samples=np.zeros((count, 0, columns), np.int64),
            taken=np.zeros(count, np.int64),
            dt=0.0,
        )
        _move_on(spec.sampled, runs, effort, spec.conditions)
        record_ends(spec, block, runs.status)
        block["time"][runs.status == ABSORBED] = runs.last_event[runs.status == ABSORBED]
