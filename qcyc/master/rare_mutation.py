"""The limit of the stationary law as all rates of mutation shrink in proportion.

A model with no mutation gets a uniform one.
"""

from __future__ import annotations

from dataclasses import replace

from qcyc.master.fixation import Fixation, corner_rates
from qcyc.master.generator import Chain
from qcyc.master.linalg.wide import Wide
from qcyc.master.states import StateLattice, corner_lattice
from qcyc.master.stationary import unique_law
from qcyc.model import Kinetics, Model
from qcyc.model.arithmetic import where

_WHOLE_EXPONENTS = 2.0**52  # a float holds every whole number up to this, and the sum of two


def _mutating(model: Model, N: int) -> Kinetics:
    if not model.has_mutation:
        # Under a switch rule, u acts only on players who switch, so it never leaves a corner.
        uniform = replace(model, mutation=1 / max(model.space.blocks))
        model = uniform if model.imitates else replace(model, mu=1.0)
    return model.kinetics(N)


def hops(model: Model, N: int, fixation: Fixation) -> Chain:
    """The chain on the corners in which single mutants arise and fix, one at a time."""
    corners, arrivals = corner_lattice(model.space), corner_rates(_mutating(model, N))
    chance = fixation.probability[:, corners.events[1]]
    return Chain(corners, where(arrivals, arrivals * chance, 0.0))


def has_lasting_mix(model: Model, N: int) -> bool:
    """Whether, without mutation, the population can stay away from the corners for ever."""
    chain = Chain.of(model.without_mutation().kinetics(N))
    return bool((chain.closed_classes()[~chain.lattice.pure] >= 0).any())


def limiting_law(model: Model, N: int) -> tuple[StateLattice, Wide | None]:
    """All states and the limit of their law, at any order in the mutation; None if not unique.

    Events that need a mutation are slowed by a factor so vast that the order of each probability
    can be read from its exponent. The elimination never subtracts, so leading terms are exact.
    """
    selection = Chain.of(model.without_mutation().kinetics(N))
    # No state is more mutations away from another than players times strategies.
    vast = _WHOLE_EXPONENTS // selection.lattice.sizes.sum()
    mutation = Chain.of(_mutating(model, N)).rates * Wide(1.0, -vast)
    chain = replace(selection, rates=where(selection.rates, selection.rates, mutation))
    law = unique_law(chain)
    return chain.lattice, law and law * (law.exponent > -vast / 2)
