"""A few short orbits in numpy, for a question that does not repay a second's loading of numba.

A step is the classical Runge-Kutta method of order 4. With the slope at its end in place of the
last stage it has order 3, and the difference of the two estimates the error.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics

_TOLERANCE = 1e-5  # of the estimate, relative to each share; the true error is far less
_MOST_STEPS = 400  # which take about a quarter of the time that loading numba does
_FIRST_STEP = 0.1


def all_arrive(mean_field: Kinetics, starts: Array, is_at_goal: Callable[[Array], Array]) -> bool:
    """Whether the orbit from each of `starts` (row, M), whose shares are positive, reaches a goal.

    `is_at_goal` takes shares (row, M) to a truth (row,). False only says that some orbit did not
    arrive within a few hundred steps, which is also what a slow or a stiff flow gives.
    """
    x, k1 = starts, mean_field.flow(starts)
    h = np.full((len(x), 1), _FIRST_STEP)
    for _ in range(_MOST_STEPS):
        k2 = mean_field.flow(x + h / 2 * k1)
        k3 = mean_field.flow(x + h / 2 * k2)
        k4 = mean_field.flow(x + h * k3)
        new = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        k5 = mean_field.flow(new)
        with np.errstate(all="ignore"):
            error = np.abs(h / 6 * (k5 - k4) / x).max(axis=1, keepdims=True) / _TOLERANCE
            h = h * np.nan_to_num(0.9 * error**-0.25).clip(0.2, 5.0)
        x, k1 = np.where(error <= 1, new, x), np.where(error <= 1, k5, k1)
        if (arrived := is_at_goal(x)).all():
            return True
        x, k1, h = x[~arrived], k1[~arrived], h[~arrived]
    return False
