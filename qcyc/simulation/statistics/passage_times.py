"""Estimates from simulated passages, with standard errors. No mean leaves out a slow run."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.simulation.statistics.moments import Moments, chance_error
from qcyc.tasks import Store

NO_OUTCOME = -1

_CURVE_POINTS = 257
_STEEP = 0.1  # of the runs; where more end within the curve's first step, it is refined
_EARLY = 2.0 ** -np.arange(40, 0, -1 / 8)  # of that step
_AT_ONCE = 2**20  # passage times
_SAME_TIME = 1e-12  # relative


class Passages(NamedTuple):
    """Some runs: each field is (run,)."""

    outcome: Array  # or NO_OUTCOME
    time: Array  # when it ended or was cut off; infinite if it can never end
    events: Array
    work: Array  # what it cost, in single events
    n: Array  # (run, M): its counts at the end

    def none(self) -> Passages:
        """No runs, with arrays of the same kinds."""
        return Passages(*(field[:0] for field in self))

    @property
    def unfinished(self) -> Array:
        return (self.outcome == NO_OUTCOME) & np.isfinite(self.time)

    @property
    def passage_time(self) -> Array:
        return np.where(self.unfinished, np.nan, self.time)


class Tally(NamedTuple):
    """What the estimates need of any number of runs."""

    moments: Array  # Moments of the finite times: of all runs, and then of each outcome's
    unfinished: Array
    trapped: Array  # runs that can never end
    events: Array
    work: Array
    latest: Array  # finite time
    earliest_cut: Array  # the first time at which a run was cut off, or infinity

    @property
    def is_complete(self) -> bool:
        """Whether every run had an outcome."""
        return not self.unfinished and not self.trapped

    @classmethod
    def of(cls, runs: Passages, outcomes: int) -> Tally:
        """The tally of runs that can end with that many outcomes."""
        finite = np.isfinite(runs.time)
        counted = np.column_stack([finite, runs.outcome[:, None] == np.arange(outcomes)])
        fields = (
            Moments.of(runs.time[:, None], counted=counted),
            runs.unfinished.sum(),
            (~finite).sum(),
            runs.events.sum(),
            runs.work.sum(),
            runs.time[finite].max(initial=0.0),
            runs.time[runs.unfinished].min(initial=np.inf),
        )
        return cls(*map(np.asarray, fields))

    def joined(self, other: Tally) -> Tally:
        """The tally of both sets of runs."""
        fields = (
            Moments(*self.moments).joined(Moments(*other.moments)),
            self.unfinished + other.unfinished,
            self.trapped + other.trapped,
            self.events + other.events,
            self.work + other.work,
            np.maximum(self.latest, other.latest),
            np.minimum(self.earliest_cut, other.earliest_cut),
        )
        return Tally(*map(np.asarray, fields))


@np.errstate(divide="ignore", invalid="ignore")
def estimate(tally: Tally, passage_time: Store) -> Arrays:
    """The datasets of `escape`, but for those of single runs."""
    (runs,), moments = passage_time.shape, Moments(*tally.moments)
    # Runs that a condition on `t` ends at one moment differ only by round-off.
    differ = ~(np.sqrt(moments.variance) < _SAME_TIME * moments.estimate)
    means = np.array([moments.estimate, moments.mean_error * differ])
    bound = means[:, 0] if not tally.trapped else np.array([np.inf, np.nan])
    deviation = np.sqrt(moments.variance[0] * runs / np.float64(runs - 1)) * differ[0]
    spread = np.array([deviation, moments.variance_error[0] / (2 * deviation) if deviation else 0])
    unknown = np.nan if tally.unfinished else 1.0
    times = _curve_times(passage_time, float(min(tally.latest, tally.earliest_cut)))
    surviving, wins = runs - _count_ended(passage_time, times), moments.runs[1:]
    pairs = {
        "mean_time": bound if tally.trapped else bound * unknown,
        "time_deviation": bound if tally.trapped else spread * unknown,
        "mean_time_bound": bound,
        "probability": (wins / runs, chance_error(wins, runs)),
        "conditional_time": means[:, 1:] * unknown,
        "survival": (surviving / runs, chance_error(surviving, runs) * (times > 0)),
    }
    found = {"time": times, "log10_mean_time": np.log10(pairs["mean_time"][0])}
    for name, (value, error) in pairs.items():
        found |= {name: value, f"{name}_error": error}
    return {name: np.asarray(data) for name, data in found.items()}


def _curve_times(passage_time: Store, end: float) -> Array:
    """Even times up to `end`, and before those geometric ones if a long tail has stretched them."""
    if end == 0:
        return np.zeros(1)
    times = np.linspace(0, end, _CURVE_POINTS)
    ended = _count_ended(passage_time, times[1] * np.append(_EARLY, 1))
    if ended[-1] <= _STEEP * passage_time.shape[0]:
        return times
    return np.insert(times, 1, times[1] * _EARLY[ended[1:] > ended[0]])


def _count_ended(passage_time: Store, times: Array) -> Array:
    """How many runs had ended by each of the times."""
    (runs,), ended = passage_time.shape, np.zeros(len(times), np.int64)
    for first in range(0, runs, _AT_ONCE):
        some = np.sort(passage_time.read([first], [min(_AT_ONCE, runs - first)]))  # NaN goes last
        ended += np.searchsorted(some, times, side="right")
    return ended
