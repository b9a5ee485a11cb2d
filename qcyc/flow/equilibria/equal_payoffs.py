"""The mixes that equal payoffs fix uniquely, in a matrix game.

The mixes on a face in which all its strategies earn the same form a polytope. Each vertex of it
solves a square linear system: k strategies are in use, and k strategies earn the same. In a
generic game these are the same k, and the polytope is a point. In a degenerate one they need not
be. This is support enumeration; see D. Avis, G. Rosenberg, R. Savani and B. von Stengel,
"Enumeration of Nash equilibria for two-player games", Economic Theory 42, 9 (2010).

A set of strategies is a whole number here, whose bit i stands for strategy i.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array

_ROUND_OFF = 16 * np.finfo(float).eps  # of a payoff that was worked out from parameters
_DETERMINED = 1e-2  # a system is singular if round-off could move its solution this far
_AT_A_TIME = 20_000  # systems, which bounds the memory


class Vertices(NamedTuple):
    """A vertex belongs to each face that holds its `used` and lies within its `tied`."""

    x: Array  # (vertex, M)
    used: Array  # (vertex,): the set with x > 0
    tied: Array  # (vertex,): the set that can join those in use, as it earns the same
    best: Array  # (vertex,): whether no strategy earns more than they do
    alone_on: Array  # (vertex,): a face on which it is the only vertex, as is generic; or -1


def as_set(members: Array) -> Array:
    """Masks (..., M) as sets (...)."""
    return members @ (1 << np.arange(members.shape[-1]))


def as_mask(sets: Array, M: int) -> Array:
    """Sets (...) as masks (..., M)."""
    return (sets[..., None] >> np.arange(M)) & 1 > 0


class _Gaps:
    """What each strategy earns over each other one (i, j, M), and the round-off in that."""

    def __init__(self, payoffs: Array) -> None:
        gaps = payoffs[:, None] - payoffs
        noise = _ROUND_OFF * (np.abs(payoffs[:, None]) + np.abs(payoffs))
        differ = np.abs(gaps) > noise
        self.gaps, self.noise = gaps * differ, noise * differ

    def equations(self, earners: Array, rivals: Array, used: Array) -> tuple[Array, Array]:
        """That each of `earners` (n, row) earns what its rival does, against `used` (n, k).

        Returns the coefficients (n, row, k), at most 1 in size, and each row's round-off (n, row).
        """
        entries = earners[..., None], rivals[..., None], used[:, None]
        gaps = self.gaps[entries]
        size = np.abs(gaps).max(axis=2)
        size[size == 0] = 1.0
        return gaps / size[..., None], self.noise[entries].max(axis=2) / size + _ROUND_OFF

    def gains(self, x: Array, error: Array, rivals: Array) -> Array:
        """(n, M): the sign of what each strategy earns over its rival (n, M), against x (n, M)."""
        pairs = np.arange(len(self.gaps)), rivals
        gaps = self.gaps[pairs]
        gain = np.einsum("nij,nj->ni", gaps, x)
        round_off = np.einsum("nij,nj->ni", np.abs(gaps), error)
        round_off += np.einsum("nij,nj->ni", self.noise[pairs], x)
        return np.sign(gain) * (np.abs(gain) > round_off)


class _Solutions(NamedTuple):
    """The positive solutions among those of many systems."""

    rows: Array  # (solution,): which system
    x: Array  # (solution, M)
    error: Array  # (solution, M)
    singular: Array  # (system,)


def _solve(systems: Array, sides: Array, noise: Array, used: Array, M: int) -> _Solutions:
    """Solve systems (n, k, k) whose unknowns are the shares of `used` (n, k)."""
    singular = np.linalg.slogdet(systems)[0] == 0
    inverse = np.linalg.inv(np.where(singular[:, None, None], np.eye(used.shape[1]), systems))
    shares = np.einsum("nij,nj->ni", inverse, sides)
    error = np.einsum("nij,nj->ni", np.abs(inverse), noise)
    singular |= ~(error.max(axis=1) < _DETERMINED)
    rows = np.flatnonzero(~singular & (shares > error).all(axis=1))
    spread = np.zeros((2, len(rows), M))
    spread[:, np.arange(len(rows))[:, None], used[rows]] = shares[rows], error[rows]
    return _Solutions(rows, spread[0], spread[1], singular)


def _subsets(items: Iterable[int], size: int) -> Array:
    return np.array(list(combinations(items, size)), dtype=int).reshape(-1, size)


def _pairings(first: int, second: int) -> Iterator[tuple[Array, Array]]:
    """Every pair of a number below `first` and one below `second`, some at a time."""
    for start in range(0, first * second, _AT_A_TIME):
        yield np.divmod(np.arange(start, min(start + _AT_A_TIME, first * second)), second)


def _gathered(parts: Iterable[Vertices]) -> Vertices:
    """Each vertex once. Several systems can give the same, and its two sets identify it."""
    vertices = Vertices(*map(np.concatenate, zip(*parts, strict=True)))
    rows = np.unique(vertices.used << 32 | vertices.tied, return_index=True)[1]
    return Vertices(*(column[rows] for column in vertices))


def opposing_vertices(payoffs: Array, earners: range, opponents: range) -> Vertices:
    """The mixes of `opponents` against which some of `earners` earn the same, in a bimatrix game.

    `payoffs` is (M, M). The earners' own shares are left at 0, and any opponent counts as tied.
    """
    M, gaps, parts = len(payoffs), _Gaps(payoffs), []
    is_earner = np.isin(np.arange(M), earners)
    for size in range(1, min(len(earners), len(opponents)) + 1):
        equals, supports = _subsets(earners, size), _subsets(opponents, size)
        for i, j in _pairings(len(equals), len(supports)):
            equal, used = equals[i], supports[j]
            systems, noise = gaps.equations(equal, equal[:, :1], used)
            sides = np.zeros(used.shape)
            systems[:, 0], sides[:, 0] = 1.0, 1.0  # the shares sum to 1
            found = _solve(systems, sides, noise, used, M)
            gain = gaps.gains(found.x, found.error, equal[found.rows, :1]) * is_earner
            in_use, tied, best = found.x > 0, gain == 0, (gain <= 0).all(axis=1)
            face = as_set(in_use | (tied & is_earner))
            parts.append(Vertices(found.x, as_set(in_use), as_set(tied), np.asarray(best), face))
    return _gathered(parts)


def joint_vertices(payoffs: Array, population: Array) -> Vertices:
    """The vertices of any matrix game (M, M), given the population (M,) of each strategy."""
    M, gaps, parts = len(payoffs), _Gaps(payoffs), []
    members = population == np.unique(population)[:, None]
    for size in range(len(members), M + 1):
        used = _subsets(range(M), size)
        present = members[:, used]  # (population, face, k)
        inhabited = present.any(axis=2).all(axis=0)
        used, first = used[inhabited], present[:, inhabited].argmax(axis=2).T
        # Each strategy is compared with the first of its population that is in use.
        rivals = np.take_along_axis(used, first, axis=1)[:, population]
        for faces, found in _on_faces(gaps, population, used, rivals):
            gain = gaps.gains(found.x, found.error, rivals[faces]) * (found.x == 0)
            in_use, tied, best = as_set(found.x > 0), as_set(gain == 0), (gain <= 0).all(axis=1)
            parts.append(Vertices(found.x, in_use, tied, best, np.where(in_use == tied, tied, -1)))
    return _gathered(parts)


def _on_faces(
    gaps: _Gaps, population: Array, used: Array, rivals: Array
) -> Iterator[tuple[Array, _Solutions]]:
    """The vertices that use all of some row of `used` (face, k), and the row of each."""
    M, own_rivals = len(population), np.take_along_axis(rivals, used, axis=1)
    systems, noise = gaps.equations(used, own_rivals, used)
    # A strategy that is its own rival has no equation, which leaves room for "the sum is 1".
    sides = 1.0 * (used == own_rivals)
    systems += sides[..., None] * (population[used][..., None] == population[used][:, None])
    found = _solve(systems, sides, noise, used, M)
    yield found.rows, found

    # A singular face may hold a continuum. Its vertices are where absent strategies tie too.
    singular = np.flatnonzero(found.singular)
    left, sizes, right = np.linalg.svd(systems[singular])
    null = sizes <= noise[singular].max(axis=1, keepdims=True) * used.shape[1] / _DETERMINED
    mismatch = np.abs(np.einsum("nij,ni->nj", left, sides[singular]) * null).max(axis=1)
    consistent = mismatch < np.sqrt(noise[singular].max(axis=1))
    for freedom in range(1, M - used.shape[1] + 1):
        chosen = consistent & (null.sum(axis=1) == freedom)
        if not chosen.any():
            continue
        faces = singular[chosen]
        is_absent = (used[faces, :, None] != np.arange(M)).all(axis=1)
        absent = np.nonzero(is_absent)[1].reshape(len(faces), -1)
        their_rivals = np.take_along_axis(rivals[faces], absent, axis=1)
        ties, tie_noise = gaps.equations(absent, their_rivals, used[faces])
        along = right[chosen, -freedom:].swapaxes(1, 2)
        weakest = np.linalg.svd(ties @ along, compute_uv=False)[:, -1]
        able = np.flatnonzero(weakest > tie_noise.max(axis=1) / _DETERMINED)
        spare = left[chosen, :, -freedom:]  # the combinations of equations that say nothing
        choices = _subsets(range(absent.shape[1]), freedom)
        for i, j in _pairings(len(able), len(choices)):
            k, face = able[i], faces[able[i]]
            completed = systems[face] + spare[k] @ ties[k[:, None], choices[j]]
            more_noise = noise[face] + tie_noise[k].max(axis=1, keepdims=True)
            found = _solve(completed, sides[face], more_noise, used[face], M)
            yield face[found.rows], found
