"""The law of the state after some time, with its exact slopes in the parameters.

A *law* is an array (1 + parameter, state, start): chances, and then their slopes, for a batch of
starts. In continuous time exp(Qt) acts by uniformisation, a Poisson mixture of the powers of
1 + Q/Λ. Only positive terms enter, so small chances keep their digits; see C. Sherlock, Comput.
Stat. 36, 2863 (2021). In rounds, the matrix of a generation acts.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.errors import InputError
from qcyc.inference.regions import Region
from qcyc.master import generations
from qcyc.model import Kinetics, lattice, rounds
from qcyc.model.dual import Dual, parts
from qcyc.model.formula import Program
from qcyc.native.compiler import specialise

BATCH = 16  # starts that are moved on together, in SIMD
_MOST_TERMS = 2e10  # of one call, which then takes about half a minute
_NEGLIGIBLE = 1e-290  # smaller chances are dropped, before they slow the processor down
_LEAST_JUMPS = 0.1  # Λt; a slope needs jumps even where all rates are 0
_PRECISION = 1e-10  # of the chance of a goal
_CHECK_EVERY = 6  # terms
_STARTS = _SOURCES = 1  # set for each kernel


class Goals(NamedTuple):
    """The chances that are wanted of a law. Each is a sum of some entries, with weights up to 1."""

    number: Array  # (term,): of the goal that it belongs to, rising from 0
    place: Array  # (term,): in the flattened array (state, start)
    weight: Array


def _with_slopes(program: Program, kinetics: Kinetics, constants: Array, counts: Array) -> Array:
    """(1 + parameter, state, output): a program of the process, from constants with slopes."""
    given = [Dual(c[0], c[1:, None]) if c[1:].any() else c[0] for c in constants.T]
    outputs = program(*given, *kinetics.amounts(counts))
    table = np.empty((len(constants), len(counts), len(outputs)))
    for k, output in enumerate(outputs):
        table[0, :, k], table[1:, :, k] = parts(output)
    return table


def _mix_powers(law: Array, sources: Array, weights: Array, jumps: float, goals: Goals) -> Array:
    """Σ_n Poisson(n; jumps) Pⁿ law, until further terms can add nothing to any of the goals.

    P takes weights[0, s, k] of the chance in sources[s, k] to the state s.
    """
    now, after, total = law.copy(), np.empty_like(law), law * np.exp(-jumps)
    log_chance, n = -jumps, 0
    while True:
        n += 1
        log_chance += np.log(jumps / n)
        chance = np.exp(log_chance) if log_chance > np.log(_NEGLIGIBLE) else 0.0
        for s in range(len(sources)):
            for b in range(_STARTS):
                inflow = 0.0
                for k in range(_SOURCES):
                    inflow += weights[0, s, k] * now[0, sources[s, k], b]
                after[0, s, b] = inflow
        for j in range(1, len(law)):
            for s in range(len(sources)):
                for b in range(_STARTS):
                    inflow = 0.0
                    for k in range(_SOURCES):
                        value, slope = now[0, sources[s, k], b], now[j, sources[s, k], b]
                        inflow += weights[0, s, k] * slope + weights[j, s, k] * value
                    after[j, s, b] = inflow
        now, after = after, now
        flat, summed = now.ravel(), total.ravel()
        for k in range(len(flat)):
            flat[k] = flat[k] if abs(flat[k]) > _NEGLIGIBLE else 0.0
            summed[k] += chance * flat[k]
        if n % _CHECK_EVERY == 0:
            tail = min(chance * n / (n - jumps), 1.0) if n > jumps else 1.0
            reached = np.zeros(goals.number[-1] + 1)
            for k in range(len(goals.number)):
                reached[goals.number[k]] += goals.weight[k] * summed[goals.place[k]]
            if tail * now[0].sum() <= max(_PRECISION * reached.min(), _NEGLIGIBLE):
                return total


@cache
def _kernel(starts: int, sources: int) -> Any:
    return specialise(_mix_powers, (starts, sources), _STARTS=starts, _SOURCES=sources)


class Jumps:
    """Moves laws on in continuous time. What jumps out of a region is lost."""

    def __init__(
        self, kinetics: Kinetics, constants: Array, regions: Sequence[Region], sources: list[Array]
    ) -> None:
        """`constants` (1 + parameter, constant) have their slopes. See `Region.sources`."""
        counts, changes = np.vstack([each.counts for each in regions]), kinetics.process.changes
        rates = _with_slopes(kinetics.process.rates_program, kinetics, constants, counts)
        for event, change in enumerate(changes):
            for i in np.flatnonzero(change < 0):
                rates[:, counts[:, i] < -change[i], event] = 0.0
        if not np.isfinite(rates[0]).all():
            raise InputError("a rate is not finite in a state near the data; change it", "game")
        np.maximum(rates[0], 0.0, out=rates[0])  # the model was checked, so this is round-off
        ends = np.cumsum([len(each) for each in regions])[:-1]
        self._rates, self._sources = np.split(rates * kinetics.N, ends, axis=1), sources
        self._matrices: dict[int, tuple[Array, Array]] = {}

    def fastest(self, region: int) -> float:
        """Λ, the largest rate of leaving a state."""
        return float(self._rates[region][0].sum(axis=1).max(initial=0.0))

    def terms(self, region: int, span: float) -> float:
        """The multiply-adds for one start, without slopes, roughly."""
        jumps, (states, events) = self.fastest(region) * span, self._sources[region].shape
        return states * (events + 1) * (jumps + 7 * math.sqrt(jumps) + 10)

    def _generator(self, region: int) -> tuple[Array, Array]:
        """Q as sources and weights (1 + parameter, state, 1 + event), its diagonal first."""
        if region not in self._matrices:
            rates, sources = self._rates[region], self._sources[region]
            inflow = np.where(sources >= 0, rates[:, sources, np.arange(sources.shape[1])], 0.0)
            weights = np.concatenate([-rates.sum(axis=2, keepdims=True), inflow], axis=2)
            places = np.column_stack([np.arange(len(sources)), np.maximum(sources, 0)])
            self._matrices[region] = places.astype(np.uint32), np.ascontiguousarray(weights)
        return self._matrices[region]

    def advance(self, law: Array, region: int, span: float, goals: Goals) -> Array:
        """The law after the time `span`. The goals have ten digits, however small."""
        if self.terms(region, span) > _MOST_TERMS:
            fix = "lower the bounds of the rates, or use `fit.method: linear_noise`"
            raise InputError(f"too many events lie between two rows for the exact method; {fix}")
        sources, Q = self._generator(region)
        jumps = max(self.fastest(region) * span, _LEAST_JUMPS)
        P = Q * (span / jumps)
        P[0, :, 0] = np.maximum(P[0, :, 0] + 1, 0.0)
        kernel = _kernel(law.shape[2], sources.shape[1])
        return np.asarray(kernel(np.ascontiguousarray(law), sources, P, jumps, goals))


class Generations:
    """Moves laws on in rounds, on all states. A row of the matrix is made when it is first used."""

    def __init__(self, kinetics: Kinetics, constants: Array, region: Region) -> None:
        self._kinetics, self._constants, self._counts = kinetics, constants, region.counts
        self._matrix = np.empty((len(constants), len(region), len(region)))
        self._made = np.zeros(len(region), dtype=bool)

    def advance(self, law: Array, region: int, span: float, goals: Goals) -> Array:
        for _ in range(round(span)):
            used = law.any(axis=(0, 2))
            if (new := used & ~self._made).any():
                self._matrix[:, new], self._made[new] = self._rows(self._counts[new]), True
            rows = slice(None) if self._made.all() else used
            matrix, start = self._matrix[:, rows].mT, law[:, rows]
            law = matrix[0] @ start
            law[1:] += matrix[1:] @ start[0]
        return law

    def _rows(self, counts: Array) -> Array:
        """(1 + parameter, from, to): the chances of a round, and their slopes."""
        kinetics, process = self._kinetics, self._kinetics.process
        values = _with_slopes(process.chances_program, kinetics, self._constants, counts)
        P = np.where(counts[..., None] > 0, process.chance_table(values), 0.0)
        P[0] = np.maximum(P[0], 0.0)
        resamples = rounds.resamples(kinetics)
        laws = (
            _of_population(counts[:, block], P[:, :, block, block], resamples)
            for block in kinetics.space.slices
        )
        return reduce(_independent, laws)


def _of_population(counts: Array, P: Array, resamples: bool) -> Array:
    """The law of one population after a round, from its chances P (1 + parameter, from, i, j).

    It is linear in the chances of each player. So its slope is a sum over the players: the law of
    all the others, moved by the slope of that one's own chances.
    """
    players, M = int(counts[0].sum()), counts.shape[1]
    commonest = counts.argmax(axis=1)
    law = np.zeros((len(P), len(counts), lattice.count_states(players, M)))
    for i in range(M):
        leads = commonest == i
        rows = np.flatnonzero(leads if resamples or len(P) == 1 else counts[:, i] > 0)
        if not len(rows):
            continue
        others = counts[rows] - np.eye(M, dtype=np.int64)[i]
        rest = np.ones((len(rows), 1))
        if players > 1:
            rest = np.exp(generations.log_population_law(others, P[0, rows], resamples))
        own = P[:, rows, i]
        own[0] *= leads[rows, None]
        own[1:] *= players if resamples else counts[rows, i, None]
        for j, stretches in enumerate(_stretches(players, M)):
            for before, after in stretches:
                law[:, rows, after] += own[:, :, j, None] * rest[:, before]
    return law


@cache
def _stretches(players: int, strategies: int) -> list[list[tuple[slice, slice]]]:
    """For each strategy that the last player may take: runs of states, before and after it does."""
    found = []
    for places in generations.with_one_more(players - 1, strategies):
        edges = [0, *(np.flatnonzero(np.diff(places) > 1) + 1), len(places)]
        found.append(
            [(slice(a, b), slice(places[a], places[a] + b - a)) for a, b in pairwise(edges)]
        )
    return found


def _independent(first: Array, second: Array) -> Array:
    """The joint law of two populations, with its slopes."""
    joint = first[..., None] * second[0, :, None, :]
    joint[1:] += first[0, ..., None] * second[1:, :, None, :]
    return joint.reshape(*first.shape[:2], -1)
