"""Gillespie's direct method in plain Python: the definition that the fast engine must match.

Both use the same random numbers in the same way, so they give the same runs.
"""

from __future__ import annotations

import math

import numpy as np

from qcyc.arrays import Array
from qcyc.simulation.process import Process


def simulate(process: Process, run: int) -> tuple[Array, int]:
    """The run's samples, and how many events came before the last of them."""
    stream = process.stream(run)

    def uniform(offset: float = 0.0) -> float:
        return ((int(stream.random_raw()) >> 12) + offset) / 2**52

    n, time, events = process.start.copy(), 0.0, 0
    samples: list[Array] = []
    while True:
        cumulative = np.cumsum(process.N * process.kinetics.rates(n))
        total = cumulative[-1]
        time += -math.log(uniform(offset=0.5)) / total if total > 0 else math.inf
        while process.burn_in + len(samples) * process.dt < time:
            samples.append(n.copy())
            if len(samples) == process.samples:
                return np.array(samples), events
        event = np.searchsorted(cumulative, uniform() * total, side="right")
        old, new = divmod(int(event), len(n))
        n[old] -= 1
        n[new] += 1
        events += 1
