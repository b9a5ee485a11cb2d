"""The exact engine in plain Python: the definition that the fast one must match.

Both use the same random numbers in the same way, so they give the same runs. Each method here
gives one run's samples, and how many events came before the last of them.
"""

from __future__ import annotations

import math

import numpy as np

from qcyc.arrays import Array
from qcyc.simulation.process import Process, rate_range


def simulate(process: Process, run: int) -> tuple[Array, int]:
    return (uniformised if process.uniformised else direct)(process, run)


def direct(process: Process, run: int) -> tuple[Array, int]:
    """Gillespie's direct method: wait an exponential time, then pick an event by its rate."""
    stream, n, time, events = process.stream(run), process.start.copy(), 0.0, 0
    samples: list[Array] = []
    while True:
        levels = np.cumsum(process.N * process.kinetics.rates(n))
        total = levels[-1]
        time += -math.log(_uniform(stream) + 2**-53) / total if total > 0 else math.inf
        while process.burn_in + len(samples) * process.dt < time:
            samples.append(n.copy())
            if len(samples) == process.samples:
                return np.array(samples), events
        events += _happen(n, levels, _uniform(stream) * total)


def uniformised(process: Process, run: int) -> tuple[Array, int]:
    """Make attempts at a constant rate above the total. One that picks no event does nothing."""
    stream, n, events, samples = process.stream(run), process.start.copy(), 0, []
    random, rates = np.random.Generator(stream), process.kinetics.rates
    for ahead in [process.burn_in] + [process.dt] * (process.samples - 1):
        while ahead > 0 and (total := rates(n).sum()) > 0:
            floor, bound = rate_range(total, process.N - n.max())
            attempts = random.poisson(process.N * bound * ahead)
            for made in range(attempts + 1):
                levels, pick = np.cumsum(rates(n)), _uniform(stream) * bound
                if not floor <= levels[-1] <= bound:
                    # The attempts lie uniformly in time. Begin afresh from the latest of them.
                    ahead *= random.beta(attempts - made + 1, made)
                    break
                if made == attempts:
                    ahead = 0
                else:
                    events += _happen(n, levels, pick)
        samples.append(n.copy())
    return np.array(samples), events


def _uniform(stream: np.random.SFC64) -> float:
    return (int(stream.random_raw()) >> 12) / 2**52


def _happen(n: Array, levels: Array, pick: float) -> bool:
    if pick >= levels[-1]:
        return False
    old, new = divmod(int(np.searchsorted(levels, pick, side="right")), len(n))
    n[old] -= 1
    n[new] += 1
    return True
