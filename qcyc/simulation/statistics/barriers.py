"""How rarely a population crosses from one state to another, against the flow.

The process is projected on the straight line between the two, which makes it a chain of births
and deaths. The stationary law of such a chain obeys

    p(k + 1) / p(k) = forward(k) / backward(k + 1),

and -log p is a landscape whose hills set the times of crossing (van Kampen, Stochastic Processes
in Physics and Chemistry, chapters VI and XIII). With one free species and steps of one player
this is exact. Otherwise it is an estimate, which is trusted only to a factor.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics

_TRUST_ON_A_LINE, _TRUST = 0.9, 0.5  # a true barrier lies between this times ours, and ours over it
_WIDTHS = 3.0  # allows for the widths of two wells, which their depths leave out
_EVEN_STEPS, _STEPS_AT_AN_END = 96, 32  # at which the rates are worked out
_LEAST_VARIANCE = 0.1  # of a count, in the metric of the projection
_TINY = 1e-300


class Barrier(NamedTuple):
    """The highest point between two states, as a logarithm of the odds against it."""

    there: float  # above the first state
    back: float  # above the second
    trust: float

    @property
    def least_there(self) -> float:
        return self.there * self.trust

    @property
    def least_back(self) -> float:
        return self.back * self.trust

    @property
    def most_log_odds(self) -> float:
        """A bound on the log of the time spent at the second state, over that at the first."""
        return self.back / self.trust - self.least_there + _WIDTHS


def barrier(
    kinetics: Kinetics, first: Array, second: Array, covariance: Array | None = None
) -> Barrier:
    """The barrier between the counts `first` and `second` (M,).

    `covariance` (M, M) is that of the counts about the first. With it, the projection gives the
    right law for any Gaussian fluctuations, even those that spiral.
    """
    trust = _TRUST_ON_A_LINE if kinetics.space.dimension == 1 else _TRUST
    way = (second - first).astype(float)
    length = np.abs(way).max()
    if length == 0:
        return Barrier(0.0, 0.0, trust)
    metric = _LEAST_VARIANCE * np.eye(len(way)) + (0.0 if covariance is None else covariance)
    gradient = np.linalg.lstsq(metric, way, rcond=None)[0]
    jumps = kinetics.process.changes @ gradient * length / (gradient @ way)  # (event,), in steps

    steps = _some_steps(length)
    here, ahead = (
        np.nan_to_num(kinetics.propensities(first + np.outer(k / length, way))).clip(0)
        for k in (steps, steps + 1)
    )
    forward, backward = here @ np.maximum(jumps, 0), ahead @ np.maximum(-jumps, 0)
    both = here + ahead
    spreading = both @ jumps**2
    if kinetics.process.is_synchronous:  # where all move at once, the same flux spreads less
        along = gradient * length / (gradient @ way) * kinetics.counts(np.ones(len(way)))
        between = first + np.outer((steps + 0.5) / length, way)
        B = kinetics.diffusion(between) / (kinetics.N or 1) ** 2
        spreading, trust = 2 * np.nan_to_num(B @ along @ along), _TRUST
    typical_jump = (spreading + _TINY) / (both @ np.abs(jumps) + _TINY)
    slopes = (np.log(backward + _TINY) - np.log(forward + _TINY)) / typical_jump
    edges = np.concatenate([[-0.5], (steps[1:] + steps[:-1]) / 2, [length - 0.5]])
    height = np.cumsum(np.append(0.0, slopes * np.diff(edges)))
    return Barrier(float(height.max()), float(height.max() - height[-1]), trust)


def _some_steps(length: float) -> Array:
    """Whole numbers from 0 to length - 1, close together at the ends, where rates may vanish."""
    near_an_end = np.geomspace(1, length, _STEPS_AT_AN_END) - 1
    even = np.linspace(0, length - 1, _EVEN_STEPS)
    return np.unique(np.concatenate([near_an_end, even, length - 1 - near_an_end]).round())
