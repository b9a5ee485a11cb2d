"""Where the search for fixed points starts."""

from __future__ import annotations

from itertools import combinations
from math import comb

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.newton import solve
from qcyc.model import JumpProcess, Kinetics
from qcyc.model import kinetics as formulas
from qcyc.model.lattice import count_states, states


def faces(M: int, most: int) -> Array:
    """Masks of the whole simplex, and of as many sizes of face, smallest first, as fit `most`."""
    chosen: list[tuple[int, ...]] = [tuple(range(M))]
    for size in range(1, M):
        if size > 1 and len(chosen) + comb(M, size) > most:
            break
        chosen += combinations(range(M), size)
    return np.array([[i in face for i in range(M)] for face in chosen])


def degree(process: JumpProcess) -> int:
    """A bound on the payoffs' degree in the shares."""
    return getattr(process, "degree", None) or process.group_size - 1


def centres(masks: Array) -> Array:
    return masks / masks.sum(axis=1, keepdims=True)


def resolution(M: int, most: int) -> int:
    """The divisions of an edge in the finest lattice of at most that many points."""
    divisions = 1
    while count_states(divisions + 1, M) <= most:
        divisions += 1
    return divisions


def lattice(M: int, most: int) -> Array:
    divisions = resolution(M, most)
    return states(divisions, M) / divisions


def scattered(M: int, count: int, seed: int) -> Array:
    """Points inside the simplex, from near its centre to near its corners."""
    spread = np.geomspace(0.15, 3, count)[:, None]
    weights = np.random.default_rng(seed).gamma(spread, size=(count, M)) + 1e-12
    return weights / weights.sum(axis=1, keepdims=True)


def equal_payoffs(kinetics: Kinetics, masks: Array) -> tuple[Array, Array]:
    """For a batch of matrix games: the mixes on those faces in which all present earn the same.

    They are the fixed points without mutation. Returns the mixes, and the model of each.
    """
    M = kinetics.process.strategies
    if hasattr(formulas, "fitness"):
        linear = kinetics.process._replace(exponential=False)
        columns = np.atleast_2d(kinetics.constants).T[..., None]
        A = np.stack(formulas.fitness(linear, columns, list(np.eye(M))), axis=1)
    elif getattr(kinetics, "payoff_matrix", None) is not None:
        A = kinetics.payoff_matrix.reshape(-1, M, M)
    else:
        models = len(np.atleast_2d(kinetics.constants))
        return np.tile(centres(masks), (models, 1)), np.repeat(np.arange(models), len(masks))
    A = A / np.maximum(np.abs(A).max(axis=(1, 2), keepdims=True), 1e-300)
    systems: Array = np.zeros((len(A), len(masks), M + 1, M + 1))
    systems[..., :M, :M] = np.where(masks[:, :, None] & masks[:, None, :], A[:, None], 0.0)
    systems[..., :M, :M] += np.eye(M) * ~masks[:, None, :]
    systems[..., :M, M] = systems[..., M, :M] = masks
    systems = systems.reshape(-1, M + 1, M + 1)
    x = solve(systems, np.tile(np.eye(M + 1)[M], (len(systems), 1)))[:, :M]
    present = np.tile(masks, (len(A), 1))
    inside = np.flatnonzero(((x > 1e-13) == present).all(axis=1))
    x = (x * present)[inside]
    return x / x.sum(axis=1, keepdims=True), inside // len(masks)
