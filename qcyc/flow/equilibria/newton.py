"""Newton's method inside the state space, for many starts and many models at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics, StateSpace

ROUND_OFF = 32 * np.finfo(float).eps  # of a sum of rates, relative to the rates
_CONVERGED = 1e-12  # a step this small beside each share ends the iteration
_LONGEST_STEP = 0.3  # in a share; a longer one leaves the region that the Jacobian describes
_TRACE = 1e-12  # slow convergence to a face leaves shares below this
_UNDERFLOW = 1e-250  # a smaller share counts as 0, before its products underflow
_RANK = 1e-10  # singular values this far below the largest belong to a continuum
_DAMPING_SHARE = 0.02  # keeps the rarest strategies from setting the implicit time step
_BLOCK = 400_000  # rows times M² at a time, which bounds the memory


class Roots(NamedTuple):
    x: Array  # (start, M): where each start ended
    found: Array  # (start,): whether that is a fixed point


def round_off(kinetics: Kinetics, x: Array, gradient: Array) -> Array:
    """(row, M): the error in each component of the flow, which is a difference of larger rates."""
    rates = kinetics.rates(x)
    traffic = np.einsum("kij->ki", rates) + np.einsum("kij->kj", rates)
    return ROUND_OFF * (traffic + np.einsum("kij,kj->ki", np.abs(gradient), x))


def solve(systems: Array, sides: Array, least_squares: bool = False) -> Array:
    """Solve systems (row, n, n) for sides (row, n). A singular one gets its shortest solution."""
    if least_squares:
        return (np.linalg.pinv(systems, rcond=_RANK) @ sides[..., None])[..., 0]
    try:
        return np.linalg.solve(systems, sides[..., None])[..., 0]
    except np.linalg.LinAlgError:
        singular = np.linalg.slogdet(systems)[0] == 0
        answers = np.empty_like(sides)
        answers[singular] = solve(systems[singular], sides[singular], least_squares=True)
        answers[~singular] = np.linalg.solve(systems[~singular], sides[~singular, :, None])[..., 0]
        return answers


def impose_constraints(space: StateSpace, x: Array, residual: Array, matrix: Array) -> Array:
    """Turn the flow at x (row, M) and its derivatives into a regular system, in place.

    The first M equations of `residual` and `matrix` are the flow's, and columns beyond the Mth
    are parameters. A population's flow sums to 0, so its commonest strategy's equation gives way
    to "the shares sum to 1". An absent strategy that nothing feeds is held absent, which keeps a
    point on its face even at a branch point. Returns who is held absent, (row, M).
    """
    M, absent = space.strategies, x == 0
    if absent.any():
        absent &= (residual[:, :M] == 0) & ~matrix[:, :M, M:].any(axis=2)
        row, held = np.nonzero(absent)
        matrix[row, held] = 0.0
        matrix[row, held, held] = 1.0
    row = np.arange(len(x))
    for block in space.slices:
        commonest, members = block.start + x[:, block].argmax(axis=1), np.zeros(matrix.shape[2])
        members[block] = 1.0
        matrix[row, commonest] = members
        residual[row, commonest] = np.einsum("ki->k", x[:, block]) - 1
    return absent


def newton(
    kinetics: Kinetics,
    starts: Array,
    cell: Array | None = None,
    *,
    iterations: int = 60,
    damped: bool = False,
    least_squares: bool = False,
) -> Roots:
    """Iterate from each of `starts` (row, M). Row r belongs to model `cell[r]` of the batch.

    Each share converges relative to its own size, so a point 1e-12 from a face is told from one
    just beyond it. `damped` takes implicit time steps (pseudo-transient continuation), which
    favour stable points. `least_squares` finds the nearest point of a continuum.
    """
    x, found = np.array(starts, dtype=float), np.zeros(len(starts), dtype=bool)
    cell = np.zeros(len(x), dtype=int) if cell is None else cell
    size = max(_BLOCK // max(x.shape[1] ** 2, kinetics.constants.shape[-1] // 8, 50), 1)
    with np.errstate(all="ignore"):
        x = drop_traces(kinetics, x, cell)
        for first in range(0, len(x), size):
            rows = np.arange(first, min(first + size, len(x)))
            blocked = np.zeros(len(rows), dtype=int)
            for _ in range(iterations):
                x[rows], found[rows], outward = _iterate(
                    kinetics.select(cell[rows]), x[rows], damped, least_squares
                )
                if damped:  # the flow can lead onto a face, which no step would quite reach
                    x[rows] = drop_traces(kinetics, x[rows], cell[rows])
                blocked = blocked + outward
                # A start that keeps pressing on a face is after a root outside the state space.
                going = ~found[rows] & (blocked <= iterations // 4) & np.isfinite(x[rows, 0])
                rows, blocked = rows[going], blocked[going]
                if not rows.size:
                    break
        x[found] = drop_traces(kinetics, x[found], cell[found])
    return Roots(x, found)


def drop_traces(kinetics: Kinetics, x: Array, cell: Array, below: float = _TRACE) -> Array:
    """x (row, M), without those shares under `below` that the remaining strategies do not feed."""
    rows = np.flatnonzero(((x > 0) & (x < below)).any(axis=1))
    if not rows.size:
        return x
    x, models, dropped = x.copy(), kinetics.select(cell[rows]), x[rows] < below
    while (fed := dropped & (models.flow(x[rows] * ~dropped) != 0)).any():
        dropped &= ~fed
    x[rows] = kinetics.space.normalise(x[rows] * ~dropped)
    return x


def _iterate(
    kinetics: Kinetics, x: Array, damped: bool, least_squares: bool
) -> tuple[Array, Array, Array]:
    """One step: the new shares, whether they are fixed, and whether the step met a face."""
    flow, system = kinetics.linearise(x)
    finite = np.isfinite(np.einsum("kij->k", system))
    fixed = (np.abs(flow) <= round_off(kinetics, x, system)).all(axis=1) & finite
    if damped:
        pace, diagonal = np.abs(flow) / (x + _DAMPING_SHARE), np.arange(x.shape[1])
        system[:, diagonal, diagonal] -= 2 * pace.max(axis=1, keepdims=True)
    absent = impose_constraints(kinetics.space, x, flow, system)
    idle = fixed | ~finite
    system[idle], flow[idle] = np.eye(x.shape[1]), 0.0
    step = np.where(absent, 0.0, solve(system, -flow, least_squares))
    short = np.flatnonzero((np.abs(step) <= _CONVERGED * x).all(axis=1) & ~idle)
    if not least_squares and short.size:
        # The step of a singular system also vanishes where the residual is merely least.
        left = np.einsum("kij,kj->ki", system[short], step[short]) + flow[short]
        fixed[short] = np.abs(left).max(axis=1) <= np.abs(flow[short]).max(axis=1) / 2
    step *= np.minimum(1, _LONGEST_STEP / np.abs(step).max(axis=1, keepdims=True))
    moved = x + step
    outward = moved < 0
    moved = np.where(outward, x / 10, moved)
    moved[moved < _UNDERFLOW] = 0.0
    moved[~finite] = np.nan
    return kinetics.space.normalise(moved), fixed, np.asarray(outward.any(axis=1))
