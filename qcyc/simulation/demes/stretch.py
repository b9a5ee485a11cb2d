"""One *stretch* of a run in demes: tickets are dealt, and then many candidate events are drawn.

A *turn* works out the next few candidates in SIMD lanes, and makes those that still hold.
Between two stretches a run is just its counts, its generator and its time, so a pause there changes
no number.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qcyc.native.compiler import subroutine
from qcyc.simulation.demes.layout import (
    CEILING,
    CHANGED_IN,
    DEGREE,
    MOST_DRAWN,
    TICKETS_EACH,
    Rules,
    Supply,
    Work,
)
from qcyc.simulation.lanes.routines import apply, call_on_rows
from qcyc.simulation.lanes.table import AMOUNTS, TOTAL
from qcyc.simulation.lanes.uniform import exponential, uniform
from qcyc.simulation.lanes.vectors import inlined, rows_of_width
from qcyc.simulation.present.census import ABSORBED, BAD_RATE, GOING, MET, TIME_UP, scalars
from qcyc.simulation.present.draws import STREAMS
from qcyc.simulation.present.intrinsics import address, few

_CANDIDATES_EACH, _FEWEST_CANDIDATES = 64, 2048  # in a stretch: for each deme, and in all
_FEWEST_DRAWN = 16  # in a supply. Each is twice the last, so a short stretch wastes little
_SLOWEST = 1e-290  # a total rate below this counts as none
_NO_ROOM = -1  # in place of the number of tickets
_vectors = rows_of_width(STREAMS)


class Progress(NamedTuple):
    status: int
    time: float  # since the stretch began
    last_event: float  # the time of the last one, if there was any
    events: float
    candidates: int


@inlined
def is_met(rules: Rules, work: Work) -> bool:
    """Whether a condition holds of the totals over all demes."""
    if rules.condition == 0:
        return False
    totals, answer = address(work.totals, 0), address(work.totals, rules.species)
    numbers = address(rules.condition_numbers, 0)
    call_on_rows(rules.condition, numbers, scalars(totals), scalars(answer))
    return work.totals[rules.species] != 0


@inlined
def add_up(rules: Rules, work: Work) -> None:
    """Find the totals over all demes."""
    for i in few(0, rules.species):
        amount = 0.0
        for deme in few(0, rules.demes):
            amount += work.records[deme * work.width + i]
        work.totals[i] = amount


@inlined
def _choose_migrants(rules: Rules, work: Work) -> None:
    """Set the rate at which each species leaves. Where players swap, the commonest does not."""
    for i in few(0, rules.species):
        stays = rules.swaps
        for other in few(0, rules.species):
            lead = work.totals[other] - work.totals[i]
            is_commoner = (lead > 0) | (lead == 0) & (other < i)
            stays &= not (is_commoner and rules.population[other] == rules.population[i])
        for lane in few(0, rules.lanes):
            work.table[(rules.rows.stays + i) * rules.lanes + lane] = stays
            leaving = 0.0 if stays else rules.migration[i]
            work.table[(rules.rows.leaving + i) * rules.lanes + lane] = leaving


@inlined
def _add_tickets(rules: Rules, work: Work, deme: int, rate: float, worth: float, dealt: int) -> int:
    """Raise the deme's ceiling above `rate`. Gives the tickets in all, or _NO_ROOM."""
    ceiling = deme * work.width + rules.species + CEILING
    needed = max(rate - work.records[ceiling], 0.0) / worth
    if dealt == _NO_ROOM or math.isnan(rate) or not needed < work.most_tickets - dealt:
        return _NO_ROOM
    more = math.ceil(needed)
    for ticket in few(dealt, dealt + more):
        work.tickets[ticket] = deme
    work.records[ceiling] += more * worth
    return dealt + more


@inlined
def _fill_lane(rules: Rules, work: Work, lane: int, deme: int, neighbour: int, mark: float) -> None:
    here, there, lanes = deme * work.width, neighbour * work.width, rules.lanes
    for i in few(0, rules.species + DEGREE + 1):
        work.table[(AMOUNTS + i) * lanes + lane] = work.records[here + i]
        work.table[(rules.rows.neighbour + i) * lanes + lane] = work.records[there + i]
    work.table[rules.rows.mark * lanes + lane] = mark


@subroutine
def _deal(rules: Rules, work: Work) -> tuple[float, int]:
    """Deal the tickets anew. Gives the rate that one is worth, and how many there are.

    If there are none, it gives the total rate instead, which is 0 or unsound.
    """
    _choose_migrants(rules, work)
    ceiling, total, active = rules.species + CEILING, 0.0, 0
    for first in range(0, rules.demes, rules.lanes):
        count = min(rules.lanes, rules.demes - first)
        for lane in few(0, count):
            _fill_lane(rules, work, lane, first + lane, first + lane, np.inf)  # picks no event
        apply(rules.candidate, scalars(address(work.table, 0)))
        for lane in few(0, count):
            rate = work.table[TOTAL * rules.lanes + lane]
            work.records[(first + lane) * work.width + ceiling] = rate
            total, active = total + rate, active + (rate > 0)
    if not _SLOWEST < total < np.inf:
        return total, 0
    worth, dealt = total / (TICKETS_EACH * active), 0
    for deme in range(rules.demes):
        rate = work.records[deme * work.width + ceiling]
        work.records[deme * work.width + ceiling] = 0.0
        dealt = _add_tickets(rules, work, deme, rate, worth, dealt)
    for record in range(rules.demes + rules.lanes):
        work.records[record * work.width + rules.species + CHANGED_IN] = 0.0
    return worth, dealt


@subroutine
def _is_frozen(rules: Rules, work: Work) -> bool:
    """Whether no deme has an event of its own, and no swap along any edge would change anything."""
    if not rules.swaps:
        return False
    for deme in range(rules.demes):
        for place in range(rules.first_neighbour[deme], rules.first_neighbour[deme + 1]):
            here, there = deme * work.width, rules.neighbours[place] * work.width
            for i in few(0, rules.species):
                migrates = rules.migration[i] > 0 and work.records[here + i] > 0
                if migrates and work.records[there + i] < rules.population_amount[i]:
                    return False
    for deme in range(rules.demes):
        _fill_lane(rules, work, 0, deme, deme, np.inf)
        work.table[rules.rows.degree * rules.lanes] = 0.0  # so that only its own events count
        apply(rules.candidate, scalars(address(work.table, 0)))
        if work.table[TOTAL * rules.lanes] > 0:
            return False
    return True


@subroutine
def _draw(supply: Supply, count: int) -> None:
    """Draw the random numbers of that many candidates."""
    streams = _vectors(address(supply.streams, 0))
    for k in range(0, count, STREAMS):
        _vectors(address(supply.waits, k))[0] = exponential(uniform(streams))
        _vectors(address(supply.spots, k))[0] = uniform(streams)
        _vectors(address(supply.marks, k))[0] = uniform(streams)
        _vectors(address(supply.partners, k))[0] = uniform(streams)


@inlined
def _work_out(rules: Rules, work: Work, supply: Supply, first: int, count: int, dealt: int) -> None:
    """Find in the table what `count` candidates would do, from the place `first` in the supply."""
    for lane in few(0, count):
        spot = supply.spots[first + lane] * dealt
        deme = np.int64(work.tickets[int(spot)])
        place, end = rules.first_neighbour[deme], rules.first_neighbour[deme + 1]
        neighbour = np.int64(rules.neighbours[place + int((spot - int(spot)) * (end - place))])
        work.places[2 * lane], work.places[2 * lane + 1] = deme, neighbour
    # In a loop of its own, so that the processor fetches the records of all lanes together.
    for lane in few(0, count):
        deme, neighbour = work.places[2 * lane], work.places[2 * lane + 1]
        ceiling = work.records[deme * work.width + rules.species + CEILING]
        _fill_lane(rules, work, lane, deme, neighbour, supply.marks[first + lane] * ceiling)
        work.table[rules.rows.partner * rules.lanes + lane] = supply.partners[first + lane]
    apply(rules.candidate, scalars(address(work.table, 0)))


@inlined
def _count_gains(rules: Rules, work: Work, lane: int, here: int, migrates: int) -> None:
    """Add to the totals what the lane's candidate changes. A migrant changes none."""
    for i in few(0, 0 if migrates else rules.species):
        work.totals[i] += work.table[(AMOUNTS + i) * rules.lanes + lane] - work.records[here + i]


@subroutine
def stretch(rules: Rules, work: Work, supply: Supply, left: float) -> Progress:
    """Go on for the time `left`, or for some tens of events in each deme."""
    add_up(rules, work)
    worth, dealt = _deal(rules, work)
    if dealt == 0:
        return Progress(ABSORBED if abs(worth) <= _SLOWEST else BAD_RATE, 0.0, 0.0, 0.0, 0)
    S, lanes, records, table = rules.species, rules.lanes, work.records, work.table
    now, last, events, candidates, turn, used, drawn = 0.0, 0.0, 0.0, 0, 0.0, 0, 0
    most = max(_CANDIDATES_EACH * rules.demes, _FEWEST_CANDIDATES)
    while dealt != _NO_ROOM:
        if used == drawn:
            candidates, used = candidates + used, 0
            # Ceilings that have grown far too high end the stretch, once a new deal would pay.
            if candidates >= min(most, 4 * (events + rules.demes) + _FEWEST_DRAWN):
                break
            drawn = min(max(2 * drawn, _FEWEST_DRAWN), MOST_DRAWN)
            _draw(supply, drawn)
        count, mean_wait = min(lanes, drawn - used), 1 / (rules.N * worth * dealt)
        _work_out(rules, work, supply, used, count, dealt)
        turn += 1.0
        for lane in few(0, count):
            migrates = int(table[rules.rows.migrates * lanes + lane])
            deme, spare = work.places[2 * lane], rules.demes + lane
            neighbour = spare + migrates * (work.places[2 * lane + 1] - spare)  # with no branch
            here, there = deme * work.width, neighbour * work.width
            if max(records[here + S + CHANGED_IN], records[there + S + CHANGED_IN]) >= turn:
                break
            now += supply.waits[used] * mean_wait
            if now >= left:
                return Progress(TIME_UP, left, last, events, candidates + used)
            used += 1
            if rules.condition:
                _count_gains(rules, work, lane, here, migrates)
            for i in few(0, S):
                records[here + i] = table[(AMOUNTS + i) * lanes + lane]
                records[there + i] = table[(rules.rows.neighbour + i) * lanes + lane]
            happened = table[rules.rows.happened * lanes + lane]
            records[here + S + CHANGED_IN] = records[there + S + CHANGED_IN] = turn * happened
            events, last = events + happened, max(last, now * happened)
            if is_met(rules, work):
                return Progress(MET, now, last, events, candidates + used)
            rate = table[TOTAL * lanes + lane]
            neighbour_rate = table[rules.rows.neighbour_total * lanes + lane]
            fits = rate <= records[here + S + CEILING]
            if not (fits and neighbour_rate <= records[there + S + CEILING]):
                dealt = _add_tickets(rules, work, deme, rate, worth, dealt)
                if migrates:
                    dealt = _add_tickets(rules, work, neighbour, neighbour_rate, worth, dealt)
                break  # the later candidates were drawn among fewer tickets
    status = ABSORBED if events == 0 and _is_frozen(rules, work) else GOING
    return Progress(status, now, last, events, candidates + used)
