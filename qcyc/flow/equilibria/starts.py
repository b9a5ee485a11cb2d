"""Where searches on simplices start. Shares and masks of faces are arrays (start, M)."""

from __future__ import annotations

from functools import cache
from itertools import combinations, product
from math import comb, prod

import numpy as np

from qcyc.arrays import Array
from qcyc.flow.equilibria.newton import solve
from qcyc.model import StateSpace

_PRESENT = 1e-13  # a solution with a smaller share belongs to a smaller face
_LEAST_SCATTERED = 1e-12  # keeps a scattered start off the faces
_CORNER_OFFSET, _MOST_CORNERS = 0.01, 8  # of the starts of orbits
_SYSTEM_ENTRIES = 2_000_000  # solved at a time, which bounds the memory


@cache
def faces(space: StateSpace, most: int) -> Array:
    """Masks of the whole space, and of all faces up to the largest size that fits `most`."""

    def count(size: int) -> int:
        return prod(sum(comb(m, k) for k in range(1, size + 1)) for m in space.blocks)

    size = max(k for k in range(max(space.blocks) + 1) if count(k) <= most)
    parts = (
        [face for k in range(1, size + 1) for face in combinations(range(b.start, b.stop), k)]
        for b in space.slices
    )
    chosen = [sum(face, ()) for face in product(*parts)]
    chosen = [face for face in chosen if len(face) < space.strategies]
    masks = np.zeros((1 + len(chosen), space.strategies), dtype=bool)
    masks[0] = True
    for mask, face in zip(masks[1:], chosen, strict=True):
        mask[list(face)] = True
    return masks


def pure(space: StateSpace, most: int) -> Array:
    """The corners, or where they are more than `most`, a seeded choice of them."""
    if prod(space.blocks) <= most:
        return space.corners
    rng = np.random.default_rng(0)
    picks = [np.eye(m)[np.resize(rng.permutation(m), most)] for m in space.blocks]
    return np.unique(np.hstack(picks), axis=0)


def near_corners(space: StateSpace) -> Array:
    """Starts from which orbits reach the outermost cycles."""
    uneven = 1 + np.arange(space.strategies) / space.strategies  # to lie on no line of symmetry
    return space.normalise(pure(space, _MOST_CORNERS) + _CORNER_OFFSET * uneven)


def resolution(space: StateSpace, most: int) -> int:
    """The divisions of an edge in the finest lattice of at most that many points."""
    divisions = 1
    while space.count_states([divisions + 1] * len(space.blocks)) <= most:
        divisions += 1
    return divisions


def lattice(space: StateSpace, most: int) -> Array:
    """Evenly spread shares, the faces included."""
    divisions = resolution(space, most)
    return space.lattice([divisions] * len(space.blocks)) / divisions


def scattered(space: StateSpace, count: int, seed: int) -> Array:
    """Random shares, from near the corners to near the centre."""
    concentration = np.geomspace(0.15, 3, count)[:, None]
    weights = np.random.default_rng(seed).gamma(concentration, size=(count, space.strategies))
    return space.normalise(weights + _LEAST_SCATTERED)


def equal_payoffs(space: StateSpace, payoffs: Array, masks: Array) -> tuple[Array, Array]:
    """The mixes on those faces in which the strategies of each population earn the same.

    They are the fixed points without mutation of the matrix games `payoffs` (model, M, M).
    Returns the mixes, and the model of each.
    """
    M, size = space.strategies, space.strategies + len(space.blocks)
    largest = np.abs(payoffs).max(axis=(1, 2), keepdims=True)
    payoffs = payoffs / np.where(largest > 0, largest, 1.0)
    members = space.population[:, None] == np.arange(len(space.blocks))
    pairs, mixes, models = np.arange(len(payoffs) * len(masks)), [], []
    for part in np.array_split(pairs, 1 + len(pairs) * size**2 // _SYSTEM_ENTRIES):
        model, present = part // len(masks), masks[part % len(masks)]
        # The unknowns are the shares, and then minus the common payoff in each population.
        systems, sides = np.zeros((len(part), size, size)), np.zeros((len(part), size))
        systems[:, :M, :M] = np.where(present[..., None] & present[:, None], payoffs[model], 0.0)
        systems[:, :M, :M] += np.eye(M) * ~present[:, None]
        systems[:, :M, M:] = present[..., None] & members
        systems[:, M:, :M], sides[:, M:] = systems[:, :M, M:].swapaxes(1, 2), 1.0
        x = solve(systems, sides)[:, :M]
        inside = ((x > _PRESENT) == present).all(axis=1)
        mixes.append(space.normalise((x * present)[inside]))
        models.append(model[inside])
    return np.concatenate(mixes), np.concatenate(models)
