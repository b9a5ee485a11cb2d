"""What to simulate, and the random stream of each run."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics
from qcyc.simulation import batch_sizes

_FEW, _MOST_UNROLLED = 6, 20  # strategies; code for all M² rates is slow to compile beyond that
_MODERATE = 300.0  # e^(a difference of two such numbers) stays far from overflow
_BATCH = 22.0  # events in a batch, as forecast, from which batches are as fast with AVX-512
_PAIRS_PAY_FROM = 5  # strategies; beyond, a batch must be larger to beat `pairwise`
_FEWEST_FOR_BATCHES = 1000  # players; a batch among fewer never holds enough events
_POINTS = 16  # of the path, at which batches are judged

EventMethod = Literal["direct", "uniformised", "pairwise"]


@dataclass(frozen=True, eq=False)
class RunSpec:
    """Runs from `start`, sampled at the times burn_in + s dt for s = 0 … samples - 1."""

    kinetics: Kinetics
    start: Array  # whole counts
    dt: float
    samples: int
    burn_in: float = 0.0
    seed: int = 0
    name: str = ""
    step: float | None = None  # the leap's; None is exact simulation
    fitness_bound: float = np.inf  # a low one allows a faster kernel
    visited: Array | None = None  # shares (time, M) on the flow's path, to choose a method by

    @property
    def N(self) -> int:
        assert self.kinetics.N is not None
        return self.kinetics.N

    @property
    def span(self) -> float:
        return self.burn_in + (self.samples - 1) * self.dt

    @property
    def moderate(self) -> bool:
        """Whether e^(a difference of fitness) stays far from overflow."""
        return bool(self.fitness_bound < _MODERATE)

    @cached_property
    def exact_method(self) -> EventMethod | Literal["batched"]:
        """The fastest exact method. It depends on neither the number of runs nor the processor."""
        return "batched" if self.events_per_batch > self.batch_cost else self.event_method

    @cached_property
    def events_per_batch(self) -> float:
        """A forecast over the flow's path, or else for the start; 0 where batches cannot serve."""
        kinetics, states = self.kinetics, self.start[None]
        if sum(kinetics.players) < _FEWEST_FOR_BATCHES or not batch_sizes.can_batch(
            kinetics.process
        ):
            return 0.0
        if self.visited is not None:
            shares = self.visited[:: -(-len(self.visited) // _POINTS)]
            states = kinetics.space.nearest_state(shares, kinetics.players)
        return batch_sizes.events_per_batch(kinetics, states, self.dt)

    @property
    def batch_cost(self) -> float:
        """The size of batch that would pay, beside `event_method`."""
        pairwise = self.event_method == "pairwise"
        return _BATCH * max(pairwise * len(self.start) / _PAIRS_PAY_FROM, 1) ** 1.3

    @cached_property
    def event_method(self) -> EventMethod:
        """The fastest of the methods that take one event at a time, judged at the start."""
        kinetics, start = self.kinetics, self.start
        M, total = len(start), kinetics.propensities(start).sum()
        if kinetics.process.encounter is not None:
            mixed = 1 - ((start / self.N) ** 2).sum()  # the chance that a pair differs
            if M > _MOST_UNROLLED or (M > _FEW and M * mixed > _FEW / 2):
                return "pairwise"
        # A stretch of attempts pays only if it is long, and the total rate changes slowly.
        minority = start.sum() - start[kinetics.space.commonest(start)].sum()
        steady = minority >= 200 and self.N * total * self.dt >= 100
        return "uniformised" if steady else "direct"

    def generators(self, runs: range) -> Array:
        """The four words of each run's generator, at its start."""
        return np.array([self.stream(run).state["state"]["state"] for run in runs])

    def stream(self, run: int) -> np.random.SFC64:
        """The run's generator. It depends on the seed, the case and the run, and nothing else."""
        return np.random.SFC64(np.random.SeedSequence(self._entropy, spawn_key=(run,)))

    @cached_property
    def _entropy(self) -> Array:
        text = f"{self.seed:x} {self.name}".encode(errors="surrogatepass")
        return np.frombuffer(hashlib.sha256(text).digest(), "<u4").astype(np.uint32)


def rate_range(total: float, minority: float) -> tuple[float, float]:
    """Where the total rate should stay for a good many events. It sets the speed, not the law."""
    margin = 1 + 1.3 / (minority + 1) ** 0.5
    return total / margin**3, total * margin
