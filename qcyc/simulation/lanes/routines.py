"""Formulas of a process as machine code for SIMD lanes, which compiled code calls by address.

So a method is compiled once for all models, and only these routines are compiled for each process.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from qcyc.identity import source_digest
from qcyc.model import JumpProcess, Kinetics
from qcyc.model.formula import Program
from qcyc.native import programs
from qcyc.native.compiler import c_function
from qcyc.native.trace import Tracer
from qcyc.simulation.lanes.vectors import address_of, compiled_only

# Gives a program whose inputs are the process's constants, and then some variables.
ProgramOf = Callable[[JumpProcess], Program]

_PART = 8  # lanes that straight-line code takes at once; more would run out of registers
_POINTER = types.CPointer(types.float64)
_SIGNATURE = types.void(_POINTER, _POINTER, _POINTER)
_evaluate: Any = None  # set for each routine


class Routine(NamedTuple):
    """Two addresses. `evaluate(code, constants, variables, outputs)` calls it on rows."""

    code: int
    constants: int  # valid for as long as the `Kinetics` lives


def _routine(variables: Any, constants: Any, outputs: Any) -> None:
    _evaluate(variables, constants, outputs)


@cache
def _compiled(program_of: ProgramOf, process: JumpProcess, width: int, moderate: bool) -> Any:
    def emit(context: Any, b: ir.IRBuilder, signature: Any, pointers: Any) -> None:
        program, (variables, constants, outputs) = program_of(process), pointers
        count = program.inputs - len(process.constants)
        if programs.is_long(program):
            t = Tracer(b, width)
            given = [t.load(variables, k) for k in range(count)]
            return programs.write(t, program, constants, given, outputs)
        parts = -(-width // _PART)
        with cgutils.for_range(b, cgutils.intp_t(parts)) as loop:
            t = Tracer(b, width // parts, moderate)
            lane = b.mul(loop.index, cgutils.intp_t(t.width))
            given = [t.load(b.gep(variables, [lane]), k * parts) for k in range(count)]
            for k, value in enumerate(programs.values(t, program, constants, given)):
                t.store(b.gep(outputs, [lane]), k * parts, value)
        return None

    evaluate = intrinsic(lambda typing, variables, constants, outputs: (_SIGNATURE, emit))
    sources = source_digest(Path(inspect.getfile(inspect.unwrap(program_of))))
    variant = (program_of.__name__, sources, process, width, moderate)
    return c_function(_routine, _SIGNATURE, variant, _evaluate=evaluate)


def routine(
    program_of: ProgramOf, kinetics: Kinetics, width: int, moderate: bool = False
) -> Routine:
    """The program for rows of that width, compiled if need be. `moderate` is as in `Tracer`."""
    code = _compiled(program_of, kinetics.hoisted.process, width, moderate)
    return Routine(int(code.address), kinetics.hoisted.constants.ctypes.data)


def rates_program(process: JumpProcess) -> Program:
    """Amounts → the propensity of each event."""
    return process.rates_program


@compiled_only(lambda *operands: types.none)
def evaluate(t: Tracer, operands: Sequence[Any]) -> None:
    code, constants, variables, outputs = operands
    b, pointer = t.builder, ir.DoubleType().as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [pointer] * 3)
    arguments = address_of(t, variables), b.inttoptr(constants, pointer), address_of(t, outputs)
    b.call(b.inttoptr(code, kind.as_pointer()), arguments)
