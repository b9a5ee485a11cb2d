"""Runs of an open population, which may outgrow single events, or explode.

A population that explodes would need 1e15 single events to reach the limit on players. So each
time that a run has doubled its events, it leaves its lane for a review, and if batches would be far
faster in its present state it goes on in batches. The review depends on the run's own past alone,
so the law stays exact, and no number depends on the other runs or on a pause.

Where there are no batches, an explosion cannot be followed so far, and stops the job much sooner.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.errors import JobError
from qcyc.simulation.batched import batches
from qcyc.simulation.exact import direct
from qcyc.simulation.lanes.table import AMOUNTS, CLOCK, EVENTS, counts_in
from qcyc.simulation.moving import thinning, timed_batches
from qcyc.simulation.run_spec import RunSpec

_FIRST_REVIEW = 2.0**21  # events; they take far longer than a review
_GAIN = 4.0  # in speed, for which a run changes its method; it never changes back
_HUGE, _SWELLING = 1e11, 100.0  # a count, and its growth since the start, that may be an explosion
_LEAD = 4  # times the effort of the whole block
# Without batches, a species may gain so many players, or so many times N or what the flow foresees.
_MOST_GAINED, _UNFORESEEN = 1e7, 100.0
_OUT_OF_REACH = 1e9  # a gain that single events would take hours to make
# What an engine writes, in a block of `run_block` or `passage_block`. Its owner may add more.
_OF_EACH_RUN = ("samples", "taken", "clock", "absorbed", "events", "end", "time", "n", "work")


class LargestFirst:
    """Sampled runs in batches. A run that may be exploding also goes ahead alone, which is several
    times faster than in a vector, so that it stops the job sooner. That changes no number.
    """

    begin = staticmethod(batches.begin)

    @staticmethod
    def proceed(spec: RunSpec, block: Arrays, effort: int) -> None:
        batches.proceed(spec, block, effort)
        largest = counts_in(block["states"], spec.kinetics).max(axis=1)
        if largest.max() > max(_HUGE, _SWELLING * spec.start.max()):
            alone = np.arange(len(largest)) == largest.argmax()
            _proceed_with(batches, spec, block, alone, "states", _LEAD * effort)


class WithoutBatches(NamedTuple):
    """Sampled runs of an open population that only `in_single_events` can take."""

    in_single_events: Any

    def begin(self, spec: RunSpec, runs: range) -> Arrays:
        block: Arrays = self.in_single_events.begin(spec, runs)
        return block

    def proceed(self, spec: RunSpec, block: Arrays, effort: int) -> None:
        self.in_single_events.proceed(spec, block, effort)
        states, S = block["states"], spec.kinetics.space.counted_species
        gains = (counts_in(states, spec.kinetics) - spec.start)[:, :S]
        limit = max(_MOST_GAINED, unforeseen_gain(spec))
        for run, species in np.argwhere(gains > limit)[:1]:
            raise JobError(
                f"by the time {states[run, CLOCK] / spec.N:.6g} of a run, "
                f"{spec.name_of(species)} had gained over {limit:,.0f} "
                f"{spec.kinetics.space.words.players}: the population explodes. That is the limit "
                "for a model too large for batches of events, or with a continuous variable. Give "
                "it a rate that limits its growth, or use a shorter duration"
            )


def unforeseen_gain(spec: RunSpec) -> float:
    """A gain in one species, in one deme if there are several, far beyond N and the flow's path."""
    S, usual = spec.kinetics.space.counted_species, float(spec.N)
    if spec.visited is not None:
        foreseen = (spec.visited[:, :S] * spec.N - spec.start[:S]).max()
        if foreseen < _OUT_OF_REACH:
            usual = max(usual, foreseen)
    return _UNFORESEEN * usual


class Growing(NamedTuple):
    """An engine made of two, for sampled runs or for first passage."""

    in_single_events: Any
    in_batches: Any
    runs: RunSpec

    @property
    def _is_timed(self) -> bool:
        return self.runs.kinetics.space.variables.has_time

    @property
    def _review(self) -> int:
        method = thinning if self._is_timed else direct
        return method.rows_for(self.runs.kinetics.process)["review"]

    def _as_batches(self, states: Array) -> Array:
        method = timed_batches if self._is_timed else batches
        return method.prepared(self.runs, states[:, : AMOUNTS + len(self.runs.start)])

    def begin(self, spec: Any, runs: range) -> Arrays:
        states = self.in_single_events.begin(spec, runs)["states"]
        states[:, self._review] = _FIRST_REVIEW
        return {
            "states": states,
            "outgrown": np.zeros(len(runs), dtype=bool),
            "batch_states": self._as_batches(states),
        }

    def proceed(self, spec: Any, block: Arrays, effort: int) -> None:
        states, outgrown = block["states"], block["outgrown"]
        _proceed_with(self.in_single_events, spec, block, ~outgrown, "states", effort)
        for run in np.flatnonzero((states[:, EVENTS] >= states[:, self._review]) & ~outgrown):
            if self.runs.gain_from_batches(counts_in(states[[run]], spec.kinetics)) > _GAIN:
                outgrown[run], block["batch_states"][run] = True, self._as_batches(states[[run]])[0]
            else:
                states[run, self._review] *= 2
        _proceed_with(self.in_batches, spec, block, outgrown, "batch_states", effort)


def _proceed_with(
    engine: Any, spec: Any, block: Arrays, chosen: Array, states: str, effort: int
) -> None:
    """Move the `chosen` runs (a mask) on, as a block whose states are `block[states]`."""
    if chosen.all():
        engine.proceed(spec, block | {"states": block[states]}, effort)
    elif chosen.any():
        own = [name for name in (states, *_OF_EACH_RUN) if name in block]
        part = {name: block[name][chosen] for name in own}
        engine.proceed(spec, block | part | {"states": part[states]}, effort)
        for name in own:
            block[name][chosen] = part[name]
