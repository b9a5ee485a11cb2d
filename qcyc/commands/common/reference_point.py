"""The fixed point that a case studies, and how it is reported."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from qcyc.arrays import Array
from qcyc.config import Case
from qcyc.flow.equilibria.fixed_points import FixedPoint, find_fixed_points
from qcyc.flow.equilibria.mixed import choose
from qcyc.model import Model

_LISTED = 6


@dataclass(frozen=True, eq=False)
class ReferencePoint:
    point: FixedPoint | None
    others: list[FixedPoint]
    warnings: list[str]

    @classmethod
    def of(cls, case: Case, model: Model) -> ReferencePoint:
        census = find_fixed_points(model.kinetics())
        point, warnings = choose(census.points, case.near)
        others = [other for other in census.points if other is not point]
        return cls(point, others, census.warnings + warnings)

    def alternatives(self) -> str:
        """The other stable points, as the end of a message."""
        stable = [mix(other.x) for other in self.others if other.stable]
        if not stable:
            return "no fixed point is stable"
        more = f" and {len(stable) - _LISTED} more" if len(stable) > _LISTED else ""
        return f"`near` can pick a stable point: {', '.join(stable[:_LISTED])}{more}"


def mix(shares: Array) -> str:
    return f"[{', '.join(f'{share:.4g}' for share in shares)}]"


def by_name(strategies: Sequence[str], values: Array) -> dict[str, float]:
    return dict(zip(strategies, values.tolist(), strict=True))
