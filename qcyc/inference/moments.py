"""The mean x and covariance C of the state, as formulas and machine code for the linear filter.

In continuous time, dx/dt = flow(x) and dC/dt = J C + C Jᵀ + B/N. In a round, x → x + flow(x) and
C → A C Aᵀ + B/N, with A = 1 + J. A measurement updates both by Kalman's equations.

The *moments* are x, and then the upper triangle of C. A routine takes and gives arrays
(2, number, lane): the values, alike in all lanes, and then a slope in each.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir

from qcyc.arrays import Array
from qcyc.identity import source_digest
from qcyc.model import JumpProcess, diffusion
from qcyc.model.arithmetic import Number, dot, where
from qcyc.model.dual import Dual, parts
from qcyc.model.formula import Formula, Program, symbol
from qcyc.model.process import symbols
from qcyc.native import programs
from qcyc.native.routines import c_routine
from qcyc.native.trace import Tracer

Matrix = list[list[Number]]
_SOURCE = source_digest(Path(__file__))  # so that the compile cache notices an edit


def places(M: int) -> Array:
    """(M, M): where each entry of C stands among the moments."""
    table = np.zeros((M, M), dtype=np.int64)
    table[np.triu_indices(M)] = M + np.arange(M * (M + 1) // 2)
    return np.maximum(table, table.T)


def _triangle(M: int) -> list[tuple[int, int]]:
    return list(combinations_with_replacement(range(M), 2))


def _covariance(M: int) -> tuple[list[Formula], Matrix]:
    """The symbols of the upper triangle, and the whole matrix."""
    entries = symbols("covariance", M * (M + 1) // 2)
    return entries, [[entries[place - M] for place in row] for row in places(M)]


def _jacobian(process: JumpProcess) -> Matrix:
    columns = []
    for moved in process.amounts:
        x = [Dual(each, 1.0) if each is moved else each for each in process.amounts]
        columns.append([parts(v)[1] for v in process.velocity(process.constants, x)])
    return [list(row) for row in zip(*columns, strict=True)]


def _motion(process: JumpProcess) -> Program:
    """From the constants, 1/N and the moments: their rate of change, or those one round later."""
    M, per_N = process.strategies, symbol("per_N")
    (entries, C), J, B = _covariance(M), _jacobian(process), diffusion.formulas(process)
    x: Sequence[Number] = process.drift
    if process.is_synchronous:
        A = [[entry + float(i == j) for j, entry in enumerate(row)] for i, row in enumerate(J)]
        AC = [[dot(row, column) for column in C] for row in A]
        x = [share + change for share, change in zip(process.amounts, x, strict=True)]
        spread = [dot(AC[i], A[j]) + B[i][j] * per_N for i, j in _triangle(M)]
    else:
        spread = [dot(J[i], C[j]) + dot(J[j], C[i]) + B[i][j] * per_N for i, j in _triangle(M)]
    return Program([*x, *spread], [*process.constants, per_N, *process.amounts, *entries])


def _update(M: int) -> Program:
    """The moments once one column has been measured, and then the innovation and its variance.

    Its first inputs are 1 for that column and 0 for each other, the value, and its own variance.
    """
    x, (entries, C) = symbols("mean", M), _covariance(M)
    chosen, value, own_variance = symbols("chosen", M), symbol("value"), symbol("variance")
    shared = [dot(row, chosen) for row in C]
    innovation, variance = value - dot(chosen, x), dot(chosen, shared) + own_variance
    gain, left = [each / variance for each in shared], own_variance / variance
    # The measured column has a form of its own, in which a census leaves no round-off.
    mean = [
        where(chosen[i], value - innovation * left, x[i] + gain[i] * innovation) for i in range(M)
    ]
    spread = [
        where(chosen[i] + chosen[j], C[i][j] * left, C[i][j] - gain[i] * shared[j])
        for i, j in _triangle(M)
    ]
    inputs = [*chosen, value, own_variance, *x, *entries]
    return Program([*mean, *spread, innovation, variance], inputs)


@cache
def _compiled(formulas: Callable[[Any], Program], subject: object, M: int, lanes: int) -> Any:
    def emit(builder: ir.IRBuilder, moments: ir.Value, others: ir.Value, out: ir.Value) -> None:
        t, program, count = Tracer(builder, lanes), formulas(subject), M + M * (M + 1) // 2
        arrays = (others, program.inputs - count), (moments, count)
        given = [Dual(t.load(at, k), t.load(at, n + k)) for at, n in arrays for k in range(n)]
        programs.write(t, program, others, given, out)

    return c_routine(emit, ("moments", formulas.__name__, subject, lanes, _SOURCE))


def addresses(process: JumpProcess, lanes: int) -> tuple[int, int]:
    """Those of the routines for the motion of a process in the mean field, and for an update."""
    M = process.strategies
    return _compiled(_motion, process, M, lanes).address, _compiled(_update, M, M, lanes).address
