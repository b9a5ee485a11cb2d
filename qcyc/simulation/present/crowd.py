"""The fitness of each of many strategies present, kept up to date eight slots at a time.

An event changes every score by the difference of two payoffs. So the payoffs among the slots are
copied into a table of their own, in which those are two runs of adjacent numbers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.model import arithmetic
from qcyc.simulation.lanes.vectors import (
    Vector,
    aligned_table,
    filled,
    inlined,
    lane_bits,
    lanewise,
    maximum,
    minimum,
    rows_of_width,
    select,
)
from qcyc.simulation.present.census import Census, drop, sort
from qcyc.simulation.present.game import NOBODY, Game
from qcyc.simulation.present.intrinsics import across_lanes, address, bit_count, few

_WIDTH = 8
_vectors, _exp = rows_of_width(_WIDTH), lanewise(lambda x: arithmetic.exp(x))
_lowest, _highest = across_lanes(arithmetic.minimum), across_lanes(arithmetic.maximum)
_sum = across_lanes(lambda a, b: a + b)


class Crowd(NamedTuple):
    """Working memory, which follows from the census. All but the last two are by slot."""

    length: int  # of each array by slot, with room for a whole vector at the end
    number: Array  # 0, 1, 2, …
    listed: Array  # the strategy for which a row and a column of `payoffs` were copied
    payoffs: Array  # (slot, slot), as in `Game`
    players: Array  # the counts, as floats
    so_far: Array  # the same, summed from the population's first slot
    fitness: Array
    mean: Array  # (P,) fitness
    commonest: Array  # (P,): the slot that has the most players, or nearly

    @classmethod
    def empty(cls, game: Game) -> Crowd:
        length, P = (game.strategies // _WIDTH + 2) * _WIDTH, game.populations
        number, players, so_far, fitness = aligned_table(4, length)
        number[:] = range(length)
        listed, payoffs = np.zeros(length, np.int64), aligned_table(length, length)
        mean, commonest = np.zeros(P), np.zeros(P, np.int64)
        return cls(length, number, listed, payoffs, players, so_far, fitness, mean, commonest)


@inlined
def _eight(array: Array, slot: int) -> Vector:
    return _vectors(address(array, slot))[0]


@inlined
def _add(array: Array, slot: int, change: Vector) -> None:
    _vectors(address(array, slot))[0] += change


@inlined
def _follow_slots(game: Game, census: Census, crowd: Crowd) -> None:
    """Catch up with slots that have come, gone or changed places."""
    slots, M = census.start[game.populations], game.strategies
    crowd.listed[slots] = NOBODY
    for p in few(0, game.populations):
        so_far, crowd.commonest[p] = 0.0, census.start[p]
        for slot in few(census.start[p], census.start[p + 1]):
            so_far += census.players[slot]
            crowd.players[slot], crowd.so_far[slot] = census.players[slot], so_far
            if census.players[slot] > census.players[crowd.commonest[p]]:
                crowd.commonest[p] = slot
            if crowd.listed[slot] != census.strategy[slot]:
                own = crowd.listed[slot] = census.strategy[slot]
                for other in few(0, slots):
                    its = census.strategy[other]
                    crowd.payoffs[slot * crowd.length + other] = game.payoffs[own * M + its]
                    crowd.payoffs[other * crowd.length + slot] = game.payoffs[its * M + own]


@inlined
def _score(game: Game, census: Census, crowd: Crowd, slot: int) -> float:
    score = 0.0
    for other in few(0, census.start[game.populations]):
        co_players = census.players[other] - (other == slot)
        score += co_players * crowd.payoffs[other * crowd.length + slot]
    return score


@inlined
def gather(game: Game, census: Census, crowd: Crowd) -> None:
    """Work out the crowd and the scores from the counts alone."""
    sort(game, census)
    for slot in few(0, census.start[game.populations]):
        crowd.listed[slot] = NOBODY
    _follow_slots(game, census, crowd)
    for slot in few(0, census.start[game.populations]):
        census.score[slot] = _score(game, census, crowd, slot)


@inlined
def _gain_up_to(slots: Vector, loser: int, gainer: int) -> Vector:
    """What a move adds to the players in all slots up to each of these: 1, 0 or -1."""
    return select(slots >= float(gainer), 1.0, 0.0) - select(slots >= float(loser), 1.0, 0.0)


@inlined
def move(game: Game, census: Census, crowd: Crowd, loser: int, gainer: int) -> None:
    """Move a player between two slots, of which the second may be new."""
    is_new = census.players[gainer] == 0
    if is_new:
        _follow_slots(game, census, crowd)
    slot = 0
    while slot < census.start[game.populations]:
        gain = _eight(crowd.payoffs, gainer * crowd.length + slot)
        _add(census.score, slot, gain - _eight(crowd.payoffs, loser * crowd.length + slot))
        number = _eight(crowd.number, slot)
        up_to_here = _gain_up_to(number, loser, gainer)
        _add(crowd.so_far, slot, up_to_here)
        _add(crowd.players, slot, up_to_here - _gain_up_to(number - 1.0, loser, gainer))
        slot += _WIDTH
    census.players[loser] -= 1
    census.players[gainer] += 1
    p = game.population[census.strategy[gainer]]
    is_ahead = census.players[gainer] > census.players[crowd.commonest[p]]
    crowd.commonest[p] = gainer if is_ahead else crowd.commonest[p]
    if is_new:
        census.score[gainer] = _score(game, census, crowd, gainer)
    if census.players[loser] == 0:
        drop(game, census, loser)
        _follow_slots(game, census, crowd)


@inlined
def set_fitness(game: Game, census: Census, crowd: Crowd, p: int) -> tuple[float, float]:
    """Set the fitnesses of population p and their mean, and return the lowest and the highest."""
    slot, end, rows = census.start[p], census.start[p + 1], _vectors(0)
    worst, best, summed = filled(rows, np.inf), filled(rows, -np.inf), filled(rows, 0.0)
    while slot < end:
        score, in_use = _eight(census.score, slot), _eight(crowd.number, slot) < float(end)
        fitness = _exp(score) if game.exponential else score
        _vectors(address(crowd.fitness, slot))[0] = fitness
        worst = select(in_use, minimum(fitness, worst), worst)
        best = select(in_use, maximum(fitness, best), best)
        summed = select(in_use, summed + fitness * _eight(crowd.players, slot), summed)
        slot += _WIDTH
    if game.uses_mean:
        crowd.mean[p] = _sum(summed) / game.players[p]
    return _lowest(worst), _highest(best)


@inlined
def slots_of(census: Census, crowd: Crowd, p: int, one: float, other: float) -> tuple[int, int]:
    """The slots of two players of population p, whose places in it are from 0 up to its size."""
    slot = one_slot = other_slot = census.start[p]
    last = census.start[p + 1] - 1
    while slot < last:
        so_far, in_use = _eight(crowd.so_far, slot), _eight(crowd.number, slot) < float(last)
        one_slot += bit_count(lane_bits(in_use & (so_far <= one)))
        other_slot += bit_count(lane_bits(in_use & (so_far <= other)))
        slot += _WIDTH
    return one_slot, other_slot
