"""Shares from counts, and the values of a config's formulas on them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics
from qcyc.model.arithmetic import equal, total
from qcyc.model.environment import variable_values
from qcyc.model.formula import Formula, Program, as_formula, nodes, share, symbol
from qcyc.model.interval import Interval
from qcyc.model.quadratic import forms_in, values_of_forms, written_out

_MARGIN = 1e-12  # widens a box, since intervals round otherwise than a condition does
_AT_ONCE = 2**14  # states, so that the steps of a formula stay in the processor's cache
_FEW = 8  # strategies, up to which a quadratic form is bounded term by term


def population_sizes(kinetics: Kinetics) -> Array:
    """(M,): N_p, the number of players in each strategy's population. A share is n/N_p."""
    return np.array(kinetics.players)[kinetics.space.population]


def variables_in(kinetics: Kinetics, state: Array) -> dict[str, Array]:
    """The value (...) of each variable of the environment but t, in the states (..., M)."""
    variables, columns = kinetics.space.variables, np.moveaxis(state, -1, 0)
    options = {name: kinetics.constant(f"values {name}").tolist() for name in variables.switching}
    values = variable_values(variables, columns[kinetics.space.counted_species :], options)
    return {name: values[name] for name in variables.switching + variables.continuous}


def on_shares(formulas: Iterable[Formula], shares: Array) -> list[Array]:
    """The value (...) of each formula at the shares (M, ...). It is NaN where undefined."""
    formulas = list(formulas)
    forms = forms_in(formulas)
    program = Program(formulas, [*map(share, range(len(shares))), *map(symbol, forms)])
    flat = shares.reshape(len(shares), -1)
    values = np.empty((len(formulas), flat.shape[1]))
    for first in range(0, flat.shape[1] * bool(formulas), _AT_ONCE):
        piece, columns = flat[:, first : first + _AT_ONCE], slice(first, first + _AT_ONCE)
        with np.errstate(all="ignore"):
            found = program(*piece, *values_of_forms(forms, piece))
        for row, value in zip(values, found, strict=True):
            row[columns] = value
    return [row.reshape(shares.shape[1:]) for row in values]


def shares_in(formulas: Sequence[Formula], M: int) -> Array:
    """(M,): whether the formulas depend on each share."""
    parts, covered = set(nodes(formulas)), [len(form.matrix) for form in forms_in(formulas)]
    in_forms = max(covered, default=0)
    return np.array([i < in_forms or share(i) in parts for i in range(M)])


def proved_false(conditions: Sequence[Formula], M: int) -> Formula:
    """A formula that is 1 if interval arithmetic shows every condition false throughout a box.

    The box has the lowest shares share(0) … share(M - 1), and the highest in the next M.
    """
    box = [Interval(share(i) * (1 - _MARGIN), share(M + i) * (1 + _MARGIN)) for i in range(M)]
    conditions = [*map(written_out, conditions)] if M <= _FEW else conditions
    forms = forms_in(conditions)
    program = Program(conditions, [*map(share, range(M)), *map(symbol, forms)])
    with np.errstate(all="ignore"):
        values = map(Interval.of, program(*box, *(Interval(*form.bounds) for form in forms)))
    return as_formula(equal(total(x.magnitude + x.unproved for x in values), 0.0))
