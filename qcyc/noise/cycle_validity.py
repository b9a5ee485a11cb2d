"""How large N must be for the theory of a limit cycle to hold: a limit for each way it fails."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qcyc.arrays import Array
from qcyc.noise.cycle_noise import CycleNoise
from qcyc.noise.linear_systems import square_root
from qcyc.noise.validity import (
    SPECTRUM_TOLERANCE,
    TO_FACE,
    VARIANCE_TOLERANCE,
    Limit,
    orbit_basin_limit,
    worst,
)

if TYPE_CHECKING:
    from qcyc.flow.periodic.basin import CycleBasin

TO_FIXED_POINT = 4.0  # standard deviations
LEAST_COHERENCE = 5.0  # below it, the second line is nearly as wide as the gap to the first
# The first line holds most of the variance, so it has a variance's tolerance.
LINE_TOLERANCES = (VARIANCE_TOLERANCE, SPECTRUM_TOLERANCE)

_FAINT = 1e-4  # of a strategy's strongest line, in power: a weaker one is not judged
_PHASES = 16  # from which the basin is probed
_MOST_DOUBLINGS = 80  # of N, in the search for the basin's edge


def coherence_limit(noise: CycleNoise) -> float:
    """The N from which the lines stand apart."""
    return LEAST_COHERENCE * noise.phase_diffusion / noise.grid.frequency


def fixed_point_limit(noise: CycleNoise, x: Array) -> float:
    """The N from which the fixed point x (M,) is out of reach. Near it the phase is not linear."""
    away = (noise.grid.x - x) / noise.scales
    spread = np.einsum("ni,nij,nj->n", away / noise.scales, noise.covariance, away / noise.scales)
    return float(TO_FIXED_POINT**2 * (spread / (away**2).sum(axis=1) ** 2).max())


def face_limit(noise: CycleNoise) -> Limit:
    """Where no share comes near 0. The time to recover goes as the logarithm of a count."""
    x, variance = noise.grid.x, noise.covariance.diagonal(axis1=1, axis2=2)
    counted = (x > 0) & ~noise.mean_field.space.is_variable
    return worst(TO_FACE**2 * (variance / np.where(counted, x, np.inf) ** 2).max(axis=0))


def line_limit(noise: CycleNoise) -> tuple[Limit, int]:
    """Where the next order leaves the power of the first two lines, and which of them sets it."""
    power = np.abs(noise.harmonics) ** 2
    judged = np.where(power > _FAINT * power.max(axis=0), power, np.inf)[:2]
    needs = np.abs(noise.line_terms[:2].real) / judged / np.array(LINE_TOLERANCES)[:, None]
    line = int(needs.max(axis=1).argmax())
    return worst(needs[line]), line


def basin_limit(noise: CycleNoise, basin: CycleBasin, least: float) -> float:
    """The N from which the flow brings back every probe of the band; 0 if it does at `least`."""
    stride, scales = len(noise.grid.x) // _PHASES, noise.scales
    axes = scales[:, None] * square_root(noise.covariance[::stride] / np.outer(scales, scales))

    def returns(probes: Array) -> Array:
        return basin.returns(noise.mean_field.project(probes))

    x, floors = noise.grid.x[::stride], noise.mean_field.floors
    return orbit_basin_limit(x, axes, floors, returns, least, _MOST_DOUBLINGS)
