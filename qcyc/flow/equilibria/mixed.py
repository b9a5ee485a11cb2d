"""Which fixed point is studied: the mixed one, the one that a start leads to, or a near one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.destination import destination
from qcyc.flow.equilibria.fixed_points import FixedPoint
from qcyc.flow.equilibria.kinds import index
from qcyc.flow.equilibria.points import Points, rounded
from qcyc.flow.equilibria.scales import typical
from qcyc.flow.orbits.chart import TINY
from qcyc.flow.orbits.paths import Fate
from qcyc.model import Kinetics, StateSpace

_TIE = 1e-9  # in entropy or distance: well above the error of a position
_NAMES = 0.05  # of the distance to the nearest point that holds: `near` this close names a saddle


class Choice(NamedTuple):
    row: Array  # (cell,): of the chosen point, or -1 for none
    tied: Array  # (cell,): whether another was as good
    runner_up: Array  # (cell,): the row of the next best, or -1


class _Candidates(NamedTuple):
    """The columns of `Points` that the choice reads."""

    cell: Array
    x: Array
    eigenvalues: Array
    invadable: Array
    smooth: Array
    extent: Sequence[Array | None]


def tie(space: StateSpace, near: Array | None) -> str:
    """The warning that another point was as good as the chosen one."""
    claim = "have the highest entropy" if near is None else "are nearest to `near`"
    if near is None and space.has_densities:
        claim = "could be studied, and no `game.start` leads to one of them"
    return (
        f"several fixed points {claim}; the one with more of the earlier {space.words.strategy} is "
        "taken, and `near` can pick another"
    )


def no_reference_point(space: StateSpace) -> str:
    """The warning that there are fixed points, but that none is chosen."""
    role = "the one to study" if space.has_densities else "the mixed one"
    return f"no fixed point has det(-J) > 0, so none is {role}; `near` can pick one"


def _can_be_invaded(space: StateSpace) -> str:
    point = "the reference point" if space.has_densities else "the mixed point"
    return (
        f"an absent {space.words.strategy} can invade {point}, and every other with det(-J) > 0; "
        "`near` can pick another point"
    )


def may_be_studied(points: Points | _Candidates) -> Array:
    """(row,): the points with det(-J) > 0 or a kink, and the continua that reach no border."""
    eligible = (index(points.eigenvalues) > 0) | ~points.smooth
    for row, extent in enumerate(points.extent):
        if extent is not None and ((extent > 0) == (extent[0] > 0)).all():
            eligible[row] |= (points.eigenvalues[row].real <= 0).all()
    return eligible


def may_hold(points: Points | _Candidates) -> Array:
    """(row,): the points at or round which a population could stay, and which none can invade."""
    neutral = (points.eigenvalues.real <= 0).all(axis=1)
    # Stability can change along a continuum, so its listed point does not rule it out.
    continuous = np.array([extent is not None for extent in points.extent], dtype=bool)
    return continuous | ((may_be_studied(points) | neutral) & ~(points.invadable & points.smooth))


def _candidates(points: Points | _Candidates, cells: int) -> Array:
    """(row,): those that `may_be_studied`; one that can be invaded only if all can."""
    eligible = may_be_studied(points)
    has_uninvadable = np.bincount(points.cell, eligible & ~points.invadable, cells) > 0
    return eligible & ~(points.invadable & has_uninvadable[points.cell])


def _entropy(space: StateSpace, points: Points | _Candidates, cells: int) -> Array:
    """(row,): the merit of each as the mixed point; -inf where it is no candidate."""
    x = points.x[:, : space.counted_species]
    entropy = -(x * np.log(np.where(x > 0, x, 1.0))).sum(axis=1)
    return np.where(_candidates(points, cells), entropy, -np.inf)


def _coexistence(kinetics: Kinetics, points: Points | _Candidates, cells: int) -> Array:
    """(row,): the merit of each point of a network; -inf where it is no candidate.

    The one that the start leads to is best. Then more species count, and then stability.
    """
    eligible, M = _candidates(points, cells), kinetics.space.strategies
    is_stable = points.eigenvalues[:, 0].real < 0
    merit = 2.0 * (kinetics.space.sizes(points.x) > 0).sum(axis=1) + is_stable
    has_choice = np.bincount(points.cell, eligible, cells) > 1
    for cell in np.flatnonzero(has_choice).tolist() if kinetics.start is not None else ():
        model, rows = kinetics.select(cell), np.flatnonzero(eligible & (points.cell == cell))
        end = destination(model, np.asarray(model.start))
        if end.fate != Fate.UNBOUNDED:
            largest = np.abs(points.x[rows]).max(axis=0)
            scale = np.maximum(np.where(largest > 0, largest, typical(model)), np.abs(end.x))
            distance = np.linalg.norm((points.x[rows] - end.x) / scale, axis=1)
            # A stable point that the path has not reached is not where it ends: a cycle is.
            passed_by = is_stable[rows] & (distance > _NAMES)
            if not passed_by.all():
                merit[rows[np.where(passed_by, np.inf, distance).argmin()]] = 2 * M + 2
    return np.where(eligible, merit, -np.inf)


def distances_from(
    space: StateSpace, points: Points | _Candidates, cells: int, near: Array
) -> Array:
    """(row,): from `near` (M,) to each point or continuum; densities on the scale of their cell."""
    scale = np.ones((cells, len(near)))
    if space.has_scales:
        scale *= space.sizes(near) + TINY
        np.maximum.at(scale, points.cell, space.sizes(points.x))
    distance = np.linalg.norm((points.x - near) / scale[points.cell], axis=1)
    for row, extent in enumerate(points.extent):
        if extent is not None:
            distance[row] = np.linalg.norm((extent - near) / scale[points.cell[row]], axis=1).min()
    return distance


def _nearness(space: StateSpace, points: Points | _Candidates, cells: int, near: Array) -> Array:
    """(row,): minus the distance of each from `near`; -inf where it is no candidate."""
    cell, eligible = points.cell, may_hold(points)
    distance = distances_from(space, points, cells, near)
    x, near = space.sizes(points.x), space.sizes(near)
    nearest = np.full(cells, np.inf)
    np.minimum.at(nearest, cell[eligible], distance[eligible])
    # Only a `near` without the invader means a point that it can invade.
    has_invader = points.invadable & ((x == 0) & (near > 0)).any(axis=1)
    named = (distance <= _NAMES * nearest[cell]) & ~(has_invader & np.isfinite(nearest[cell]))
    on_its_face = points.invadable & ((x > 0) == (near > 0)).all(axis=1)
    return np.where(eligible | named | on_its_face, -distance, -np.inf)


def choose_rows(
    kinetics: Kinetics, points: Points | _Candidates, cells: int, near: Array | None
) -> Choice:
    """The reference point of each cell: the mixed point, or the one that `near` (M,) picks.

    The mixed point has the highest entropy among those that `may_be_studied`. Those that an absent
    strategy can invade count only where there are no others. `near` picks the nearest of those
    that `may_hold` a population, and any other only if it is all but on it. Reactions have no
    mixed point: see `_coexistence`. `kinetics` has a model for each cell.
    """
    cell, x = points.cell, points.x
    if near is not None:
        merit = _nearness(kinetics.space, points, cells, near)
    elif kinetics.space.has_densities:
        merit = _coexistence(kinetics, points, cells)
    else:
        merit = _entropy(kinetics.space, points, cells)
    best = np.full(cells, -np.inf)
    np.maximum.at(best, cell, merit)
    rows = np.flatnonzero(np.isfinite(merit) & (merit >= best[cell] - _TIE))
    rows = rows[np.lexsort(-rounded(x[rows], 7).T[::-1])]
    owners, first, count = np.unique(cell[rows], return_index=True, return_counts=True)
    chosen, tied = np.full(cells, -1), np.zeros(cells, dtype=bool)
    chosen[owners], tied[owners] = rows[first], count > 1
    others = np.setdiff1d(np.flatnonzero(np.isfinite(merit)), chosen)
    others = others[np.argsort(merit[others], kind="stable")]
    runner_up = np.full(cells, -1)
    runner_up[cell[others]] = others  # the last that is assigned stays
    return Choice(chosen, tied, runner_up)


def choose(
    kinetics: Kinetics, points: Sequence[FixedPoint], near: Array | None = None
) -> tuple[FixedPoint | None, list[str]]:
    """The reference point among the fixed `points` of one model, by the rule of `choose_rows`.

    Returns the point, or None if none qualifies, and warnings of a tie or of an invader.
    """
    if not points:
        return None, []
    if len(points) == 1 and points[0].stable:  # the commonest case in a sweep, where time counts
        return points[0], []
    candidates = _Candidates(
        cell=np.zeros(len(points), dtype=int),
        x=np.array([point.x for point in points]),
        eigenvalues=np.array([point.eigenvalues for point in points]),
        invadable=np.array([point.invadable for point in points]),
        smooth=np.array([point.smooth for point in points]),
        extent=[point.extent for point in points],
    )
    (row,), (tied,), _ = choose_rows(kinetics, candidates, 1, near)
    if row < 0:
        return None, []
    warnings = [tie(kinetics.space, near)] if tied else []
    if near is None and points[row].invadable:
        warnings.append(_can_be_invaded(kinetics.space))
    return points[row], warnings
