"""One Gillespie event in each SIMD lane, as straight-line code traced from the model's rates.

A group of lanes is an array with a column for each lane, and these rows:

    0 … 3        the SFC64 generator, as bit patterns; the last counts its draws
    WAIT         the time from the latest event to the next sample, in units of 1/N
    LAST_WAIT    WAIT before that event
    AMOUNTS …    the population, then as many rows again for the population before that event

The rows for "before" are written only when some lane has passed a sample.
"""

from __future__ import annotations

from itertools import accumulate
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from qcyc.model.kinetics import Form, count_constants, transition_rates
from qcyc.native.elementary import minus_log, pattern
from qcyc.native.routines import data_pointer
from qcyc.native.trace import Traced, Tracer

DRAWS, WAIT, LAST_WAIT, AMOUNTS = 3, 4, 5, 6
_PER_WORD = 32  # strategies whose changes fit in 64 bits


def _uniforms(t: Tracer, lanes: ir.Value) -> list[Traced]:
    """Two draws of SFC64, each the middle of one of 2^52 equal parts of (0, 1)."""
    ops = t.builder
    a, b, c, draws = (t.to_bits(t.load(lanes, row)) for row in range(4))
    uniforms = []
    for _ in range(2):
        out = ops.add(ops.add(a, b), draws)
        a, b, c, draws = (
            ops.xor(b, ops.lshr(b, t.bits(11))),
            ops.add(c, ops.shl(c, t.bits(3))),
            ops.add(t.intrinsic("llvm.fshl", c, c, t.bits(24)), out),
            ops.add(draws, t.bits(1)),
        )
        one_to_two = t.from_bits(ops.or_(ops.lshr(out, t.bits(12)), t.bits(pattern(1.0))))
        uniforms.append(one_to_two - (1 - 2.0**-53))
    for row, word in enumerate((a, b, c, draws)):
        t.store(lanes, row, t.from_bits(word))
    return uniforms


def _changes(t: Tracer, events: list[tuple[int, int]], passed: list[ir.Value]) -> list[Traced]:
    """Twice each strategy's change, for the event after the last threshold that was passed.

    The floats 2, -2 and 0 differ only in their top two bits, so one word holds the changes of
    many strategies, and choosing among the events costs one blend each.
    """
    ops, M, changes = t.builder, events[-1][0] + 1, []
    for first in range(0, M, _PER_WORD):
        shifts = {k: 2 * (k - first) for k in range(first, min(first + _PER_WORD, M))}
        codes = [
            sum(bits << 62 >> shifts[k] for k, bits in ((old, 3), (new, 1)) if k in shifts)
            for old, new in events
        ]
        word = t.bits(codes[0])
        for mask, code in zip(passed, codes[1:], strict=True):
            word = ops.select(mask, t.bits(code), word)
        for shift in shifts.values():
            changes.append(t.from_bits(ops.and_(ops.shl(word, t.bits(shift)), t.bits(3 << 62))))
    return changes


def _event(t: Tracer, form: Form, lanes: ir.Value, shared: ir.Value) -> ir.Value:
    M = form.strategies
    for_time, for_choice = _uniforms(t, lanes)
    delay = minus_log(for_time)
    constants = [t.broadcast(shared, i) for i in range(count_constants(form))]
    amounts = [t.load(lanes, AMOUNTS + i) for i in range(M)]
    rates = transition_rates(form, constants, amounts)
    *thresholds, total = accumulate(rates.values())

    pick = for_choice * total
    changes = _changes(t, list(rates), [t.compare(pick, ">=", level) for level in thresholds])
    half_a_player = t.broadcast(shared, len(constants))
    for i in range(M):
        t.store(lanes, AMOUNTS + i, amounts[i] + changes[i] * half_a_player)

    # Where nothing can happen the total is 0, or round-off of either sign, and the wait endless.
    last_wait = t.load(lanes, WAIT)
    wait = last_wait - t.apply("fdiv", delay, t.apply("llvm.fabs", total))
    t.store(lanes, WAIT, wait)
    due = t.any(t.compare(wait, "<", 0.0))
    with t.builder.if_then(due, likely=False):
        for row, value in [(LAST_WAIT, last_wait), *enumerate(amounts, AMOUNTS + M)]:
            t.store(lanes, row, value)
    return due


def event_in_lanes(form: Form, width: int, moderate: bool) -> Any:
    """`event(lanes, group, shared)` for compiled code; it says whether any lane passed a sample.

    `shared` holds the model's constants, and then half of one player's amount.
    """

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        lanes, shared = (
            data_pointer(context, builder, signature.args[i], values[i]) for i in (0, 2)
        )
        size = (AMOUNTS + 2 * form.strategies) * width
        group = builder.gep(lanes, [builder.mul(values[1], values[1].type(size))])
        return _event(Tracer(builder, width, moderate), form, group, shared)

    return intrinsic(
        lambda typing, lanes, group, shared: (types.boolean(lanes, types.int64, shared), emit)
    )
