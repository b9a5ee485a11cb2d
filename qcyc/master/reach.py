"""How large a population each exact answer can take. No limit depends on the machine."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable

from qcyc.model.lattice import count_states

FIXATION_PLAYERS = 10**7
SPECTRUM_STATES = 20_000
_LAW_STATES = 2_003_001  # three strategies among 2000 players
_LAW_FACE = 6_000  # elimination fills a dense matrix about as wide as a face of the simplex


def spectrum_fits(N: int, M: int) -> bool:
    return count_states(N, M) <= SPECTRUM_STATES


def law_fits(N: int, M: int) -> bool:
    sparse = count_states(N, M) <= _LAW_STATES and count_states(N, M - 1) <= _LAW_FACE
    return sparse or spectrum_fits(N, M)


def largest(fits: Callable[[int, int], bool], M: int) -> int:
    """The largest N that fits with M strategies."""
    return bisect_left(range(1, _LAW_STATES + 1), True, key=lambda N: not fits(N, M))
