"""Processes whose rates are given outright: reactions, and transitions between strategies.

Reaction r adds ν_r to the counts at the rate N T_r. A transition is the reaction of one player out
and one in. Rates are formulas of parameters and of `share(i)`, the share or density of species i.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import prod

from qcyc.arrays import Array
from qcyc.model.arithmetic import less, where
from qcyc.model.conservation import conserved_totals
from qcyc.model.formula import Formula, as_formula, evaluate
from qcyc.model.populations import Population
from qcyc.model.process import (
    NO_RATE,
    Change,
    JumpProcess,
    Layout,
    Reaction,
    change_matrix,
    constant_symbols,
    symbols,
)
from qcyc.model.state_space import StateSpace
from qcyc.model.translation import in_process_terms


@dataclass(frozen=True, eq=False)
class Reactions:
    """A network of `species`. The densities `start` (M,) give its conserved totals their values."""

    species: int
    reactions: tuple[Reaction, ...]
    start: Array | None = None

    @property
    def members(self) -> tuple[Population, ...]:
        return (Population(self.species),)

    @property
    def space(self) -> StateSpace:
        changes = tuple(reaction.change for reaction in self.reactions)
        return StateSpace.of((), self.species, _totals_kept_by(changes, self.species))


@dataclass(frozen=True, eq=False)
class Transitions:
    """T(i → j) for each (i, j) of `events`. Strategies are numbered through all populations.

    `keys` name the rates in messages. Where the events keep more totals than the populations'
    sizes, the shares `start` (M,) give their values. Without it, every value of them is a state.
    """

    members: tuple[Population, ...]
    events: tuple[tuple[int, int], ...]
    rates: tuple[Formula, ...]
    keys: tuple[str, ...] = ()
    start: Array | None = None

    @cached_property
    def reactions(self) -> tuple[Reaction, ...]:
        keys = self.keys or ("game.transitions",) * len(self.events)
        lines = zip(self.events, self.rates, keys, strict=True)
        reactions = (Reaction(((i, 1),), ((j, 1),), rate, key=key) for (i, j), rate, key in lines)
        return tuple(sorted(reactions, key=lambda reaction: (reaction.before, reaction.after)))

    @property
    def space(self) -> StateSpace:
        blocks = tuple(member.strategies for member in self.members)
        if self.start is not None:
            changes = tuple(reaction.change for reaction in self.reactions)
            if len(totals := _totals_kept_by(changes, sum(blocks))) > len(blocks):
                return StateSpace.of(blocks, 0, totals)
        return StateSpace.of(blocks)


@lru_cache(maxsize=32)
def _totals_kept_by(changes: tuple[Change, ...], species: int) -> tuple[tuple[int, ...], ...]:
    return conserved_totals(change_matrix(changes, species).tolist())


def formulas_of(reactions: Sequence[Reaction]) -> Iterator[Formula]:
    for reaction in reactions:
        yield from (reaction.rate, reaction.mass_action)


@lru_cache(maxsize=32)
def with_meanings(
    reactions: tuple[Reaction, ...], meanings: tuple[tuple[str, Formula], ...]
) -> tuple[Reaction, ...]:
    """The reactions with a formula in place of each of some names in their rates."""
    rates = map(as_formula, evaluate(list(formulas_of(reactions)), dict(meanings)))
    return tuple(each._replace(rate=next(rates), mass_action=next(rates)) for each in reactions)


@lru_cache(maxsize=32)
def reaction_process(
    space: StateSpace,
    layout: Layout,
    reactions: tuple[Reaction, ...],
    motion: tuple[Formula, ...],
    finite: bool,
    guarded: frozenset[int],
) -> JumpProcess:
    """The process of the reactions, among N players if `finite`, and otherwise in the mean field.

    `motion` is the rate of change of each continuous variable. A rate such as 1 - A may vanish with
    its source only to round-off. In the reactions numbered in `guarded`, it is then made exactly 0.
    """
    groups, amounts = constant_symbols(layout), symbols("amount", space.strategies)
    unit, per_amount = groups["unit"][0], [groups["per_amount"][p] for p in space.population]
    terms = iter(in_process_terms([*formulas_of(reactions), *motion], space, layout, finite))
    propensities = []
    for r, reaction in enumerate(reactions):
        rate, rate_constant = next(terms), next(terms)
        for i, lost in reaction.losses if r in guarded else ():
            rate = where(less((lost - 1.0) * unit, amounts[i]), rate, 0.0)
        # Among N players, each reactant is drawn from those that are left: n (n - 1) (n - 2) ...
        reactants = () if reaction.mass_action is NO_RATE else reaction.before
        drawn = [(i, earlier) for i, count in reactants for earlier in range(count)]
        rate_constant = rate_constant * prod(per_amount[i] for i, _ in drawn)
        meetings = prod(amounts[i] - (earlier * unit if finite else 0.0) for i, earlier in drawn)
        T, changed = rate + rate_constant * meetings, reaction.change[0][0]
        if not space.has_densities or changed >= space.counted_species:
            T = groups["weight"][space.population[changed]] * T
        propensities.append(as_formula(T))
    stoichiometry = tuple(reaction.change for reaction in reactions)
    motion = tuple(map(as_formula, terms))
    return JumpProcess(space, stoichiometry, tuple(propensities), layout, motion=motion)
