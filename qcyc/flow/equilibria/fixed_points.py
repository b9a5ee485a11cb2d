"""Every fixed point of one model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria import starts
from qcyc.flow.equilibria.kinds import for_kinds, kind_names, modes_on_clock, stability_names
from qcyc.flow.equilibria.multistart import completeness_warnings, search_each
from qcyc.flow.equilibria.points import Points
from qcyc.flow.orbits.cost import compiled_if_large
from qcyc.model import Kinetics

MISSED = "the list of fixed points is incomplete, for the signs of det(-J) do not sum to 1"
AT_A_JUMP = (
    "the rates jump, so the flow may come to rest on a jump, from both sides of which it points "
    "inwards; the search does not find such a point, and it has no linear theory"
)
CONTINUUM = (
    "some fixed points form a continuum, to within round-off; "
    "each is listed once, as `degenerate`, with the eigenvalues of the point shown"
)
AT_A_KINK = (
    "the rates have a kink at a fixed point, where the flow has no derivative; "
    "it has no eigenvalues, and its stability is `undecided`"
)
IMPRECISE = "the flow is so weak at a fixed point that round-off may show in its position"
FAILED = (
    "the search for fixed points failed, since mutation is too rare to be told from round-off; "
    "raise it, or set it to 0"
)
_LOST_IN_ROUND_OFF = 1e-11  # a rate this far below the others cannot place a fixed point


@dataclass(frozen=True, eq=False)
class FixedPoint:
    x: Array  # (M,)
    jacobian: Array  # (d, d), in the free shares
    eigenvalues: Array  # (d,), by falling real part; parts within round-off of 0 are 0
    extent: Array | None = None  # (sample, M) across the continuum that this point stands for
    invadable: bool = False  # whether some absent strategy grows
    smooth: bool = True  # at a kink the derivatives are one-sided, and give only time scales
    synchronous: bool = False  # whether time counts rounds, so that the multipliers 1 + λ decide

    @property
    def modes(self) -> Array:
        """(d,): the complex rates of small displacements, by falling real part."""
        return modes_on_clock(self.eigenvalues, self.synchronous)

    @property
    def kind(self) -> str:
        return str(kind_names(for_kinds(self.eigenvalues, self.synchronous), self.smooth))

    @property
    def stability(self) -> str:
        """`stable`, `unstable`, `neutral`, or at a kink `undecided`."""
        return str(stability_names(self.modes, self.smooth))

    @property
    def stable(self) -> bool:
        return bool(self.smooth and self.modes[0].real < 0)


@dataclass(frozen=True, eq=False)
class FixedPoints:
    points: list[FixedPoint]  # those with more of the earlier strategies first
    warnings: list[str]
    unbalanced: bool  # whether the index check fails, as it may where the flow leaves for infinity


def find_fixed_points(kinetics: Kinetics) -> FixedPoints:
    """The fixed points of one model, inside the state space and on its faces.

    `kinetics` is the infinite population, as `model.kinetics()` gives it. The points come with
    their Jacobians and eigenvalues, and the warnings say where the list may fall short:

        found = find_fixed_points(model.kinetics())
        attractors = [point.x for point in found.points if point.stable]
    """
    points = search_each(compiled_if_large(kinetics))
    return _listed(kinetics, points, points.missing(1)[0])


def find_for_each(models: Sequence[Kinetics]) -> list[FixedPoints]:
    """The fixed points of many models of one process, by the quick search, in one batch."""
    points = search_each(compiled_if_large(Kinetics.stack(models)), quick=True)
    missing = points.missing(len(models))
    return [_listed(model, points.of(k), missing[k]) for k, model in enumerate(models)]


def _listed(kinetics: Kinetics, points: Points, unbalanced: bool) -> FixedPoints:
    missing = unbalanced and kinetics.space.is_bounded
    failed = points.continuous.any() and _mutation_is_lost(kinetics)
    troubles = {
        MISSED: missing,
        AT_A_JUMP: missing and kinetics.process.may_jump,
        FAILED: failed,
        CONTINUUM: points.continuous.any() and not failed,
        AT_A_KINK: not points.smooth.all(),
        IMPRECISE: points.imprecise.any(),
    }
    warnings = [text for text, applies in troubles.items() if applies]
    jacobians = kinetics.space.reduce(points.gradient)
    listed = [
        FixedPoint(
            points.x[k],
            jacobians[k],
            points.eigenvalues[k],
            points.extent[k],
            invadable=bool(points.invadable[k]),
            smooth=bool(points.smooth[k]),
            synchronous=kinetics.process.is_synchronous,
        )
        for k in range(len(points))
    ]
    return FixedPoints(listed, completeness_warnings([kinetics]) + warnings, bool(unbalanced))


def _mutation_is_lost(kinetics: Kinetics) -> bool:
    """Whether absent strategies are fed, but at rates that vanish beside the others."""
    if not kinetics.space.is_simplices:
        return False
    corners = starts.pure(kinetics.space, 64)
    feeding = np.where(corners == 0, kinetics.flow(corners), 0.0).max()
    return bool(0 < feeding < _LOST_IN_ROUND_OFF * kinetics.propensities(kinetics.centre).sum())
