"""Gillespie's direct method where few strategies are present: a walk through `tables.py`.

While the run is in a table, the census is that of the table's first state, and `lane` is the run's
column. An event along the line changes only the column, and any other copy changes the table too.
"""

from __future__ import annotations

import numpy as np

from qcyc.native.compiler import macro
from qcyc.simulation.lanes.vectors import inlined
from qcyc.simulation.present.census import GOING, TIME_UP, Census, Progress, drop, new_slot, sort
from qcyc.simulation.present.draws import END, NEXT, RESERVE, Draws, restock
from qcyc.simulation.present.game import NOBODY, Game, Target
from qcyc.simulation.present.intrinsics import few, ordinal
from qcyc.simulation.present.rule import LANES
from qcyc.simulation.present.tables import (
    ALONG,
    CHANGES,
    COPIES,
    ELSEWHERE,
    FEW,
    FIELDS,
    OTHER_BITS,
    PAIR_BITS,
    PARENT,
    SHIFT,
    STEP,
    UP,
    VICTIM,
    WAIT,
    WAY,
    Tables,
    fill,
    key_change,
    key_of,
    mark_target,
    slide,
)

_OFF_THE_LINE = -1  # a status: the next event is not along the line


@inlined
def are_few(game: Game, census: Census) -> bool:
    """Whether the strategies present are few enough for a table."""
    return census.start[game.populations] <= game.populations + FEW


@inlined
def _line(game: Game, census: Census) -> int:
    """The slot of the commonest runner-up of any population, or NOBODY if all are pure."""
    rarer, most = NOBODY, 0
    for p in few(0, game.populations):
        second = census.start[p] + 1
        if second < census.start[p + 1] and census.players[second] > most:
            rarer, most = second, census.players[second]
    return rarer


@inlined
def _place(key: int, is_pair: bool) -> int:
    """Where the table with this key is kept: the key's leading bits decide."""
    bits, first = (PAIR_BITS, 0) if is_pair else (OTHER_BITS, 2**PAIR_BITS)
    return first + ((key >> (64 - bits)) & ((1 << bits) - 1))


@inlined
def _along(
    tables: Tables,
    top: int,
    lane: int,
    lanes: int,
    draws: Draws,
    draw: int,
    now: float,
    left: float,
) -> tuple[int, int, int, float]:
    """Make events along the line, within the first `lanes` columns of one table.

    Returns the status, and the new `lane`, `draw` and `now`.
    """
    last = draws.cursor[END] - RESERVE
    while np.uint64(lane) < np.uint64(lanes) and draw < last:
        then = now + draws.waits[draw] * tables.rates[(top + WAIT) * LANES + lane]
        if then >= left:
            reason = -tables.rates[(top + ELSEWHERE) * LANES + lane]
            return int(reason) if reason > 0 else TIME_UP, lane, draw, now
        now, pick = then, ordinal(draws.uniforms[draw])
        if pick >= ordinal(tables.rates[(top + ALONG) * LANES + lane]):
            return _OFF_THE_LINE, lane, draw, now
        lane += 2 * (pick < ordinal(tables.rates[(top + UP) * LANES + lane])) - 1
        draw += 1
    return GOING, lane, draw, now


@inlined
def _copy_row(tables: Tables, top: int, lane: int, pick: float) -> int:
    """The first row of COPIES above the pick, without a branch that is hard to predict."""
    row = first = top + COPIES + 1
    for passed in few(first, top + COPIES + tables.events[FIELDS * (top + COPIES)]):
        row += ordinal(pick) >= ordinal(tables.rates[passed * LANES + lane])
    return row


@inlined
def _change(
    game: Game, census: Census, tables: Tables, top: int, lane: int, pick: float, draws: Draws
) -> int:
    """Make the first of the CHANGES above the pick. Returns 1, or 0 if it changes nothing."""
    row = top + CHANGES + 1
    while pick >= tables.rates[row * LANES + lane]:
        row += 1
    if tables.rates[row * LANES + lane] == np.inf:  # only through round-off
        return 0
    victim, way = tables.events[FIELDS * row + VICTIM], tables.events[FIELDS * row + WAY]
    gainer = new_slot(game, census, way, tables.events[FIELDS * row + PARENT], draws)
    census.players[gainer] += 1
    census.players[victim] -= 1
    return int(gainer != victim)


@macro
def walk(
    game: Game, target: Target, census: Census, tables: Tables, draws: Draws, left: float
) -> Progress:
    """Make events until the strategies present may have changed, or the time or draws run out."""
    sort(game, census)
    restock(draws)
    rarer, lane, key_per_column = _line(game, census), 0, 0
    # The tables of a pair overlap by half, so that a run enters near the middle and stays long.
    is_pair = census.start[game.populations] <= game.populations + 1
    spacing = LANES // 2 if is_pair else LANES
    if rarer != NOBODY:
        lane = (census.players[rarer] - 1) & (spacing - 1)
        key_per_column = key_change(census, tables, rarer - 1, rarer)
    slide(census, rarer, -lane)
    key = key_of(game, census, tables, rarer)

    now, draw, events, beyond_copies = 0.0, draws.cursor[NEXT], 0, -1.0
    while True:
        place = _place(key, is_pair)
        top = place * tables.rows
        if tables.keys[place] != key:
            tables.keys[place] = key
            fill(game, census, tables, top, rarer)
            if target.exists:
                mark_target(game, target, census, tables, top, rarer)
        lanes = 1 if rarer == NOBODY else min(LANES, census.players[rarer - 1])
        first_draw = draw
        status, lane, draw, now = _along(tables, top, lane, lanes, draws, draw, now, left)
        events += draw - first_draw
        if status == _OFF_THE_LINE:
            pick = draws.uniforms[draw + 1] * tables.rates[(top + ELSEWHERE) * LANES + lane]
            last_copy = top + COPIES + tables.events[FIELDS * (top + COPIES)]
            status, draw = GOING, draw + 2
            beyond_copies = pick - tables.rates[last_copy * LANES + lane]
            if beyond_copies >= 0:
                break
            event = FIELDS * _copy_row(tables, top, lane, pick)
            loser = tables.events[event + VICTIM]
            census.players[tables.events[event + PARENT]] += 1
            census.players[loser] -= 1
            lane, key = lane + tables.events[event + STEP], key + tables.events[event + SHIFT]
            events += 1
            if census.players[loser] == 0 and loser != rarer - 1:
                break
        if status != GOING or draw >= draws.cursor[END] - RESERVE:
            break
        both_live = -census.players[rarer] < lane < census.players[rarer - 1]
        if not both_live:
            break
        columns = spacing * (np.int64(lane >= LANES) - (lane < 0))
        slide(census, rarer, columns)
        lane, key = lane - columns, key + columns * key_per_column

    slide(census, rarer, lane)
    draws.cursor[NEXT] = draw
    if beyond_copies >= 0:
        events += _change(game, census, tables, top, lane, beyond_copies, draws)
    for slot in few(0, census.start[game.populations]):
        if census.players[slot] == 0:
            drop(game, census, slot)
            break
    return Progress(status, now, events)
