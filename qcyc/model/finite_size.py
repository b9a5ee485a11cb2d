"""How the rates among N players differ from the flow's: the term T₁ in T = T₀ + T₁/N + ….

In a game, no player meets itself. Under mass action, no individual reacts with itself.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from qcyc.arrays import Array
from qcyc.errors import InputError
from qcyc.model.dual import Dual
from qcyc.model.kinetics import Kinetics
from qcyc.model.model import Model
from qcyc.model.populations import Populations
from qcyc.model.reactions import NO_RATE, Reactions

# A game's terms of order 1/N are read off at this N. The next terms and round-off are both a
# millionth of them, and it has so many factors that common sizes give whole populations.
_REFERENCE_N = 1_260_000


class FiniteSize(Protocol):
    """The terms in 1/N of the flow and of the noise matrix, at the shares or densities x."""

    def flow(self, x: Array, /) -> Array:
        """(..., M), from x (..., M)."""

    def diffusion(self, x: Array, /) -> Array:
        """(..., M, M), from x (..., M)."""


@dataclass(frozen=True, eq=False)
class _OfGame:
    mean_field: Kinetics
    finite: Kinetics

    def _term(self, moment: Callable[[Kinetics, Array], Array], x: Array) -> Array:
        among_players = moment(self.finite, self.finite.counts(x))
        return _REFERENCE_N * (among_players - moment(self.mean_field, x))

    def flow(self, x: Array) -> Array:
        return self._term(Kinetics.flow, x)

    def diffusion(self, x: Array) -> Array:
        return self._term(Kinetics.diffusion, x)


class _OfMassAction(Kinetics):
    """The finite process's exact slope in the density of one individual, 1/N, where that is 0.

    No one N would serve for a difference, since densities may have any scale.
    """

    def propensities(self, state: Array) -> Array:
        constants: list[Dual | float] = list(self.constants)
        constants[self.process.groups["unit"].start] = Dual(0.0, 1.0)
        with np.errstate(all="ignore"):
            rates = self.process.rates(constants, self.amounts(state))
        return self._stacked([T.slope if isinstance(T, Dual) else 0.0 for T in rates], state)

    def flow(self, state: Array) -> Array:
        per_event = list(np.moveaxis(self.propensities(state), -1, 0))
        return self._stacked(self.process.net_change(per_event), state)


def _with_whole_populations(model: Model) -> Model:
    """The model with whole populations at the reference N. Rounding would pass for a 1/N term."""
    sizes = tuple(players / _REFERENCE_N for players in model.players(_REFERENCE_N))
    if sizes == model.sizes:
        return model
    members = (replace(each, size=size) for each, size in zip(model.members, sizes, strict=True))
    return replace(model, game=Populations(tuple(members)))


def finite_size(model: Model) -> FiniteSize | None:
    """The model's terms in 1/N, or None if its rates do not depend on N."""
    mean_field, game = model.kinetics(), model.game
    if model.has_payoffs:
        with suppress(InputError):  # it is refused elsewhere, if it is to be simulated
            whole = _with_whole_populations(model)
            return _OfGame(whole.kinetics(), whole.kinetics(_REFERENCE_N))
    elif isinstance(game, Reactions) and any(r.mass_action is not NO_RATE for r in game.reactions):
        return _OfMassAction(model.finite_form(), mean_field.constants)
    return None
