"""What to simulate, and the random stream of each run."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics

_FEW, _MOST_UNROLLED = 6, 20  # strategies; code for all M² rates is slow to compile beyond that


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

    @cached_property
    def exact_method(self) -> Literal["direct", "uniformised", "pairwise"]:
        """The fastest of three exact methods, judged at the start."""
        kinetics, start = self.kinetics, self.start
        M, total = len(start), kinetics.rates(start).sum()
        if getattr(kinetics.process, "encounter", True) is not None:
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
