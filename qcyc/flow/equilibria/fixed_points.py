"""Every fixed point of one model."""

from __future__ import annotations

from dataclasses import dataclass

from qcyc.arrays import Array
from qcyc.flow.equilibria.multistart import completeness_warnings, search_all
from qcyc.flow.equilibria.stability import KINDS, classify
from qcyc.model import Kinetics

MISSED = "the list of fixed points is incomplete, for the signs of det(-J) do not sum to 1"
CONTINUUM = (
    "some fixed points form a continuum, to within round-off; "
    "each connected set is listed once, as `degenerate`"
)


@dataclass(frozen=True, eq=False)
class FixedPoint:
    x: Array
    jacobian: Array  # in the first M - 1 shares
    eigenvalues: Array  # complex, by falling real part; parts within round-off of 0 are 0
    extent: Array | None = None  # samples of the continuum that this point stands for

    @property
    def kind(self) -> str:
        return KINDS[int(classify(self.eigenvalues))]

    @property
    def stable(self) -> bool:
        return bool(self.eigenvalues[0].real < 0)


@dataclass(frozen=True, eq=False)
class FixedPoints:
    points: list[FixedPoint]  # those with more of the earlier strategies first
    warnings: list[str]


def find_fixed_points(kinetics: Kinetics) -> FixedPoints:
    """The fixed points of an infinite population, in the simplex and on its faces."""
    points, warnings = search_all(kinetics), completeness_warnings(kinetics.process)
    if points.missing(1)[0]:
        warnings.append(MISSED)
    if points.continuous.any():
        warnings.append(CONTINUUM)
    columns = points.x, kinetics.space.reduce(points.gradient), points.eigenvalues, points.extent
    return FixedPoints([FixedPoint(*row) for row in zip(*columns, strict=True)], warnings)
