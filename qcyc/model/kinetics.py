"""A process with values for its constants: its rates, flow and noise on numpy arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from qcyc.arrays import Array
from qcyc.model import diffusion, region
from qcyc.model.arithmetic import Number
from qcyc.model.dual import Dual
from qcyc.model.extremes import sample_shares
from qcyc.model.formula import Program
from qcyc.model.process import JumpProcess, player_unit
from qcyc.model.state_space import StateSpace

# A kink shows as a change in the flow or its slopes that does not shrink with the distance.
_PROBE_DISTANCES = (1e-6, 1e-8)  # relative; both far above the error in a fixed point
_SHRINKAGE = 0.3  # of the change between those two, below which the flow counts as smooth
_NEGLIGIBLE_CHANGE = 1e-7  # beside the largest slope
_VISITS = 3  # samples of the environment for each sample of the species


def _number_type(state: ArrayLike) -> type:
    return complex if np.iscomplexobj(state) else float


@dataclass(frozen=True, eq=False)
class Kinetics:
    """The rates of a `process` whose `constants` have values, among N players or in the mean field.

    Its methods take a state (..., M): counts at a finite N, and shares or densities where N is
    None. `constants` (..., constant) follows the process's `layout`. Its leading axes broadcast
    against those of the state, which makes it many models at once. `Model.kinetics` makes one.
    """

    process: JumpProcess
    constants: Array
    N: int | None = None

    @classmethod
    def stack(cls, models: Sequence[Kinetics]) -> Self:
        """Models of one process and one N, as one with a row of constants for each."""
        first = models[0]
        assert all(model.process == first.process for model in models)
        return cls(first.process, np.array([model.constants for model in models]), first.N)

    def select(self, rows: Array | int) -> Self:
        """Some rows of a `stack`. A single model stands for any row."""
        return self if self.constants.ndim == 1 else replace(self, constants=self.constants[rows])

    @property
    def space(self) -> StateSpace:
        return self.process.space

    def constant(self, group: str) -> Array:
        """The values (..., count) of one group of constants in the process's `layout`."""
        return self.constants[..., self.process.groups[group]]

    @cached_property
    def players(self) -> tuple[int, ...]:
        """N_p, the number of players in each population."""
        assert self.N is not None, "the infinite population has no number of players"
        return tuple(int(count) for count in np.atleast_2d(self.constant("players"))[0])

    @property
    def jump_sizes(self) -> Array:
        """(..., M): N times the change in a strategy's share when it gains one player."""
        return self.constant("jump")[..., self.space.population]

    @property
    def steps(self) -> Array:
        """(..., event, M): N times the change that each event makes in the shares or densities."""
        return self.process.changes * self.jump_sizes[..., None, :]

    def densities(self, counts: Array) -> Array:
        """(..., M): the shares or densities of a state of counts."""
        return counts / np.array(self.players)[self.space.population]

    def counts(self, x: Array) -> Array:
        """(..., M): the numbers of players, not rounded, at the shares or densities x."""
        return x * np.array(self.players)[self.space.population]

    @property
    def origin(self) -> Array:
        """(M,): the counts of `game.start`, or without one an empty system."""
        x = np.zeros(self.space.strategies) if self.start is None else self.start
        return np.rint(self.counts(x)).astype(np.int64)

    def _variables(self, which: str) -> Array:
        """(..., variable): the "start", "low" or "high" of the environment's columns."""
        return self.constant(f"variable {which}") if self.space.variables.names else np.zeros(0)

    def with_variables(self, species: Array, variables: Array | None = None) -> Array:
        """(..., M): a state of the species, and then the environment, by default as it starts."""
        if not self.space.variables.names:
            return species
        parts = species, self._variables("start") if variables is None else variables
        shape = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
        return np.concatenate([np.broadcast_to(p, (*shape, p.shape[-1])) for p in parts], axis=-1)

    @property
    def start(self) -> Array | None:
        """(..., M): the shares or densities of `game.start`, in whole players at a finite N."""
        has_one = "start" in self.process.groups
        return self.with_variables(self.constant("start")) if has_one else None

    @cached_property
    def totals(self) -> Array:
        """(..., total): the value of each conserved total of the shares or densities."""
        if self.start is None or self.space.conserved is None:
            return np.ones(len(self.space.weights))
        return self.space.totals(self.start)

    @cached_property
    def floors(self) -> Array:
        """(..., M): the least that each column can be, which for a species is 0."""
        return self.with_variables(np.zeros(self.space.counted_species), self._variables("low"))

    @cached_property
    def ceilings(self) -> Array:
        """(..., M): the largest that each column can be; infinite if it is open."""
        species = self.space.without_variables
        if self.totals.ndim == 1:
            largest = species.largest(self.totals)
        else:
            distinct, which = np.unique(self.totals, axis=0, return_inverse=True)
            largest = np.array([species.largest(totals) for totals in distinct])[which]
        return self.with_variables(largest, self._variables("high"))

    def on_border(self, x: Array) -> Array:
        """(..., M): whether a species is absent at x, or a variable is at an end of its range."""
        if not self.space.variables.names:
            return x == 0
        return (x == self.floors) | ((x == self.ceilings) & self.space.is_variable)

    def room(self, x: Array) -> Array:
        """(..., M): how far each column of x is from being `on_border`."""
        if not self.space.variables.names:
            return x
        below_ceiling = np.where(self.space.is_variable, self.ceilings - x, np.inf)
        return np.minimum(x - self.floors, below_ceiling)

    def snapped(self, x: Array, within: float) -> Array:
        """x (..., M) with each variable that is so near an end of its range, relatively, on it."""
        for ends in (self.floors, self.ceilings) if self.space.variables.names else ():
            close = np.abs(x - ends) < within * np.abs(np.nan_to_num(ends, posinf=0, neginf=0))
            x = np.where(close & self.space.is_variable, ends, x)
        return x

    def project(self, x: Array) -> Array:
        """The state (..., M) nearest to x that has the right totals, and is within its bounds."""
        space, S = self.space.without_variables, self.space.counted_species
        if space.is_simplices:
            species = space.normalise(np.maximum(x[..., :S], 0.0))
        else:
            possible = np.where(self.ceilings[..., :S] > 0, x[..., :S], 0.0)
            species = region.projected(space, possible, self.totals)
        variables = np.clip(x[..., S:], self._variables("low"), self._variables("high"))
        return self.with_variables(species, variables)

    @cached_property
    def centre(self) -> Array:
        """(..., M): a state in which everything is present, on the scale of the start."""
        if self.space.is_simplices:
            return self.space.centre
        S = self.space.counted_species
        given = np.zeros(S) if self.start is None or self.space.conserved is None else self.start
        largest = given[..., :S].max(axis=-1, keepdims=True)
        species = np.where(given[..., :S] > 0, given[..., :S], np.where(largest > 0, largest, 1.0))
        first, low, high = map(self._variables, ("start", "low", "high"))
        continuous = np.isin(self.space.variables.names, self.space.variables.continuous)
        variables = np.where(continuous, region.inside(first, low, high), first)
        return self.project(self.with_variables(species, variables))

    def sample_states(self) -> Array:
        """(point, M): seeded states of a single model, inside and on every face."""
        space, S = self.space.without_variables, self.space.counted_species
        if self.space.is_simplices:
            return sample_shares(space)
        typical = np.where(self.centre > 0, self.centre, 1.0)[:S]
        species = sample_shares(space) if space.is_simplices else region.scattered(typical)
        species = np.tile(species, (_VISITS if self.space.variables.names else 1, 1))
        variables = region.scattered_within(self.floors[S:], self.ceilings[S:], len(species))
        x = self.project(self.with_variables(species, variables))
        x[:, S : self.space.counted] = np.rint(x[:, S : self.space.counted])
        return x[region.meets_totals(self.space, x, self.totals)]

    def nearest_state(self, x: Array, moves: Array | None = None) -> Array:
        """Whole counts (..., M) that have the right totals, near to the shares or densities x.

        They differ from the start by `moves` (move, species), which by default are the events.
        Continuous variables keep their values, so with any of those the array is of floats.
        """
        space, S = self.space.without_variables, self.space.counted_species
        if space.is_simplices:
            counts = space.nearest_state(x[..., :S], self.players[: len(space.blocks)])
        else:
            moves = self.process.changes[:, :S] if moves is None else moves
            counts = region.nearest_counts(self.counts(x)[..., :S], moves, self.origin[:S])
        if self.space.strategies == S:
            return counts
        switching = np.rint(x[..., S : self.space.counted]).astype(np.int64)
        continuous = [x[..., self.space.counted :]] * (self.space.counted < self.space.strategies)
        return np.concatenate([counts, switching, *continuous], axis=-1)

    @cached_property
    def hoisted(self) -> Kinetics:
        """The same rates, with all that no state enters worked out once. Engines take this."""
        with np.errstate(all="ignore"):
            derived = self.process.hoisted_constants(self._columns)
        constants = self._stacked([*self._columns, *derived])
        return Kinetics(self.process.hoisted, constants, self.N)

    def amounts(self, state: Array) -> list[Array]:
        """The state as the process takes it, with an array for each strategy."""
        return list(np.moveaxis(np.asarray(state) * (player_unit(self.N) or 1.0), -1, 0))

    @cached_property
    def _columns(self) -> list[Array]:
        return list(np.moveaxis(self.constants, -1, 0))

    def _shape(self, state: ArrayLike) -> tuple[int, ...]:
        own = np.shape(state)[:-1]
        return (
            np.broadcast_shapes(own, self.constants.shape[:-1]) if self.constants.ndim > 1 else own
        )

    def _stacked(self, values: Sequence[Number], state: ArrayLike = (0.0,)) -> Array:
        """(..., len(values)). A value that is a constant fills its column."""
        table: Array = np.empty((*self._shape(state), len(values)), _number_type(state))
        for k, value in enumerate(values):
            table[..., k] = value
        return table

    def propensities(self, state: Array) -> Array:
        """T (..., event). Each event happens at the rate N T."""
        return self.evaluate(self.process.rates_program, state)

    def evaluate(self, program: Program, state: Array) -> Array:
        """(..., output): the values of a program of the process's constants and amounts."""
        with np.errstate(all="ignore"):  # a branch that is not taken may be undefined
            return self._stacked(program(*self._columns, *self.amounts(state)), state)

    def flow(self, state: Array) -> Array:
        """(..., M): the mean rate of change of each share."""
        return self.evaluate(self.process.drift_program, state)

    def gross_motion(self, state: Array) -> Array:
        """(..., variable): the size of the terms in each rate of `process.motion`."""
        return self.evaluate(self.process.gross_motion_program, state)

    def diffusion(self, state: Array) -> Array:
        """B (..., M, M): N times the covariance of the shares' changes in unit time."""
        if not self.process.is_synchronous:
            return diffusion.of_events(self.process, self.propensities(state), self.jump_sizes)
        x = np.asarray(state) if self.N is None else self.densities(state)
        return diffusion.of_a_round(self.chances(state), x, self.jump_sizes)

    def chances(self, state: Array) -> Array:
        """P (..., i, j) of discrete generations, with the chance of staying on the diagonal.

        The row of a strategy that no one plays is 0.
        """
        values, S = self.evaluate(self.process.chances_program, state), self.space.counted_species
        table = self.process.chance_table(np.maximum(values, 0.0))
        return np.where(np.asarray(state)[..., :S, None] > 0, table, 0.0)

    def linearise(self, x: Array) -> tuple[Array, Array]:
        """The flow (..., M), and its derivatives (..., i, j) in each of the M shares as if free."""
        M, shape = self.space.strategies, self._shape(x)
        seeds = np.eye(M).reshape(M, M, *[1] * len(shape))
        shares = [Dual(share, seed) for share, seed in zip(self.amounts(x), seeds, strict=True)]
        with np.errstate(all="ignore"):
            velocity = self.process.velocity(self._columns, shares)
        flow: Array = np.empty((*shape, M), _number_type(x))
        slopes = np.zeros((M, M, *shape), flow.dtype)
        for i, v in enumerate(velocity):
            flow[..., i], slopes[i] = (v.value, v.slope) if isinstance(v, Dual) else (v, 0.0)
        return flow, np.ascontiguousarray(slopes.transpose(*range(2, slopes.ndim), 0, 1))

    def jacobian(self, x: Array) -> Array:
        """J (..., dimension, dimension), in the free shares."""
        return self.space.reduce(self.linearise(x)[1])

    def is_smooth(self, x: Array) -> Array:
        """(...): whether the flow has a derivative at the shares x. A kink or jump says no."""
        if not self.process.may_have_kinks:
            return np.ones(self._shape(x), dtype=bool)

        def expansion(at: Array) -> Array:
            flow, gradient = Kinetics.linearise(self, at)
            J = self.space.reduce(gradient)
            return np.concatenate([flow, J.reshape(*J.shape[:-2], J.shape[-1] ** 2)], axis=-1)

        x = np.broadcast_to(x, (*self._shape(x), self.space.strategies))
        ways = np.random.default_rng(0).normal(size=(4, *[1] * (x.ndim - 1), x.shape[-1]))
        ways = np.concatenate([ways, -ways])
        scale = self.centre if self.space.has_densities else 1.0
        ways = np.where(self.space.sizes(x) != 0, self.space.sizes(x) * ways, scale * np.abs(ways))
        here = expansion(x)
        with np.errstate(invalid="ignore"):
            far, near = (
                np.abs(expansion(self.project(x + h * ways)) - here).max(axis=(0, -1))
                for h in _PROBE_DISTANCES
            )
            allowed = np.maximum(_SHRINKAGE * far, _NEGLIGIBLE_CHANGE * np.abs(here).max(axis=-1))
            return np.isfinite(here).all(axis=-1) & (near <= allowed)

    @property
    def payoff_matrix(self) -> Array | None:
        """(..., M, M) for a matrix game: its payoffs times w, plus a constant in each block."""
        if not self.process.linear_payoffs:
            return None
        columns = [column[..., None] for column in map(np.asarray, self._columns)]
        rows = self.process.payoffs_program(*columns, *np.eye(self.space.strategies))
        return np.stack(np.broadcast_arrays(*rows), axis=-2)
