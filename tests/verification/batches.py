"""Batches against the master equation and the event-by-event engine, and planted faults."""

import sys
from functools import cache, partial

import numpy as np
from scipy import stats
from scipy.sparse.linalg import expm_multiply

from master.laws import generator
from qcyc.errors import JobError
from qcyc.simulation import run_block
from qcyc.simulation.batched import reference
from verification import checks
from verification.batch_checks import awkward, share_of_bounds_used, slopes_too_tight
from verification.models import model
from verification.verdict import p_values, passes

SIZES = {  # the largest N whose master equation is quick
    "smooth": 3000,
    "steep": 3000,
    "kink": 2000,
    "rests on a jump": 1000,
    "crosses a jump": 2000,
    "root at a face": 3000,
    "near a face": 3000,
    "one way": 120,
    "two populations": 120,
}
GAMES = [
    ("matrix", "moran"),
    ("matrix", "fermi"),
    ("matrix", "logit"),
    ("group", "local"),
    (5, "bnn"),
]


def named(*name):
    return awkward(*name) if len(name) == 1 else model(*name)


def jumps(name):
    N = SIZES[name]
    spec = checks.spec_of(awkward(name), N, "batched", dt=150 / N, samples=20_000, name=name)
    return checks.transitions(spec, checks.samples_of(spec, 64))


def spreading(*name):
    """The whole law at one time, from one state, with three strategies."""
    spec = checks.spec_of(model(*name), 400, "batched", samples=2, name=str(name))
    states, Q = generator(spec.kinetics)
    law = expm_multiply(Q.T * spec.dt, (states == spec.start).all(axis=1).astype(float))
    ends = checks.positions(states, checks.samples_of(spec, 100_000)[:, -1])
    return stats.chi2.sf(*checks.chi_square(np.bincount(ends, minlength=len(states)), law))


def twin(name):
    spec = checks.spec_of(awkward(name), 300, dt=0.1, samples=5000)
    bounds = cache(lambda *n: reference.plain_bounds(spec.kinetics, np.array(n)))
    return checks.transitions(spec, reference.simulate(spec, 0, lambda n: bounds(*n))[0][None])


def single_events(N, *name):
    """Each run's events, means, variances and squared increments, by Hotelling's test."""

    def features(method):
        options = {"dt": 0.25, "samples": 100, "burn_in": 5.0, "name": f"{method} {name}"}
        block = run_block.simulate(checks.spec_of(named(*name), N, method, **options), range(640))
        n = block["samples"][..., named(*name).space.free]
        moments = n.mean(axis=1), n.var(axis=1), np.square(np.diff(n, axis=1)).mean(axis=1)
        return np.column_stack([block["events"], *moments])

    a, b = features("batched"), features("direct")
    gap, covariance = a.mean(axis=0) - b.mean(axis=0), (np.cov(a.T) + np.cov(b.T)) / len(a)
    return stats.chi2.sf(gap @ np.linalg.solve(covariance, gap), len(gap))


def planted(name):
    with slopes_too_tight(0.002, guarded=False):
        return jumps(name)


def bounds_are_sharp():
    """Without statistics: true bounds hold at the extremes, and slightly tighter ones do not."""
    print("\nThe part of its bounds that an extreme batch uses: as made, and with slopes 20% low")
    passed = True
    for name in [(name,) for name in SIZES] + GAMES[:-1]:
        spec = partial(checks.spec_of, named(*name), method="batched", samples=10_000)
        sound = max(share_of_bounds_used(spec(N)) for N in (300, 30_000, 10**9))
        with slopes_too_tight(0.8, guarded=False):
            tight = share_of_bounds_used(spec(10**9))
        print(f"  {' '.join(name):24} {sound:.4f} {tight:.4f}")
        passed &= sound <= 1 + 1e-6 < tight
    try:
        # Real batches stay far from the extremes, and hardly ever break bounds half as wide.
        with slopes_too_tight(1 / 3):
            checks.samples_of(checks.spec_of(awkward("smooth"), 3000, "batched", samples=1000), 16)
    except JobError as error:
        print(f"With slopes a third as large, the engine stops: {error}")
        return passed
    print("With slopes a third as large, the engine did not stop")
    return False


def main():
    cases = [(jumps, name) for name in SIZES] + [(spreading, *game) for game in GAMES[:2]]
    cases += [(twin, "smooth"), (twin, "crosses a jump")]
    cases += [(single_events, 20_000, *game) for game in [*GAMES, ("two populations",)]]
    sound = p_values("Batches give p-values that are spread evenly", cases)
    wrong = [(planted, name) for name in ("steep", "kink")]
    caught = p_values("The bounds are far too tight: each p-value must be tiny", wrong)
    sharp = bounds_are_sharp()
    return int(not passes(sound, sound, caught, sharp))


if __name__ == "__main__":
    sys.exit(main())
