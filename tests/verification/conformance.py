"""Simulation against `exact` at small N and the linear theory at large N, for every kind."""

from functools import partial
from itertools import product

import numpy as np

import qcyc
from qcyc.model import RULES
from verification import checks
from verification.models import (
    GAMES,
    NETWORKS,
    PROCESSES,
    config,
    in_rounds,
    network_config,
    process_config,
)


def check_small(config_with):
    """Runs at N = 12 against `exact`. `config_with(N=...)` gives the config at that size."""
    sampling = {"runs": 64, "duration": 6000, "dt": 2, "burn_in": 200, "start": "centre"}
    small = config_with(N=12) | {"simulation": sampling}
    (law,), (runs,) = (command(small, jobs=1).values() for command in (qcyc.exact, qcyc.simulate))
    at = checks.positions(law.n.values, runs.n.values)
    shares = np.array([np.bincount(run, minlength=len(law.n)) for run in at]) / at.shape[1]
    error = shares.std(axis=0, ddof=1) / np.sqrt(len(at))
    assert (np.abs(shares.mean(axis=0) - law.probability) < 5 * error + 1e-4).all()


def check(config_with):
    """`check_small`, and then a large population against the linear theory."""
    check_small(config_with)
    (data,) = qcyc.spectrum(config_with()).values()
    N = max(3000, 2 * data.attrs["theory_holds_from_N"])
    for runs in (320, 1280, 5120):  # a peak near ω = 0 has few frequencies in its band
        ratio, error = checks.linear_theory(config_with(N=N), runs=runs)
        if (error < 0.025).all():
            break
    assert (error < 0.025).all()
    assert (np.abs(ratio - 1) < 0.03 + 3 * error).all()


if __name__ == "__main__":
    for name in NETWORKS:
        check(partial(network_config, name))
        print("agrees:", name, flush=True)
    for name in PROCESSES:
        check(partial(process_config, name))
        print("agrees:", name, flush=True)
    for choice in product(GAMES, RULES, ("linear", "exponential")):
        check(partial(config, *choice))
        print("agrees:", *choice, flush=True)
    for choice in product(GAMES, [rule for rule in RULES if not RULES[rule].synchronous]):
        try:
            qcyc.process(in_rounds(*choice, N=12)).flow([1, 0, 0])
        except qcyc.InputError:
            print("its rates are no chances:", *choice, flush=True)
            continue
        check(partial(in_rounds, *choice))
        print("agrees in rounds:", *choice, flush=True)
