"""Orbits that meet a jump in the rates from both sides, and slide along it.

The integrator then crosses the jump to and fro, in steps so short that time all but stands still.
"""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics

_SHORT_STEP = 1e-5  # of the flow's fastest time scale; a smooth orbit's steps are 1e-2 or more


def is_sliding(mean_field: Kinetics, x: Array, mean_step: float) -> bool:
    """Whether an orbit that came to the shares x in steps of that length is caught on a jump."""
    if not mean_field.process.may_jump:
        return False
    fastest = max(np.abs(mean_field.jacobian(x)).max(), mean_field.rates(x).sum())
    return bool(mean_step * fastest < _SHORT_STEP)
