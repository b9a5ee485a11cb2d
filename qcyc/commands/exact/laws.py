"""The parts of `exact` that need every state: the two laws, their means, and the gradient."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.findings import Findings
from qcyc.commands.exact.fluctuations import add_spectrum, add_theory
from qcyc.commands.exact.observed import add_observed_laws, add_observed_spectrum
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.master import reach, spectrum
from qcyc.master.generation_chain import GenerationChain
from qcyc.master.generator import Chain
from qcyc.master.linalg.wide import Wide
from qcyc.master.long_run import Laws, long_run
from qcyc.master.quasi_stationary import QuasiStationary, is_a_mix
from qcyc.master.states import environment_in
from qcyc.master.truncation import OutOfReach, Truncated, Unbounded
from qcyc.model import Kinetics, Model

NO_LAW = "so no unique stationary law exists, and neither it nor the spectrum is given"
_CHUNK = 2**18  # rates whose intermediate arrays stay in the cache
_EXTREME_EXPONENT = 960  # of two, in the largest rate
_ABSENT = 1e-9  # a mean count below this is the residue of an iteration


class Wanted(NamedTuple):
    """The parts to compute. For a game they are known to fit."""

    stationary: bool
    spectrum: bool
    quasi_stationary: bool
    gradient: bool


def add_laws(found: Findings, case: Case, wanted: Wanted) -> None:
    """Add the wanted parts, and the states `n` over which they run."""
    model = case.model()
    kinetics = model.kinetics(case.N)
    if model.space.is_lattice and not (wanted.stationary or wanted.quasi_stationary):
        n = model.space.lattice(kinetics.players)
    else:
        chain, laws, error = _solved(found, case, kinetics, wanted)
        n = chain.states
        if not model.space.is_lattice:
            found.arrays["truncation_error"] = np.array(error)
        if laws.stationary:
            _add_stationary(found, case, chain, laws.stationary, wanted.spectrum)
        elif wanted.stationary:
            say_why_no_law(found, kinetics)
        if laws.quasi_stationary:
            add_quasi_stationary(found, case, chain, laws.quasi_stationary)
        add_observed_laws(found, case, chain)
    if wanted.gradient:
        found.arrays["gradient"] = gradient_of_selection(model, kinetics, n)
    if {"probability", "quasi_stationary", "gradient"} & found.arrays.keys():
        found.arrays["n"] = n
        if case.variables.switching:
            values = found.arrays["environment"] = environment_in(kinetics, n)
            if "probability" in found.arrays:
                found.arrays["environment_mean"] = found.arrays["probability"] @ values


def _solved(found: Findings, case: Case, kinetics: Kinetics, wanted: Wanted) -> Truncated[Laws]:
    """The laws, without the quasi-stationary one if only that is out of reach."""
    # The gradient of an open population is given on the states of its stationary law.
    stationary = wanted.stationary or not (wanted.quasi_stationary or kinetics.space.is_bounded)
    try:
        solved = long_run(kinetics, stationary, wanted.quasi_stationary)
    except Unbounded as growth:
        raise InputError(
            f"{case.strategies[growth.species]} can grow without bound, so there is no stationary "
            "law; `qcyc escape` gives the chance and time to reach a density, and `qcyc simulate` "
            "single runs",
            "game",
        ) from None
    except OutOfReach as obstacle:
        if not (wanted.stationary and wanted.quasi_stationary and not kinetics.space.is_bounded):
            fix = "use a smaller N, or `qcyc spectrum` or `qcyc simulate`"
            raise InputError(f"the master equation is out of reach: {obstacle}; {fix}") from None
        solved = _solved(found, case, kinetics, wanted._replace(quasi_stationary=False))
        found.warnings.append(f"the quasi-stationary law is left out: {obstacle}")
        return solved
    if wanted.quasi_stationary and not solved.answer.quasi_stationary and case.names_parts:
        found.notes.append(
            "no run is on its way to absorption, so there is no quasi-stationary law"
        )
    return (
        solved
        if wanted.stationary
        else solved._replace(answer=solved.answer._replace(stationary=None))
    )


def say_why_no_law(found: Findings, kinetics: Kinetics) -> None:
    advice = "`qcyc escape` gives the chance and time to reach them"
    if kinetics.space.has_densities and kinetics.start is None:
        advice = f"`game.start` may pick one, and {advice}"
    found.warnings.append(
        f"the chain has several absorbing states or sets of states, {NO_LAW}; {advice}"
    )


def _add_stationary(
    found: Findings, case: Case, chain: Chain, law: Wide, with_spectrum: bool
) -> None:
    model, visited = case.model(), law.mantissa != 0
    found.add_wide("probability", law)
    p, shares = found.arrays["probability"], chain.kinetics.densities(chain.states)
    found.arrays |= {"abundance": p @ shares, "variance": p @ spectrum.fluctuations(chain, p) ** 2}
    found.add_means("observed", case.observe, shares[visited], p[visited])
    if model.space.has_densities and not np.ptp(shares[visited, : model.strategies], axis=0).any():
        found.notes.append("in the end the population stays in one state, so there is no spectrum")
        return
    if visited.sum() > 1 and abs(chain.rates.exponent.max()) > _EXTREME_EXPONENT:
        found.warnings.append(
            "the spectrum and the linear theory are left out, as their frequencies are beyond the "
            "range of a float; measure time in another unit"
        )
        return
    if case.variables.switching:
        found.notes.append("a switching environment has no linear theory to set beside this")
    else:
        add_theory(found, case, model)
    if not with_spectrum:
        return
    if not model.space.is_lattice:
        relevant = spectrum.relevant_states(chain, p)
        chain, p = chain.among(relevant), p[relevant]
    if len(p) > (most := reach.spectrum_states(model.space)):
        found.warnings.append(
            f"N = {case.N:,} gives {len(p):,} states that matter, and the limit is {most:,}, so "
            "the exact spectrum is left out"
        )
    else:
        add_spectrum(found, case, chain, p)
        add_observed_spectrum(found, case, chain, p)


def add_quasi_stationary(
    found: Findings, case: Case, chain: Chain | GenerationChain, waiting: QuasiStationary
) -> None:
    if not waiting.converged:
        found.warnings.append("the quasi-stationary law is left out, as it did not converge")
        return
    counts = waiting.law @ chain.states
    found.arrays["quasi_stationary"] = waiting.law
    found.arrays["quasi_stationary_abundance"] = chain.kinetics.densities(
        counts * (counts > _ABSENT)
    )
    found.add_wide("extinction_rate", waiting.rate)
    found.warn_beyond_floats("extinction_rate")
    if is_a_mix(chain, waiting.law):
        start = (
            "`game.start`"
            if not case.model().space.is_lattice and chain.kinetics.start is not None
            else "all states alike"
        )
        found.notes.append(
            "several quasi-stationary laws decay equally slowly; the one given is their mix that "
            f"follows from {start}"
        )


def gradient_of_selection(model: Model, kinetics: Kinetics, n: Array) -> Array:
    """(state, M): the mean rate of change of each share, over its population's speed."""
    pieces = np.array_split(n, n.size // _CHUNK + 1)
    flow = np.concatenate([kinetics.flow(piece) for piece in pieces])
    species = model.space.without_variables
    return flow[:, : species.strategies] / np.array(model.speeds)[species.population]
