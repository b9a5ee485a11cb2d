"""The bounds of `slope_bounds.py` in machine code, for every kind of event.

An event and its reverse lie along one *direction*, and several directions share a SIMD vector.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.model.process import player_unit
from qcyc.simulation.lanes.routines import Routine, evaluate, routine
from qcyc.simulation.lanes.vectors import Rows, filled, inlined, rows_of_width
from qcyc.simulation.run_spec import RunSpec
from qcyc.simulation.slope_bounds import slopes_program

WIDTH = 4  # directions in a vector

_rows = rows_of_width(WIDTH)


class Slopes(NamedTuple):
    """The routine for `slopes_program`, and its memory."""

    routine: Routine
    table: Array  # (vector, row, WIDTH): the inputs, and then the outputs
    direction: Array  # (event,): its place among all the lanes
    forward: Array  # (event,): False where the event goes against its direction

    @classmethod
    def of(cls, spec: RunSpec) -> Slopes:
        kinetics, M, unit = spec.kinetics, len(spec.start), player_unit(spec.N)
        events = np.array(kinetics.process.events)
        pairs, direction = np.unique(np.sort(events, axis=1), axis=0, return_inverse=True)
        table = np.zeros((-(-len(pairs) // WIDTH), 3 * M + 2 * len(events), WIDTH))
        vector, lane = np.divmod(np.arange(len(pairs)), WIDTH)
        table[vector, 2 * M + pairs[:, 0], lane], table[vector, 2 * M + pairs[:, 1], lane] = (
            -unit,
            unit,
        )
        code = routine(slopes_program, kinetics, WIDTH)
        return cls(code, table, direction.ravel(), events[:, 0] < events[:, 1])


@inlined
def bound_slopes(slopes: Slopes, box: Rows, M: int, least: Array, most: Array) -> None:
    """Fill least[f, e] and most[f, e], the bounds on the change in rate e at an event f.

    `box` has 2 M rows of amounts: its low ends, then its high ends.
    """
    table, code = slopes.table, slopes.routine
    for vector in range(len(table)):
        rows = _rows(np.intp(table.ctypes.data)) + vector * table.shape[1]
        for row in range(2 * M):
            rows[row] = filled(rows, box[row])
        evaluate(code.code, code.constants, rows, rows + 3 * M)
    for f in range(len(least)):
        vector, lane = slopes.direction[f] // WIDTH, slopes.direction[f] % WIDTH
        for e in range(len(least)):
            low, high = table[vector, 3 * M + 2 * e, lane], table[vector, 3 * M + 2 * e + 1, lane]
            least[f, e], most[f, e] = (low, high) if slopes.forward[f] else (-high, -low)
