"""The random numbers of one run, made eight at a time with SIMD and then used one by one.

Each stretch seeds eight SFC64 generators from the run's own. What it leaves unused is dropped.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.simulation.lanes.table import GENERATOR_ROWS
from qcyc.simulation.lanes.uniform import exponential, uniform
from qcyc.simulation.lanes.vectors import Rows, aligned_table, inlined, rows_of_width
from qcyc.simulation.present.intrinsics import address, few

STREAMS, _MIXING_ROUNDS = 8, 12
_FEWEST, _MOST = 16, 256  # in a supply. Each is twice the last, so a short stretch wastes little
RESERVE = 4  # an event, or an attempt at one, takes at most so many
NEXT, END = range(2)
_vectors = rows_of_width(STREAMS)


class Draws(NamedTuple):
    """Place k of the supply gives a uniform draw and an exponential one, which are independent."""

    streams: Array  # (4, STREAMS)
    uniforms: Array
    waits: Array
    cursor: Array  # the NEXT place, and the END of the supply

    @classmethod
    def empty(cls) -> Draws:
        uniforms, waits = aligned_table(2, _MOST)
        return cls(aligned_table(GENERATOR_ROWS, STREAMS), uniforms, waits, np.zeros(2, np.int64))


@inlined
def seed_streams(words: Array, generator: Rows) -> None:
    """Give three words of each stream 52 random bits, and mix them as SFC64's own seeding does."""
    for word in few(0, (GENERATOR_ROWS - 1) * STREAMS):
        words[word] = uniform(generator)
    streams = _vectors(address(words, 0))
    streams[GENERATOR_ROWS - 1] = 0.0
    for _ in few(0, _MIXING_ROUNDS):
        uniform(streams)


@inlined
def seed(draws: Draws, generator: Rows) -> None:
    """Seed the streams from the run's generator, and empty the supply."""
    seed_streams(draws.streams, generator)
    draws.cursor[NEXT] = draws.cursor[END] = 0


@inlined
def restock(draws: Draws) -> None:
    """See that more than RESERVE places are left."""
    if draws.cursor[NEXT] + RESERVE >= draws.cursor[END]:
        count = min(max(2 * draws.cursor[END], _FEWEST), _MOST)
        streams = _vectors(address(draws.streams, 0))
        uniforms, waits = _vectors(address(draws.uniforms, 0)), _vectors(address(draws.waits, 0))
        for row in few(0, count // STREAMS):
            uniforms[row] = uniform(streams)
            waits[row] = exponential(uniform(streams))
        draws.cursor[NEXT], draws.cursor[END] = 0, count


@inlined
def next_uniform(draws: Draws) -> float:
    draws.cursor[NEXT] += 1
    return draws.uniforms[draws.cursor[NEXT] - 1]
