"""The rate of each event in each state, however small.

Whether a state can be reached at all hangs on telling a tiny rate from none. So a difference
within round-off of 0 is 0, and rates that underflow are worked out again in wide floats.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qcyc.arrays import Array
from qcyc.errors import InputError
from qcyc.master.linalg.wide import Wide
from qcyc.model import Kinetics
from qcyc.model.arithmetic import OPERATIONS, Number
from qcyc.model.formula import Program

_SMALLEST_SAFE = 1e-250  # a rate above this lost nothing to underflow on the way
_CHUNK = 16384  # states whose intermediate arrays stay in the cache
_EPSILON = float(np.finfo(float).eps)
_MARGIN = 4  # times its estimated round-off, within which a sum is taken for 0


def population(kinetics: Kinetics) -> int:
    assert kinetics.N is not None, "the master equation needs a finite population"
    return kinetics.N


def _inherited_error(
    operation: str, value: Number, x: Sequence[Number], e: Sequence[Number]
) -> Number:
    """To first order, the error in a value that comes from the errors e of its operands x."""
    match operation:
        case "add" | "subtract" | "negative":
            return sum(e)
        case "multiply":
            return abs(x[0]) * e[1] + abs(x[1]) * e[0]
        case "divide" | "quotient":
            return np.nan_to_num((e[0] + abs(value) * e[1]) / abs(x[1]))
        case "exp" | "logistic":
            return abs(value) * sum(e)
        case "minimum" | "maximum":
            return np.where(value == x[0], e[0], e[1])
        case "where":
            return np.where(x[0] != 0, e[1], e[2])
    return 0.0


def _without_residues(program: Program, inputs: Sequence[Number]) -> list[Number]:
    """The program's outputs, where every sum that cancels to within round-off is exactly 0."""
    given = [*inputs, *program.literals]
    values = given + [None] * (program.slots - len(given))
    errors = [_EPSILON * abs(x) for x in given] + [None] * (program.slots - len(given))
    for operation, result, operands in program.steps:
        x = [values[slot] for slot in operands]
        value = OPERATIONS[operation](*x)
        error = _inherited_error(operation, value, x, [errors[slot] for slot in operands])
        if operation in ("add", "subtract"):
            cancels = abs(value) < _MARGIN * error
            value, error = np.where(cancels, 0.0, value), np.where(cancels, 0.0, error)
        values[result], errors[result] = value, error + _EPSILON * abs(value)
    return [values[slot] for slot in program.outputs]


def event_rates(kinetics: Kinetics, n: Array) -> Wide:
    """[s, i, j]: the rate N T of each event i → j in the states n (s, M)."""
    process, N, M = kinetics.process, population(kinetics), kinetics.space.strategies
    program, constants = process.rates_program, list(kinetics.constants)
    rates = Wide(np.zeros((len(n), M, M)))
    for start in range(0, len(n), _CHUNK):
        rows, underflows = slice(start, start + _CHUNK), list[object]()
        inputs = [*constants, *kinetics.amounts(n[rows])]
        with np.errstate(
            all="ignore", under="call", call=lambda *_, seen=underflows: seen.append(1)
        ):
            found = _without_residues(program, inputs) if process.may_cancel else program(*inputs)
        tiny = []
        for (i, j), T in zip(process.events, found, strict=True):
            T = np.where(n[rows, i] > 0, T, 0.0)
            _check(T, n[rows])
            rates[rows, i, j] = Wide(N * T)
            tiny.append((T < _SMALLEST_SAFE) & (n[rows, i] > 0))
        if underflows and (again := np.flatnonzero(np.any(tiny, axis=0))).size:
            with np.errstate(all="ignore"):
                wide = program(*constants, *map(Wide, kinetics.amounts(n[start + again])))
            for (i, j), T, lost in zip(process.events, wide, tiny, strict=True):
                if isinstance(T, Wide):
                    kept = lost[again] & (T.mantissa >= 0)
                    rates[start + again[kept], i, j] = (N * T)[kept]
    return rates


def _check(T: Array, n: Array) -> None:
    """Among many states, the model's own search for a bad rate can miss one."""
    if not (sound := (T >= 0) & (np.inf > T)).all():
        row = sound.argmin()
        message = f"a rate is {T[row]:.6g} with the players {n[row].tolist()}"
        raise InputError(f"{message}; keep every rate finite and not negative, as with max(…, 0)")
