"""A game, and what ends a run of it, as the flat arrays that the compiled code reads."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics, StateSpace, rules
from qcyc.model.arithmetic import equal
from qcyc.model.formula import Formula, as_formula, evaluate, names_in, share
from qcyc.model.imitation import MatrixImitation
from qcyc.model.quadratic import forms_in
from qcyc.model.shares import population_sizes
from qcyc.simulation.lanes import conditions as condition_code
from qcyc.simulation.present import rule

NOBODY = -1  # in place of a strategy or a slot
_ROUND_OFF = 1e-12  # in a rate that should be 0


class Game(NamedTuple):
    """Rates are per unit of time. An array (M,) is by strategy, and (P,) by population."""

    strategies: int
    populations: int
    population: Array  # (M,)
    first: Array  # (P + 1,): each population's first strategy
    players: Array  # (P,)
    payoffs: Array  # (M, M): what one co-player of the row's strategy adds to the column's score
    exponential: bool
    uses_mean: bool
    routines: rule.Routines
    rule_constants: Array  # (P, constant)
    constants_each: int
    # A victim and a parent give these rates, times g, and the victim alone gives the third.
    faithful: Array  # (M,): of taking up the parent's strategy
    mutating: Array  # (M,): of taking up any other in its place
    switching: Array  # (M,): of an unprompted switch
    highest: Array  # (P, 3): the largest of each of those three
    sole_mutant: Array  # (M,): the one strategy to which this one can mutate, or NOBODY
    # (M, M): cumulative chances of what the row's strategy turns into. Empty where all are alike.
    mutants: Array
    switches: Array
    uniform_mutants: bool
    uniform_switches: bool


class Target(NamedTuple):
    """The conditions that end a run."""

    exists: bool
    fixation: Array  # (M,): whether a run ends when this strategy has fixed
    code: int  # the address of the routine for all other conditions, or 0 if there are none
    numbers: Array  # that it takes
    place: Array  # (M,): of each strategy among those that it reads, or NOBODY
    named: int  # how many numbers it reads: those counts, and then the value of each form
    forms: int  # how many quadratic forms
    matrices: Array  # (form, M, M): theirs, weighted to take counts


class _Changes(NamedTuple):
    """A matrix of rates from row to column, taken apart."""

    staying: Array  # (M,): its diagonal
    leaving: Array  # (M,): the sum of the rest of each row
    cumulative: Array  # (M, M): the chances that follow from the rest; empty if they are alike
    sole: Array  # (M,): the only column with a chance, or NOBODY

    @classmethod
    def of(cls, space: StateSpace, blocks: Sequence[Array]) -> _Changes:
        """From each population's matrix, as `MatrixImitation` gives them."""
        M = space.strategies
        if blocks[0].ndim == 1:
            off, on = np.array(blocks)[space.population].T
            others = np.array(space.blocks)[space.population] - 1
            return cls(on.copy(), off * others, np.empty((0, 0)), np.full(M, NOBODY))
        rates = np.zeros((M, M))
        for within, block in zip(space.slices, blocks, strict=True):
            rates[within, within] = block
        staying = rates.diagonal().copy()
        np.fill_diagonal(rates, 0.0)
        sole = np.where(np.count_nonzero(rates, axis=1) == 1, rates.argmax(axis=1), NOBODY)
        leaving = np.cumsum(rates, axis=1, out=rates)[:, -1].copy()
        rates /= np.where(leaving > 0, leaving, 1.0)[:, None]
        return cls(staying, leaving, rates, sole)


def game_of(kinetics: Kinetics) -> Game:
    """The game of a finite population whose process has an `imitation`. It compiles the rule."""
    space, imitation, data = kinetics.space, kinetics.process.imitation, MatrixImitation(kinetics)
    assert imitation is not None
    populations = range(len(space.blocks))
    heredity = _Changes.of(space, [data.heredity(p) for p in populations])
    unprompted = _Changes.of(space, [data.unprompted(p) for p in populations])
    first = np.cumsum([0, *space.blocks])
    rates = np.column_stack([heredity.staying, heredity.leaving, unprompted.leaving])
    lowest = np.full(len(populations), -np.inf if imitation.is_sound else -_ROUND_OFF)
    constants = [
        lowest,
        np.array(kinetics.players),
        *map(data.rule_constant, rule.constants_of(imitation.rate)),
    ]
    return Game(
        strategies=space.strategies,
        populations=len(populations),
        population=space.population.astype(np.int64),
        first=first,
        players=np.array(kinetics.players),
        payoffs=data.payoffs.T.copy(),
        exponential=imitation.exponential,
        uses_mean=rules.MEAN.operands[0] in imitation.rate.names,
        routines=rule.routines(imitation),
        rule_constants=np.column_stack(constants),
        constants_each=len(constants),
        faithful=heredity.staying,
        mutating=heredity.leaving,
        switching=unprompted.leaving,
        highest=np.maximum.reduceat(rates, first[:-1]),
        sole_mutant=heredity.sole,
        mutants=heredity.cumulative,
        switches=unprompted.cumulative,
        uniform_mutants=not heredity.cumulative.size,
        uniform_switches=not unprompted.cumulative.size,
    )


def target_of(kinetics: Kinetics, conditions: Sequence[Formula] = ()) -> Target:
    """Fixation becomes data, since it may come with a condition for each of many strategies."""
    space, given = kinetics.space, set(conditions)
    fixed = [as_formula(equal(share(i), 1.0)) for i in range(space.strategies) if given]
    fixation = np.zeros(space.strategies, np.int64)
    fixation[[i for i, each in enumerate(fixed) if each in given]] = 1
    place = np.full(space.strategies, NOBODY)
    rest = sorted(given - set(fixed), key=conditions.index)
    if not rest:
        return Target(bool(given), fixation, 0, np.zeros(1), place, 0, 0, np.zeros((0, 0, 0)))
    names = set(names_in(rest))
    named = [i for i in range(space.strategies) if share(i).operands[0] in names]
    place[named] = range(len(named))
    forms, sizes = forms_in(rest), population_sizes(kinetics).astype(float)
    read = [*(share(i).operands[0] for i in named), *forms]
    renamed = evaluate(rest, {name: share(k) for k, name in enumerate(read)})
    wholes = np.append(sizes[named], np.ones(len(forms)))
    matrices = np.reshape([form.matrix for form in forms], (-1, len(sizes), len(sizes)))
    code, numbers = condition_code.ConditionCode.of([*map(as_formula, renamed)], wholes)
    routine, weighted = condition_code.address(code), matrices / np.outer(sizes, sizes)
    return Target(True, fixation, routine, numbers, place, len(read), len(forms), weighted)
