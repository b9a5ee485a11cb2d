"""The fixed point that a case studies, and how it is reported."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.facts import by_name, mix
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.flow.equilibria.fixed_points import (
    AT_A_JUMP,
    FAILED,
    FixedPoint,
    FixedPoints,
    find_fixed_points,
    find_for_each,
)
from qcyc.flow.equilibria.mixed import choose
from qcyc.flow.equilibria.multistart import search_grid
from qcyc.flow.equilibria.points import Points
from qcyc.flow.equilibria.tracking import keep_to_branch
from qcyc.flow.orbits.cost import compiled_if_large
from qcyc.model import JumpProcess, Kinetics, Model
from qcyc.results.table import Table

_LISTED = 6
_STRIDE = 8  # one point of a sweep in so many gets the full search for its branch
_prefetched: dict[tuple[JumpProcess, bytes], FixedPoints] = {}


def prefetch(cases: Sequence[Case]) -> None:
    """Search many points of a sweep in one batch, ahead of `ReferencePoint.of` on each.

    That is far quicker than one by one, and changes no answer.
    """
    batches: dict[JumpProcess, list[Kinetics]] = {}
    for case in filter(lambda case: case.has_fixed_points, cases):
        with suppress(InputError):  # the point's own `prepare` reports it
            kinetics = case.model().kinetics()
            batches.setdefault(kinetics.process, []).append(kinetics)
    _prefetched.clear()
    for process, models in batches.items():
        # A large model gains nothing from a batch, which would only hold up the bar.
        if process.space.dimension <= 3:
            for kinetics, found in zip(models, find_for_each(models), strict=True):
                _prefetched[process, kinetics.constants.tobytes()] = found


def near_on_branch(case: Case, sweep: Sequence[Mapping[str, float]]) -> dict[int, Array]:
    """The `near` that keeps a sweep to one branch, where the case's own would leave it.

    `sweep` holds the values at each of its points, in C order. The keys are places in it.
    """
    if case.near is None or len(sweep) < 2 or not case.has_fixed_points:
        return {}
    batches: dict[JumpProcess, dict[int, Kinetics]] = {}
    for place, values in enumerate(sweep):
        with suppress(InputError):  # the point's own `prepare` reports it
            kinetics = case.model(values).kinetics()
            batches.setdefault(kinetics.process, {})[place] = kinetics
    shape, parts = (len(case.sweep[0].values), len(sweep) // len(case.sweep[0].values)), []
    for models in batches.values():
        places = np.array(list(models))
        batch = compiled_if_large(Kinetics.stack(list(models.values())))
        with suppress(np.linalg.LinAlgError):  # then each point chooses alone
            points = search_grid(batch, places, shape, _STRIDE).finish()
            parts.append(replace(points, cell=places[points.cell]))
    return keep_to_branch(kinetics, Points.join(*parts), shape, case.near) if parts else {}


def _fixed_points(case: Case, kinetics: Kinetics) -> FixedPoints:
    if not case.point:
        return find_fixed_points(kinetics)
    key = kinetics.process, kinetics.constants.tobytes()
    return _prefetched.get(key) or find_for_each([kinetics])[0]


@dataclass(frozen=True, eq=False)
class ReferencePoint:
    point: FixedPoint | None  # the mixed point, or the one that the case's `near` picks
    others: list[FixedPoint]
    warnings: list[str]
    mean_field: Kinetics

    @classmethod
    def of(cls, case: Case, model: Model) -> ReferencePoint:
        """Find the fixed points of the case's `model`, and choose among them."""
        found = _fixed_points(case, model.kinetics())
        point, warnings = choose(model.kinetics(), found.points, case.near)
        others = [other for other in found.points if other is not point]
        return cls(point, others, found.warnings + warnings, model.kinetics())

    def summarise(self, table: Table, case: Case) -> None:
        """Put the point and the other stable ones in the summary, where a sweep compares them."""
        if self.point is not None:
            table.summary["x"] = by_name(case.columns, self.point.x)
        stable = [by_name(case.columns, other.x) for other in self.others if other.stable]
        table.summary["other_stable_points"] = stable

    def alternatives(self) -> str:
        """The other stable points, as the end of a message."""
        if stable := [mix(other.x) for other in self.others if other.stable]:
            more = f" and {len(stable) - _LISTED} more" if len(stable) > _LISTED else ""
            return f"`near` can pick a stable point: {', '.join(stable[:_LISTED])}{more}"
        for reason in (FAILED, AT_A_JUMP):
            if reason in self.warnings:
                return reason
        if not self.mean_field.space.is_bounded:
            # numba is slow to import
            from qcyc.flow.periodic.landmarks import Landmarks
            from qcyc.flow.runaway import FEW_STARTS, runaway_start

            points = list(filter(None, (self.point, *self.others)))
            landmarks = Landmarks.of(self.mean_field.space, points)
            if (start := runaway_start(self.mean_field, landmarks, FEW_STARTS)) is not None:
                return leaves_for_infinity(start)
        if any(p and p.stability in ("neutral", "undecided") for p in (self.point, *self.others)):
            return "no fixed point is stable by its eigenvalues"
        return "no fixed point is stable"


def leaves_for_infinity(start: Array) -> str:
    return f"from the densities {mix(start)} the flow leaves for infinity"
