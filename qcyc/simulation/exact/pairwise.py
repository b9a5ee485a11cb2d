"""Uniformisation for many strategies: each attempt meets one victim and one parent, by chance.

Only that pair's rates are computed, not those of all M² pairs. What must stay within the bound
is then a ceiling on any pair's rate.
"""

from __future__ import annotations

from functools import reduce
from itertools import accumulate

import numpy as np
from llvmlite import ir

from qcyc.native.trace import Traced
from qcyc.simulation.exact import encounters
from qcyc.simulation.exact.event import AMOUNTS
from qcyc.simulation.exact.uniformised import (
    UniformisedEmitter,
    begin,
    idle_lane,
    progress,
    record_samples,
)

__all__ = ["PairwiseEmitter", "begin", "idle_lane", "progress", "record_samples"]


class PairwiseEmitter(UniformisedEmitter):
    def _first(self, pick: Traced, cumulative: list[Traced]) -> list[ir.Value]:
        """Masks, of which the one for the first level above the pick is set."""
        below = [self.t.compare(pick, "<", threshold) for threshold in cumulative]
        return [below[0], *map(self.t.builder.xor, below, below[1:])]

    def _extreme(self, relation: str, start: float, f: list[Traced]) -> Traced:
        """The highest or lowest fitness of a living player."""
        t = self.t
        living = (
            t.select(t.compare(y, ">", 0.0), x, start) for y, x in zip(self.amounts, f, strict=True)
        )
        return reduce(lambda a, b: t.select(t.compare(a, relation, b), a, b), living)

    def move(self) -> None:
        """Nothing: `choose` changes the population."""

    def choose(self) -> None:
        t, process, (pick,) = self.t, self.process, self.take("pick")
        M, intermediates = process.strategies, self.take("fitness")
        f = intermediates[:M]
        *_, size = counted = list(accumulate(self.amounts))
        victim, parent = (self._first(u * size + -size, counted) for u in self.uniforms(2))

        def fitness_of(masks: list[ir.Value]) -> Traced:
            return reduce(
                lambda so_far, k: t.select(masks[k], f[k], so_far), range(1, len(f)), f[0]
            )

        known = [
            *((encounters.MEAN, mean) for mean in intermediates[M:]),
            (encounters.EVERYONE, size),
            (encounters.OWN, fitness_of(victim)),
            (encounters.OTHER, fitness_of(parent)),
            (encounters.WORST, self._extreme("<", np.inf, f)),
            (encounters.BEST, self._extreme(">", -np.inf, f)),
        ]
        weight, ceiling = self.evaluate(
            [encounters.weight(process), encounters.ceiling(process)], known
        )
        weights = [t.select(mask, weight, 0.0) for mask in parent]
        known += zip(encounters.parents(process), weights, strict=True)
        rates = self.evaluate(encounters.offspring_rates(process), known)
        cumulative = list(
            accumulate(t.select(mask, 0.0, rate) for mask, rate in zip(victim, rates, strict=True))
        )
        offspring, happened = self._first(pick, cumulative), t.compare(pick, "<", cumulative[-1])
        unit = self.half_player * 2.0
        lost = t.select(happened, unit, 0.0)
        for k, y in enumerate(self.amounts):
            changed = t.select(victim[k], y - lost, t.select(offspring[k], y + unit, y))
            t.store(self.lanes, AMOUNTS + k, changed)

        # In a pure population there is only one pair, so its rate is the true total.
        pure = reduce(t.builder.or_, (t.compare(y, "==", size) for y in self.amounts))
        self.check(t.select(pure, cumulative[-1], ceiling), happened)
