"""Which limit cycle a spectrum is about, and which are only named."""

from __future__ import annotations

from functools import partial

import numpy as np

from qcyc.commands.common.facts import by_name, mix
from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.config import Case
from qcyc.flow.orbits.cost import compiled_if_large
from qcyc.flow.orbits.paths import path
from qcyc.flow.periodic.adjoint import phase_noise
from qcyc.flow.periodic.cycles import Cycle
from qcyc.flow.periodic.limit_sets import Ending
from qcyc.flow.periodic.search import DOUBTS, CycleSearch, attracting_cycles
from qcyc.model import Model
from qcyc.model.finite_size import finite_size
from qcyc.noise.cycle_noise import CycleNoise
from qcyc.noise.floquet import FloquetGrid
from qcyc.noise.stable_cycle import StudiedCycle
from qcyc.results.table import Table


def find_cycles(case: Case, model: Model, reference: ReferencePoint) -> CycleSearch:
    """The stable cycles. First is that nearest to `near`, or else the smallest round the point."""
    point, near = reference.point, case.near
    points = [*reference.others, *filter(None, [point])]
    stable, doubts = attracting_cycles(model.kinetics(), points, near)
    if near is not None:
        stable.sort(key=lambda cycle: cycle.distance(model.space, near))
    elif point is not None:
        stable.sort(key=lambda cycle: not cycle.winds_round(model.space, point.x, point.jacobian))
    return CycleSearch(stable, doubts)


def unsettled_orbit(doubts: list[Ending]) -> list[str]:
    """The warning, beside a stable point, that the search for cycles met an orbit with no end."""
    if Ending.IRREGULAR not in doubts:
        return []
    return [f"the fixed point may not be the only attractor: {DOUBTS[Ending.IRREGULAR]}"]


def name_cycles(table: Table, case: Case, cycles: list[Cycle]) -> str:
    """List the cycles that are not studied in the summary, and give them as part of a message."""
    table.summary["other_cycles"] = [
        {"period": cycle.period, "x": by_name(case.columns, cycle.x)} for cycle in cycles
    ]
    return "; ".join(f"period {cycle.period:.6g} through {mix(cycle.x)}" for cycle in cycles)


def study(model: Model, cycles: list[Cycle]) -> StudiedCycle | None:
    """The first of the stable cycles with its noise, or None if no even grid resolves it."""
    mean_field, (cycle, *others) = compiled_if_large(model.kinetics()), cycles
    grid = FloquetGrid.of(mean_field, partial(path, mean_field, cycle.x), cycle.period)
    if grid is None:
        return None
    return StudiedCycle(cycle, others, CycleNoise(grid, mean_field, finite_size(model)))


def why_unresolved(model: Model, cycle: Cycle) -> str:
    """All that can be said of a cycle that `study` gave up."""
    lowest = np.min(cycle.orbit.x, where=cycle.orbit.x > 0, initial=np.inf)
    diffusion = phase_noise(compiled_if_large(model.kinetics()), cycle).diffusion
    return (
        f"the stable cycle of period {cycle.period:.6g} lingers so long by a saddle or a face, or "
        f"between such sharp spikes, that its spectrum cannot be computed (a "
        f"{model.space.words.share} falls to {lowest:.1g}, and the phase diffuses with "
        f"σ² = {diffusion:.3g})"
    )
