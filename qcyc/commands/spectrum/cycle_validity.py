"""Whether the theory of a limit cycle can be trusted at this N."""

from __future__ import annotations

import math

import numpy as np

from qcyc.commands.common.facts import mix
from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.commands.spectrum.validity import (
    Requirement,
    another_basin,
    deviations,
    least_N,
    record_verdict,
)
from qcyc.config import Case
from qcyc.flow.equilibria.fixed_points import FixedPoint
from qcyc.flow.periodic.basin import CycleBasin
from qcyc.noise import cycle_validity as limits
from qcyc.noise.cycle_noise import CycleNoise
from qcyc.noise.cycle_validity import LEAST_COHERENCE, LINE_TOLERANCES, TO_FIXED_POINT
from qcyc.noise.stable_cycle import StudiedCycle
from qcyc.noise.validity import TO_FACE
from qcyc.results.table import Table
from qcyc.text import percent


def check_cycle(
    table: Table, case: Case, reference: ReferencePoint, studied: StudiedCycle
) -> CycleBasin | None:
    """Warn where the theory fails. Gives the basin, if the flow has another attractor."""
    noise, period = studied.noise, studied.cycle.period
    points = [*reference.others, *filter(None, [reference.point])]
    needs = [
        _clear_of_faces(case, noise),
        Requirement(
            limits.coherence_limit(noise),
            lambda excess: f"the lines overlap (the coherence is {LEAST_COHERENCE / excess:.2g})",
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
        others = np.concatenate(rivals)
        basin = CycleBasin.of(
            noise.mean_field, noise.grid.x, period, studied.relaxation, others, noise.scales
        )
        least = min(least_N(case, needs), case.N or math.inf)
        needs.append(another_basin(limits.basin_limit(noise, basin, least)))
    stable = reference.point is not None and reference.point.stable
    preface = "" if stable else "the fixed point is not stable, and "
    record_verdict(table, case, f"{preface}the limit cycle's theory", needs)
    return basin


def _clear_of(point: FixedPoint, noise: CycleNoise) -> Requirement:
    leading = point.eigenvalues[0]
    if point.smooth and leading.real > 0 and leading.imag != 0:
        what = "the cycle is hardly larger than its fluctuations, as near a Hopf point"
        which = "its centre"
    else:
        what, which = f"the cycle passes close to the {point.kind} at {mix(point.x)}", "that"
    return Requirement(
        limits.fixed_point_limit(noise, point.x),
        lambda excess: f"{what} ({which} is {deviations(TO_FIXED_POINT, excess)} away)",
    )


def _clear_of_faces(case: Case, noise: CycleNoise) -> Requirement:
    limit = limits.face_limit(noise)
    name = case.columns[limit.strategy]
    return Requirement(
        limit.N,
        lambda excess: (
            f"the cycle passes close to a face ({name} comes within "
            f"{deviations(TO_FACE, excess)} of 0)"
        ),
    )


def _line_powers(case: Case, noise: CycleNoise) -> Requirement:
    (N, strategy), line = limits.line_limit(noise)
    whose = f"the power in the {('first', 'second')[line]} line of {case.columns[strategy]}"
    tolerance = LINE_TOLERANCES[line]
    return Requirement(
        N, lambda excess: f"the next order changes {whose} by {percent(tolerance * excess)}"
    )
