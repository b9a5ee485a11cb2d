"""SIMD vectors as numba types, so that a method is written once, in Python, for any width.

In compiled code, `rows[k]` is row k of a table with a column for each lane. It is a vector, with
+ - * / and comparisons lane by lane; a comparison gives a mask, with & | ~. Where the table has one
column these are plain floats and booleans. No operation is reordered, so a lane's numbers are the
same at every width. `rows + k` is the table from row k on. Nothing checks an index.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

import qcyc.native.elementary  # noqa: F401  (registers the functions of traced numbers)
from qcyc.arrays import Array
from qcyc.model import arithmetic
from qcyc.native.compiler import subroutine
from qcyc.native.trace import Traced, Tracer

# numba's types are invisible to mypy, so these name them for the reader alone.
Vector: TypeAlias = Any
Mask: TypeAlias = Any
Rows: TypeAlias = Any
_Emitter = Callable[[Tracer, Sequence[Any]], Any]
PACKED = 8  # entries of a single column that make one vector
CACHE_LINE = 64  # bytes


def _hardware_width() -> int:
    """How many floats one instruction takes on the processor that numba compiles for."""
    features = getattr(config, "CPU_FEATURES", None)
    if features is None:
        features = codegen.get_host_cpu_features()
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


PART = 2 * _hardware_width()  # lanes to work on at once; more would run out of registers


class _Wide(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"{type(self).__name__}{width}")


class _VectorType(_Wide):
    pass


class _MaskType(_Wide):
    pass


class _RowsType(_Wide):
    pass


@register_model(_VectorType)
@register_model(_MaskType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Wide) -> None:
        element = ir.IntType(1) if isinstance(kind, _MaskType) else ir.DoubleType()
        super().__init__(manager, kind, ir.VectorType(element, kind.width))


@register_model(_RowsType)
class _RowsModel(models.StructModel):
    def __init__(self, manager: Any, kind: _RowsType) -> None:
        members = [("data", types.CPointer(types.float64)), ("stride", types.intp)]
        super().__init__(manager, kind, members)


def _width(*kinds: types.Type) -> int:
    return max(getattr(kind, "width", 1) for kind in kinds)


def vector_type(*kinds: types.Type) -> types.Type:
    return types.float64 if _width(*kinds) == 1 else _VectorType(_width(*kinds))


def _mask(*kinds: types.Type) -> types.Type:
    return types.boolean if _width(*kinds) == 1 else _MaskType(_width(*kinds))


def _operand(context: Any, t: Tracer, kind: types.Type, value: ir.Value) -> Any:
    """A number or a vector as a `Traced`. Whole numbers, masks and rows stay as they are."""
    if isinstance(kind, types.Float) and t.width > 1:
        first = t.builder.insert_element(ir.Constant(t.real, None), value, ir.IntType(32)(0))
        value = t.builder.shuffle_vector(first, first, ir.Constant(t.lanes(ir.IntType(32)), None))
    if isinstance(kind, types.Integer):
        return context.cast(t.builder, value, kind, types.intp)
    return Traced(t, value) if isinstance(kind, types.Float | _VectorType) else value


def define(
    function: Any, returns: Callable[..., types.Type], emit: _Emitter, *patterns: Sequence[Any]
) -> Any:
    """Make `function` known to numba. `returns` takes the operands' types, and `emit` their code.

    `patterns` restrict it to operands of those classes, as an operator needs.
    """

    def generic(self: Any, kinds: Sequence[types.Type], named: Any) -> Any:
        fits = (len(p) == len(kinds) and all(map(isinstance, kinds, p)) for p in patterns)
        return returns(*kinds)(*map(types.unliteral, kinds)) if not patterns or any(fits) else None

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        t = Tracer(builder, _width(*signature.args))
        result = emit(
            t, [_operand(context, t, *x) for x in zip(signature.args, values, strict=True)]
        )
        if result is None:
            return context.get_dummy_value()
        return result if isinstance(result, ir.Value) else t.raw(result)

    template = type("Template", (AbstractTemplate,), {"key": function, "generic": generic})
    infer_global(function, types.Function(template))
    for pattern in patterns or [(types.VarArg(types.Any),)]:
        lower_builtin(function, *pattern)(lower)
    return function


def compiled_only(returns: Callable[..., types.Type]) -> Callable[[_Emitter], Any]:
    """Turn `emit(tracer, operands)` into a function of those operands, for compiled code."""

    def decorate(emit: _Emitter) -> Any:
        def function(*operands: Any) -> Any:
            raise TypeError(f"{emit.__name__} works only in compiled code")

        return define(function, returns, emit)

    return decorate


def lanewise(formula: Callable[..., Any]) -> Any:
    """Let compiled code call a formula of `model.arithmetic` on vectors, or on floats."""
    return define(formula, vector_type, lambda t, operands: formula(*operands))


def _instruction(name: str, *first: str) -> _Emitter:
    return lambda t, x: getattr(t.builder, name)(*first, *[getattr(y, "code", y) for y in x])


_MIXED = [(_VectorType, _VectorType), (_VectorType, types.Float), (types.Float, _VectorType)]
for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        define(getattr(operator, _prefix + _name), vector_type, _instruction(_code), *_MIXED)
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    define(getattr(operator, _name), _mask, _instruction("fcmp_ordered", _code), *_MIXED)
for _function in (operator.and_, operator.iand):
    define(_function, _mask, _instruction("and_"), (_MaskType, _MaskType))
for _function in (operator.or_, operator.ior):
    define(_function, _mask, _instruction("or_"), (_MaskType, _MaskType))
define(operator.invert, _mask, _instruction("not_"), (_MaskType,))

# With a NaN among the operands, these give the second.
minimum = lanewise(lambda a, b: arithmetic.minimum(a, b))
maximum = lanewise(lambda a, b: arithmetic.maximum(a, b))


@compiled_only(vector_type)
def select(t: Tracer, operands: Sequence[Any]) -> Traced:
    """select(mask, yes, no)."""
    return t.select(*operands)


@compiled_only(vector_type)
def filled(t: Tracer, operands: Sequence[Any]) -> Traced:
    """filled(rows, x): the float x in each lane."""
    return operands[1]


@compiled_only(lambda mask: types.intp)
def lane_bits(t: Tracer, operands: Sequence[Any]) -> ir.Value:
    """lane_bits(mask): a whole number whose bit k is the mask's lane k."""
    return t.builder.zext(t.builder.bitcast(operands[0], ir.IntType(t.width)), cgutils.intp_t)


@compiled_only(lambda bits: types.intp)
def lowest_lane(t: Tracer, operands: Sequence[Any]) -> ir.Value:
    """lowest_lane(bits): the first lane that is set."""
    return t.builder.cttz(operands[0], cgutils.true_bit)


def address_of(t: Tracer, rows: ir.Value, row: ir.Value | None = None) -> ir.Value:
    """The code for a pointer to a row, or to the first."""
    b, data = t.builder, t.builder.extract_value(rows, 0)
    return data if row is None else b.gep(data, [b.mul(row, b.extract_value(rows, 1))])


def _table(t: Tracer, data: ir.Value, stride: ir.Value) -> ir.Value:
    return cgutils.pack_struct(t.builder, [data, stride])


def _from_row(t: Tracer, operands: Sequence[Any]) -> ir.Value:
    return _table(t, address_of(t, *operands), t.builder.extract_value(operands[0], 1))


_ROW = (_RowsType, types.Integer)
define(operator.add, lambda rows, k: rows, _from_row, _ROW)
define(operator.getitem, vector_type, lambda t, x: t.load(address_of(t, *x), 0), _ROW)
define(
    operator.setitem,
    lambda *kinds: types.none,
    lambda t, x: t.store(address_of(t, *x[:2]), 0, x[2]),
    (*_ROW, _VectorType),
    (*_ROW, types.Float),
)


def _from_lane(t: Tracer, operands: Sequence[Any]) -> ir.Value:
    rows, lane = operands
    return _table(t, t.builder.gep(address_of(t, rows), [lane]), t.builder.extract_value(rows, 1))


# column(rows, lane): that lane alone, as a table of one column, for scalar code.
column = compiled_only(lambda rows, lane: _RowsType(1))(_from_lane)
# part(rows, lane): the PART lanes from that one on. Long code is faster a part at a time.
part = compiled_only(lambda rows, lane: _RowsType(min(rows.width, PART)))(_from_lane)


@compiled_only(lambda rows: types.intp)
def lane_count(t: Tracer, operands: Sequence[Any]) -> ir.Value:
    """lane_count(rows): the width."""
    return cgutils.intp_t(t.width)


def rows_of_width(width: int) -> Any:
    """A function for compiled code, which views the memory at an address as rows of that width."""

    def emit(t: Tracer, operands: Sequence[Any]) -> ir.Value:
        data = t.builder.inttoptr(operands[0], ir.DoubleType().as_pointer())
        return _table(t, data, cgutils.intp_t(width))

    return compiled_only(lambda address: _RowsType(width))(emit)


def _packed_width(width: int) -> int:
    return PACKED if width == 1 else 4 * PART  # in single precision; found by trial


@compiled_only(lambda rows: _RowsType(_packed_width(rows.width)))
def packed(t: Tracer, operands: Sequence[Any]) -> ir.Value:
    """packed(rows): the same memory in rows of a width that suits work on each entry alone."""
    return _table(t, address_of(t, operands[0]), cgutils.intp_t(_packed_width(t.width)))


def inlined(function: Callable[..., Any]) -> Any:
    """A `subroutine` that is pasted into its callers. A call would copy all its records."""
    dispatcher = subroutine(function)
    dispatcher.targetoptions["forceinline"] = True
    return dispatcher


def aligned_table(rows: int, width: int) -> Array:
    """Zeros (rows, width) that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(rows * width + CACHE_LINE // 8)
    first = (-spare.ctypes.data % CACHE_LINE) // spare.itemsize
    return spare[first : first + rows * width].reshape(rows, width)
