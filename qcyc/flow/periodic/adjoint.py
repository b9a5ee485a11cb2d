"""The phase response Z of a stable cycle, and the diffusion of its phase.

Z is the periodic solution of the adjoint equation, with Z · flow = ω₀. It is known at the start
from the return map, and is carried round backwards in time, which is its stable direction.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.orbits.field import Field, ReturnMap
from qcyc.flow.orbits.integrator import begin, routine_for, step, stepper
from qcyc.flow.periodic.cycles import TOLERANCE, Cycle
from qcyc.model import Kinetics
from qcyc.native.compiler import jit


class PhaseNoise(NamedTuple):
    diffusion: float  # σ², the mean of Zᵀ B Z: the phase in radians has the variance σ² t/N
    mean: Array  # (M,): of each share round the cycle
    variance: Array  # (M,): the same, with no noise


@jit
def _carry_back(
    routine: int, constants: Array, orbit: Array, lengths: Array, parts: int, x: Array, Z: Array
) -> None:
    """Fill x and Z (node, M), whose last rows are given, with each step cut into parts."""
    M = orbit.shape[1]
    tools = stepper(routine, constants, M + 1, M)
    state, ends = np.zeros((M + 1, M)), np.zeros((parts, M + 1, M))
    for k in range(len(lengths) - 1, -1, -1):
        for part in range(parts):
            for i in range(M):
                state[0, i] = ends[part - 1, 0, i] if part else orbit[k, i]
                x[k * parts + part, i], state[i + 1, i] = state[0, i], 1.0
            begin(tools, state, ends[part])
            step(tools, state, lengths[k] / parts, ends[part])
        for part in range(parts - 1, -1, -1):
            node = k * parts + part
            for j in range(M):
                for i in range(M):
                    Z[node, j] += ends[part, j + 1, i] * Z[node + 1, i]


def _response_at_start(field: Field, lap: ReturnMap) -> Array:
    """Z (M,), taken to be 0 for each population's commonest strategy."""
    x, free, frequency = lap.orbit.x[0], lap.section.free, 2 * np.pi / lap.orbit.time[-1]
    # A change within the section delays this return and all later ones: a geometric series.
    delay = np.linalg.solve((np.eye(len(free)) - lap.jacobian).T, lap.return_time_gradient)
    Z, flow = np.zeros(len(x)), field.linearise(x)[0]
    Z[free] = -frequency * delay / np.where(x[free] > 0, x[free], 1.0)
    Z[lap.section.axis] = (frequency - Z @ flow) / flow[lap.section.axis]
    return Z


def phase_noise(
    kinetics: Kinetics, cycle: Cycle, parts: int = 8, tolerance: float = TOLERANCE
) -> PhaseNoise:
    """Means round a stable cycle, by Simpson's rule on each step cut into an even number of parts.

    The defaults give six digits. All is NaN if the cycle does not close.
    """
    field, M = Field(kinetics), kinetics.space.strategies
    lap = field.return_map(cycle.x, cycle.step_budget, cycle.earliest_return, 1.0, tolerance)
    if not lap.orbit.returned:
        return PhaseNoise(np.nan, np.full(M, np.nan), np.full(M, np.nan))
    lengths = np.diff(lap.orbit.time)
    x, Z = np.zeros((2, len(lengths) * parts + 1, M))
    x[-1], Z[-1] = cycle.x, _response_at_start(field, lap)
    orbit = np.ascontiguousarray(lap.orbit.x)
    routine = routine_for(kinetics.process, M + 1)
    _carry_back(routine, field.constants, orbit, lengths, parts, x, Z)
    panels, weight = np.repeat(lengths, parts // 2), np.zeros(len(x))
    weight[:-1:2] += panels
    weight[2::2] += panels
    weight[1::2] = 4 * panels
    weight /= weight.sum()
    mean = weight @ x
    kicks = (np.einsum("kij,kj->ki", kinetics.diffusion(x), Z) * Z).sum(axis=1)
    return PhaseNoise(float(weight @ kicks), mean, weight @ (x - mean) ** 2)


def warm(kinetics: Kinetics) -> None:
    """Compile what `phase_noise` needs."""
    field, none = Field(kinetics), np.zeros((1, kinetics.space.strategies))
    routine = routine_for(kinetics.process, kinetics.space.strategies + 1)
    _carry_back(routine, field.constants, none, np.zeros(0), 2, none, none)
