"""One step of the linearised flow, from each node of an even grid round a cycle to the next.

Each method takes J (2n, d, d) at the n nodes and midway between them, and the time h of a step.
Its `propagators` (n, d, d) carry a displacement over each step. `kicks` is what a source adds to it
within the step, and `variance_kicks` what noise adds to its covariance. Both give only the part
that the projections `across` (n, d, d) keep.

An integral over the nodes from lag 0 starts with the method's `first_weights`, and goes on with 1.
It then has the same error as the kicks, which matters where the two all but cancel.
"""

from __future__ import annotations

import math

import numpy as np

from qcyc.arrays import Array
from qcyc.noise.linear_systems import in_pieces, sandwich, short_exponential

_LOBATTO = np.array([[2, -4, 2], [2, 5, -1], [2, 8, 2]]) / 12  # Runge-Kutta weights of Lobatto IIIC
_SHORT = 0.02  # of the fastest time scale: a time over which the trapezoidal rule is good


def _next(values: Array) -> Array:
    return np.roll(values, -1, axis=0)


class ShortSteps:
    """Where every mode is resolved: Magnus's method of order 4, and the trapezoidal rule."""

    is_stiff, first_weights = False, (0.5,)

    def __init__(self, J: Array, h: float) -> None:
        start, middle, end = J[::2], J[1::2], _next(J[::2])
        exponent = h / 6 * (start + 4 * middle + end) + h * h / 12 * (end @ start - start @ end)
        self.h, self.propagators = h, short_exponential(exponent)

    def kicks(self, source: Array, across: Array) -> Array:
        """(n, d, 1), from the source (n, d, 1) at the nodes."""
        half = self.h / 2 * across @ source
        return _next(across) @ self.propagators @ half + _next(half)

    def variance_kicks(self, B: Array, across: Array) -> Array:
        """(n, d, d), from the noise matrix (n, d, d) at the nodes."""
        half = self.h / 2 * sandwich(across, B)
        return sandwich(_next(across) @ self.propagators, half) + _next(half)


class StiffSteps:
    """Where some modes die within a step: the implicit Lobatto IIIC method, of order 4.

    It is in Hairer and Wanner, Solving Ordinary Differential Equations II.
    """

    is_stiff, first_weights = True, (251 / 720, 897 / 720, 633 / 720, 739 / 720)  # Gregory's rule

    def __init__(self, J: Array, h: float) -> None:
        self.h, self._J, d = h, J[::2], J.shape[-1]

        def last_rows(stages: Array) -> Array:
            """(row, d, stage, d): of the inverse of the equations for the three stages."""
            coupling = np.einsum("kl,nlij->nkilj", h * _LOBATTO, stages).reshape(-1, 3 * d, 3 * d)
            return np.linalg.inv(np.eye(3 * d) - coupling)[:, -d:].reshape(-1, d, 3, d)

        stages = np.stack([J[::2], J[1::2], _next(J[::2])], axis=1)
        self._to_end = in_pieces(last_rows, stages, 9 * d * d)
        self.propagators = self._to_end.sum(axis=2)

    def kicks(self, source: Array, across: Array) -> Array:
        """As in `ShortSteps`. The source midway is that of a cubic through four nodes."""
        end = _next(source)
        middle = (9 * (source + end) - np.roll(source, 1, axis=0) - _next(end)) / 16
        by_stage = np.einsum("kl,lnjc->nkjc", self.h * _LOBATTO, [source, middle, end])
        return _next(across) @ np.einsum("nikj,nkjc->nic", self._to_end, by_stage)

    def variance_kicks(self, B: Array, across: Array) -> Array:
        """As in `ShortSteps`. Each half of a step keeps the J and B of its own node.

        The exact covariance after such a half is found by doubling a very short time.
        """
        fastest = np.abs(self._J).sum(axis=-1).max()
        doublings = max(math.ceil(math.log2(self.h / 2 * fastest / _SHORT)), 0)
        short = self.h / 2 / 2**doublings
        decay = short_exponential(short * self._J)
        half = short / 2 * (B + sandwich(decay, B))
        for _ in range(doublings):
            half, decay = half + sandwich(decay, half), decay @ decay
        return sandwich(_next(across), sandwich(_next(decay), half) + _next(half))
