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
_CHUNK_STATES = 16384  # whose intermediate arrays stay in the cache
_CHUNK_RATES = 2**22  # bounds the memory where there are many events
_EPSILON = float(np.finfo(float).eps)
_MARGIN = 4  # times its estimated round-off, within which a sum is taken for 0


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
    """(state, event): the rate N T of each of `space.switches`, in the states n (state, M)."""
    assert kinetics.N is not None, "the master equation needs a finite population"
    switches = {event: column for column, event in enumerate(kinetics.space.switches)}
    columns = [switches[event] for event in kinetics.process.events]
    rates = Wide(np.zeros((len(n), len(switches))))
    step = min(_CHUNK_STATES, _CHUNK_RATES // len(switches))
    for start in range(0, len(n), step):
        rows = slice(start, start + step)
        rates[rows, columns] = _rates(kinetics, kinetics.N, n[rows])
    return rates


def _rates(kinetics: Kinetics, N: int, n: Array) -> Wide:
    """(state, event), for the events of the process."""
    process, underflows = kinetics.process, list[bool]()
    program, inputs = process.rates_program, [*kinetics.constants, *kinetics.amounts(n)]
    present = n[:, [i for i, _ in process.events]] > 0
    with np.errstate(all="ignore", under="call", call=lambda *_: underflows.append(True)):
        found = _without_residues(program, inputs) if process.may_cancel else program(*inputs)
    T = np.where(present, np.transpose([np.broadcast_to(each, len(n)) for each in found]), 0.0)
    _check(T, n)
    rates, tiny = Wide(N * T), present & (T < _SMALLEST_SAFE)
    if underflows and (again := np.flatnonzero(tiny.any(axis=1))).size:
        with np.errstate(all="ignore"):
            wide = program(*map(Wide, [*kinetics.constants, *kinetics.amounts(n[again])]))
        for event, value in enumerate(wide):
            rate = Wide(np.full(len(again), N)) * value
            # What is not tiny here as well is the residue of a difference that cancels.
            kept = (
                tiny[again, event] & (rate.mantissa > 0) & (rate.floats() < 2 * N * _SMALLEST_SAFE)
            )
            rates[again[kept], event] = rate[kept]
    return rates


def _check(T: Array, n: Array) -> None:
    """Among many states, the model's own search for a bad rate can miss one."""
    if not (sound := (T >= 0) & (np.inf > T)).all():
        row, event = np.argwhere(~sound)[0]
        message = f"a rate is {T[row, event]:.6g} with the players {n[row].tolist()}"
        raise InputError(f"{message}; keep every rate finite and not negative, as with max(…, 0)")
