"""`attractors.Face` for discrete generations, in which orbits jump and multipliers decide."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.attractors import Approach, Attractor, Face
from qcyc.flow.equilibria.kinds import modes_on_clock
from qcyc.flow.map_orbits import Ending, Orbit, long_run
from qcyc.flow.orbits.paths import path

_LONGEST_STRETCH, _SAMPLES = 2**16, 2048  # rounds; and of the way to an orbit
_SHORTEST_SCALE = 4.0  # rounds
_PRESENT = 1e-12  # a share


@dataclass(frozen=True, eq=False)
class _OrbitOfMap(Attractor):
    """Its successive states are far apart, and need not be neighbours."""

    is_periodic: bool = False

    @property
    def spacing(self) -> float:
        from scipy.spatial import KDTree

        if self.is_periodic:
            return 0.0
        roots = np.sqrt(self.states)
        return 2 * float(KDTree(roots).query(roots, k=3)[0].max())


class MapFace(Face):
    def approach(self, start: Array) -> Approach:
        orbit = long_run(self.mean_field, start, _LONGEST_STRETCH)
        if not orbit.attracts:
            return super().approach(start)
        times = np.unique(np.geomspace(1, orbit.rounds + 1, _SAMPLES).round()) - 1
        return Approach(self._attractor(orbit), times, path(self.mean_field, start, times))

    def _attractor(self, orbit: Orbit) -> Attractor:
        period = orbit.period if np.isfinite(orbit.period) else 2.0
        relaxation = max(period, 1 / abs(orbit.exponent) if orbit.exponent else 0.0)
        species = self._species(orbit.states.max(axis=0) > _PRESENT)
        is_periodic = orbit.ending == Ending.PERIODIC
        return _OrbitOfMap(orbit.states, *species, relaxation, period, is_periodic=is_periodic)

    def _time_scale(self, start: Array) -> float:
        return max(super()._time_scale(start), _SHORTEST_SCALE)

    def _modes(self, x: Array) -> Array:
        return modes_on_clock(super()._modes(x), synchronous=True)

    def _covariance(self, J: Array, B: Array) -> Array:
        from scipy.linalg import solve_discrete_lyapunov

        return np.asarray(solve_discrete_lyapunov(np.eye(len(J)) + J, B))

    def _cycle(self, x: Array) -> Attractor | None:
        """An orbit that `long_run` has not classified is no basis for a plan."""
        return None
