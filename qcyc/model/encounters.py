"""Averages over who meets whom, as formulas of the shares: payoffs, and the make-up of groups.

Among N players, co-players are drawn without replacement, as in the process. A pair is then worth

    Q_ij = (N a_ij - a_ii)/(N - 1),    so that    π_i = Σ_j Q_ij x_j.

That is only an extrapolation for a strategy that no one plays, and can lie outside the payoffs. So
its payoff is taken to be what a random player would earn on switching to it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from qcyc.arrays import Array
from qcyc.model.arithmetic import Number, absolute, where
from qcyc.model.bare_process import MOST_WITH_FORMULAS
from qcyc.model.formula import holds_formulas, share, symbol
from qcyc.model.games.payoffs import Payoffs, average
from qcyc.model.populations import Population, payoff_matrix
from qcyc.model.quadratic import QuadraticForm, quadratic_terms, weighted_shares
from qcyc.model.state_space import StateSpace

_NO_ONE = -1  # as the focal player, who then takes no one out of the population


@dataclass(frozen=True, eq=False)
class Encounters:
    """Tables may hold any quantity that two players, or a group, give a player: not only payoffs.

    Their entries are numbers, or formulas of the state.
    """

    members: Sequence[Population]
    group_size: int
    players: tuple[int, ...] | None  # in each population; None if they are infinite
    self_interaction: bool = False

    @cached_property
    def _space(self) -> StateSpace:
        return StateSpace.of(tuple(member.strategies for member in self.members))

    @cached_property
    def _tables(self) -> list[Array]:
        return [table for member in self.members for table in member.payoffs.values()]

    @property
    def scale(self) -> Number:
        """The size of the entries, to which the round-off in an average is in proportion."""
        if not holds_formulas(*self._tables):
            return max((float(np.abs(table).max()) for table in self._tables), default=0.0)
        entries = dict.fromkeys(entry for table in self._tables for entry in table.ravel())
        return np.sum([absolute(entry) for entry in entries]) / len(entries)

    def payoff(self, strategy: int) -> Number:
        """The mean payoff of one of its players, or of a newcomer to it if it has none."""
        if self.group_size > 2:
            present, absent = (self._in_groups(strategy, focal) for focal in (strategy, _NO_ONE))
        else:
            present, absent = (self._row(a[strategy]) for a in (self._pairs, self._matrix))
        return present if present is absent else where(share(strategy), present, absent)

    def mean(self) -> Number:
        """The mean payoff over all players, of all populations."""
        if self.group_size > 2:
            return weighted_shares([self._in_groups(i, i) for i in range(self._space.strategies)])
        sizes = np.array(self.players or [member.size for member in self.members])
        weighted = self._pairs * (sizes / sizes.sum())[self._space.population, None]
        if holds_formulas(weighted):
            return quadratic_terms(weighted)
        return symbol(QuadraticForm.of(weighted, self._bounds))

    def share_of_groups(self, holds: Array) -> Number:
        """The share of random groups for which `holds` is 1, along `states(group_size, M)`."""
        return self._over_draws(holds, self.group_size, _NO_ONE)

    @cached_property
    def _matrix(self) -> Array:
        return payoff_matrix(self.members)

    @cached_property
    def _pairs(self) -> Array:
        """(M, M): Q, which takes the player itself out of its own population."""
        if self.players is None or self.self_interaction:
            return self._matrix
        pairs = self._matrix.copy()
        for p, (N, own) in enumerate(zip(self.players, self._space.slices, strict=True)):
            if p in self.members[p].payoffs:
                a = self._matrix[own, own]
                pairs[own, own] = a + (a - a.diagonal()[:, None]) / (N - 1)
        return pairs

    @cached_property
    def _bounds(self) -> tuple[float, float]:
        """No player's payoff lies outside these."""
        lows, highs = (
            [sum(extreme(table) for table in member.payoffs.values()) for member in self.members]
            for extreme in (np.min, np.max)
        )
        return float(min(lows)), float(max(highs))

    def _row(self, payoffs: Array) -> Number:
        """Σ_j payoffs_j x_j. Among many strategies it is data too, as a form."""
        if len(payoffs) <= MOST_WITH_FORMULAS or holds_formulas(payoffs):
            return weighted_shares(payoffs)
        one = self._space.population == 0  # the shares of a population add up to 1
        return symbol(QuadraticForm.of(np.outer(one, payoffs), self._bounds))

    def _in_groups(self, strategy: int, focal: int) -> Number:
        return self._over_draws(self._tables[0][strategy], self.group_size - 1, focal)

    def _over_draws(self, values: Array, drawn: int, focal: int) -> Number:
        """The mean of a value for each make-up of `drawn` players, none of them the `focal` one."""
        M = self._space.strategies
        # A fraction rounds k/N as a share is rounded, so an impossible group weighs exactly 0.
        unit = Fraction(1, self.players[0]) if self.players else None
        step = float(unit or 0)
        size = 1.0 + step * (focal == _NO_ONE)  # `coefficients` leaves one player out
        weights = Payoffs(np.ones((M, len(values))), drawn + 1).coefficients(step, size)[0]
        shares = [share(i) for i in range(M)]
        return average(list(values * weights), shares, unit, drawn + 1, focal, rows=1)[0]
