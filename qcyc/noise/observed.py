"""Observables in the theory of noise: their slopes, and where they have none.

To first order an observable f fluctuates as √N (f - f(x)) = ∇f · ξ, so its spectrum is a quadratic
form of the cross-spectra.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from qcyc.arrays import Array
from qcyc.model.arithmetic import less
from qcyc.model.dual import Dual
from qcyc.model.formula import Formula, Program, as_formula, nodes, share
from qcyc.model.quadratic import written_out
from qcyc.model.shares import on_shares
from qcyc.noise.linear_noise import LinearNoise, diagonal, read_out

if TYPE_CHECKING:
    from qcyc.noise.forced_noise import ForcedNoise

_NEARBY = 1e-7  # of a share: a kink as near as this to the fixed point is taken to be on it
_STEP_ANGLE = np.pi  # ω times a step round a forced orbit, at most
_MOST_STEPS = 2048


def slopes(observables: Sequence[Formula], x: Array, moving: Array) -> Array:
    """(..., observable, M): exact derivatives at x (..., M), in the columns `moving` (M,) only."""
    M, shape = x.shape[-1], x.shape[:-1]
    seeds = np.eye(M).reshape(M, M, *[1] * len(shape))
    shares = [Dual(x[..., i], seeds[i]) if moving[i] else x[..., i] for i in range(M)]
    with np.errstate(all="ignore"):
        values = Program([*map(written_out, observables)], [*map(share, range(M))])(*shares)
    rows = [np.broadcast_to(getattr(value, "slope", 0.0), (M, *shape)) for value in values]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def is_smooth(observable: Formula, states: Array) -> bool:
    """Whether it is finite at all the states (M, sample), and on one branch of each choice."""
    choices = [
        node if node.operation in ("less", "equal") else as_formula(less(*node.operands))
        for node in nodes([observable])
        if node.operation in ("less", "equal", "minimum", "maximum")
    ]
    values, *taken = on_shares([observable, *choices], states)
    return bool(np.isfinite(values).all()) and not any(np.ptp(each) > 0 for each in taken)


def observed_noise(
    theory: LinearNoise, observables: Sequence[Formula]
) -> tuple[LinearNoise, Array]:
    """The theory whose spectra and variances are the observables', and whether each has one.

    One that has no slope at the fixed point has none, and stands in that theory as a constant.
    """
    moving = theory.variance > 0
    sizes = np.where(theory.x != 0, np.abs(theory.x), 1.0)
    relative_variance = np.max(theory.variance / sizes**2) or 1.0
    nearby = theory.typical_states(relative_variance / _NEARBY**2)
    gradient = slopes(observables, theory.x, moving)
    smooth = np.asarray(np.isfinite(gradient).all(axis=1)) & np.array(
        [is_smooth(f, nearby) for f in observables], bool
    )
    return replace(theory, readout=np.where(smooth[:, None], gradient, 0.0)), smooth


def about_orbit(
    theory: ForcedNoise, observables: Sequence[Formula], omega: Array
) -> tuple[Array, Array]:
    """The spectra (ω, observable) and variances about a forced orbit, as means over its period.

    A slope is held for a step, so the steps must resolve the frequency. A spectrum is NaN beyond
    those that any affordable steps do.
    """
    from scipy.interpolate import CubicSpline

    from qcyc.noise.forced_steps import extrapolated, midway

    coarse, fine = theory.coarse, theory.fine
    while coarse.h.max() * omega[-1] > _STEP_ANGLE and len(fine.h) < _MOST_STEPS:
        coarse, fine = fine, fine.halved()
    grid = theory.nodes_for(omega)
    spectra, variances = [], []
    for steps in (coarse, fine):
        lift = steps.frame.lift
        readings = read_out(slopes(observables, steps.x, np.asarray(lift.any(axis=1))), lift)
        spectra.append(diagonal(steps.cross_power(grid, readings)))
        at_each_phase = diagonal(readings @ midway(steps.covariance) @ readings.mT)
        variances.append(steps.h @ at_each_phase / theory.orbit.period)
    power = CubicSpline(grid, extrapolated(*spectra))(omega)
    power[coarse.h.max() * omega > _STEP_ANGLE] = np.nan
    return power, extrapolated(*variances)
