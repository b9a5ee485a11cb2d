"""Whether a fixed point is a Nash equilibrium of the game, and whether it is evolutionarily stable.

Both concern the payoffs alone, whatever the rule, the fitness and the intensity of selection.
"""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Model, Payoffs, StateSpace

_ROUND_OFF = 16 * np.finfo(float).eps  # of a payoff that was worked out from parameters
_SHARE_ERROR = 1e-9  # relative; Newton's method leaves far less at a simple root
_REMNANT = 1e-7  # a search may leave this much of a losing strategy at a double root
_MOST_ABSENT = 12  # unused best replies; the test of copositivity visits every subset of them
_COMPLEX_STEP = 1e-100  # gives a polynomial's derivative with no cancellation


class Equilibrium(NamedTuple):
    nash: bool
    ess: bool | None  # None where it is not decided
    reason: str = ""  # why it is not


def classify(model: Model, x: Array) -> Equilibrium:
    """The verdict on the shares x (M,), in a model that has payoffs."""
    space, matrix = model.space, model.payoff_matrix
    game = model.payoffs if matrix is None else Payoffs(matrix)
    x = np.maximum(x, 0.0)
    gain, margin = _gains(game, space, x, _SHARE_ERROR)
    if (remnant := (x > 0) & (x < _REMNANT) & (gain < -margin)).any():
        error = max(_SHARE_ERROR, 10 * x[remnant].sum())
        x = space.normalise(np.where(remnant, 0.0, x))
        gain, margin = _gains(game, space, x, error)
    best = gain >= -margin
    if (gain > margin).any() or not best[x > 0].all():
        return Equilibrium(False, False)
    strict = bool(best.sum() == len(space.blocks))
    if strict or len(space.blocks) > 1:
        return Equilibrium(True, strict)
    return _second_condition(game, x, best)


def _gains(game: Payoffs, space: StateSpace, x: Array, error: float) -> tuple[Array, Array]:
    """(M,): what each strategy earns over the commonest in its population, and that gain's error.

    Rows are subtracted first, so that a large payoff which both earn hides nothing.
    """

    def mean(table: Array) -> Array:
        return table @ x if game.group_size == 2 else Payoffs(table, game.group_size).at(x)

    resident = game.table[space.commonest(x)[space.population]]
    gaps, sizes = game.table - resident, abs(game.table) + abs(resident)
    return mean(gaps), mean(error * (game.group_size - 1) * abs(gaps) + _ROUND_OFF * sizes)


def _second_condition(game: Payoffs, x: Array, best: Array) -> Equilibrium:
    """Maynard Smith's: every other best reply x + z does worse against itself than x does.

    That is zᵀ A z < 0, where A holds the derivatives of the payoffs, and z may take nothing from
    a strategy that is absent.
    """
    resident, eye = int(x.argmax()), np.eye(len(x))
    others = np.flatnonzero(best & (np.arange(len(x)) != resident))
    moves, absent = eye[others] - eye[resident], x[others] == 0

    def slopes(table: Array) -> Array:
        """(M, M): how the payoff of a row changes with the share of a column."""
        if game.group_size == 2:
            return table
        return (
            Payoffs(table, game.group_size).at(x + 1j * _COMPLEX_STEP * eye).imag.T / _COMPLEX_STEP
        )

    form = -moves @ slopes(game.table) @ moves.T
    error = _ROUND_OFF * slopes(abs(game.table))
    if game.group_size > 2:
        error += _SHARE_ERROR * game.group_size * slopes(abs(game.table - game.table[resident]))
    error = abs(moves) @ error @ abs(moves).T
    form, error = (form + form.T) / 2, (error + error.T) / 2
    # Scaled by the size of its errors, a game whose payoffs span many orders keeps its small ones.
    unit = np.sqrt(np.where(np.diag(error) > 0, np.diag(error), error.max() or 1.0))
    scaled = form / np.outer(unit, unit)
    margin = max((error / np.outer(unit, unit)).sum(axis=1).max(), 1.0) * np.eye(len(others))
    stable = _positive_on_cone(scaled - margin, absent)
    if stable is None:
        reason = f"more than {_MOST_ABSENT} absent strategies earn as much as those in use"
        return Equilibrium(True, None, reason)
    if (
        not stable
        and game.group_size > 2
        and _positive_on_cone(scaled + margin, absent) is not False
    ):
        reason = "a best reply is neutral to first order, and in a group game higher orders decide"
        return Equilibrium(True, None, reason)
    return Equilibrium(True, stable)


def _positive_on_cone(form: Array, bounded: Array) -> bool | None:
    """Whether yᵀ form y > 0 for every y ≠ 0 with y[bounded] ≥ 0; None if that is too costly."""
    free = form[np.ix_(~bounded, ~bounded)]
    if free.size and np.linalg.eigvalsh(free)[0] <= 0:
        return False
    coupling = form[np.ix_(~bounded, bounded)]
    least = form[np.ix_(bounded, bounded)] - coupling.T @ np.linalg.solve(free, coupling)
    return _strictly_copositive(least) if least.size else True


def _strictly_copositive(form: Array) -> bool | None:
    """By Kaplan's test: no principal submatrix has a positive eigenvector of eigenvalue ≤ 0."""
    n = len(form)
    if (np.diag(form) <= 0).any():
        return False
    if (form >= 0).all() or np.linalg.eigvalsh(form)[0] > 0:
        return True
    for size in range(2, n + 1 if n <= _MOST_ABSENT else 3):
        subsets = np.array(list(combinations(range(n), size)))
        values, vectors = np.linalg.eigh(form[subsets[:, :, None], subsets[:, None, :]])
        one_sign = (vectors > 0).all(axis=1) | (vectors < 0).all(axis=1)
        if (one_sign & (values <= 0)).any():
            return False
    return True if n <= _MOST_ABSENT else None
