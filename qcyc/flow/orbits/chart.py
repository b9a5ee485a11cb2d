"""Coordinates on a Poincaré section: the logarithms of the shares that are free there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.model import StateSpace

TINY = 1e-300  # added to a divisor that may be 0
SMALLEST_SHARE = 1e-280  # leaves room above underflow for a share times a rate
_LEAST_KEPT = 0.3  # of the commonest share, however far the others are moved


class Section(NamedTuple):
    """The states in which the share `axis` has a given value."""

    space: StateSpace
    axis: int
    free: list[int]  # the d - 1 strategies that vary freely within it
    dependent: list[int]  # for each of those, the commonest of its population, which makes room

    @classmethod
    def through(cls, space: StateSpace, x: Array, flow: Array) -> Section:
        """The section through x (M,) that holds the fastest share, the commonest aside."""
        commonest = [block.start + int(x[block].argmax()) for block in space.slices]
        speed = np.abs(flow)
        speed[commonest] = -1
        axis = int(speed.argmax())
        free = [i for i in range(len(x)) if i != axis and i not in commonest]
        return cls(space, axis, free, [commonest[space.population[i]] for i in free])

    def shifted(self, x: Array, change: Array) -> Array:
        """x (M,) with the logarithms of the free shares changed by that much."""
        moved, others = x.copy(), x.copy()
        moved[self.free], others[self.free] = x[self.free] * np.exp(change), 0.0
        for block in self.space.slices:
            i = block.start + others[block].argmax()
            moved[i] = max(moved[i] + 1 - moved[block].sum(), _LEAST_KEPT * x[i])
            moved[block] /= moved[block].sum()
        return moved
