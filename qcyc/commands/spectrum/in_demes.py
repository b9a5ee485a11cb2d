"""`qcyc spectrum` in demes: the theory of the uniform state wave by wave, and its verdict."""

from __future__ import annotations

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common.facts import add_facts, by_name, mix
from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.commands.common.wave_tables import BY_WAVE_AND_FREQUENCY, add_growth, add_waves
from qcyc.commands.plan import Plan
from qcyc.commands.spectrum.spectral_tables import CONVENTION, add_by_strategy
from qcyc.commands.spectrum.validity import Requirement, check_config, deviations, record_verdict
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.model.waves import Waves
from qcyc.noise.peaks import frequencies
from qcyc.noise.validity import VARIANCE_TOLERANCE
from qcyc.noise.wave_noise import WaveNoise
from qcyc.noise.wave_validity import TO_ZERO, smallest_demes
from qcyc.results.table import Table
from qcyc.text import percent

_MOST_VALUES = 2**23  # in the spectra of all waves, where the theory chooses the frequencies
_FEWEST = 32  # frequencies, however many waves there are


def prepare(case: Case) -> Plan:
    """Work out the theory and judge it. The plan's work is the ensemble, if the case has one."""
    model, table = case.model(), Table.of(case.strategies)
    reference = ReferencePoint.of(case, model)
    table.warnings += reference.warnings
    assert case.graph
    add_waves(table, Waves.of(case.graph))
    add_facts(table, rule=case.rule)
    table.attrs |= {"N": case.N} if case.N else {}
    table.summary |= {"N": case.N, "noun": model.space.words.strategy}
    if (point := reference.point) is None or not point.stable:
        return _refused(table, _why_no_theory(reference))
    theory = WaveNoise.at(model, point.x)
    reference.summarise(table, case)
    _add_state(table, case, theory)
    if not theory.is_stable:
        return _refused(table, _why_unstable(theory))
    _add_structure(table, case, theory)
    _add_verdict(table, case, reference, theory)
    if case.simulation and case.simulation.runs:
        from qcyc.commands.spectrum.wave_ensemble import with_ensemble  # numba is slow to import

        plan = with_ensemble(table, case, theory)
    else:
        plan = Plan(table)
        table.add("omega", "omega", _frequencies(theory), long_name="angular frequency")
    power = theory.power(table.variables["omega"].data)
    table.add("theory", BY_WAVE_AND_FREQUENCY, power, convention=CONVENTION)
    return plan


def _refused(table: Table, reason: str) -> Plan:
    """Among other cases or points, it keeps what is known, and the reason is a warning."""
    table.warnings.append(reason)
    return Plan(table, refusal=InputError(reason, "space"))


def _why_no_theory(reference: ReferencePoint) -> str:
    what = "one deme has no fixed point to study"
    if point := reference.point:
        what = f"the fixed point {mix(point.x)} is not stable even in one deme ({point.kind})"
    return (
        f"{what}, and demes have a theory only about a stable point, not about a limit cycle; "
        f"{reference.alternatives()}; use `qcyc simulate`, or for one deme the override space=null"
    )


def _why_unstable(theory: WaveNoise) -> str:
    kappa, rate = theory.waves.laplacian[theory.fastest], theory.pattern_growth
    fate = f"grows at the rate {rate:.4g} (a Turing instability)" if rate else "does not decay"
    return (
        f"the wave with κ = {kappa:.4g} {fate}, so the uniform state has no spectrum; "
        "`qcyc fixedpoints` gives the growth rates, and `qcyc simulate` the pattern"
    )


def _add_state(table: Table, case: Case, theory: WaveNoise) -> None:
    add_growth(table, theory)
    table.add("x", "strategy", theory.x, long_name="the fixed point, in every deme")
    slowest = int(theory.leading.real.argmax())
    add_facts(
        table,
        pattern=theory.pattern,
        slowest_laplacian=float(theory.waves.laplacian[slowest]),
        slowest_growth_rate=float(theory.leading[slowest].real),
        slowest_frequency=float(theory.leading[slowest].imag),
    )
    table.summary["x"] = by_name(case.strategies, theory.x)
    table.summary["strategies"] = {name: {} for name in case.strategies}


def _add_structure(table: Table, case: Case, theory: WaveNoise) -> None:
    S, waves = theory.structure_factor, theory.waves
    peak = np.where(theory.has_peak, S.argmax(axis=0), 0)
    columns = {"peak_laplacian": waves.laplacian[peak], "peak_structure_factor": S.max(axis=0)}
    if waves.wavenumber is not None:
        columns["peak_wavenumber"] = waves.wavenumber[peak]
    add_by_strategy(
        table,
        uniform_structure_factor=S[0],
        **{name: np.where(theory.has_peak, values, np.nan) for name, values in columns.items()},
        deme_variance=theory.deme_variance,
        deme_amplitude=np.sqrt(theory.deme_variance / (case.N or np.nan)),
    )


def _add_verdict(table: Table, case: Case, reference: ReferencePoint, theory: WaveNoise) -> None:
    check_config(table, case)
    change, spread = smallest_demes(case.model(), theory, case.N)

    def too_changed(excess: float) -> str:
        part = excess * VARIANCE_TOLERANCE
        return (
            "the demes are too small, so that their fluctuations may change the structure factor "
            f"of {case.strategies[change.strategy]} by {percent(part) if part < 1 else 'its size'}"
        )

    def too_few(excess: float) -> str:
        name, distance = case.strategies[spread.strategy], deviations(TO_ZERO, excess)
        return f"a deme is so small that {name} can run out in it (0 is {distance} away)"

    needs = [Requirement(change.N, too_changed), Requirement(spread.N, too_few)]
    record_verdict(table, case, "the linear theory", needs)
    if any(other.stable for other in reference.others):
        table.warnings.append(
            "one deme has another stable point, which noise may bring about in one place and "
            f"which may then spread, unforeseen by the theory; {reference.alternatives()}"
        )
    if case.observe:
        table.warnings.append("`observe` has no effect on a spectrum in demes; use `qcyc simulate`")


def _frequencies(theory: WaveNoise) -> Array:
    omega = frequencies(theory.telling_modes, coarse=True)
    most = max(_MOST_VALUES // (len(theory.waves) * len(theory.x)), _FEWEST)
    return omega[:: int(np.ceil(len(omega) / most))]
