"""`escape` in a few small demes by the master equation: a passage of the whole system."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.escape import exact_method
from qcyc.commands.escape.exact_method import Scope
from qcyc.commands.escape.problem import PassageProblem
from qcyc.master import deme_reach
from qcyc.model import Model
from qcyc.model.arithmetic import total
from qcyc.model.formula import as_formula, evaluate, share, share_name
from qcyc.model.whole_system import whole_system


@dataclass(frozen=True, eq=False, kw_only=True)
class PassageOfDemes(PassageProblem):
    """Its states are those of the whole system, and its conditions are of means over the demes."""

    local: PassageProblem  # as it was stated, with the kinetics of one deme

    def values(self, n: Array) -> list[Array]:
        """From the summed counts, since round-off in a sum of shares could decide a comparison."""
        by_deme = n.reshape(*n.shape[:-1], *self.shape)
        players = self.local.kinetics.counts(np.array(self.shape[0]))
        return self.local.values_at(by_deme.sum(axis=-2) / players)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of demes and of species."""
        species = self.local.kinetics.space.strategies
        return len(self.start) // species, species


def exact_in_demes(
    problem: PassageProblem, model: Model, start: Array, with_map: bool, insist: bool
) -> tuple[PassageProblem, Scope]:
    """The passage of the whole system, and what the master equation needs for it.

    `problem` has the kinetics of one deme. `start` (deme, M) holds the counts. The rest is as for
    `exact_method.scope`.
    """
    assert model.demes and problem.kinetics.N
    count, M = model.demes.graph.demes, model.strategies
    if deme_reach.can_write_out(model):
        means = {
            share_name(i): total(share(deme * M + i) for deme in range(count)) / float(count)
            for i in range(M)
        }
        whole = PassageOfDemes(
            whole_system(problem.kinetics, model.demes),
            start.ravel(),
            problem.outcomes,
            tuple(map(as_formula, evaluate(problem.conditions, means))),
            problem.cap,
            local=problem,
        )
        if not (scope := exact_method.scope(whole, with_map, insist)).obstacle:
            return whole, scope
    return problem, Scope(deme_reach.what_fits(model, problem.kinetics.N))
