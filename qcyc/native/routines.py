"""The model's rates and flow for one state, as machine code that any compiled loop can call.

A loop that takes a routine's address is compiled once for all models:

    @jit
    def euler(routine, constants, x, slope, step):
        call(routine, x, constants, slope)
        x += step * slope

    euler(address("flow", kinetics.form), kinetics.constants, ...)

The arrays are contiguous float64. An address holds only in the process that asked for it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

import qcyc.native.elementary  # noqa: F401  (registers exp and logistic for traced numbers)
from qcyc.model.arithmetic import Number
from qcyc.model.dual import Dual
from qcyc.model.kinetics import JumpProcess, count_constants, transition_rates, velocity
from qcyc.native.compiler import c_function
from qcyc.native.trace import Tracer


def _rates(process: JumpProcess, constants: Sequence[Number], x: Sequence[Number]) -> list[Number]:
    rates, span = transition_rates(process, constants, x), range(process.strategies)
    return [rates.get((i, j), 0.0) for i in span for j in span]


def _tangent(
    process: JumpProcess, constants: Sequence[Number], x: Sequence[Number]
) -> list[Number]:
    M = process.strategies
    flow = velocity(process, constants, [Dual(x[i], x[M + i]) for i in range(M)])
    return [v.value for v in flow] + [v.slope for v in flow]


def _linearised(
    process: JumpProcess, constants: Sequence[Number], x: Sequence[Number]
) -> list[Number]:
    span = range(process.strategies)
    columns = [
        velocity(process, constants, [Dual(x[i], float(i == j)) for i in span]) for j in span
    ]
    return [v.value for v in columns[0]] + [columns[j][i].slope for i in span for j in span]


_FORMULAS: dict[str, Callable[[JumpProcess, Sequence[Number], Sequence[Number]], list[Number]]] = {
    "rates": _rates,  # M amounts → T, M by M
    "flow": velocity,  # M shares → the flow
    "tangent": _tangent,  # M shares, then a direction → the flow, then its slope that way
    "linearised": _linearised,  # M shares → the flow, then its M by M gradient; M³ in size
}
_POINTER = types.CPointer(types.float64)
_evaluate: Any = None  # set for each routine


def _routine(x: Any, constants: Any, out: Any) -> None:
    _evaluate(x, constants, out)


@cache
def _compiled(name: str, process: JumpProcess) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, pointers: Any) -> None:
        tracer = Tracer(builder, 1)
        inputs = process.strategies * (2 if name == "tangent" else 1)
        x = [tracer.load(pointers[0], i) for i in range(inputs)]
        constants = [tracer.load(pointers[1], i) for i in range(count_constants(process))]
        for i, value in enumerate(_FORMULAS[name](process, constants, x)):
            tracer.store(pointers[2], i, value)

    signature = types.void(_POINTER, _POINTER, _POINTER)
    evaluate = intrinsic(lambda typing, x, constants, out: (signature, emit))
    return c_function(_routine, signature, (name, process), _evaluate=evaluate)


def address(name: str, process: JumpProcess) -> int:
    """Where the routine of that name is, compiled if need be."""
    return int(_compiled(name, process).address)


def data_pointer(context: Any, builder: ir.IRBuilder, kind: Any, array: ir.Value) -> ir.Value:
    return context.make_array(kind)(context, builder, array).data


def _call(typing: Any, routine: Any, x: Any, constants: Any, out: Any) -> Any:
    if any(a.layout != "C" or a.dtype != types.float64 for a in (x, constants, out)):
        return None

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        arrays = zip(signature.args[1:], values[1:], strict=True)
        pointers = [data_pointer(context, builder, *array) for array in arrays]
        kind = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), pointers)

    return types.void(types.int64, x, constants, out), emit


call: Any = intrinsic(_call)
