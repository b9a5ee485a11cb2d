"""Uniformisation for many strategies: each attempt meets one victim and one parent, by chance.

Only that pair's rates are computed, not those of all M² pairs. What must stay within the bound
is then the ceiling on any pair's rate: that of the fittest parent with the least fit victim.
"""

from __future__ import annotations

from functools import partial, reduce
from itertools import accumulate

import numpy as np
from llvmlite import ir

from qcyc.model.arithmetic import total
from qcyc.model.kinetics import encounter
from qcyc.native.trace import Traced
from qcyc.simulation.exact import uniformised
from qcyc.simulation.exact.event import AMOUNTS
from qcyc.simulation.exact.uniformised import begin, progress, rest, tend

__all__ = ["Step", "begin", "progress", "rest", "tend"]


class Step(uniformised.Step):
    def _first(self, pick: Traced, levels: list[Traced]) -> list[ir.Value]:
        """Masks, of which the one for the first level above the pick is set."""
        below = [self.t.compare(pick, "<", level) for level in levels]
        return [below[0], *map(self.t.builder.xor, below, below[1:])]

    def _extreme(self, relation: str, start: float, f: list[Traced]) -> Traced:
        """The highest or lowest fitness of a living player."""
        t = self.t
        living = (
            t.select(t.compare(y, ">", 0.0), x, start) for y, x in zip(self.amounts, f, strict=True)
        )
        return reduce(lambda a, b: t.select(t.compare(a, relation, b), a, b), living)

    def weigh(self) -> None:
        """Nothing: `choose` needs only one pair's rates."""

    def move(self) -> None:
        """Nothing: `choose` changes the population."""

    def choose(self) -> None:
        t, f, (mean,), (pick,) = self.t, self.take("fitness"), self.take("mean"), self.take("pick")
        *_, size = counted = list(accumulate(self.amounts))
        victim, parent = (self._first(u * size + -size, counted) for u in self.uniforms(2))
        meet = partial(encounter, self.process, self.constants, size, mean)

        def fitness_of(masks: list[ir.Value]) -> Traced:
            return reduce(
                lambda so_far, k: t.select(masks[k], f[k], so_far), range(1, len(f)), f[0]
            )

        rates = meet(
            fitness_of(parent), fitness_of(victim), lambda k, x: t.select(parent[k], x, 0.0)
        )
        levels = list(
            accumulate(t.select(mask, 0.0, rate) for mask, rate in zip(victim, rates, strict=True))
        )
        offspring, happened = self._first(pick, levels), t.compare(pick, "<", levels[-1])
        unit = self.constants[0]
        lost = t.select(happened, unit, 0.0)
        for k, y in enumerate(self.amounts):
            changed = t.select(victim[k], y - lost, t.select(offspring[k], y + unit, y))
            t.store(self.lanes, AMOUNTS + k, changed)

        best, worst = self._extreme(">", -np.inf, f), self._extreme("<", np.inf, f)
        ceiling = total(meet(best, worst, lambda k, x: 0.0 if k else x))
        # In a pure population there is only one pair, so its rate is the true total.
        pure = reduce(t.builder.or_, (t.compare(y, "==", size) for y in self.amounts))
        self.check(t.select(pure, levels[-1], ceiling), happened)
