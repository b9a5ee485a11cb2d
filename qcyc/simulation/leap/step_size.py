"""The leap's step, chosen from the dynamics."""

from __future__ import annotations

import math

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics

_TURN = 0.05  # radians of the fastest mode in one step
_TURNOVER = 0.1  # the share of a strategy's players that may switch in one step
BIAS = 0.005  # in the linear theory's variances


def steps_in(span: float, step: float) -> int:
    """The fewest equal steps, none longer than `step`, that make up the span."""
    return math.ceil(span / step * (1 - 1e-12))


def dynamic_limit(kinetics: Kinetics, shares: Array) -> float:
    """The longest step that follows the flow closely at all these points."""
    shares = np.maximum(shares, 1e-9)
    speed = np.abs(np.linalg.eigvals(kinetics.jacobian(shares))).max()
    turnover = (kinetics.rates(shares).sum(axis=-1) / shares).max()
    return 1 / max(speed / _TURN, turnover / _TURNOVER, 1e-300)


def variance_bias(J: Array, B: Array, step: float) -> float:
    """The largest relative error that leaping makes in a strategy's variance at a stable point."""
    from scipy.linalg import solve_discrete_lyapunov

    from qcyc.noise.linear import covariance, lift

    leap = np.eye(len(J)) + step * J + (step * J) @ (step * J) / 2
    if np.abs(np.linalg.eigvals(leap)).max() >= 1:
        return math.inf
    true, L = covariance(J, B).diagonal(), lift(len(J))
    leapt = (L @ solve_discrete_lyapunov(leap, step * B) @ L.T).diagonal()
    moving = true > 1e-14 * true.max()
    return float(np.abs(leapt[moving] / true[moving] - 1).max(initial=0.0))


def stationary_limit(J: Array, B: Array, step: float) -> float:
    """`step`, cut until the leap neither swells the fluctuations nor shifts a sharp peak."""
    modes = np.linalg.eigvals(J)
    # A leap turns a mode too fast by the share (ω step)²/6; keep that to 5% of the peak's width.
    step = min(step, math.sqrt(0.3 * (np.abs(modes.real) / np.abs(modes) ** 3).min()))
    for _ in range(20):
        if variance_bias(J, B, step) <= BIAS:
            break
        step *= 0.8
    return step
