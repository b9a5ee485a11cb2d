"""A `Program` as machine code: straight-line where it is short, else a loop over a table of steps.

The compiler's time and memory grow faster than the length of straight-line code, so many
strategies or large groups would take minutes. The loop compiles at once, and gives the same values
to round-off.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils

import qcyc.native.elementary  # noqa: F401  (registers the functions of traced numbers)
from qcyc.arrays import Array
from qcyc.model.arithmetic import OPERATIONS, Number
from qcyc.model.formula import Program
from qcyc.native.trace import Traced, Tracer

MOST_UNROLLED = 4000  # steps, which compile in about two seconds
_CACHE_LINE = 64  # bytes
_WHOLE, _ENTRY = ir.IntType(64), ir.IntType(32)
_STEPS: dict[str, Callable[..., Number]] = OPERATIONS | {
    "multiply_add": lambda a, b, c: a * b + c,
    "output": lambda x: x,
}


class _Step(NamedTuple):
    operation: str
    result: int  # a slot; for "output", a row of the outputs
    operands: tuple[int, ...]


def is_long(program: Program) -> bool:
    return len(program.steps) > MOST_UNROLLED


def values(
    t: Tracer, program: Program, constants: ir.Value, variables: Sequence[Number]
) -> list[Number]:
    """The program's outputs. Its inputs are a flat array of `constants`, then the `variables`."""
    if not is_long(program):
        count = program.inputs - len(variables)
        read = {slot for _, _, operands in program.steps for slot in operands} | {*program.outputs}
        shared = [t.broadcast(constants, k) if k in read else None for k in range(count)]
        return program(*shared, *variables)
    rows = cgutils.alloca_once(t.builder, t.real, len(program.outputs))
    _loop(t, program, constants, variables, rows)
    return [t.load(rows, k) for k in range(len(program.outputs))]


def write(
    t: Tracer, program: Program, constants: ir.Value, variables: Sequence[Number], rows: ir.Value
) -> None:
    """As `values`, but the outputs go to an array with a row for each and a column a lane."""
    if is_long(program):
        return _loop(t, program, constants, variables, rows)
    for k, value in enumerate(values(t, program, constants, variables)):
        t.store(rows, k, value)
    return None


def _fused(program: Program) -> list[_Step]:
    """The steps, with each product joined to the next step if that is a sum and its only use."""
    steps = [_Step("output", k, (slot,)) for k, slot in enumerate(program.outputs)][::-1]
    live, live_after = set(program.outputs), set[int]()
    for step in map(_Step._make, reversed(program.steps)):
        after = steps[-1]
        only_use = after.operands.count(step.result) == 1 and step.result not in live_after
        if step.operation == "multiply" and after.operation == "add" and only_use:
            addend = after.operands[1 - after.operands.index(step.result)]
            steps[-1] = _Step("multiply_add", after.result, (*step.operands, addend))
        else:
            steps.append(step)
        live.discard(step.result)
        live_after = {slot for slot in step.operands if slot in live}
        live.update(step.operands)
    return steps[::-1]


def _table(b: ir.IRBuilder, entries: Array, kind: ir.Type) -> ir.Value:
    """A pointer to a copy of the array, which becomes part of the machine code."""
    data = cgutils.make_bytearray(entries.tobytes())
    table = cgutils.global_constant(b.module, b.module.get_unique_name("table"), data)
    table.align = 8
    return b.bitcast(table, kind.as_pointer())


def _loop(
    t: Tracer, program: Program, constants: ir.Value, variables: Sequence[Number], rows: ir.Value
) -> None:
    b, first_variable = t.builder, program.inputs - len(variables)
    first_temporary = program.inputs + len(program.literals)

    def located(slot: int) -> tuple[str, int]:
        """The array that holds a slot of the program, and the place in it."""
        if slot < first_variable:
            return "constants", slot
        if slot < program.inputs:
            return "memory", slot - first_variable
        if slot < first_temporary:
            return "literals", slot - program.inputs
        return "memory", slot - first_temporary + len(variables)

    # A case of the loop is an operation, with the array in which each operand lies.
    cases: dict[tuple[str, ...], int] = {}
    entries = []
    for operation, result, operands in _fused(program):
        arrays, places = zip(*map(located, operands), strict=True)
        case = cases.setdefault((operation, *arrays), len(cases))
        target = result if operation == "output" else located(result)[1]
        entries.append((case, target, *places, 0, 0)[:5])
    table = _table(b, np.array(entries, dtype=np.int32), _ENTRY)
    literals = _table(b, np.array([*program.literals, 0.0]), ir.DoubleType())

    # On the heap, since it can outgrow the stack of a thread.
    size = 8 * t.width * (located(program.slots)[1] + 1) + _CACHE_LINE
    block = _c_call(b, "malloc", cgutils.voidptr_t, _WHOLE(size))
    start = b.and_(b.add(b.ptrtoint(block, _WHOLE), _WHOLE(_CACHE_LINE - 1)), _WHOLE(-_CACHE_LINE))
    memory = b.inttoptr(start, t.real.as_pointer())
    for k, value in enumerate(variables):
        t.store(memory, k, value)

    with cgutils.for_range(b, _WHOLE(len(entries))) as step:
        entry = b.gep(table, [b.mul(step.index, _WHOLE(5))])

        def field(k: int) -> ir.Value:
            return b.zext(b.load(b.gep(entry, [_WHOLE(k)]), typ=_ENTRY), _WHOLE)

        done = b.append_basic_block("done")
        switch = b.switch(field(0), done)
        for (operation, *sources), case in cases.items():
            switch.add_case(_WHOLE(case), body := b.append_basic_block("case"))
            b.position_at_end(body)
            own = Tracer(b, t.width)  # no value of one case exists in another
            given: list[Traced] = [
                own.load(memory, field(k))
                if array == "memory"
                else own.broadcast(constants if array == "constants" else literals, field(k))
                for k, array in enumerate(sources, 2)
            ]
            own.store(
                rows if operation == "output" else memory, field(1), _STEPS[operation](*given)
            )
            b.branch(done)
        b.position_at_end(done)
    _c_call(b, "free", ir.VoidType(), block)


def _c_call(b: ir.IRBuilder, name: str, returns: ir.Type, argument: ir.Value) -> ir.Value:
    kind = ir.FunctionType(returns, [argument.type])
    return b.call(cgutils.get_or_insert_function(b.module, kind, name), [argument])
