"""Transition rates and the flow, for any kind of number.

A model is split into a `JumpProcess`, which fixes the shape of the formulas and so names a compiled
kernel, and a flat vector of constants, which stay run-time values.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.model.arithmetic import Number, dot, exp, if_present, total
from qcyc.model.dual import Dual
from qcyc.model.lattice import count_states
from qcyc.model.payoffs import Payoffs, average
from qcyc.model.rules import RULES
from qcyc.model.state_space import StateSpace

Constants = Sequence[Number] | Array


class JumpProcess(NamedTuple):
    rule: str
    strategies: int
    group_size: int
    exponential: bool
    uniform_mutation: bool
    finite: bool

    @property
    def space(self) -> StateSpace:
        return StateSpace((self.strategies,))


def player_unit(N: int | None) -> float:
    """What one player counts for: a power of two near 1/N, so that amounts stay exact."""
    return 0.0 if N is None else 2.0 ** -int(N).bit_length()


def pack(scores: Payoffs, delta: float, mutation: float | Array, mu: float, N: int | None) -> Array:
    """The constants that `fitness` and `switches` read, with the population's size folded in."""
    unit = player_unit(N)
    size = 1.0 if N is None else N * unit
    if isinstance(mutation, np.ndarray):
        heredity = mutation.ravel()
    else:
        heredity = np.array([mutation, max(1 - scores.strategies * mutation, 0.0)])
    head = [unit, 1 / size, delta, mu / size]
    return np.concatenate([head, heredity / size**2, scores.coefficients(unit, size).ravel()])


def _payoffs_start(process: JumpProcess) -> int:
    return 4 + (2 if process.uniform_mutation else process.strategies**2)


def count_constants(process: JumpProcess) -> int:
    M = process.strategies
    return _payoffs_start(process) + M * count_states(process.group_size - 1, M)


def fitness(process: JumpProcess, constants: Constants, amounts: Sequence[Number]) -> list[Number]:
    unit = constants[0] if process.finite else None
    scores = average(constants[_payoffs_start(process) :], amounts, unit, process.group_size)
    if process.finite and (process.exponential or process.group_size > 2):
        # An absent strategy's payoff is an extrapolation that no rate uses, and it can overflow.
        scores = [if_present(y, score) for y, score in zip(amounts, scores, strict=True)]
    return [exp(score) for score in scores] if process.exponential else scores


def contest(
    process: JumpProcess, constants: Constants, amounts: Sequence[Number]
) -> tuple[list[Number], Number, Number]:
    """What a rule takes: the fitness of each strategy, the mean fitness and Δ."""
    f = fitness(process, constants, amounts)
    return f, dot(amounts, f) * constants[1], constants[2]


def switches(process: JumpProcess, constants: Constants, parents: Sequence[Number]) -> list[Number]:
    """A victim's rate of turning into each strategy, given each parent's amount times its g."""
    M, mu, heredity = process.strategies, constants[3], constants[4 : _payoffs_start(process)]
    if process.uniform_mutation:
        anything = heredity[0] * total(parents) + mu
        return [heredity[1] * parent + anything for parent in parents]
    return [mu + dot(parents, heredity[j::M]) for j in range(M)]


def transition_rates(
    process: JumpProcess,
    constants: Constants,
    amounts: Sequence[Number],
    g: Callable[..., Number] | None = None,
    scores: tuple[list[Number], Number] | None = None,
) -> dict[tuple[int, int], Number]:
    """T for each event i → j, with i ≠ j.

    `g` may wrap the rule's own, to change its arithmetic. `scores` are the fitnesses and their
    mean, where they are known already.
    """
    f, mean = scores or contest(process, constants, amounts)[:2]
    delta = constants[2]
    g = g or RULES[process.rule].g
    rates = {}
    for i, victim in enumerate(f):
        parents = [y * g(parent, victim, mean, delta) for y, parent in zip(amounts, f, strict=True)]
        for j, rate in enumerate(switches(process, constants, parents)):
            if i != j:
                rates[i, j] = amounts[i] * rate
    return rates


def encounter(
    process: JumpProcess,
    constants: Constants,
    size: Number,
    mean: Number,
    parent: Number,
    victim: Number,
    if_parent: Callable[[int, Number], Number],
) -> list[Number]:
    """A victim's rates of turning into each strategy, were all parents like the one that it met.

    Their mean over random pairs of players is T. `size` is the sum of the amounts, `parent` and
    `victim` are fitnesses, and `if_parent(k, x)` is x for the parent's strategy and otherwise 0.
    """
    weight = size * RULES[process.rule].g(parent, victim, mean, constants[2])
    parents = [if_parent(k, weight) for k in range(process.strategies)]
    return [size * rate for rate in switches(process, constants, parents)]


def velocity(process: JumpProcess, constants: Constants, amounts: Sequence[Number]) -> list[Number]:
    """dx_i/dt: what flows into each strategy, less what flows out."""
    T, span = transition_rates(process, constants, amounts), range(process.strategies)
    return [total(T[k, i] - T[i, k] for k in span if k != i) for i in span]


def reduced(gradient: Array) -> Array:
    """The Jacobian in the first M - 1 shares, from the derivatives in all M."""
    return gradient[..., :-1, :-1] - gradient[..., :-1, -1:]


@dataclass(frozen=True, eq=False)
class Kinetics:
    """A model's rates on numpy arrays, whose last axis is the strategy.

    A state holds counts in a population of N, and shares where N is None. `constants` may have
    leading axes, which broadcast against those of the state: many models at once.
    """

    process: JumpProcess
    constants: Array
    N: int | None = None

    @property
    def space(self) -> StateSpace:
        return self.process.space

    @property
    def players(self) -> tuple[int, ...]:
        assert self.N is not None
        return (self.N,)

    @property
    def jump_sizes(self) -> Array:
        return np.ones((*self.constants.shape[:-1], self.space.strategies))

    def diffusion(self, state: Array) -> Array:
        rates, jumps = self.rates(state), self.jump_sizes
        traffic = rates + np.swapaxes(rates, -1, -2)
        full = np.eye(rates.shape[-1]) * traffic.sum(axis=-1, keepdims=True) - traffic
        return full * jumps[..., None] * jumps[..., None, :]

    def amounts(self, state: Array) -> list[Array]:
        return list(np.moveaxis(np.asarray(state) * (player_unit(self.N) or 1.0), -1, 0))

    @property
    def _columns(self) -> Array:
        return np.moveaxis(self.constants, -1, 0)

    def rates(self, state: Array) -> Array:
        """T[..., i, j], with a zero diagonal. The event i → j happens at the rate N T."""
        rates = transition_rates(self.process, self._columns, self.amounts(state))
        M, first = self.process.strategies, np.asarray(rates[0, 1])
        table = np.zeros((*first.shape, M, M), dtype=first.dtype)
        for (i, j), rate in rates.items():
            table[..., i, j] = rate
        return table

    def flow(self, state: Array) -> Array:
        return np.stack(velocity(self.process, self._columns, self.amounts(state)), axis=-1)

    def linearise(self, x: Array) -> tuple[Array, Array]:
        """The flow, and its derivatives [..., i, j] in each of the M shares taken as free."""
        M, depth = self.process.strategies, max(np.ndim(x), self.constants.ndim) - 1
        seeds = np.eye(M).reshape(M, M, *[1] * depth)
        shares = [Dual(share, seed) for share, seed in zip(self.amounts(x), seeds, strict=True)]
        flow = velocity(self.process, self._columns, shares)
        slopes = np.stack([np.moveaxis(v.slope, 0, -1) for v in flow], axis=-2)
        return np.stack([v.value for v in flow], axis=-1), slopes

    def jacobian(self, x: Array) -> Array:
        return reduced(self.linearise(x)[1])
