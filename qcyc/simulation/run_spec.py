"""What to simulate, and the random stream of each run."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics
from qcyc.model.demes import Demes
from qcyc.simulation import batch_sizes, few_present, steady_rates

_MODERATE = 300.0  # e^(a difference of two such numbers) stays far from overflow
_BATCH = 14.0  # events in a batch, as forecast, from which batches are as fast with AVX-512
_GAIN_FROM_UNIFORMISING = 1.2  # in speed, over the direct method
FEWEST_FOR_BATCHES = 500  # players; a batch among fewer never holds enough events
_FEW_STRATEGIES = 5  # up to which that holds beside the engine for the strategies present too
_POINTS = 16  # of the path, at which batches are judged


@dataclass(frozen=True, eq=False)
class RunSpec:
    """Runs from `start`, sampled at the times burn_in + s dt for s = 0 … samples - 1."""

    kinetics: Kinetics
    start: Array  # whole counts, and then the environment's columns
    dt: float
    samples: int
    burn_in: float = 0.0
    seed: int = 0
    name: str = ""
    step: float | None = None  # the leap's; None is exact simulation
    fitness_bound: float = np.inf  # a low one allows a faster kernel
    visited: Array | None = None  # shares (time, M) on the flow's path, to choose a method by
    names: tuple[str, ...] = ()  # of the species, for messages
    demes: Demes | None = None  # with them, a state lists the species of each deme in turn

    @property
    def N(self) -> int:
        assert self.kinetics.N is not None
        return self.kinetics.N

    @property
    def span(self) -> float:
        return self.burn_in + (self.samples - 1) * self.dt

    @property
    def number_type(self) -> type:
        """That of a state: whole numbers, unless it has the time or a continuous variable."""
        return float if self.event_method == "thinning" else np.int64

    @property
    def moderate(self) -> bool:
        """Whether e^(a difference of fitness) stays far from overflow."""
        return bool(self.fitness_bound < _MODERATE)

    @cached_property
    def exact_method(self) -> str:
        """The fastest exact method. It depends on neither the number of runs nor the processor."""
        if self.demes:
            return "demes"
        if self.kinetics.process.is_synchronous:
            return "rounds"
        single, pays_from = self.sampled_event_method, _BATCH
        if single == "thinning":  # its events cost more, and its batches hardly
            pays_from /= 2
        elif single in ("present", "pairs"):  # a batch draws every kind of event, present or not
            pays_from *= max(len(self.start) / _FEW_STRATEGIES, 1) ** 2
        elif single == "uniformised":
            pays_from *= _GAIN_FROM_UNIFORMISING
        return "batched" if self.events_per_batch > pays_from else single

    @property
    def sampled_event_method(self) -> str:
        """`event_method`, or a faster one that does not give the time of each event."""
        kinetics, usual = self.kinetics, self.start
        if not steady_rates.can_uniformise(kinetics):
            return self.event_method
        if self.visited is not None:
            usual = kinetics.nearest_state(self.visited[len(self.visited) // 2])
        if steady_rates.pairs_pay(kinetics, usual, self.dt):
            return "pairs"
        if self.event_method == "direct" and steady_rates.all_events_pay(kinetics, usual, self.dt):
            return "uniformised"
        return self.event_method

    @cached_property
    def event_method(self) -> str:
        """The fastest of the methods that take one event at a time."""
        if self.demes:
            return "demes"
        if self.kinetics.space.counted < len(self.start):
            return "thinning"
        by_present = few_present.pays(self.kinetics, self.start, self.span, self.visited)
        return "present" if by_present else "direct"

    @cached_property
    def events_per_batch(self) -> float:
        """A forecast over the flow's path, or else for the start; 0 where batches cannot serve."""
        if self.visited is None:
            return self._events_per_batch(self.start[None])
        stride = math.ceil(len(self.visited) / _POINTS)
        return self._events_per_batch(self.kinetics.nearest_state(self.visited[::stride]))

    def _events_per_batch(self, states: Array) -> float:
        players = states[:, : self.kinetics.space.counted_species].sum(axis=-1)
        crowded = players.max() >= FEWEST_FOR_BATCHES
        process = self.kinetics.process
        if not (crowded and process.has_formulas and batch_sizes.can_batch(process)):
            return 0.0
        return batch_sizes.events_per_batch(self.kinetics, states, self.dt)

    def gain_from_batches(self, states: Array) -> float:
        """How many times as fast as single events batches are, in the counts (point, M)."""
        return self._events_per_batch(states) / _BATCH

    @property
    def may_outgrow_single_events(self) -> bool:
        return not self.kinetics.space.is_bounded and batch_sizes.can_batch(self.kinetics.process)

    def name_of(self, species: int) -> str:
        """What a message calls the species with this number."""
        if self.names:
            return self.names[species]
        return f"{self.kinetics.space.words.strategy} {species + 1}"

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
