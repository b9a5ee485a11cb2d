"""Demes written out one by one as a single process, and the events of migration.

A state of the whole system lists the species of deme 0, then those of deme 1, and so on. It is for
a few demes: the master equation solves it, and the theory of waves and the engine are held to it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import permutations

import numpy as np

from qcyc.arrays import Array
from qcyc.model.conservation import conserved_totals
from qcyc.model.demes import Demes
from qcyc.model.formula import Formula, as_formula, evaluate
from qcyc.model.kinetics import Kinetics
from qcyc.model.process import (
    Change,
    JumpProcess,
    Layout,
    change_matrix,
    constant_symbols,
    switch,
    symbols,
)
from qcyc.model.state_space import StateSpace

_OF_EACH_POPULATION = ("players", "jump", "size", "per_amount", "weight")

Edges = tuple[tuple[int, int], ...]


def whole_system(kinetics: Kinetics, demes: Demes) -> Kinetics:
    """The rates of all demes and of the migration between them, from the `kinetics` of one deme.

    Its states are arrays (..., deme × species): `counts.ravel()` for counts (deme, species).
    """
    edges = tuple((a, b) for a, b in demes.graph.edges.tolist())
    return _joined(kinetics, demes.migration, demes.graph.demes, edges, with_local_events=True)


def one_edge(kinetics: Kinetics, migration: Array) -> Kinetics:
    """Two demes in which nothing happens but migration, at the rates `migration` (species,)."""
    return _joined(kinetics, migration, 2, ((0, 1),), with_local_events=False)


def migration_events(
    space: StateSpace, layout: Layout, moves: Sequence[bool], a: int, b: int
) -> Iterator[tuple[Change, Formula]]:
    """The change and the propensity of each event on the edge between the demes a and b.

    `space` is that of one deme, and `moves` says of each species whether it migrates.
    """
    S, groups = space.strategies, constant_symbols(layout)
    amount, m = symbols("amount", S * (max(a, b) + 1)), groups["migration"]

    def x(deme: int, i: int) -> Formula:
        return as_formula(amount[deme * S + i] * groups["per_amount"][space.population[i]])

    movers = [i for i in range(S) if moves[i]]
    if space.has_densities:
        for i in movers:
            yield switch(a * S + i, b * S + i), as_formula(m[i] * x(a, i))
            yield switch(b * S + i, a * S + i), as_formula(m[i] * x(b, i))
        return
    for i, j in permutations(movers, 2):
        if (p := space.population[i]) == space.population[j]:
            change = (*switch(a * S + i, a * S + j), *switch(b * S + j, b * S + i))
            # "jump" is N/N_p, so the event's rate N T is N_p m x_i^a x_j^b.
            yield tuple(sorted(change)), as_formula(m[i] / groups["jump"][p] * x(a, i) * x(b, j))


def _joined(
    kinetics: Kinetics, migration: Array, count: int, edges: Edges, with_local_events: bool
) -> Kinetics:
    space = kinetics.space
    assert not space.variables.names, "demes have no environment"
    # The formulas of every deme read the first copy of a population's constants.
    repeated = ("start",) if space.has_densities else ("start", *_OF_EACH_POPULATION)
    groups = {
        name: np.tile(kinetics.constant(name), count if name in repeated else 1)
        for name, _ in kinetics.process.layout
    }
    groups["migration"] = migration
    layout = tuple((name, len(values)) for name, values in groups.items())
    moves = tuple((migration > 0).tolist())
    process = _process(kinetics.process, layout, moves, count, edges, with_local_events)
    return Kinetics(process, np.concatenate(list(groups.values())), kinetics.N)


@lru_cache(maxsize=8)
def _process(
    local: JumpProcess,
    layout: Layout,
    moves: tuple[bool, ...],
    count: int,
    edges: Edges,
    with_local_events: bool,
) -> JumpProcess:
    S, events = local.strategies, list[tuple[Change, Formula]]()
    amounts = symbols("amount", S * count)
    for first in range(0, S * count, S) if with_local_events else ():
        own = {f"amount[{i}]": amounts[first + i] for i in range(S)}
        rates = map(as_formula, evaluate(local.propensities, own))
        changes = (tuple((first + i, gain) for i, gain in each) for each in local.stoichiometry)
        events += zip(changes, rates, strict=True)
    for a, b in edges:
        events += migration_events(local.space, layout, moves, a, b)
    stoichiometry = tuple(change for change, _ in events)
    space = _space(local.space, count, stoichiometry)
    propensities = tuple(rate for _, rate in events)
    return JumpProcess(space, stoichiometry, propensities, layout, may_cancel=local.may_cancel)


def _space(local: StateSpace, count: int, stoichiometry: Sequence[Change]) -> StateSpace:
    if local.is_simplices:
        return StateSpace.of(local.blocks * count)
    changes = change_matrix([(), *stoichiometry], local.strategies * count).tolist()
    return StateSpace.of(local.blocks * count, local.species * count, conserved_totals(changes))
