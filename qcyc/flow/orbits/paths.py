"""Paths of the deterministic flow."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.errors import JobError
from qcyc.flow.orbits.integrator import sample
from qcyc.flow.orbits.sliding import is_sliding
from qcyc.model import Kinetics
from qcyc.native.routines import address

_PRECISE = 1e-11  # relative error of a step, for a path that is published
_ROUGH = 1e-9  # and for one of which only the fate matters
_STEPS_A_CALL = 2000  # so that a long path can be interrupted


def path(kinetics: Kinetics, start: Array, times: Array, tolerance: float = _PRECISE) -> Array:
    """The shares (time, M) at rising `times`, from the shares `start` at time 0.

    They are NaN from the time at which the path is caught on a jump in the rates.
    """
    routine, constants = address("flow", kinetics.process), np.array(kinetics.constants)
    x, clock = np.array([start], dtype=float), np.concatenate([[0.0], times])
    out, done = np.full((len(times), x.shape[1]), np.nan), 0
    while done < len(times):
        rows, now = sample(
            routine, constants, x, clock[done:], tolerance, out[done:], _STEPS_A_CALL
        )
        if np.isnan(now):
            raise JobError(f"the flow could not be integrated beyond time {clock[done + rows]:g}")
        if not rows and is_sliding(kinetics, x[0], (now - clock[done]) / _STEPS_A_CALL):
            break
        done += rows
        clock[done] = now
    return np.maximum(out, 0.0)  # a share that underflows can end as -1e-290


def endpoints(kinetics: Kinetics, starts: Array, duration: float) -> Array:
    """Where each of `starts` (row, M) is after that time."""
    ends = [path(kinetics, start, np.array([duration]), _ROUGH)[0] for start in starts]
    return np.reshape(ends, np.shape(starts))
