"""Rough forecasts of the work in a job, good to a factor of about three."""

from __future__ import annotations

from qcyc.arrays import Array
from qcyc.simulation.run_spec import RunSpec

# Seconds, on a desktop core with AVX2.
_PER_TERM = 1.2e-10  # of the rates, in one exact event with every lane in use
_PER_DRAW = 8e-8  # of a leap
_LANES = 12  # runs that cost about as much as one


def events(spec: RunSpec, runs: int, visited: Array) -> float:
    """The changes of state in runs that pass evenly through these shares."""
    kinetics = spec.kinetics
    rates = kinetics.rates(kinetics.space.nearest_state(visited, kinetics.players))
    return float(rates.sum(axis=(1, 2)).mean()) * spec.N * spec.span * runs


def seconds(spec: RunSpec, runs: int, events: float) -> float:
    pairs = len(spec.kinetics.space.switches)
    if spec.step is not None:
        return _PER_DRAW * pairs * runs * spec.span / spec.step
    return _PER_TERM * (2 * pairs + spec.kinetics.constants.size) * events * max(_LANES / runs, 1)
