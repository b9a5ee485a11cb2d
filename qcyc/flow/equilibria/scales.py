"""How large a state is, and how far apart two states are.

Shares lie between 0 and 1, so their differences speak for themselves. A density may be 1e-6 or
1e6, and is judged beside its own size. Every tolerance of the search for fixed points and of
continuation is measured through this module.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.orbits.chart import TINY
from qcyc.model import Kinetics, StateSpace

_FOLDS = 8.0  # of e, in a density, that count for as much as the whole range of a share
_LOW_QUANTILE = 0.25  # of a species' densities; the least may lie at a threshold, and be any size
_RUNAWAY = 1e6  # times the largest known density: a branch that gets there is leaving for infinity


def typical(kinetics: Kinetics) -> Array:
    """(..., M): a first guess at the size of each species, from `game.start`; else 1."""
    if kinetics.space.variables.names:
        sizes = kinetics.space.sizes(kinetics.centre)
        return np.where(sizes > 0, sizes, 1.0)
    if not kinetics.space.has_densities or kinetics.start is None:
        return np.ones(kinetics.space.strategies)
    largest = kinetics.start.max(axis=-1, keepdims=True)
    return np.where(kinetics.start > 0, kinetics.start, np.where(largest > 0, largest, 1.0))


def units(kinetics: Kinetics, x: Array) -> Array:
    """(..., M): the size beside which a change of x (..., M) is large. For a share it is 1."""
    if not kinetics.space.has_scales:
        return np.ones(x.shape)
    sizes = np.abs(kinetics.space.sizes(x))
    return np.where(sizes != 0, sizes, typical(kinetics))


def ends_ahead(kinetics: Kinetics, heading: Array) -> Array:
    """(..., M): where each column's range ends, on the side to which `heading` (..., M) points.

    A species has no upper end of its own: it is stopped by another that runs out.
    """
    ceilings = np.where(kinetics.space.is_variable, kinetics.ceilings, np.inf)
    return np.where(heading < 0, kinetics.floors, ceilings)


def separation(space: StateSpace, a: Array, b: Array) -> Array:
    """(...): the largest difference between two states (..., M); of densities, a relative one."""
    sizes = space.sizes(np.maximum(np.abs(a), np.abs(b))) + TINY if space.has_scales else 1.0
    return np.asarray((np.abs(a - b) / sizes).max(axis=-1))


def distances_to_chords(points: Array, line: Array) -> Array:
    """How far each of `points` (point, n) is from the chords that join the rows of `line`."""
    chords = np.diff(line, axis=0, append=line[-1:])
    offsets = points[:, None] - line
    along = (offsets * chords).sum(axis=-1) / ((chords**2).sum(axis=-1) + TINY)
    return np.linalg.norm(offsets - along.clip(0, 1)[..., None] * chords, axis=-1).min(axis=1)


def fastest_rate(space: StateSpace, x: Array, gradient: Array) -> float:
    """The largest entry of the flow's gradient (M, M) at x (M,), free of any unit of density."""
    if not space.has_scales:
        return float(np.abs(gradient).max())
    x = space.sizes(x)
    present = np.flatnonzero(x)
    relative = gradient[np.ix_(present, present)] * x[present] / x[present, None]
    return float(np.abs(np.append(relative, gradient.diagonal())).max())


@dataclass(frozen=True, eq=False)
class Ruler:
    """Coordinates, called marks, in which the states of a model are all of order 1.

    A share is its own mark. That of a density is asinh(x/unit)/8: linear through 0, so that a
    curve can meet a border, and logarithmic beyond the unit, so that it can span many decades.
    """

    unit: Array | None = None  # (M,); None for shares
    largest: Array | float = np.inf  # (M,): the highest densities that are known
    has_ends: bool = False  # whether some column is a variable, which has a range of its own

    @classmethod
    def fitted(cls, kinetics: Kinetics, states: Array) -> Ruler:
        """The ruler for models like this one, whose fixed points (point, M) are these."""
        if not kinetics.space.has_scales:
            return cls()
        guesses, states = typical(kinetics), kinetics.space.sizes(states)
        known = (np.abs(column[column != 0]) for column in states.T)
        unit = np.array(
            [
                np.quantile(sizes, _LOW_QUANTILE, method="lower") if sizes.size else guess
                for sizes, guess in zip(known, guesses, strict=True)
            ]
        )
        if kinetics.space.blocks:  # a share needs no unit of its own
            unit = np.where(kinetics.space.is_variable, unit, 1 / _FOLDS)
        return cls(
            unit,
            np.abs(np.vstack([states, guesses])).max(axis=0),
            bool(kinetics.space.variables.names),
        )

    def marks(self, x: Array) -> Array:
        """The marks (..., M) of shares or densities (..., M)."""
        return x if self.unit is None else np.arcsinh(x / self.unit) / _FOLDS

    def states(self, marks: Array) -> Array:
        """The shares or densities (..., M) at these marks."""
        return marks if self.unit is None else self.unit * np.sinh(_FOLDS * marks)

    def stretch(self, x: Array) -> Array | float:
        """(..., M): the derivative of each share or density in its mark."""
        return 1.0 if self.unit is None else _FOLDS * np.hypot(x, self.unit)

    def apart(self, a: Array, b: Array) -> Array:
        """(...): the largest difference between the marks of two states (..., M)."""
        return np.asarray(np.abs(self.marks(a) - self.marks(b)).max(axis=-1))

    def has_run_away(self, x: Array) -> bool:
        """Whether some density of x (M,) is far beyond all that are known."""
        return bool((np.abs(x) > _RUNAWAY * self.largest).any())
