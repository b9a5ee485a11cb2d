"""Run statistical checks, print their p-values, and judge them together."""

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

ALPHA = 0.01  # the chance that a sound engine fails a whole suite


def p_values(title, cases):
    """Each case is a function that gives a p-value, and then its arguments."""
    print(f"\n{title}")
    results = Parallel(-1, return_as="generator")(delayed(check)(*args) for check, *args in cases)
    found = []
    for (check, *args), p in zip(cases, results, strict=True):
        print(f"  {check.__name__:13} {' '.join(map(str, args)):52} p = {p:.3g}", flush=True)
        found.append(p)
    return np.array(found)


def passes(sound, uniform, caught, the_rest=True):
    """No `sound` p-value is tiny, the `uniform` ones are even, and all the `caught` are tiny."""
    floor, even = ALPHA / 2 / len(sound), stats.kstest(uniform, "uniform").pvalue
    print(f"\n{len(sound)} checks: least p = {sound.min():.3g} (floor {floor:.1g})")
    print(f"evenness of the p-values: p = {even:.3g} (floor {ALPHA / 2:g})")
    print(f"{(caught < floor).sum()} of {len(caught)} planted faults caught")
    passed = sound.min() > floor and even > ALPHA / 2 and (caught < floor).all() and the_rest
    print("PASSED" if passed else "FAILED")
    return passed
