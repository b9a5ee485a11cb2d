"""The law of one generation: the dense matrix that takes the place of the master equation.

The next state is a sum of multinomial draws, one for the players of each strategy. Only sums and
products of chances enter, so each entry has full relative precision.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

from qcyc.arrays import Array
from qcyc.master import reach
from qcyc.model import Kinetics, StateSpace, lattice, rounds

MOST_STATES = 6000  # the matrix then takes 288 MB
_SECONDS_PER_STATE_CUBED, _BYTES_PER_ENTRY = 1.5e-10, 40
_NO_CHANCE = 1e-300  # with a smaller one, the odds would overflow
_ROWS = 64  # worked out together, one player at a time; so that they stay in the processor's cache


def _simplices(kinetics: Kinetics, among: Array | None) -> tuple[StateSpace, tuple[int, ...]]:
    """The space of the strategies `among` (M,), or of all; and the players of each population."""
    space = StateSpace.of(kinetics.space.blocks)
    if among is not None:
        space = StateSpace.of(tuple(space.totals(among[: space.strategies]).tolist()))
    return space, kinetics.players[: len(space.blocks)]


def count_states(kinetics: Kinetics, among: Array | None = None) -> int:
    """The number of `all_states`."""
    space, players = _simplices(kinetics, among)
    return space.count_states(players)


def seconds_needed(states: int) -> float:
    """The time of one core for the matrix and one elimination, roughly."""
    return _SECONDS_PER_STATE_CUBED * float(states) ** 3


def memory_needed(states: int) -> int:
    """Their bytes, roughly."""
    return _BYTES_PER_ENTRY * states**2


def obstacle(kinetics: Kinetics, among: Array | None = None) -> str | None:
    """Why the matrix of a generation cannot be had, if it cannot."""
    if kinetics.space.variables.has_time:
        return "the rates depend on the time `t`, so each generation has a matrix of its own"
    if fits(*_simplices(kinetics, among)):
        return None
    shortfall = reach.shortfall(fits, *_simplices(kinetics, among), kinetics.N or 0)
    return f"{shortfall}, since the matrix of a generation is dense"


def fits(space: StateSpace, players: Sequence[int]) -> bool:
    """Whether the states are few enough for a dense matrix."""
    return space.count_states(players) <= MOST_STATES


def all_states(kinetics: Kinetics, among: Array | None = None) -> Array:
    """(state, strategy): every split of each population, in descending lexicographic order.

    `among` (M,) marks the strategies that may be played, which by default are all.
    """
    space, players = _simplices(kinetics, among)
    states = np.zeros((space.count_states(players), kinetics.space.counted_species), np.int64)
    states[:, slice(None) if among is None else among] = space.lattice(players)
    return states


def log_generation_matrix(kinetics: Kinetics, states: Array, among: Array | None = None) -> Array:
    """(from, to): the log chance of each of `all_states`, one round after each of the `states`.

    `states` (from, M) holds counts, and then the time if the rates use it. If they lead only to
    the strategies `among` (M,), that leaves out the other columns. Chances too small for a float
    are kept, except with three or more strategies in a population that does not resample.
    """
    P, resamples = kinetics.chances(states), rounds.resamples(kinetics)
    laws = []
    for block in kinetics.space.slices:
        played = block.start + np.flatnonzero(among[block]) if among is not None else np.r_[block]
        counts, own = states[:, played].astype(np.int64), P[:, played[:, None], played]
        laws.append(log_population_law(counts, own, resamples))
    joint, *others = laws
    for law in others:  # populations draw independently
        joint = (joint[:, :, None] + law[:, None, :]).reshape(len(states), -1)
    return joint


def log_population_law(counts: Array, P: Array, resamples: bool) -> Array:
    """(from, to): the log law of one population, from its counts and chances P (from, i, j)."""
    with np.errstate(divide="ignore"):
        if resamples:
            return _multinomial(counts, P[np.arange(len(P)), counts.argmax(axis=1)])
        if counts.shape[1] == 2:
            return _two_binomials(counts, P)
        return np.log(_player_by_player(counts, P))


def _multinomial(counts: Array, p: Array) -> Array:
    """(from, to): the logarithm of the multinomial law with the chances p (from, strategy)."""
    players = int(counts[0].sum())
    outcomes = lattice.states(players, counts.shape[1])
    law = np.log(np.where(p > 0, p, 1.0)) @ outcomes.T
    law += gammaln(players + 1) - gammaln(outcomes + 1).sum(axis=1)
    rows = np.flatnonzero((p == 0).any(axis=1))
    law[rows] = np.where((p[rows] == 0) @ (outcomes.T > 0), -np.inf, law[rows])
    return law


def _two_binomials(counts: Array, P: Array) -> Array:
    """(from, k): the logarithm of the chance that k players have the second of two strategies.

    It is the coefficient g_k of z^k in (a + bz)^n (c + dz)^m. With the odds r = b/a and s = d/c,

        (k + 1) g_{k+1} = ((n − k) r + (m − k) s) g_k + r s (N − k + 1) g_{k−1}.

    Its terms are positive up to k = (n r + m s)/(r + s), and those of its mirror image beyond.
    """
    N, law = int(counts[0].sum()), np.empty((len(counts), int(counts[0].sum()) + 1))
    P = np.where(P < _NO_CHANCE, 0.0, P)
    certain = (P == 0).any(axis=2)  # (from, strategy): all its players do the same
    for row in np.flatnonzero(certain.any(axis=1)):
        sure = int(certain[row].argmax())
        first, n = counts[row, sure] * (P[row, sure, 0] == 0), counts[row, 1 - sure]
        k, (a, b) = np.arange(n + 1), P[row, 1 - sure]
        ways = gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
        law[row] = -np.inf
        law[row, first : first + n + 1] = ways + xlogy(k, b) + xlogy(n - k, a)
    rows = np.flatnonzero(~certain.any(axis=1))
    players, odds = counts[rows].T, (P[rows, :, 1] / P[rows, :, 0]).T
    turn = (players * odds).sum(axis=0) / odds.sum(axis=0)
    with np.errstate(all="ignore"):  # each recurrence runs on where it is not used
        rising, falling = _ratios(players, odds, N), _ratios(players, 1 / odds, N)[::-1]
        steps = np.log(np.where(np.arange(N)[:, None] + 0.5 <= turn, rising, 1 / falling))
    # Summed outwards from the mode, the logarithms of the likely states stay small and precise.
    up = np.vstack([np.zeros(len(rows)), np.minimum(steps, 0).cumsum(axis=0)])
    down = np.vstack([np.maximum(steps, 0)[::-1].cumsum(axis=0)[::-1], np.zeros(len(rows))])
    law[rows] = (up - down - logsumexp(up - down, axis=0)).T
    return law


def _ratios(players: Array, odds: Array, N: int) -> Array:
    """(k, from): g_{k+1}/g_k by the recurrence of `_two_binomials`."""
    (n, m), (r, s) = players, odds
    ratios, previous = np.empty((N, len(n))), np.full(len(n), np.inf)
    for k in range(N):
        from_two_below = r * (s / previous) * (N - k + 1)
        ratios[k] = previous = ((n - k) * r + (m - k) * s + from_two_below) / (k + 1)
    return ratios


def with_one_more(players: int, strategies: int) -> Array:
    """(strategy, state): the place of each state of so many players, once it gains that one."""
    larger = lattice.states(players + 1, strategies)
    return np.array([np.flatnonzero(column) for column in larger.T])  # order is kept


@lru_cache(maxsize=4)
def _one_more(players: int, strategies: int) -> list[Array]:
    return [with_one_more(fewer, strategies) for fewer in range(players)]


def _player_by_player(counts: Array, P: Array) -> Array:
    """(from, to): the law of any population, built up by adding one player's draw at a time."""
    players, M = int(counts[0].sum()), counts.shape[1]
    found = np.empty((len(counts), lattice.count_states(players, M)))
    for first in range(0, len(counts), _ROWS):
        rows = np.arange(first, min(first + _ROWS, len(counts)))
        ends, law = counts[rows].cumsum(axis=1), np.ones((1, len(rows)))
        for player, places in enumerate(_one_more(players, M)):
            chances = P[rows, (player >= ends).sum(axis=1)]
            larger = np.zeros((places.max() + 1, len(rows)))
            for j in range(M):
                larger[places[j]] += law * chances[:, j]
            law = larger
        found[rows] = law.T
    return found
