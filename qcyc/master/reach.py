"""How large a population each exact answer can take. No limit depends on the machine."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence
from decimal import Decimal
from math import prod

from qcyc.master.linalg import elimination
from qcyc.master.states import state_lattice
from qcyc.model import StateSpace

FIXATION_PLAYERS = 10**7
FIXATION_CORNERS = 1024  # pure profiles of several populations
SPECTRUM_STATES = 20_000
_GRADIENT_NUMBERS = 4_000_000  # states times strategies
_LAW_STATES = 2_003_001  # three strategies among 2000 players
# Elimination fills a dense matrix about as wide as a face. A simplex narrows away from its
# faces, and a product of simplices does not.
_SIMPLEX_FACE, _PRODUCT_FACE = 6_000, 3_000
_FEW_STATES = 5_000  # they need too little memory to be worth dissecting for the answer
_SECONDS_PER_STATE, _SECONDS_PER_FACE_CUBED = 7e-6, 2e-10

Limit = Callable[[StateSpace, Sequence[int]], bool]  # from the players of each population


def corners_fit(space: StateSpace) -> bool:
    return len(space.blocks) == 1 or prod(space.blocks) <= FIXATION_CORNERS


def spectrum_fits(space: StateSpace, players: Sequence[int]) -> bool:
    return space.count_states(players) <= SPECTRUM_STATES


def gradient_fits(space: StateSpace, players: Sequence[int]) -> bool:
    return space.count_states(players) * space.strategies <= _GRADIENT_NUMBERS


def face(space: StateSpace, players: Sequence[int]) -> int:
    """The number of states on the smallest face, where one strategy is absent."""
    states, blocks = space.count_states(players), zip(players, space.blocks, strict=True)
    return min(states * (M - 1) // (N + M - 1) for N, M in blocks if M > 1)


def law_fits(space: StateSpace, players: Sequence[int]) -> bool:
    """Whether the states can be eliminated, for the stationary law or for first passage."""
    widest = _SIMPLEX_FACE if len(players) == 1 else _PRODUCT_FACE
    sparse = space.count_states(players) <= _LAW_STATES and face(space, players) <= widest
    return sparse or spectrum_fits(space, players)


def largest(fits: Limit, space: StateSpace, sizes: Sequence[float]) -> int:
    """The largest N that fits, where each population has its size times N players."""

    def too_large(N: int) -> bool:
        return not fits(space, [round(size * N) for size in sizes])

    return bisect_left(range(1, round(_GRADIENT_NUMBERS / max(sizes))), True, key=too_large)


def shortfall(fits: Limit, space: StateSpace, players: Sequence[int], N: int) -> str:
    """How many states there are and the largest N that fits, as part of a message."""
    count, limit = space.count_states(players), largest(fits, space, [n / N for n in players])
    shown = f"{count:,}" if count < 10**12 else f"{Decimal(count):.1e}"
    game = f"{space.strategies} strategies" if len(players) == 1 else "these populations"
    return f"N = {N:,} gives {shown} states, and with {game} the limit is N = {limit:,}"


def seconds_needed(space: StateSpace, players: Sequence[int]) -> float:
    """The time of one core for the stationary law, roughly."""
    dense = _SECONDS_PER_FACE_CUBED * face(space, players) ** 3
    return _SECONDS_PER_STATE * space.count_states(players) + dense


def memory_needed(space: StateSpace, players: Sequence[int], with_exit: bool = False) -> int:
    """Bytes, roughly, for the stationary law, or `with_exit` for first passage."""
    states = space.count_states(players)
    tables = 40 * space.strategies**2 * states * (1 + with_exit)
    if states <= _FEW_STATES:
        return tables
    tree = state_lattice(space, tuple(players)).dissection
    return tables + elimination.memory_needed(tree, with_exit)
