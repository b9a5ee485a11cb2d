"""Which samples of a run belong to an attractor: those before the run leaves it."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.attractors import Attractor
from qcyc.model import Kinetics
from qcyc.model.presence import possible_strategies

_MOST_TRIED = 16  # pure states


@dataclass(frozen=True, eq=False)
class Territory:
    """A run leaves `home` when it loses one of its species for good, or is nearer to a rival."""

    kinetics: Kinetics
    home: Attractor
    rivals: tuple[Attractor, ...] = ()
    _recovers: dict[bytes, bool] = field(default_factory=dict)  # by the species of a state

    @cached_property
    def can_be_lost(self) -> bool:
        """Whether some species of home cannot come back from a state that lacks most species."""
        M, space = len(self.home.present), self.kinetics.space
        if not space.is_simplices:
            one_species = np.eye(M)[:_MOST_TRIED] * self.home.states[0].sum()
            sparse = np.vstack([np.zeros(M), one_species])
            states = self.kinetics.nearest_state(self.kinetics.project(sparse))
            return not all(map(self._can_recover, states > 0))
        others = np.isin(np.arange(M), space.commonest(self.home.states[0]))
        same_population = space.population == space.population[:, None]
        pure = np.where(same_population, np.eye(M, dtype=bool), others)
        return not all(map(self._can_recover, pure[self.home.varying][:_MOST_TRIED]))

    def before_loss(self, n: Array) -> Array:
        """(run, sample): whether the counts n (run, sample, M) can still regain every species."""
        intact = np.ones(n.shape[:2], bool)
        if not self.can_be_lost:
            return intact
        last = n[:, -1] > 0
        lacking = (self.home.present & ~last).any(axis=1)
        for run in np.flatnonzero(lacking):
            if not self._can_recover(last[run]):
                intact[run, self._first_loss(n[run] > 0) :] = False
        return intact

    def before_straying(self, n: Array) -> Array:
        """(run, sample): whether none of the counts n so far has been nearer to a rival."""
        strays = np.zeros(n.shape[:2], bool)
        for rival in self.rivals:
            x = self.kinetics.densities(n)
            centre = np.sqrt(self.home.states[0])
            half_way = rival.distance(self.home.states[:1])[0] / 2
            far = np.linalg.norm(np.sqrt(x) - centre, axis=-1) > half_way  # no other can stray
            strays[far] |= rival.distance(x[far]) < self.home.distance(x[far])
        return ~np.logical_or.accumulate(strays, axis=1)

    def _can_recover(self, species: Array) -> bool:
        """Whether a state with just these species (M,) can lead to one with all those of home."""
        if (key := species.tobytes()) not in self._recovers:
            possible = possible_strategies(self.kinetics, species)
            self._recovers[key] = bool(possible[self.home.present].all())
        return self._recovers[key]

    def _first_loss(self, species: Array) -> int:
        """The first sample in (sample, M) with no way back. A loss is for good, so it bisects."""
        return bisect_left(
            range(len(species)), True, key=lambda k: not self._can_recover(species[k])
        )
