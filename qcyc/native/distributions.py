"""numpy's random distributions, called from compiled code with any run's generator.

numpy exports them as C functions. numba has copies, but those take seconds to compile.
"""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from qcyc.arrays import Array

_WORDS = 4  # in the state of an SFC64 generator


class Distributions(NamedTuple):
    """Copy a run's generator into `state`, draw, and copy it back. The rest are addresses."""

    state: Array
    generator: int
    beta: int
    gamma: int
    poisson: int


@contextmanager
def distributions() -> Iterator[Distributions]:
    """Its addresses are valid within the `with` block."""
    stream, library = np.random.SFC64(0), ctypes.CDLL(np.random._generator.__file__)
    words = (ctypes.c_double * _WORDS).from_address(stream.ctypes.state_address)
    state = np.ctypeslib.as_array(words)
    assert (state.view(np.uint64) == stream.state["state"]["state"]).all()
    functions = library.random_beta, library.random_standard_gamma, library.random_poisson
    pointers = (ctypes.cast(p, ctypes.c_void_p) for p in (stream.ctypes.bit_generator, *functions))
    yield Distributions(state, *(pointer.value or 0 for pointer in pointers))


def _call(name: str, returns: types.Type, random: types.Type, *parameters: types.Type) -> Any:
    """The signature and the code of a call to the function whose address is that field."""

    def emit(context: Any, b: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        function, generator = (
            b.extract_value(values[0], Distributions._fields.index(field))
            for field in (name, "generator")
        )
        given = [b.inttoptr(generator, ir.IntType(8).as_pointer()), *values[1:]]
        kind = ir.FunctionType(context.get_value_type(returns), [value.type for value in given])
        return b.call(b.inttoptr(function, kind.as_pointer()), given)

    return returns(random, *[types.float64] * len(parameters)), emit


beta: Any = intrinsic(lambda typing, random, a, b: _call("beta", types.float64, random, a, b))
gamma: Any = intrinsic(lambda typing, random, shape: _call("gamma", types.float64, random, shape))
poisson: Any = intrinsic(lambda typing, random, mean: _call("poisson", types.int64, random, mean))
