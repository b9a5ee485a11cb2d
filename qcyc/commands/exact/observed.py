"""The observables of `exact`: their value in each state, which gives their laws, and spectra."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.findings import Findings
from qcyc.config import Case
from qcyc.master import generation_series, spectrum
from qcyc.master.generation_chain import GenerationChain
from qcyc.master.generator import Chain
from qcyc.model.shares import on_shares
from qcyc.noise.observed import observed_noise
from qcyc.noise.rounds import linear_theory

AnyChain = Chain | GenerationChain

_ROUND_OFF = 1e-14  # of its size: an observable that varies less is constant


def overall_shares(case: Case, states: Array) -> Array:
    """(state, M): the shares or densities in a chain's `states`, of any demes all together."""
    kinetics = case.model().kinetics(case.N)
    if not case.graph:
        return kinetics.densities(states)
    totals = states.reshape(len(states), case.graph.demes, -1).sum(axis=1)
    return totals / (case.graph.demes * kinetics.counts(np.array(1.0)))


def _values(case: Case, chain: AnyChain) -> Array:
    """(state, observable)."""
    shares = overall_shares(case, chain.states)
    return np.stack(on_shares(case.observe.values(), shares.T), axis=-1)


def _fluctuations(case: Case, values: Array, probability: Array) -> Array:
    """ξ (state, observable). It is NaN for one that has no value in some state that is visited."""
    assert case.N is not None
    likeliest = values[probability.argmax()]
    with np.errstate(invalid="ignore"):
        offset = np.where((probability > 0)[:, None], values - likeliest, 0.0)
    offset[:, ~np.isfinite(offset).all(axis=0)] = np.nan
    offset[:, np.abs(offset).max(axis=0) < _ROUND_OFF * np.abs(likeliest)] = 0.0
    size = case.N * (case.graph.demes if case.graph else 1)
    return np.asarray(np.sqrt(size) * (offset - probability @ offset))


def add_observed_laws(found: Findings, case: Case, chain: AnyChain) -> None:
    """Add the values in each state, and what follows under each law that was found."""
    known = found.arrays
    if not case.observe or known.keys().isdisjoint(("probability", "quasi_stationary")):
        return
    values = known["observed_value"] = _values(case, chain)
    if (p := known.get("probability")) is not None:
        variance = p @ _fluctuations(case, values, p) ** 2
        known["observed_variance"] = np.where(np.isnan(known["observed"]), np.nan, variance)
    if (p := known.get("quasi_stationary")) is not None:
        shares = overall_shares(case, chain.states[p > 0])
        found.add_means("observed_quasi_stationary", case.observe, shares, p[p > 0])


def add_observed_spectrum(found: Findings, case: Case, chain: AnyChain, probability: Array) -> None:
    """Add the exact spectra at the strategies' frequencies, and the linear theory's beside them."""
    known = found.arrays
    if not case.observe or "omega" not in known:
        return
    xi = _fluctuations(case, _values(case, chain), probability)
    power = np.zeros((len(known["omega"]), xi.shape[1]))
    power[:, np.isnan(known["observed"])] = np.nan
    if (moving := np.isfinite(known["observed"]) & xi.any(axis=0)).any():
        given = probability, known["omega"], xi[:, moving]
        if isinstance(chain, GenerationChain):
            power[:, moving] = generation_series.power(chain, *given)
        else:
            power[:, moving] = spectrum.power(chain, *given)
    known["observed_spectrum"] = power
    if "fixed_point" in known:
        theory = linear_theory(case.model().kinetics(), known["fixed_point"])
        own, smooth = observed_noise(theory, list(case.observe_in_flow.values()))
        known["observed_theory"] = np.where(smooth, own.power(known["omega"]), np.nan)
        known["theory_observed_variance"] = np.where(smooth, own.variance, np.nan)
