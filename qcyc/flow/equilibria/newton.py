"""Newton's method inside the simplex, for many starts and many models at once."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics

ROUND_OFF = 32 * np.finfo(float).eps
_LONGEST_STEP = 0.3
_TRACE = 1e-12
_BLOCK = 400_000  # rows times M² at a time, which bounds the memory


def take(kinetics: Kinetics, rows: Array | slice | int) -> Kinetics:
    """Those models of a batch. A single model stands for any row."""
    if kinetics.constants.ndim == 1:
        return kinetics
    return replace(kinetics, constants=kinetics.constants[rows])


def noise(kinetics: Kinetics, x: Array, gradient: Array) -> Array:
    """The round-off in each part of the flow, which is a difference of larger rates."""
    rates = kinetics.rates(x)
    traffic = np.einsum("kij->ki", rates) + np.einsum("kij->kj", rates)
    return ROUND_OFF * (traffic + np.einsum("kij,kj->ki", np.abs(gradient), x))


def solve(systems: Array, sides: Array, least: bool = False) -> Array:
    """Solve each system. A singular one, or with `least` any, gets its shortest solution."""
    if least:
        return (np.linalg.pinv(systems, rcond=1e-10) @ sides[..., None])[..., 0]
    try:
        return np.linalg.solve(systems, sides[..., None])[..., 0]
    except np.linalg.LinAlgError:
        singular = np.linalg.slogdet(systems)[0] == 0
        answers = np.empty_like(sides)
        answers[singular] = solve(systems[singular], sides[singular], least=True)
        answers[~singular] = np.linalg.solve(systems[~singular], sides[~singular, :, None])[..., 0]
        return answers


def newton(
    kinetics: Kinetics,
    starts: Array,
    cell: Array | None = None,
    *,
    patience: int = 60,
    damped: bool = False,
    least: bool = False,
) -> tuple[Array, Array]:
    """Where each start ends, and whether that is a fixed point. Start r is of model `cell[r]`.

    Each share converges relative to its own size, so a point 1e-12 from a face is told from one
    just beyond it. `damped` takes implicit time steps, which favour stable points.
    """
    x, found = np.array(starts, dtype=float), np.zeros(len(starts), dtype=bool)
    cell = np.zeros(len(x), dtype=int) if cell is None else cell
    size = max(_BLOCK // max(x.shape[1] ** 2, kinetics.constants.shape[-1] // 8, 50), 1)
    with np.errstate(all="ignore"):
        _onto_faces(kinetics, x, cell)
        for first in range(0, len(x), size):
            rows = np.arange(first, min(first + size, len(x)))
            blocked = np.zeros(len(rows), dtype=int)
            for _ in range(patience):
                x[rows], found[rows], outward = _iterate(
                    take(kinetics, cell[rows]), x[rows], damped, least
                )
                blocked = blocked + outward
                # A start that keeps pressing on a face is after a root outside the simplex.
                going = ~found[rows] & (blocked <= patience // 4) & np.isfinite(x[rows, 0])
                rows, blocked = rows[going], blocked[going]
                if not rows.size:
                    break
        _onto_faces(kinetics, x, cell, found)
    return x, found


def _onto_faces(kinetics: Kinetics, x: Array, cell: Array, among: Array | bool = True) -> None:
    """Drop the trace of a strategy that nothing feeds, which slow convergence leaves behind."""
    rows = np.flatnonzero(among & ((x > 0) & (x < _TRACE)).any(axis=1))
    if rows.size:
        faint = x[rows] < _TRACE
        kept = x[rows] * ~(faint & (take(kinetics, cell[rows]).flow(x[rows] * ~faint) == 0))
        x[rows] = kept / kept.sum(axis=1, keepdims=True)


def _iterate(kinetics: Kinetics, x: Array, damped: bool, least: bool) -> tuple[Array, Array, Array]:
    flow, system = kinetics.linearise(x)
    sound = np.isfinite(np.einsum("kij->k", system))
    still = (np.abs(flow) <= noise(kinetics, x, system)).all(axis=1) & sound
    row, diagonal = np.arange(len(x)), np.arange(x.shape[1])
    if damped:
        system[:, diagonal, diagonal] -= 2 * (np.abs(flow) / (x + 0.02)).max(axis=1, keepdims=True)
    # An absent strategy that nothing feeds stays absent.
    absent = (x == 0) & (flow == 0)
    idle, strategy = np.nonzero(absent | (still | ~sound)[:, None])
    system[idle, strategy], flow[idle, strategy] = 0.0, 0.0
    system[idle, strategy, strategy] = 1.0
    # The flow sums to zero, so the commonest strategy's equation gives way to the total.
    commonest = x.argmax(axis=1)
    system[row, commonest], flow[row, commonest] = 1.0, 0.0
    step = np.where(absent, 0.0, solve(system, -flow, least))
    settled = (np.abs(step) <= 1e-12 * x).all(axis=1) & sound & (not least)
    step *= np.minimum(1, _LONGEST_STEP / np.abs(step).max(axis=1, keepdims=True))
    moved = x + step
    outward = moved < 0
    moved = np.where(outward, x / 10, moved)
    moved[moved < 1e-250] = 0.0
    moved /= np.where(sound, np.einsum("ki->k", moved), np.nan)[:, None]
    return moved, still | settled, np.asarray(outward.any(axis=1))
