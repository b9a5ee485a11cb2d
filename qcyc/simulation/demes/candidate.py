"""What one candidate event does to a deme and to a neighbour, as a recipe for SIMD lanes.

In a population of fixed size, a migrant draws the player whose place it takes. Each swap must come
from just one of its two sides: that of the strategy which is not the commonest of all, or else of
the earlier strategy. So demes that hold only the commonest strategy cost nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from qcyc.model import JumpProcess
from qcyc.model.arithmetic import Number, dot, less, maximum, total
from qcyc.simulation.lanes.choice import choose, happen
from qcyc.simulation.lanes.faults import checked
from qcyc.simulation.lanes.routines import (
    Assignments,
    into,
    player_amount,
    present_rates,
    row,
    rows_from,
)
from qcyc.simulation.lanes.table import AMOUNTS, EVENTS, TOTAL, lay_out


class CandidateRows(NamedTuple):
    """The rows that follow the AMOUNTS of the candidate's deme. TOTAL is its rate afterwards."""

    degree: int  # how many neighbours the deme has
    neighbour: int  # the amounts of one of them, and then its degree
    mark: int  # a uniform draw times the deme's ceiling, which picks the event
    partner: int  # a uniform draw, which picks the player whose place a migrant takes
    leaving: int  # for each species: its rate for each unit of amount, along each edge
    stays: int  # for each species: 1 if it leaves only in a migrant's place
    # What the recipe finds:
    migrates: int  # 1 if the mark picked a migrant, so that the neighbour took part
    happened: int  # 1 if a count changed
    neighbour_total: int  # the neighbour's rate afterwards
    end: int

    @classmethod
    def of(cls, species: int) -> CandidateRows:
        sizes = dict.fromkeys(cls._fields[:-1], 1)
        sizes |= {"neighbour": species + 1, "leaving": species, "stays": species}
        return cls(**lay_out(species, sizes))


def _departures(process: JumpProcess, first: int) -> list[Number]:
    """Running sums of the rates at which the species leave the deme in the rows from `first`."""
    S = process.strategies
    leaving, degree = rows_from(CandidateRows.of(S).leaving, S), row(first + S)
    along_one_edge = [m * amount for m, amount in zip(leaving, rows_from(first, S), strict=True)]
    return [degree * running_sum for running_sum in accumulate(along_one_edge)]


def _total_rate(process: JumpProcess, first: int) -> Number:
    """Of the deme in the rows from `first`, with its migrants. NaN if its state is unsound."""
    amounts = rows_from(first, process.strategies)
    rates = process.rates(process.constants, amounts)
    return checked(total(rates) + _departures(process, first)[-1], process, rates, amounts)


def _picked(is_passed: Sequence[Number]) -> list[Number]:
    """1 where a row of truth values turns from false to true, and 0 elsewhere."""
    return [later - earlier for earlier, later in pairwise(is_passed)]


def _swaps(process: JumpProcess, migrants: Sequence[Number]) -> tuple[list[Number], Number]:
    """The players of each strategy that a deme gains by a swap, and 1 if there is one."""
    S, at = process.strategies, CandidateRows.of(process.strategies)
    gains: list[Number] = []
    swaps: Number = 0.0
    for first, end in pairwise(accumulate(process.space.blocks, initial=0)):
        *below, everyone = accumulate(rows_from(at.neighbour, S)[first:end])
        is_passed = [*(less(row(at.partner) * everyone, amount) for amount in below), 1.0]
        partners = _picked([0.0, *is_passed])
        partner_stays = dot(partners, rows_from(at.stays, S)[first:end])
        may_swap = [maximum(partner_stays, 1.0 - passed) for passed in is_passed]
        swap = dot(migrants[first:end], may_swap)
        gains += [swap * (j - i) for i, j in zip(migrants[first:end], partners, strict=True)]
        swaps = swaps + swap
    return gains, swaps


def candidate(process: JumpProcess) -> Assignments:
    """Make the event that the mark picks, if any, and find both demes' total rates afterwards.

    The marks run through the deme's own events, and then the departure of each species.
    """
    at, player = CandidateRows.of(process.strategies), player_amount(process)
    own = list(accumulate(present_rates(process)))
    after_own = happen(process, choose(process, own, row(at.mark)), now=0.0)
    bounds = [own[-1], *(own[-1] + departure for departure in _departures(process, AMOUNTS))]
    is_passed = [less(row(at.mark), bound) for bound in bounds]
    migrants, migrates = _picked(is_passed), is_passed[-1] - is_passed[0]
    if process.space.has_densities:
        gains, moves = [-migrant for migrant in migrants], migrates
    else:
        gains, moves = _swaps(process, migrants)
    here = [after_own[AMOUNTS + i] + gain * player for i, gain in enumerate(gains)]
    there = [row(at.neighbour + i) - gain * player for i, gain in enumerate(gains)]
    outcome = {at.migrates: migrates, at.happened: after_own[EVENTS] + moves}  # EVENTS holds 0
    yield into(AMOUNTS, here) | into(at.neighbour, there) | outcome
    yield {TOTAL: _total_rate(process, AMOUNTS)}
    yield {at.neighbour_total: _total_rate(process, at.neighbour)}
