"""The exact engine in plain Python: the definition that the fast one must match.

Both use the same random numbers in the same way, so they give the same runs. A sampled method
gives one run's samples, and how many events came before the last of them.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from qcyc.arrays import Array
from qcyc.model import Kinetics
from qcyc.model.arithmetic import Number
from qcyc.model.formula import evaluate
from qcyc.simulation.exact import encounters
from qcyc.simulation.passage_spec import SLOWEST, End, PassageSpec, stretch_length
from qcyc.simulation.run_spec import RunSpec, rate_range

Attempt = Callable[[Kinetics, Array, float, np.random.SFC64], tuple[float, Array]]


def simulate(spec: RunSpec, run: int) -> tuple[Array, int]:
    if spec.exact_method == "direct":
        return direct(spec, run)
    return uniformised(spec, run, one_pair if spec.exact_method == "pairwise" else all_rates)


def direct(spec: RunSpec, run: int) -> tuple[Array, int]:
    """Gillespie's direct method: wait an exponential time, then pick an event by its rate."""
    stream, n, time, events = spec.stream(run), spec.start.copy(), 0.0, 0
    samples: list[Array] = []
    while True:
        cumulative = np.cumsum(spec.N * spec.kinetics.rates(n))
        total = cumulative[-1]
        time += -math.log(_uniform(stream) + 2**-53) / total if total > 0 else math.inf
        while spec.burn_in + len(samples) * spec.dt < time:
            samples.append(n.copy())
            if len(samples) == spec.samples:
                return np.array(samples), events
        n += _event(cumulative, _uniform(stream) * total)
        events += 1


def uniformised(spec: RunSpec, run: int, attempt: Attempt) -> tuple[Array, int]:
    """Make attempts at a constant rate above the total. One that picks no event does nothing."""
    stream, n, events, samples = spec.stream(run), spec.start.copy(), 0, []
    random, total = np.random.Generator(stream), spec.kinetics.rates(n).sum()
    for ahead in [spec.burn_in] + [spec.dt] * (spec.samples - 1):
        while ahead > 0 and total > 0:
            floor, bound = rate_range(total, n.sum() - n.max())
            attempts = random.poisson(spec.N * bound * ahead)
            for made in range(attempts + 1):
                total, change = attempt(spec.kinetics, n, _uniform(stream) * bound, stream)
                if not floor <= total <= bound:
                    # The attempts lie uniformly in time. Begin afresh from the latest of them.
                    ahead *= random.beta(attempts - made + 1, made) if made else 1
                    break
                if made == attempts:
                    ahead = 0
                else:
                    n, events = n + change, events + int(change.any())
        samples.append(n)
    return np.array(samples), events


def passage(
    spec: PassageSpec, run: int, met: Callable[[Array], bool]
) -> tuple[End, float, Array, int]:
    """One run until its counts have `met` a condition: why, when and where it ends; its events.

    It goes in stretches of attempts, and looks at the cap and the limit on events between them.
    """
    stream, n, time, events = spec.stream(run), spec.start.copy(), 0.0, 0
    random, kinetics = np.random.Generator(stream), spec.kinetics
    timed, attempt = spec.method == "direct", one_pair if spec.method == "pairwise" else all_rates
    attempts, floor, bound = 0, math.inf, math.inf  # the first stretch only checks the start
    while True:
        for made in range(attempts + 1):
            if timed:
                delay, pick = -math.log(_uniform(stream) + 2**-53), kinetics.rates(n).sum()
            total, change = attempt(
                kinetics, n, _uniform(stream) * (pick if timed else bound), stream
            )
            if met(n) or not floor <= total <= bound or made == attempts:
                break
            n, events = n + change, events + int(change.any())
            time += delay / (spec.N * total) if timed else 0.0
        if made and not timed:
            time += random.standard_gamma(made) / (spec.N * bound)
        if time > spec.cap:
            return End.CUT_OFF, spec.cap, n, events
        if met(n) or total <= 0:
            return End.MET if met(n) else End.ABSORBED, time, n, events
        if events >= spec.most_events:
            return End.CUT_OFF, time, n, events
        floor, bound = (SLOWEST, math.inf) if timed else rate_range(total, n.sum() - n.max())
        attempts = int(stretch_length((total if timed else bound) * spec.N * (spec.cap - time)))


def all_rates(kinetics: Kinetics, n: Array, pick: float, _: np.random.SFC64) -> tuple[float, Array]:
    """The rate that the bound must cover, and the change that the attempt makes."""
    cumulative = np.cumsum(kinetics.rates(n))
    return cumulative[-1], _event(cumulative, pick)


def one_pair(
    kinetics: Kinetics, n: Array, pick: float, stream: np.random.SFC64
) -> tuple[float, Array]:
    """As `all_rates`, with a victim and a parent drawn at random."""
    process, amounts, M = kinetics.process, kinetics.amounts(n), len(n)
    i, k = np.searchsorted(n.cumsum(), [_uniform(stream) * n.sum() for _ in "ik"], side="right")
    given = dict(
        zip([*process.constants, *process.amounts], [*kinetics.constants, *amounts], strict=True)
    )

    def values(*formulas: Number) -> Array:
        return np.array(evaluate(formulas, {key.operands[0]: x for key, x in given.items()}))

    f, mean = np.split(values(*process.intermediates), [M])
    given |= {encounters.MEAN: mean.sum(), encounters.EVERYONE: sum(amounts)}
    given |= {encounters.OWN: f[i], encounters.OTHER: f[k]}
    given |= {encounters.WORST: f[n > 0].min(), encounters.BEST: f[n > 0].max()}
    weight, ceiling = values(encounters.weight(process), encounters.ceiling(process))
    given |= zip(encounters.parents(process), weight * np.eye(M)[k], strict=True)
    rates = np.zeros((M, M))
    rates[i] = values(*encounters.offspring_rates(process))
    rates[i, i] = 0
    return rates.sum() if n.max() == n.sum() else ceiling, _event(np.cumsum(rates), pick)


def _uniform(stream: np.random.SFC64) -> float:
    return (int(stream.random_raw()) >> 12) / 2**52


def _event(cumulative: Array, pick: float) -> Array:
    """The change in the counts, from the cumulative sums of an M by M table of rates."""
    change = np.zeros(math.isqrt(len(cumulative)), dtype=int)
    if pick < cumulative[-1]:
        old, new = divmod(int(np.searchsorted(cumulative, pick, side="right")), len(change))
        change[[old, new]] = -1, 1
    return change
