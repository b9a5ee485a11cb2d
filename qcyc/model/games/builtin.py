"""The built-in games. `ipd` and `ipd_errors` are from Bladon, Galla and McKane (2010)."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from qcyc.model.games.payoffs import Payoffs


def ipd(T: float, R: float, P: float, S: float, m: float, c: float) -> Payoffs:
    """A prisoner's dilemma of m rounds, in which TFT pays the complexity cost c."""
    return Payoffs.matrix(
        [
            [R * m, S * m, R * m],
            [T * m, P * m, T + P * (m - 1)],
            [R * m - c, S + P * (m - 1) - c, R * m - c],
        ]
    )


def ipd_errors(T: float, R: float, P: float, S: float, epsilon: float) -> Payoffs:
    """The endless prisoner's dilemma, to first order in the chance of a wrong move."""
    e, even = epsilon, (T + R + P + S) / 4
    alpha, beta = T + P - R - S, S + P - R - T
    return Payoffs.matrix(
        [
            [
                R - e * (2 * R - S - T),
                S + e * (R + P - 2 * S),
                R - e * (3 * R - T - 2 * S),
                (R + S + e * alpha) / 2,
            ],
            [
                T - e * (2 * T - R - P),
                P + e * (S + T - 2 * P),
                P + e * (S + 2 * T - 3 * P),
                (P + T - e * alpha) / 2,
            ],
            [R + e * (2 * T + S - 3 * R), P + e * (T + 2 * S - 3 * P), even, even],
            [(R + T + e * beta) / 2, (P + S - e * beta) / 2, even, R + e * (T + 2 * P + S - 4 * R)],
        ]
    )


def rps(s: float) -> Payoffs:
    """Rock-paper-scissors: a win earns 1 and a loss costs s."""
    return Payoffs.matrix([[0, -s, 1], [1, 0, -s], [-s, 1, 0]])


@dataclass(frozen=True)
class BuiltinGame:
    strategies: tuple[str, ...]
    defaults: Mapping[str, float]
    payoffs: Callable[..., Payoffs]


_DILEMMA = {"T": 5.0, "R": 3.0, "P": 1.0, "S": 0.1}

GAMES: dict[str, BuiltinGame] = {
    "ipd": BuiltinGame(("AllC", "AllD", "TFT"), {**_DILEMMA, "m": 10.0, "c": 0.8}, ipd),
    "ipd_errors": BuiltinGame(
        ("AllC", "AllD", "TFT", "WSLS"), {**_DILEMMA, "epsilon": 0.01}, ipd_errors
    ),
    "rps": BuiltinGame(("Rock", "Paper", "Scissors"), {"s": 1.0}, rps),
}
