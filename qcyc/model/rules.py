"""The update rules. Each is stated here once; everything else derives from this statement."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from qcyc.model.arithmetic import Number, logistic


@dataclass(frozen=True)
class Rule:
    # g: the rate at which a parent replaces a victim, from the fitness of each, the mean
    # fitness and the normalising constant Δ. It may not fall as the parent grows fitter, nor rise
    # as the victim does: the engine for many strategies rests on that.
    g: Callable[[Number, Number, Number, Number], Number]
    # Δ is the largest gap between a parent's fitness and this one.
    gap_to: Literal["mean", "victim"] | None = None
    # True where g depends on differences of fitness alone, so that any payoffs will do.
    # Otherwise fitness may not be negative.
    relative: bool = False
    divides_by_mean: bool = False


RULES: dict[str, Rule] = {
    "moran": Rule(
        lambda parent, victim, mean, delta: parent * (0.5 / mean),
        divides_by_mean=True,
    ),
    "linear_moran": Rule(
        lambda parent, victim, mean, delta: 0.5 + (parent - mean) * (0.5 / delta),
        gap_to="mean",
        relative=True,
    ),
    "local": Rule(
        lambda parent, victim, mean, delta: 0.5 + (parent - victim) * (0.5 / delta),
        gap_to="victim",
        relative=True,
    ),
    "fermi": Rule(
        lambda parent, victim, mean, delta: logistic(parent, victim),
        relative=True,
    ),
    "replicator_mutator": Rule(
        lambda parent, victim, mean, delta: parent,
    ),
}

PAPER_RULES = ("moran", "linear_moran", "local", "fermi")
