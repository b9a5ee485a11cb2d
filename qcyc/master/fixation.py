"""Fixation of one invader in a pure population, without mutation.

A corner is a state in which every population is pure, and an edge joins two corners that differ in
one population. Fixation has a meaning on an edge that is never left, and whose ends are absorbing.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.master.linalg.wide import Wide
from qcyc.master.linalg.wide_scalar import (
    ZERO_EXPONENT,
    WideArrays,
    WideScalar,
    normalise,
    over,
    plus,
    times,
)
from qcyc.master.rates import event_rates
from qcyc.master.states import corner_lattice
from qcyc.model import Kinetics, Model, StateSpace
from qcyc.native.compiler import jit

_CHUNK = 2**22  # rates along an edge that are held at once


class Edges(NamedTuple):
    """Each edge once, in the order of `Model.pairs`. The fields are (2, edge), for its two ends."""

    corner: Array
    strategy: Array  # that of the population in which they differ

    @classmethod
    def of(cls, space: StateSpace) -> Edges:
        corners = corner_lattice(space)
        i, j = corners.events
        corner, event = np.nonzero((corners.counts[:, i] == 1) & (i < j))
        return cls(np.array([corner, corners.targets[corner, event]]), corners.events[:, event])


class Invasions(NamedTuple):
    """What `invasions` finds on some edges."""

    table: Array  # (edge, resident end, (chance, time), (mantissa, exponent)); NaN if no meaning
    stalls: Array  # (edge,): whether some mix of its two strategies lasts for ever


@dataclass(frozen=True, eq=False)
class Fixation:
    """Tables (corner, invader): NaN if it is resident already, or fixation has no meaning."""

    probability: Wide
    time: Wide  # the mean, over the invasions that succeed; NaN if none does
    decisive: bool  # whether every invasion has a meaning, and ends in a corner

    @classmethod
    def of(cls, space: StateSpace, found: Invasions) -> Fixation:
        edges = Edges.of(space)
        table = np.full((*corner_lattice(space).counts.shape, 2, 2), np.nan)
        table[edges.corner, edges.strategy[::-1]] = found.table.swapaxes(0, 1)
        chance, time = np.moveaxis(table, (2, 3), (0, 1))
        time[0][chance[0] == 0] = np.nan
        decisive = not (np.isnan(found.table).any() or found.stalls.any())
        chance[1], time[1] = np.nan_to_num([chance[1], time[1]])
        return cls(Wide(*chance), Wide(*time), decisive)


@jit
def _birth_death(gain: WideArrays, loss: WideArrays) -> tuple[WideScalar, WideScalar]:
    """The chance and the mean time, from the invaders' rates of change at 1 … N - 1 of them.

    From k invaders, `ahead` is the chance of reaching k + 1 before 0, `lost` its complement and
    `wait` the mean time that it takes. Each follows from those at k - 1 with no subtraction.
    """
    one, zero = (1.0, 0.0), (0.0, ZERO_EXPONENT)
    ahead, lost, wait, chance, time = zero, one, zero, one, zero
    for k in range(len(gain[0])):
        up, down = (gain[0][k], gain[1][k]), (loss[0][k], loss[1][k])
        if up[0] == 0:
            return zero, zero
        fatal = times(down, lost)
        leaving = plus(up, fatal)
        wait = over(plus(one, times(times(down, ahead), wait)), leaving)
        ahead, lost = over(up, leaving), over(fatal, leaving)
        chance = normalise(*times(chance, ahead))
        time = plus(time, wait)
    return chance, time


def corner_rates(kinetics: Kinetics) -> Wide:
    """(corner, event): the rates in the states where every population is pure."""
    corners = corner_lattice(kinetics.space)
    sizes = np.array(kinetics.players)[kinetics.space.population]
    return event_rates(kinetics, corners.counts * sizes)


def absorbing_corners(kinetics: Kinetics) -> Array:
    """(corner,): whether it is never left."""
    return np.count_nonzero(corner_rates(kinetics).mantissa, axis=1) == 0


def _along_edge(kinetics: Kinetics, corner: int, i: int, j: int) -> Wide | None:
    """(1 … N_p - 1 players of j, 2): the rates of i → j and j → i. None if the edge can be left."""
    space, corners = kinetics.space, corner_lattice(kinetics.space)
    pure = corners.counts[corner] * np.array(kinetics.players)[space.population]
    own = [space.switches.index((i, j)), space.switches.index((j, i))]
    line, step = Wide(np.zeros((pure[i] - 1, 2))), _CHUNK // len(space.switches) + 1
    change = np.diff(np.eye(space.strategies, dtype=np.int64)[[i, j]], axis=0)
    for first in range(1, pure[i], step):
        invaders = np.arange(first, min(first + step, pure[i]))
        rates = event_rates(kinetics, pure + invaders[:, None] * change)
        if np.delete(rates.mantissa, own, axis=1).any():
            return None
        line[first - 1 : invaders[-1]] = rates[:, own]
    return line


def invasions(model: Model, N: int, which: slice = slice(None)) -> Invasions:
    """Fixation in both directions, on some of the `Edges`."""
    corner, strategy = (field[:, which].T.tolist() for field in Edges.of(model.space))
    if model.imitates and len(model.space.blocks) == 1:  # a pair's own rates are far cheaper
        pairs = model.pairs(N)
        lines = (_along_edge(pairs[i, j], 0, 0, 1) for i, j in strategy)
    else:
        kinetics = model.without_mutation().kinetics(N)
        absorbing = absorbing_corners(kinetics)
        lines = (
            _along_edge(kinetics, ends[0], *pair) if absorbing[ends].all() else None
            for ends, pair in zip(corner, strategy, strict=True)
        )
    found = Invasions(np.full((len(corner), 2, 2, 2), np.nan), np.zeros(len(corner), dtype=bool))
    for edge, line in enumerate(lines):
        if line is not None:
            for end, rates in enumerate([line, line[::-1, ::-1]]):
                m, e = (part.T.copy() for part in rates.arrays)
                found.table[edge, end] = _birth_death((m[0], e[0]), (m[1], e[1]))
            no_gain, no_loss = line.mantissa.T == 0
            found.stalls[edge] = (np.logical_or.accumulate(no_loss) & no_gain).any()
    return found
