"""Whether trial runs in a changing environment have forgotten how they began.

No flow tells this, and the runs may follow a season for ever, so it is judged from their averages
over time. Those of the second quarter must agree with those of the second half, those of groups
from different starts must agree, and each run must have visited what the others have. The averages
are tapered by Hann's window, so that an unfinished turn of a cycle does not count.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.attractors import Attractor
from qcyc.model import Kinetics
from qcyc.model.presence import possible_strategies
from qcyc.simulation.statistics.territory import Territory

_DEVIATIONS = 4.0  # standard errors, within which two averages agree
_MIXED = 0.2  # the most that a run's average may vary between runs, beside a single sample
_NEGLIGIBLE = 1e-4  # of a quantity's standard deviation
_ROUND_OFF = 1e-7  # of its size


@dataclass(frozen=True, eq=False)
class Survival(Territory):
    """The samples of a run before it loses for good a species that its start could lead to."""

    @classmethod
    def of(cls, kinetics: Kinetics, start: Array) -> Survival:
        """For runs from the state `start` (M,)."""
        is_species = np.arange(len(start)) < kinetics.space.counted_species
        present = possible_strategies(kinetics, start) & is_species
        varying = present & kinetics.process.changes.any(axis=0)
        return cls(kinetics, Attractor(kinetics.densities(start)[None], present, varying, 0.0))

    @cached_property
    def can_be_lost(self) -> bool:
        """Whether some species cannot come back from a state with one species, or with none."""
        sparse = np.eye(len(self.home.present), dtype=bool)[self.home.varying]
        fixed = self.home.present & ~self.home.varying
        if self.kinetics.space.has_densities and not len(self.kinetics.space.weights):
            sparse = np.zeros_like(sparse[:1])
        return not all(self._can_recover(species | fixed) for species in sparse)


class Settled(NamedTuple):
    """What settled trial runs tell. An array (2, quantity) is of means, and then of variances."""

    length: float  # of each
    scatter: Array  # (2, quantity): of one run's average over a unit of time
    broken: Array  # (2, quantity): the time integral over an unfinished turn of a common cycle
    by_theory: bool = False  # whether all this is from the linear theory, with no trial runs

    def errors(self, own: Array, runs: int, time: float) -> Array:
        """(2, quantity): standard errors of that many runs over that time, given their `own`."""
        foreseen = self.scatter / np.sqrt(runs * time)
        if self.by_theory:  # a short run that happens to vary little also finds too small an error
            own = np.fmax(own, foreseen)
        else:
            own = np.where(np.isfinite(own), own, foreseen)
        return np.hypot(own, self.broken / time)


def _moments(values: Array) -> Array:
    """(2, quantity, run, time): values (quantity, run, time) and squares, about the late mean."""
    offsets = values - values[..., values.shape[-1] // 2 :].mean(axis=(1, 2), keepdims=True)
    return np.array([offsets, offsets**2])


def _tapered(series: Array) -> Array:
    taper = np.sin(np.pi * np.arange(series.shape[-1]) / series.shape[-1]) ** 2
    return series @ (taper / taper.sum())


def _square_error(averages: Array) -> Array:
    """Of the mean over the runs on the last axis."""
    return averages.var(axis=-1, ddof=1) / averages.shape[-1]


def has_settled(groups: Sequence[Array]) -> bool:
    """Whether groups of values (quantity, run, time) have. The first began where the runs will."""
    values = np.concatenate(groups, axis=1)
    half = values.shape[-1] // 2
    spread = values[..., half:].std(axis=(1, 2))
    least = _NEGLIGIBLE * spread + _ROUND_OFF * np.abs(values[..., half:]).max(axis=(1, 2))
    floor = np.array([least, least * (least + 2 * spread)]) ** 2
    first, *others = np.split(_moments(values), np.cumsum([g.shape[1] for g in groups[:-1]]), 2)

    late = _tapered(first[..., half:])
    drift = _tapered(first[..., half // 2 : half]) - late
    agree = drift.mean(axis=-1) ** 2 <= _DEVIATIONS**2 * _square_error(drift) + floor
    for group in (first, *others):
        own = _tapered(group[..., half:])
        gap = own.mean(axis=-1) - late.mean(axis=-1)
        error = _square_error(own) + _square_error(late)
        agree &= gap**2 <= _DEVIATIONS**2 * error + floor
        agree &= own.var(axis=-1) <= _MIXED * group[..., half:].var(axis=-2).mean(axis=-1) + floor
    return bool(agree.all())


def summarise(values: Array, dt: float, whole_periods: bool) -> Settled:
    """From the values (quantity, run, time) of the first group, sampled every dt.

    `whole_periods` says that the averages will leave no turn of the forcing unfinished.
    """
    late = _moments(values)[..., values.shape[-1] // 2 :]
    runs, samples = late.shape[-2:]
    scatter = _tapered(late).std(axis=-1, ddof=1) * np.sqrt(samples * dt / 1.5)  # Hann's loss
    common = late.mean(axis=-2)
    in_step = np.maximum(common.var(axis=-1) - 4 * late.var(axis=-2).mean(axis=-1) / runs, 0.0)
    turns = np.abs(np.fft.rfft(common)[..., 1:]).argmax(axis=-1) + 1
    broken = np.sqrt(in_step) * samples * dt / (turns * np.sqrt(2) * np.pi)
    return Settled(2 * samples * dt, scatter, broken * (not whole_periods))
