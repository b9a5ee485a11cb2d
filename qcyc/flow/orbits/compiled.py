"""Batches of models whose rates and derivatives are machine code: ten times numpy's speed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics
from qcyc.native.compiler import jit
from qcyc.native.routines import address, call


@jit
def linearise(routine: int, constants: Array, x: Array) -> tuple[Array, Array]:
    """The flow and its gradient at each row of x. One row of constants serves them all."""
    rows, M = x.shape
    given, taken = np.zeros(2 * M), np.zeros(2 * M)
    flow, gradient = np.empty((rows, M)), np.empty((rows, M, M))
    for row in range(rows):
        own = constants[min(row, len(constants) - 1)]
        for j in range(M):
            for i in range(M):
                given[i], given[M + i] = x[row, i], 1.0 if i == j else 0.0
            call(routine, given, own, taken)
            for i in range(M):
                flow[row, i], gradient[row, i, j] = taken[i], taken[M + i]
    return flow, gradient


@jit
def _rates(routine: int, constants: Array, x: Array) -> Array:
    rows, M = x.shape
    rates = np.empty((rows, M, M))
    for row in range(rows):
        call(routine, x[row], constants[min(row, len(constants) - 1)], rates[row])
    return rates


class CompiledKinetics(Kinetics):
    """For shares in rows, with one model or with one for each row."""

    def _arguments(self, name: str, x: Array) -> tuple[int, Array, Array]:
        constants = np.ascontiguousarray(np.atleast_2d(self.constants))
        assert len(constants) in (1, len(x))
        return address(name, self.process), constants, np.ascontiguousarray(x)

    def rates(self, state: Array) -> Array:
        return _rates(*self._arguments("rates", state))

    def linearise(self, x: Array) -> tuple[Array, Array]:
        return linearise(*self._arguments("tangent", x))


def batch(models: Sequence[Kinetics | None]) -> tuple[Kinetics | None, Array]:
    """The sound models as one batch, and their places in the list."""
    sound = [model for model in models if model is not None]
    rows = np.flatnonzero([model is not None for model in models])
    if not sound:
        return None, rows
    return CompiledKinetics(sound[0].process, np.array([model.constants for model in sound])), rows
