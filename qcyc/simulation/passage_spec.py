"""What to simulate for a first passage, and the random stream of each run."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics
from qcyc.model.formula import Formula
from qcyc.simulation import cost
from qcyc.simulation.run_spec import RunSpec

SLOWEST = float(np.finfo(float).tiny)  # a total rate below this counts as none
_LONGEST_STRETCH = 2.0**14  # attempts; scalar code between stretches then costs under 1%


class End(IntEnum):
    """Why a run ended."""

    RUNNING = 0  # it has not
    MET = 1  # a condition is true
    ABSORBED = 2  # no condition is true, and no event can happen
    CUT_OFF = 3  # at the cap, or at the limit on events


@dataclass(frozen=True, eq=False)
class PassageSpec:
    """Runs from `start` until one of the `conditions` on the shares is true."""

    kinetics: Kinetics
    start: Array  # whole counts
    conditions: tuple[Formula, ...]
    cap: float = np.inf  # on a run's time
    most_events: float = np.inf  # of a run, which may exceed them by one stretch
    seed: int = 0
    name: str = ""
    fitness_bound: float = np.inf  # a low one allows a faster kernel

    @cached_property
    def _sampled(self) -> RunSpec:
        """Runs of about this length with no condition. A neutral game lasts a time of about N."""
        span = min(self.cap, self.kinetics.N or 0)
        return RunSpec(self.kinetics, self.start, span, 2, seed=self.seed, name=self.name)

    @property
    def N(self) -> int:
        return self._sampled.N

    @cached_property
    def method(self) -> str:
        """Direct, uniformised or pairwise, as a sampled run would be."""
        return self._sampled.event_method

    @cached_property
    def seconds_per_event(self) -> float:
        """A rough forecast, which is the same on every machine."""
        return cost.per_event(self._sampled)

    def generators(self, runs: range) -> Array:
        """The four words of each run's generator, at its start.

        Seeding as RunSpec does would take longer than a short run. So three words come from the
        counter-based Philox generator, with the run's number as the counter.
        """
        source = np.random.Philox(counter=runs.start, key=self._sampled.stream(0).random_raw(2))
        words = source.random_raw((len(runs), 4))
        words[:, 3] = 1  # SFC64's count of draws
        return words

    def stream(self, run: int) -> np.random.SFC64:
        """The run's generator. It depends on the seed, the case and the run, and nothing else."""
        stream, words = np.random.SFC64(0), self.generators(range(run, run + 1))[0]
        stream.state = {**stream.state, "state": {"state": words}}  # type: ignore[typeddict-item]
        return stream


def stretch_length(attempts_to_cap: float) -> float:
    """How many attempts to make before the clock is read again. It sets the speed, not the law."""
    return np.floor(min(attempts_to_cap + attempts_to_cap**0.5 + 2, _LONGEST_STRETCH))
