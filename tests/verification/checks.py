"""Each check simulates a model, and gives the p-value of the runs under an independent answer."""

from dataclasses import replace

import numpy as np
from scipy import stats
from scipy.sparse.linalg import expm_multiply

import qcyc
from master.laws import generator
from qcyc.master.generator import Chain
from qcyc.master.stationary import unique_law
from qcyc.simulation import run_block
from qcyc.simulation.run_spec import RunSpec

_FEWEST = 20  # expected counts in a cell of a chi-square test


def spec_of(model, N, method=None, start=None, **options):
    """Runs from near the centre, by the given exact method or by the one that qcyc would choose."""
    kinetics = model.kinetics(N)
    start = kinetics.nearest_state(kinetics.centre) if start is None else np.array(start)
    options = {"dt": 1.0, "samples": 10, "fitness_bound": model.fitness_bound()} | options
    return forced(RunSpec(kinetics, start, **options), method)


def forced(spec, method, **changes):
    spec = replace(spec, **changes)
    if method:
        spec.__dict__["exact_method"] = method
    return spec


def positions(states, n):
    """The row of `states` that holds each of the counts n[..., strategy]."""
    digits = (int(max(states.max(), n.max())) + 1) ** np.arange(states.shape[1])
    order = np.argsort(states @ digits)
    return order[np.searchsorted((states @ digits)[order], n @ digits)]


def chi_square(observed, law):
    """The statistic and its degrees of freedom. The least likely states are pooled."""
    order = np.argsort(law)
    observed, expected = observed[order], np.maximum(law[order], 0) * observed.sum()
    cells = np.cumsum(expected) // _FEWEST
    starts = np.append(0, np.flatnonzero(np.diff(cells) > 0)[1:] + 1)
    observed, expected = np.add.reduceat(observed, starts), np.add.reduceat(expected, starts)
    return ((observed - expected) ** 2 / expected).sum(), len(starts) - 1


def samples_of(spec, runs):
    return run_block.simulate(spec, range(runs))["samples"]


def transitions(spec, n, rival=None, states=None):
    """Successive samples n[run, sample] against exp(Q dt). This tests the clock and the jumps.

    `rival` takes the place of the model's own Q, and `states` are its rows, if others.
    """
    if states is None:
        states, Q = generator(spec.kinetics)
    Q = Q if rival is None else rival
    at = positions(states, n)
    before, after = at[:, :-1].ravel(), at[:, 1:].ravel()
    visits = np.bincount(before, minlength=len(states))
    common = np.argsort(-visits)[:200]
    common = common[visits[common] > 3 * _FEWEST]
    sources = (np.arange(len(states))[:, None] == common).astype(float)
    laws = expm_multiply(Q.T * spec.dt, sources).T
    parts = [
        chi_square(np.bincount(after[before == state], minlength=len(states)), law)
        for state, law in zip(common, laws, strict=True)
    ]
    return stats.chi2.sf(*np.sum(parts, axis=0))


def stationary(spec, n):
    """Samples that lie many relaxation times apart, against the stationary law."""
    chain = Chain.of(spec.kinetics)
    states, law = chain.states, unique_law(chain).floats()
    observed = np.bincount(positions(states, n).ravel(), minlength=len(states))
    return stats.chi2.sf(*chi_square(observed, law))


def linear_theory(config, runs, jobs=1, **simulation):
    """Band power over `expected`, by strategy, and its standard error."""
    result = qcyc.spectrum(config | {"simulation": {"runs": runs, **simulation}}, jobs=jobs)
    (data,) = result.values()
    return data.band_ratio.values, data.band_error.values


def ratios_are_one(ratio, error):
    """The strategies are correlated, so this is Bonferroni's bound on the p-value."""
    return min(1.0, 2 * len(ratio) * stats.norm.sf(np.abs((ratio - 1) / error).max()))
