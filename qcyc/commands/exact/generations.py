"""`exact` in discrete generations, from the dense matrix of one round."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.findings import Findings
from qcyc.commands.exact.fluctuations import add_theory
from qcyc.commands.exact.laws import NO_LAW, Wanted, add_quasi_stationary, gradient_of_selection
from qcyc.commands.exact.observed import add_observed_laws, add_observed_spectrum
from qcyc.commands.plan import Plan
from qcyc.config import Case
from qcyc.master import generations, reach, spectrum
from qcyc.master.generation_chain import GenerationChain
from qcyc.master.generation_series import power
from qcyc.master.linalg.dense import DenseTransientChain
from qcyc.master.quasi_stationary import decaying_law
from qcyc.model import StateSpace
from qcyc.noise.rounds import linear_theory

_QUASI_STATIONARY_STATES = 1500  # beyond these, `exact.parts` must ask for that law
_LOWEST_FREQUENCY, _BELOW_DECAY = 1e-7, 50  # radians a round; and a factor


def fitting(case: Case, wanted: Wanted, plan: Plan, known: Findings) -> Wanted:
    """The parts that the model has and that fit. The plan gets their cost, and `known` remarks."""
    model = case.model()
    kinetics = model.kinetics(case.N)
    states, obstacle = generations.count_states(kinetics), generations.obstacle(kinetics)
    law = wanted.stationary
    if law and model.imitates and not model.has_mutation:
        note = f"without mutation every pure population is absorbing, {NO_LAW}; u > 0 gives both"
        known.notes.append(note)
        law = False
    quasi = wanted.quasi_stationary and (case.names_parts or states <= _QUASI_STATIONARY_STATES)
    if obstacle and (law or quasi):
        known.warnings.append(f"{obstacle}, so the laws and the spectrum are left out")
        law = quasi = False
    simplices = StateSpace.of(model.space.blocks)
    gradient = wanted.gradient and reach.gradient_fits(simplices, kinetics.players)
    if wanted.gradient and not gradient:
        known.notes.append("the states are too many for the gradient, which is left out")
    if law or quasi:
        plan.seconds += (law + 3 * quasi) * generations.seconds_needed(states)
        plan.memory += generations.memory_needed(states)
    plan.disk += 8 * states * (2 * model.strategies + 3) * (law or quasi or gradient)
    return Wanted(law, law and wanted.spectrum, quasi, gradient)


def add_laws(found: Findings, case: Case, wanted: Wanted) -> None:
    """Add the wanted parts, and the states `n` over which they run."""
    model = case.model()
    kinetics = model.kinetics(case.N)
    if wanted.stationary or wanted.quasi_stationary:
        chain = GenerationChain.of(kinetics)
        if model.space.conserved is not None:
            chain = chain.among(chain.reached((chain.states == kinetics.origin).all(axis=1)))
        n, absorbed = chain.states, chain.closed_classes >= 0
        if wanted.stationary:
            _add_stationary(found, case, chain, wanted.spectrum)
        if wanted.quasi_stationary and not absorbed.all():
            transient = DenseTransientChain(chain.logarithms, ~absorbed)
            add_quasi_stationary(found, case, chain, decaying_law(transient, len(n)))
        add_observed_laws(found, case, chain)
    else:
        n = generations.all_states(kinetics)
    if wanted.gradient:
        found.arrays["gradient"] = gradient_of_selection(model, kinetics, n)
    if {"probability", "quasi_stationary", "gradient"} & found.arrays.keys():
        found.arrays["n"] = n


def _add_stationary(
    found: Findings, case: Case, chain: GenerationChain, with_spectrum: bool
) -> None:
    if (law := chain.stationary_law()) is None:
        found.warnings.append(
            f"the chain has several absorbing states or sets of states, {NO_LAW}; `qcyc escape` "
            "gives the chance and time to reach them"
        )
        return
    found.add_wide("probability", law)
    p, shares = found.arrays["probability"], chain.kinetics.densities(chain.states)
    xi, visited = spectrum.fluctuations(chain, p), law.mantissa != 0
    found.arrays |= {"abundance": p @ shares, "variance": p @ xi**2}
    found.add_means("observed", case.observe, shares[visited], p[visited])
    add_theory(found, case, case.model())
    if with_spectrum and not found.arrays["variance"].any():
        found.warnings.append("the population stays in one state, so there is no spectrum")
    elif with_spectrum:
        _add_spectrum(found, case, chain, p, xi)
        add_observed_spectrum(found, case, chain, p)


def _add_spectrum(found: Findings, case: Case, chain: GenerationChain, p: Array, xi: Array) -> None:
    known, moving = found.arrays, found.arrays["variance"] > 0
    drift = chain.kinetics.flow(chain.states) * np.sqrt(case.N or 0)
    decay = -(p @ (xi * drift))[moving] / known["variance"][moving]
    omega = spectrum.frequencies(_LOWEST_FREQUENCY, np.pi)
    omega = np.append(omega[omega < np.pi], np.pi)
    own = omega >= min(decay.min(), 1.0) / _BELOW_DECAY
    if case.follow:  # the values will share one axis, so cover what the others may need
        known["band"] = omega[own][[0, -1]]
    else:
        omega, own = omega[own], own[own]
    P = power(chain, p, omega, xi)
    # A spectrum is even about π, where it may peak.
    mirrored = (
        np.append(omega[own], 2 * np.pi - omega[-2]),
        np.vstack([P[own], P[-2] * (1 - 1e-15)]),
    )
    frequency, height = spectrum.peaks(*mirrored)
    known |= {"omega": omega, "spectrum": P, "peak_height": height}
    known["peak_frequency"] = np.minimum(frequency, np.pi)
    if "fixed_point" in known:
        known["theory"] = linear_theory(case.model().kinetics(), known["fixed_point"]).power(omega)
    if np.isnan(P[own]).any():
        found.warnings.append("`spectrum` is NaN at frequencies where it did not converge")
    area = np.trapezoid(np.nan_to_num(P[own]), omega[own], axis=0) + omega[own][0] * P[own][0]
    if (np.abs(area / np.pi - known["variance"]) > 0.05 * known["variance"]).any():
        found.warnings.append(
            "the spectrum misses over 5% of the variance of a strategy, which lies in lines too "
            "sharp for its frequencies, or in changes too slow for the lowest"
        )
