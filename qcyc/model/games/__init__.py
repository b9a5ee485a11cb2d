"""Payoffs: their table, the built-in and memory-one games, and the range of fitness."""

from qcyc.model.games.builtin import GAMES, ipd, ipd_errors, rps

__all__ = ["GAMES", "ipd", "ipd_errors", "rps"]
