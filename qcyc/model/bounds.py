"""How far fitness ranges: the constant Δ, and the lowest fitness that a player can have."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from qcyc.arrays import Array
from qcyc.model.extremes import CONTINUUM, MOST_FOR_FACES, search, stationary_points
from qcyc.model.kinetics import player_unit
from qcyc.model.payoffs import Payoffs


@dataclass(frozen=True)
class FitnessFunction:
    """Fitness as a function of the state. It compares by value, so a sweep reuses its bounds."""

    scores: Payoffs = field(compare=False)
    exponential: bool
    N: int | None
    identity: tuple[bytes, int, int] = field(init=False)

    def __post_init__(self) -> None:
        scores = self.scores
        identity = (scores.table.tobytes(), scores.strategies, scores.group_size)
        object.__setattr__(self, "identity", identity)

    def fitness(self, x: Array, living: bool = False) -> Array:
        """Fitness at the shares x. With `living`, x is a state and the absent get NaN."""
        unit = player_unit(self.N)
        if self.N is None:
            scores = self.scores.at(x)
        else:
            counts = np.rint(x * self.N) if living else x * self.N
            scores = self.scores.at(counts * unit, unit, self.N * unit)
            if living:
                scores = np.where(counts > 0, scores, np.nan)
        return np.exp(scores) if self.exponential else scores

    def gaps(self, x: Array, gap_to: str, living: bool) -> Array:
        """Each strategy's fitness less that of the mean, or of each victim."""
        f = self.fitness(x, living)
        if gap_to == "mean":
            return f - np.nansum(x * f, axis=-1, keepdims=True)
        return (f[:, :, None] - f[:, None, :]).reshape(len(f), -1)


@lru_cache(maxsize=4096)
def gap_range(landscape: FitnessFunction, gap_to: str, living: bool) -> tuple[float, float]:
    """The furthest that a parent's fitness falls behind, and the furthest that it leads.

    The maxima are over the whole simplex, or with `living` over the players of real states.
    """
    M = landscape.scores.strategies
    linear = landscape.scores.group_size == 2 and not landscape.exponential and not living
    if linear and (gap_to == "victim" or M <= MOST_FOR_FACES):
        points = np.eye(M)
        if gap_to == "mean":
            points = stationary_points(landscape.fitness(points).T)
        gaps = landscape.gaps(points, gap_to, living)
        return float(-gaps.min()), float(gaps.max())
    N = landscape.N if living and landscape.N else CONTINUUM

    def furthest(sign: int) -> float:
        return search(lambda n: _absent_last(sign * landscape.gaps(n / N, gap_to, living)), M, N)

    behind = furthest(-1)
    return behind, behind if gap_to == "victim" else furthest(1)


@lru_cache(maxsize=4096)
def lowest_fitness(landscape: FitnessFunction) -> float:
    """The lowest fitness of a living player, in any state."""
    if landscape.scores.group_size == 2:
        return float(landscape.scores.table.min())
    M, N = landscape.scores.strategies, landscape.N or CONTINUUM
    return -search(lambda n: _absent_last(-landscape.fitness(n / N, True)), M, N)


@lru_cache(maxsize=4096)
def lowest_mean_fitness(landscape: FitnessFunction) -> float:
    """The lowest mean fitness, where no fitness is negative; exact about whether it is 0."""
    M, N = landscape.scores.strategies, landscape.N or CONTINUUM
    if landscape.scores.group_size == 2 and N > M:
        return float(landscape.scores.table.diagonal().min())
    return -search(lambda n: -np.nansum(n / N * landscape.fitness(n / N, True), 1)[:, None], M, N)


def _absent_last(values: Array) -> Array:
    return np.where(np.isnan(values), -np.inf, values)
