"""`qcyc exact` for a few small demes: the master equation of the whole system."""

from __future__ import annotations

from functools import partial

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.findings import Findings
from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.commands.common.wave_tables import BY_WAVE, BY_WAVE_AND_FREQUENCY, add_waves
from qcyc.commands.exact.datasets import record
from qcyc.commands.exact.laws import (
    Wanted,
    add_means,
    add_other_laws,
    note_if_never_absorbed,
    without_bound,
)
from qcyc.commands.exact.observed import add_observed_spectrum
from qcyc.commands.plan import Plan, Runner
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.master import deme_reach, reach, spectrum
from qcyc.master.generator import Chain
from qcyc.master.linalg.wide import Wide
from qcyc.master.long_run import long_run
from qcyc.master.truncation import OutOfReach, Unbounded
from qcyc.model.waves import Waves
from qcyc.model.whole_system import whole_system
from qcyc.noise.wave_noise import WaveNoise
from qcyc.results.table import Table

_SPECTRUM_STATES = 3_000  # beyond so many, `exact.parts` must ask for the spectrum
_ROUND_OFF = 1e-24  # of the largest variance: what a projection leaves of a conserved total
_OF_DEMES = {
    "n": (("state", "deme", "strategy"), "counts in each state"),
    "deme_abundance": (("deme", "strategy"), "stationary mean of the share or density in a deme"),
    "structure_factor": (BY_WAVE, "exact variance of ξ in each wave"),
    "theory_structure_factor": (BY_WAVE, "the same in the linear theory"),
    "spectrum": (BY_WAVE_AND_FREQUENCY, "exact two-sided power of ξ in each wave"),
    "theory": (BY_WAVE_AND_FREQUENCY, "the same in the linear theory"),
}


def prepare(case: Case, table: Table) -> Plan:
    """Plan the laws of a case with demes. `table` has its coordinates."""
    model = case.model()
    assert case.graph and case.N and model.demes
    kinetics = model.kinetics(case.N)
    if not deme_reach.may_fit(model, case.N):
        raise _too_large(case)
    if case.names_parts and (others := {"fixation", "gradient"} & set(case.parts)):
        fix = "remove it, and for the chance of fixation use `qcyc escape`"
        raise InputError(f"has `{min(others)}`, which demes do not have; {fix}", "exact.parts")
    if case.follow:
        raise InputError("does not go with demes in `exact`; use `sweep`", "follow")
    if not model.space.is_bounded and (theory := _stable_theory(case)):
        deviations = np.sqrt(case.N * theory.deme_variance)
        if deme_reach.plainly_too_wide(model, deviations):
            raise _too_large(case)
    add_waves(table, Waves.of(case.graph))
    plan = Plan(table, seconds=1.0, advice="`exact.parts` can leave parts out")
    if model.space.is_simplices:
        whole = whole_system(kinetics, model.demes)
        plan.seconds = reach.seconds_needed(whole.space, whole.players)
        plan.memory = reach.memory_needed(whole, with_exit=True)
    plan.work = partial(_work, plan, case)
    return plan


def _too_large(case: Case) -> InputError:
    fits = deme_reach.what_fits(case.model(), case.N or 0)
    return InputError(f"{fits}; use fewer or smaller demes, `qcyc spectrum` or `simulate`", "space")


def _work(plan: Plan, case: Case, runner: Runner) -> None:
    table, found = plan.table, Findings()
    found.merge(runner.map("long run", _solve_task, [case])[0])
    for name, (dims, meaning) in _OF_DEMES.items():
        if (data := found.arrays.pop(name, None)) is not None:
            table.add(name, dims, data, long_name=meaning)
            if dims == BY_WAVE:
                table.summary[name] = data.tolist()
    table.shared.add("n")
    table.summary["states"] = len(table.variables["n"].data)
    table.summary["laplacian"] = table.variables["laplacian"].data.tolist()
    record(plan, case, found)


def _solve_task(case: Case) -> Arrays:
    found, wanted, model = Findings(), Wanted.of(case), case.model()
    assert model.demes
    whole = whole_system(model.kinetics(case.N), model.demes)
    try:
        chain, laws, error = long_run(whole, wanted.stationary, wanted.quasi_stationary)
    except Unbounded as growth:
        raise without_bound(case, growth) from None
    except OutOfReach:
        raise _too_large(case) from None
    found.arrays["n"] = _by_deme(case, chain.states)
    if not chain.kinetics.space.is_simplices:
        found.arrays["truncation_error"] = np.array(error)
    note_if_never_absorbed(found, case, laws, wanted)
    if laws.stationary:
        _add_stationary(found, case, chain, laws.stationary)
    add_other_laws(found, case, chain, laws, wanted)
    return found.packed()


def _by_deme(case: Case, whole: Array) -> Array:
    """(..., deme, M), from states (..., deme × M) of the whole system."""
    return whole.reshape(*whole.shape[:-1], -1, len(case.strategies))


def _add_stationary(found: Findings, case: Case, chain: Chain, law: Wide) -> None:
    assert case.graph
    visited, waves = add_means(found, case, chain, law), Waves.of(case.graph)
    p = found.arrays["probability"]
    xi = _by_deme(case, spectrum.fluctuations(chain, p))
    modes = waves.project(xi.mT)  # (state, M, mode)
    found.arrays |= {
        "deme_abundance": _by_deme(case, chain.kinetics.densities(p @ chain.states)),
        "variance": p @ xi.sum(axis=1) ** 2 / case.graph.demes,
        "structure_factor": waves.mean_over_modes(np.tensordot(p, modes**2, 1)).T,
    }
    if len(visited) == 1:
        found.notes.append("in the end the demes stay in one state, so there is no spectrum")
        return
    if theory := _theory(found, case):
        found.arrays["theory_structure_factor"] = theory.structure_factor
    if "spectrum" in case.parts:
        _add_spectrum(found, case, chain, modes, theory)


def _stable_theory(case: Case) -> WaveNoise | None:
    """That of the uniform state, if the infinite population has one that is stable."""
    try:
        point = ReferencePoint.of(case, case.model()).point
    except InputError:  # the rates are sound at this N alone
        return None
    theory = WaveNoise.at(case.model(), point.x) if point and point.stable else None
    return theory if theory and theory.is_stable else None


def _theory(found: Findings, case: Case) -> WaveNoise | None:
    """The linear theory, if it describes the stationary law."""
    left_out = "the linear theory is left out"
    if (theory := _stable_theory(case)) is None:
        found.warnings.append(f"{left_out}, as the uniform state is not stable")
        return None
    if (lost := (found.arrays["abundance"] == 0) & (theory.x > 0)).any():
        name = case.strategies[lost.argmax()]
        found.notes.append(f"{left_out}, as it describes the time before {name} dies out")
        return None
    found.arrays["fixed_point"] = theory.x
    return theory


def _add_spectrum(
    found: Findings, case: Case, chain: Chain, modes: Array, theory: WaveNoise | None
) -> None:
    """The exact spectrum of each wave, from the ξ of its `modes` (state, M, mode)."""
    assert case.graph
    p = found.arrays["probability"]
    if not chain.kinetics.space.is_simplices:
        relevant = spectrum.relevant_states(chain, p)
        chain, p, modes = chain.among(relevant), p[relevant], modes[relevant]
    if len(p) > (most := reach.SPECTRUM_STATES if case.names_parts else _SPECTRUM_STATES):
        reason = f"the exact spectrum is left out, as over {most:,} states matter"
        more = f"; in `exact.parts` it takes {reach.SPECTRUM_STATES:,}" * (not case.names_parts)
        found.notes.append(reason + more)
    elif band := spectrum.frequency_range(chain, p):
        omega = spectrum.frequencies(*band)
        xi = modes.reshape(len(p), -1)
        moving = p @ xi**2 > _ROUND_OFF * (p @ xi**2).max()
        P = np.zeros((len(omega), len(moving)))
        P[:, moving] = spectrum.power(chain, p, omega, xi[:, moving])
        by_wave = Waves.of(case.graph).mean_over_modes(P.reshape(-1, *modes.shape[1:]))
        found.arrays |= {"omega": omega, "spectrum": np.moveaxis(by_wave, -1, 0)}
        if theory:
            found.arrays["theory"] = theory.power(omega)
        add_observed_spectrum(found, case, chain, p)  # its theory is that of the wave with κ = 0
