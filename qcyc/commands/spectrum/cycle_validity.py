"""Whether the theory of a limit cycle can be trusted at this N."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from qcyc.arrays import Array
from qcyc.commands.common.reference_point import ReferencePoint, mix
from qcyc.commands.spectrum.cycle import StudiedCycle
from qcyc.commands.spectrum.report import percent
from qcyc.commands.spectrum.validity import (
    Requirement,
    another_basin,
    deviations,
    least_N,
    record_verdict,
)
from qcyc.config import Case
from qcyc.flow.equilibria.fixed_points import FixedPoint
from qcyc.flow.orbits.paths import endpoints
from qcyc.model import Kinetics
from qcyc.noise.cycle_noise import CycleNoise
from qcyc.noise.validity import SPECTRUM_TOLERANCE, TO_BASIN, TO_FACE, VARIANCE_TOLERANCE
from qcyc.results.table import Table

_TO_FIXED_POINT = 4.0  # standard deviations
_LEAST_COHERENCE = 5.0  # below it, the second line is nearly as wide as the gap to the first
_FAINT = 1e-4  # of a strategy's strongest line, in power: a weaker one is not judged
_RELAXATIONS, _FEWEST_PERIODS, _MOST_PERIODS = 5, 20, 200  # for a path to show where it is going
_PHASES, _AXES = 16, 2  # from which, and along which, the basin is probed
_MOST_HALVINGS = 80  # of the variance, in the search for the basin's edge


@dataclass(frozen=True, eq=False)
class CycleBasin:
    """The states from which the flow goes to the cycle, and not to another attractor."""

    mean_field: Kinetics
    cycle: KDTree
    rivals: KDTree  # points on the other attractors
    patience: float

    def distance(self, shares: Array) -> Array:
        return np.asarray(self.cycle.query(shares)[0])

    def returns(self, shares: Array) -> Array:
        ends = endpoints(self.mean_field, shares, self.patience)
        return self.distance(ends) < self.rivals.query(ends)[0]


def check_cycle(
    table: Table, case: Case, reference: ReferencePoint, studied: StudiedCycle
) -> CycleBasin | None:
    """Warn where the theory fails. Gives the basin, if the flow has another attractor."""
    noise, period = studied.noise, studied.cycle.period
    points = [*reference.others, *filter(None, [reference.point])]
    needs = [
        _clear_of_faces(case, noise),
        Requirement(
            _LEAST_COHERENCE * noise.phase_diffusion / noise.grid.frequency,
            lambda excess: f"the lines overlap (the coherence is {_LEAST_COHERENCE / excess:.2g})",
        ),
    ]
    if points:
        needs.insert(0, max((_clear_of(point, noise) for point in points), key=lambda need: need.N))
    needs.append(_line_powers(case, noise))
    if not noise.grid.smooth:
        table.warnings.append(
            "the flow has a kink or a very fast stretch on the cycle, so the theory's numbers are "
            "good to only about 1%"
        )
    rivals = [point.x[None] for point in points if point.stable]
    rivals += [other.orbit.x for other in studied.others]
    basin = None
    if rivals:
        wait = np.clip(_RELAXATIONS * studied.relaxation / period, _FEWEST_PERIODS, _MOST_PERIODS)
        trees = KDTree(noise.grid.x), KDTree(np.concatenate(rivals))
        basin = CycleBasin(noise.mean_field, *trees, float(wait * period))
        needs.append(_inside(basin, noise, min(least_N(needs), case.N or math.inf)))
    record_verdict(
        table, case, "the fixed point is not stable, and the limit cycle's theory", needs
    )
    return basin


def _clear_of(point: FixedPoint, noise: CycleNoise) -> Requirement:
    """Near a fixed point the phase is far from linear in the displacement."""
    away = noise.grid.x - point.x
    spread = np.einsum("ni,nij,nj->n", away, noise.covariance, away)
    need = _TO_FIXED_POINT**2 * (spread / (away**2).sum(axis=1) ** 2).max()
    leading = point.eigenvalues[0]
    if point.smooth and leading.real > 0 and leading.imag != 0:
        what = "the cycle is hardly larger than its fluctuations, as near a Hopf point"
        which = "its centre"
    else:
        what, which = f"the cycle passes close to the {point.kind} at {mix(point.x)}", "that"
    return Requirement(
        float(need),
        lambda excess: f"{what} ({which} is {deviations(_TO_FIXED_POINT, excess)} away)",
    )


def _clear_of_faces(case: Case, noise: CycleNoise) -> Requirement:
    """The time that a rare strategy takes to recover goes as the logarithm of its count."""
    x, variance = noise.grid.x, noise.covariance.diagonal(axis1=1, axis2=2)
    needs = TO_FACE**2 * (variance / np.where(x > 0, x, np.inf) ** 2).max(axis=0)
    name = case.strategies[needs.argmax()]
    return Requirement(
        float(needs.max()),
        lambda excess: (
            f"the cycle passes close to a face ({name} comes within "
            f"{deviations(TO_FACE, excess)} of 0)"
        ),
    )


def _line_powers(case: Case, noise: CycleNoise) -> Requirement:
    """The first line holds most of the variance, so it has a variance's tolerance."""
    power, tolerances = np.abs(noise.harmonics) ** 2, [VARIANCE_TOLERANCE, SPECTRUM_TOLERANCE]
    judged = np.where(power > _FAINT * power.max(axis=0), power, np.inf)[:2]
    needs = np.abs(noise.line_terms[:2].real) / judged / np.array(tolerances)[:, None]
    line, i = np.unravel_index(needs.argmax(), needs.shape)
    whose = f"the power in the {('first', 'second')[line]} line of {case.strategies[i]}"
    return Requirement(
        float(needs.max()),
        lambda excess: f"the next order changes {whose} by {percent(tolerances[line] * excess)}",
    )


def _inside(basin: CycleBasin, noise: CycleNoise, least: float) -> Requirement:
    """N is doubled from `least` until the flow brings back every probe of the band."""
    stride = len(noise.grid.x) // _PHASES
    variances, axes = np.linalg.eigh(noise.covariance[::stride])
    ways = (axes * np.sqrt(np.maximum(variances, 0))[:, None])[..., -_AXES:].swapaxes(1, 2)
    ways = np.concatenate([ways, -ways], axis=1)
    x = np.broadcast_to(noise.grid.x[::stride, None], ways.shape).reshape(-1, ways.shape[-1])
    ways, need, N = ways.reshape(x.shape) * (x > 0), 0.0, least
    room = 0.9 / (np.maximum(-ways, 0) / np.where(x > 0, x, 1.0)).max(axis=1, initial=1e-300)
    lost = np.arange(len(x))
    for _ in range(_MOST_HALVINGS):
        reach = np.minimum(TO_BASIN / math.sqrt(N), room[lost])
        probes = noise.mean_field.space.normalise(x[lost] + reach[:, None] * ways[lost])
        lost = lost[~basin.returns(probes)]
        if not lost.size:
            break
        need = N = 2 * N
    return another_basin(need)
