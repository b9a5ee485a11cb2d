"""When the methods of `exact/uniformised.py` are the fastest for sampled runs."""

from __future__ import annotations

import math

from qcyc.arrays import Array
from qcyc.model import Kinetics
from qcyc.model.imitation import MatrixImitation
from qcyc.model.rules import PAPER_RULES

_MINORITY = 200  # players outside the commonest strategies; with fewer, the total rate is unsteady
# Events between samples, from which a stretch of attempts repays its Poisson count.
_AMONG_ALL, _AMONG_PAIRS = 100, 10
_IN_PAIRS = range(7, 25)  # strategies


def can_uniformise(kinetics: Kinetics) -> bool:
    """An environment needs the time of each event, and an open population may outgrow a method."""
    space = kinetics.space
    return kinetics.process.has_formulas and space.is_simplices and not space.variables.names


def _events_in(dt: float, kinetics: Kinetics, counts: Array) -> float:
    return float(kinetics.propensities(counts).sum() * kinetics.N * dt)


def all_events_pay(kinetics: Kinetics, usual: Array, dt: float) -> bool:
    """Whether stretches of attempts are long about the counts `usual`, with a sample every dt."""
    minority = usual.sum() - usual[kinetics.space.commonest(usual)].sum()
    return bool(minority >= _MINORITY) and _events_in(dt, kinetics, usual) >= _AMONG_ALL


def pairs_pay(kinetics: Kinetics, usual: Array, dt: float) -> bool:
    """Whether `exact/pairs.py` serves, and many strategies stay common about the counts `usual`.

    It cannot see absorption, which mutants rule out under the rules that it is given.
    """
    process, M = kinetics.process, len(usual)
    if process.imitation is None or process.rule not in PAPER_RULES or M not in _IN_PAIRS:
        return False
    if len(kinetics.space.blocks) > 1 or _events_in(dt, kinetics, usual) < _AMONG_PAIRS:
        return False
    data, players = MatrixImitation(kinetics), usual.sum()
    if data.heredity(0).ndim > 1 or data.unprompted(0).ndim > 1:  # mutation is not uniform
        return False
    to_another, to_the_same = data.heredity(0)
    if to_the_same < to_another:
        return False
    # A neutral mutant lasts for a time of about 2 ln N.
    mutants_present = 2 * data.mutant_arrivals() * math.log(players)
    pair_differs = 1 - ((usual / players) ** 2).sum()
    return bool(mutants_present > 2 * M and pair_differs > 1 / 2)
