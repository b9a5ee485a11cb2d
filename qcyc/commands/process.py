"""The process that a config describes, for use in a notebook or in other programs."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qcyc.arrays import Array
from qcyc.commands.registry import Command
from qcyc.config import Overrides, Source, Text, reader
from qcyc.config.syntax.spelling import listing
from qcyc.errors import InputError
from qcyc.model import Kinetics, StateSpace
from qcyc.results.layout import is_result
from qcyc.results.result import Result

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from qcyc.master.generation_chain import GenerationChain
    from qcyc.master.generator import Chain

_NEEDS = Command("process", summary="", examples=(), sections=(), uses_N="optionally")
_SUM_SLACK = 0.02  # allows for rounded shares and finite differences, but not for counts
_MOST_RATES = 50_000_000  # states times strategies squared; the generator then takes about 2 GB


class Process:
    """The rates of one case, at shares x (..., M) that sum to 1 in each population, or densities.

    `propensities`, `rates`, `flow` and `jacobian` are those of the infinite population.
    `states` and `generator` are those of N players. `qcyc.process` makes one, and describes the
    arguments. An x may also be a mapping, a Series or a DataFrame whose keys are the strategies.

    Attributes:
        strategies: The M names of the strategies or species, in the order of every array.
        populations: The names of the populations, if there are several.
        N: The size of the system, or None.
        variables: The names of the environment's columns, which follow those of the strategies in
            every state: switching variables, as the number of their value from 0; continuous ones;
            and `t`, if the rates use it.
        parameters: The value of each parameter, by name.

    Example:
        The examples of the methods use this one, in which A and B turn into each other.

        >>> game = {"reactions": {"A -> B": "2*A", "B -> A": "B"}, "start": {"A": 1}}
        >>> flip = qcyc.process({"game": game, "parameters": {"N": 2}})
        >>> flip.strategies
        ('A', 'B')
    """

    def __init__(self, config: Source, overrides: Overrides = (), case: str | None = None) -> None:
        if isinstance(config, str | os.PathLike) and is_result(config):
            config = Text(Result(config).config, os.fspath(config))
        self._experiment = reader.read(_NEEDS, config, overrides)
        cases = {each.name: each for each in self._experiment.cases}
        if case not in cases and (case is not None or len(cases) > 1):
            message = f"choose one with case=NAME, among {listing(cases)}"
            raise InputError(message, "cases", self._experiment.source)
        self._case = self._experiment.cases[0] if case is None else cases[case]
        self.strategies, self.populations = self._case.strategies, self._case.populations
        self.N, self.parameters = self._case.N, dict(self._case.parameters)
        with self._located():
            if self._case.graph:
                fix = "for one deme give the override space=null"
                raise InputError(f"`qcyc.process` cannot take demes; {fix}", "space")
            self._model = self._case.model()
            self._model.kinetics(self.N)
        self.variables = self._model.space.variables.names

    def __repr__(self) -> str:
        return f"<qcyc process of {listing(self.strategies)}: {self._case.rule}, N = {self.N}>"

    @property
    def stoichiometry(self) -> Array:
        """ν (event, M): the whole numbers that each event adds to the counts.

        Reactions stand in the order of the config. The events of a game are each i → j in turn.

        Example:
            >>> flip.stoichiometry.tolist()
            [[-1, 1], [1, -1]]
        """
        return self._kinetics(None).process.changes.copy()

    def propensities(self, x: ArrayLike) -> Array:
        """How fast each event happens, per unit of N.

        Args:
            x: (..., M), the shares or densities.

        Returns:
            T (..., event): each row of `stoichiometry` happens at the rate N T.

        Example:
            >>> flip.propensities([0.25, 0.75]).tolist()
            [0.5, 0.75]
        """
        return self._kinetics(None).propensities(self._shares(x))

    def rates(self, x: ArrayLike) -> Array:
        """How fast each strategy turns into each other, per unit of N.

        Args:
            x: (..., M), the shares or densities.

        Returns:
            T (..., i, j): the event i → j happens at the rate N T, speed and size included.

        Raises:
            InputError: The reactions are not all of the form `A -> B`.

        Example:
            >>> flip.rates([0.25, 0.75]).tolist()
            [[0.0, 0.5], [0.75, 0.0]]
        """
        return rates_between(self._kinetics(None), self._shares(x))

    def flow(self, x: ArrayLike) -> Array:
        """The velocity of the infinite population.

        Args:
            x: (..., M), the shares or densities.

        Returns:
            (..., M): dx/dt, the sum of ν T over the events.

        Example:
            >>> flip.flow([0.25, 0.75]).tolist()
            [0.25, -0.25]
        """
        return self._kinetics(None).flow(self._shares(x))

    def jacobian(self, x: ArrayLike) -> Array:
        """The derivatives of the flow.

        Args:
            x: (..., M), the shares or densities.

        Returns:
            (..., d, d), in all but the last species of each conserved total, such as a population.
            It is NaN where the flow has no derivative.

        Example:
            >>> flip.jacobian([0.25, 0.75]).tolist()
            [[-3.0]]
        """
        kinetics, shares = self._kinetics(None), self._shares(x)
        return np.where(
            kinetics.is_smooth(shares)[..., None, None], kinetics.jacobian(shares), np.nan
        )

    def states(self) -> Array:
        """Every state of the finite population.

        Reactions have the states that `game.start` can reach. Those of an open population are cut
        off as in `exact`, and the jumps that would leave them are not made.

        Returns:
            (state, M): the counts, in the order of `generator` and of `exact`.

        Raises:
            InputError: The config has no N, or the states are too many.

        Example:
            >>> flip.states().tolist()
            [[2, 0], [1, 1], [0, 2]]
        """
        if (kinetics := self._finite()).space.is_lattice:
            return kinetics.space.lattice(kinetics.players)
        return (self._rounds if kinetics.process.is_synchronous else self._chain).states

    def generator(self) -> csr_array:
        """The matrix of the master equation, over `states()`.

        Returns:
            Q[s, t], the rate from the state s to t. Its rows sum to 0, so dp/dt = p Q.

        Raises:
            InputError: As `states` does.

        Example:
            >>> flip.generator().toarray()[1].tolist()
            [1.0, -3.0, 2.0]
        """
        return self._chain.generator()

    def generation_matrix(self) -> Array:
        """The dense matrix of one round of discrete generations, over `states()`.

        Returns:
            W[s, t], the chance that the state s is followed by t. Its rows sum to 1.

        Raises:
            InputError: If time is continuous, N is missing, or the states are too many.

        Example:
            >>> neutral = {"game": {"payoffs": [[1, 1], [1, 1]]}, "rule": "wright_fisher"}
            >>> qcyc.process(neutral, "N=2").generation_matrix()[1].round(2).tolist()
            [0.25, 0.5, 0.25]
        """
        return np.exp(self._rounds.logarithms)

    @property
    def _rounds(self) -> GenerationChain:
        from qcyc.master.generation_passage import chain_from
        from qcyc.master.generations import obstacle

        kinetics = self._finite()
        with self._located():
            if not kinetics.process.is_synchronous:
                fix = "use `generator()`"
                raise InputError(f"is continuous, so there are no rounds; {fix}", "update")
            if reason := obstacle(kinetics):
                raise InputError(reason, "parameters.N")
        return chain_from(kinetics, kinetics.origin)

    @cached_property
    def _chain(self) -> Chain:
        from qcyc.master.long_run import chain_of
        from qcyc.master.truncation import OutOfReach

        kinetics = self._finite()
        with self._located():
            if kinetics.process.is_synchronous:
                fix = "use `generation_matrix()`"
                raise InputError(f"discrete generations have no generator; {fix}", "update")
            try:
                return chain_of(kinetics)
            except OutOfReach as obstacle:
                raise InputError(f"the states cannot be listed: {obstacle}", "game") from None

    def _shares(self, x: ArrayLike) -> Array:
        if hasattr(x, "keys") and any(isinstance(name, str) for name in x.keys()):  # noqa: SIM118
            x = self._by_name(x)
        shares, space = np.asarray(x, dtype=float), self._model.space
        M = space.strategies
        if shares.shape[-1:] != (M,):
            columns = listing(self.strategies + self.variables)
            fix = f"give {M} {space.words.shares} along its last axis, for {columns}"
            raise InputError(f"has the shape {shares.shape}; {fix}", "x")
        sums = StateSpace.of(space.blocks).totals(shares) if space.blocks else np.ones(1)
        if not (abs(sums - 1) <= _SUM_SLACK).all():
            raise InputError("does not sum to 1 in each population; give shares, not counts", "x")
        return shares

    def _by_name(self, table: Any) -> Array:
        """From a dict, a Series or a DataFrame whose keys are the strategies."""
        names = self.strategies + self.variables
        if set(table.keys()) != set(names):
            raise InputError(f"has other names; give a share for {listing(names)}", "x")
        return np.stack([table[name] for name in names], axis=-1)

    def _kinetics(self, N: int | None) -> Kinetics:
        with self._located():
            return self._model.kinetics(N)

    def _finite(self) -> Kinetics:
        with self._located():
            if self.N is None:
                raise InputError("is missing, and the states need it; add `N: 100`", "parameters.N")
            if self._model.environment.moving:
                fix = "hold it still with an override such as t=0 or environment.NAME=VALUE"
                raise InputError(
                    f"moves continuously, so no list holds its states; {fix}", "environment"
                )
            kinetics, most = self._model.kinetics(self.N), _MOST_RATES // len(self.strategies) ** 2
            if kinetics.space.is_lattice and kinetics.space.count_states(kinetics.players) > most:
                message = f"is {self.N:,}, which gives over {most:,} states; use fewer players"
                raise InputError(message, "parameters.N")
        return kinetics

    @contextmanager
    def _located(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self._experiment.locate(error, self._case) from None


def rates_between(kinetics: Kinetics, state: Array) -> Array:
    """T (..., i, j) in a state (..., M), where every event turns one player of i into one of j."""
    if (switches := kinetics.process.switches) is None:
        fix = "use `propensities(x)` and `stoichiometry`"
        raise InputError(f"do not all turn one species into another; {fix}", "game.reactions")
    propensities, M = kinetics.propensities(state), kinetics.space.counted_species
    table = np.zeros((*propensities.shape[:-1], M, M))
    for event, (old, new) in enumerate(switches):
        table[..., old, new] += propensities[..., event]
    return table
