"""The parts of `exact` that need every state: the two laws, their means, and the gradient."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.findings import Findings
from qcyc.commands.exact.fluctuations import add_spectrum, add_spectrum_in_rounds, add_theory
from qcyc.commands.exact.observed import (
    AnyChain,
    add_observed_laws,
    overall_shares,
)
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.master import generations, reach, spectrum
from qcyc.master.generation_chain import GenerationChain
from qcyc.master.generation_passage import chain_from
from qcyc.master.linalg.dense import DenseTransientChain
from qcyc.master.linalg.wide import Wide
from qcyc.master.long_run import Laws, long_run
from qcyc.master.quasi_stationary import QuasiStationary, decaying_law, is_a_mix
from qcyc.master.states import environment_in
from qcyc.master.truncation import OutOfReach, Unbounded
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

    @classmethod
    def of(cls, case: Case) -> Wanted:
        """Those that the case asks for. The spectrum needs the stationary law."""
        stationary, spectrum, quasi, gradient = (part in case.parts for part in cls._fields)
        return cls(stationary or spectrum, spectrum, quasi, gradient)


def add_laws(found: Findings, case: Case, wanted: Wanted) -> None:
    """Add the wanted parts, and the states `n` over which they run."""
    model = case.model()
    kinetics = model.kinetics(case.N)
    needs_laws = wanted.stationary or wanted.quasi_stationary
    if case.is_synchronous and not needs_laws:
        n = generations.all_states(kinetics)
    elif model.space.is_lattice and not needs_laws:
        n = model.space.lattice(kinetics.players)
    else:
        solve = _solved_in_rounds if case.is_synchronous else _solved
        chain, laws = solve(found, case, kinetics, wanted)
        if laws.stationary:
            _add_stationary(found, case, chain, laws.stationary, wanted.spectrum)
        add_other_laws(found, case, chain, laws, wanted)
        n = chain.states
    if wanted.gradient:
        found.arrays["gradient"] = _gradient_of_selection(model, kinetics, n)
    if {"probability", "quasi_stationary", "gradient"} & found.arrays.keys():
        found.arrays["n"] = n
        if case.variables.switching:
            values = found.arrays["environment"] = environment_in(kinetics, n)
            if "probability" in found.arrays:
                found.arrays["environment_mean"] = found.arrays["probability"] @ values


def _solved(
    found: Findings, case: Case, kinetics: Kinetics, wanted: Wanted
) -> tuple[AnyChain, Laws]:
    """The chain and its laws, without the quasi-stationary one if only that is out of reach."""
    # The gradient of an open population is given on the states of its stationary law.
    stationary = wanted.stationary or not (wanted.quasi_stationary or kinetics.space.is_bounded)
    try:
        chain, laws, error = long_run(kinetics, stationary, wanted.quasi_stationary)
    except Unbounded as growth:
        raise without_bound(case, growth) from None
    except OutOfReach as obstacle:
        if not (wanted.stationary and wanted.quasi_stationary and not kinetics.space.is_bounded):
            fix = "use a smaller N, or `qcyc spectrum` or `qcyc simulate`"
            raise InputError(f"the master equation is out of reach: {obstacle}; {fix}") from None
        solved = _solved(found, case, kinetics, wanted._replace(quasi_stationary=False))
        found.warnings.append(f"the quasi-stationary law is left out: {obstacle}")
        return solved
    if not kinetics.space.is_lattice:
        found.arrays["truncation_error"] = np.array(error)
    note_if_never_absorbed(found, case, laws, wanted)
    return chain, laws if wanted.stationary else laws._replace(stationary=None)


def _solved_in_rounds(
    found: Findings, case: Case, kinetics: Kinetics, wanted: Wanted
) -> tuple[AnyChain, Laws]:
    """The same from the dense matrix of one generation."""
    chain, waiting = chain_from(kinetics, kinetics.origin), None
    if wanted.quasi_stationary and (passing := chain.closed_classes < 0).any():
        waiting = decaying_law(DenseTransientChain(chain.logarithms, passing), len(passing))
    laws = Laws(chain.stationary_law() if wanted.stationary else None, waiting)
    note_if_never_absorbed(found, case, laws, wanted)
    return chain, laws


def without_bound(case: Case, growth: Unbounded) -> InputError:
    """The refusal of a model in which a species grows for ever, in any of its demes."""
    name = case.strategies[growth.species % len(case.strategies)]
    return InputError(
        f"{name} can grow without bound, so there is no stationary law; `qcyc escape` gives the "
        "chance and time to reach a density, and `qcyc simulate` single runs",
        "game",
    )


def note_if_never_absorbed(found: Findings, case: Case, laws: Laws, wanted: Wanted) -> None:
    """Say why a quasi-stationary law that `exact.parts` names does not exist."""
    if wanted.quasi_stationary and not laws.quasi_stationary and case.names_parts:
        reason = "no run is on its way to absorption"
        found.notes.append(f"{reason}, so there is no quasi-stationary law")


def add_other_laws(
    found: Findings, case: Case, chain: AnyChain, laws: Laws, wanted: Wanted
) -> None:
    """After any stationary law: why there is none, the quasi-stationary law, and observables."""
    if wanted.stationary and not laws.stationary:
        advice = "`qcyc escape` gives the chance and time to reach them"
        if chain.kinetics.space.has_densities and chain.kinetics.start is None:
            advice = f"`game.start` may pick one, and {advice}"
        found.warnings.append(
            f"the chain has several absorbing states or sets of states, {NO_LAW}; {advice}"
        )
    if laws.quasi_stationary:
        _add_quasi_stationary(found, case, chain, laws.quasi_stationary)
    add_observed_laws(found, case, chain)


def add_means(found: Findings, case: Case, chain: AnyChain, law: Wide) -> Array:
    """Keep the stationary law and its means. Gives the shares (state, M) that it visits."""
    found.add_wide("probability", law)
    p, visited = found.arrays["probability"], law.mantissa != 0
    shares = overall_shares(case, chain.states)
    found.arrays["abundance"] = p @ shares
    found.add_means("observed", case.observe, shares[visited], p[visited])
    return shares[visited]


def _add_stationary(
    found: Findings, case: Case, chain: AnyChain, law: Wide, with_spectrum: bool
) -> None:
    model, visited = case.model(), add_means(found, case, chain, law)
    p = found.arrays["probability"]
    found.arrays["variance"] = p @ spectrum.fluctuations(chain, p) ** 2
    if isinstance(chain, GenerationChain):
        add_theory(found, case)
        if with_spectrum:
            add_spectrum_in_rounds(found, case, chain, p)
        return
    if model.space.has_densities and not np.ptp(visited[:, : model.strategies], axis=0).any():
        found.notes.append("in the end the population stays in one state, so there is no spectrum")
        return
    if len(visited) > 1 and abs(chain.rates.exponent.max()) > _EXTREME_EXPONENT:
        found.warnings.append(
            "the spectrum and the linear theory are left out, as their frequencies are beyond the "
            "range of a float; measure time in another unit"
        )
        return
    if case.variables.switching:
        found.notes.append("a switching environment has no linear theory to set beside this")
    else:
        add_theory(found, case)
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


def _add_quasi_stationary(
    found: Findings, case: Case, chain: AnyChain, waiting: QuasiStationary
) -> None:
    if not waiting.converged:
        found.warnings.append("the quasi-stationary law is left out, as it did not converge")
        return
    counts = waiting.law @ chain.states
    found.arrays["quasi_stationary"] = waiting.law
    present = counts * (counts > _ABSENT)
    found.arrays["quasi_stationary_abundance"] = overall_shares(case, present[None])[0]
    found.add_wide("extinction_rate", waiting.rate)
    found.warn_beyond_floats("extinction_rate")
    if is_a_mix(chain, waiting.law):
        has_start = not case.model().space.is_lattice and chain.kinetics.start is not None
        start = "`game.start`" if has_start else "all states alike"
        found.notes.append(
            "several quasi-stationary laws decay equally slowly; the one given is their mix that "
            f"follows from {start}"
        )


def _gradient_of_selection(model: Model, kinetics: Kinetics, n: Array) -> Array:
    """(state, M): the mean rate of change of each share, over its population's speed."""
    pieces = np.array_split(n, n.size // _CHUNK + 1)
    flow = np.concatenate([kinetics.flow(piece) for piece in pieces])
    species = model.space.without_variables
    return flow[:, : species.strategies] / np.array(model.speeds)[species.population]
