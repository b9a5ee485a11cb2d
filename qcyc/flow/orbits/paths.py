"""Paths of the deterministic flow."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.errors import JobError
from qcyc.flow.orbits.integrator import sample
from qcyc.model import Kinetics
from qcyc.native.routines import address


def path(kinetics: Kinetics, start: Array, times: Array, tolerance: float = 1e-11) -> Array:
    """The shares (time, strategy) at rising `times`, from the shares `start` at time 0."""
    routine, constants = address("tangent", kinetics.process), np.array(kinetics.constants)
    x, clock = np.array([start], dtype=float), np.concatenate([[0.0], times])
    out, done = np.empty((len(times), x.shape[1])), 0
    while done < len(times):
        rows, now = sample(routine, constants, x, clock[done:], tolerance, out[done:])
        if np.isnan(now):
            raise JobError(f"the flow could not be integrated beyond time {clock[done + rows]:g}")
        done += rows
        clock[done] = now
    return np.maximum(out, 0.0)  # a share that underflows can end as -1e-290


def endpoints(kinetics: Kinetics, starts: Array, duration: float) -> Array:
    """Where each row of `starts` is after that time."""
    ends = [path(kinetics, start, np.array([duration]), 1e-9)[0] for start in starts]
    return np.reshape(ends, np.shape(starts))
