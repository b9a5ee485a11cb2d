"""The ensemble of a spectrum in demes: how it is sampled, what it gives, and the verdict on it."""

from __future__ import annotations

import math
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common import runs, starts
from qcyc.commands.common.starts import counts_by_deme
from qcyc.commands.common.wave_tables import BY_WAVE, BY_WAVE_AND_FREQUENCY
from qcyc.commands.plan import Plan, Runner
from qcyc.commands.spectrum.measurements import add_absorbed
from qcyc.commands.spectrum.sampling import check_burn_in, check_window
from qcyc.commands.spectrum.spectral_tables import CONVENTION, add_by_strategy, with_errors
from qcyc.config import Case, Simulation
from qcyc.errors import InputError
from qcyc.noise import run_means, wave_totals
from qcyc.noise.agreement import is_off
from qcyc.noise.design import burn_in_about_point
from qcyc.noise.validity import SPECTRUM_TOLERANCE, VARIANCE_TOLERANCE, relative
from qcyc.noise.wave_noise import WaveNoise
from qcyc.noise.wave_totals import Expectation, WaveMeter
from qcyc.noise.window import Window, choose_window, damping, rounded
from qcyc.results.table import Table
from qcyc.simulation import run_block
from qcyc.simulation.run_spec import RunSpec
from qcyc.tasks import TaskProgress

# Samples times demes times species in one run: the most that are chosen, and that may be asked for.
_CHOSEN_VALUES, _MOST_VALUES = 2**22, 2**25
_FEWEST_SAMPLES = 64
_TESTS = {
    "the structure factor": VARIANCE_TOLERANCE,
    "the power at low frequencies": SPECTRUM_TOLERANCE,
    "the power at high frequencies": SPECTRUM_TOLERANCE,
}


class _Ensemble(NamedTuple):
    spec: RunSpec
    meter: WaveMeter


def with_ensemble(table: Table, case: Case, theory: WaveNoise) -> Plan:
    """The plan for the runs of a case whose uniform state is stable."""
    settings, model, modes = case.simulation, case.model(), theory.telling_modes
    assert settings and settings.runs and case.N
    runs.refuse_leap(case)
    kinetics, size = model.kinetics(case.N), theory.waves.graph.demes * len(theory.x)
    start, window = (
        starts.counts_near(case, theory.x),
        _window(settings, modes, size),
    )
    away = _distance(theory, kinetics.densities(counts_by_deme(case, start)), case.N)
    burn_in = settings.burn_in
    if burn_in is None:
        burn_in = burn_in_about_point(modes, away, case.N)
    check_window(table, damping(modes), window, np.abs(modes.imag).max())
    check_burn_in(table, damping(modes), window, burn_in, away)
    spec = runs.make_run_spec(case, start, window, burn_in, None, theory.x[None])
    cost = runs.describe_runs(table, case, spec, settings.runs, window.duration, theory.x[None])

    meter = WaveMeter(kinetics, theory.waves, theory.x, window, Expectation.of(theory, window))
    table.add("omega", "omega", window.omega, long_name="angular frequency")
    table.add("expected", BY_WAVE_AND_FREQUENCY, meter.expected.power, convention=CONVENTION)
    work = partial(_simulate, table, case, _Ensemble(spec, meter), settings.runs)
    disk, memory = 4 * meter.expected.power.nbytes, 48 * max(size * window.samples, _CHOSEN_VALUES)
    return Plan(table, work, disk, memory, seconds=cost.seconds, advice=cost.advice)


def _window(settings: Simulation, modes: Array, size: int) -> Window:
    """That for the eigenvalues `modes`, with fewer samples where each holds `size` counts."""
    window = choose_window(modes, settings.duration, settings.dt)
    most = max(_CHOSEN_VALUES // size, _FEWEST_SAMPLES)
    if settings.dt is None and window.samples > most:
        if settings.duration is not None:
            return Window(most, settings.duration / most)
        # Keep the duration, unless the oscillations of one deme would then be lost.
        coarsest = max(rounded(1 / np.abs(modes).max(), up=True), window.dt)
        return Window(most, min(rounded(window.duration / most, up=True), coarsest))
    if settings.duration is None and window.samples > most:
        return Window(most, window.dt)
    if not 2 <= window.samples <= _MOST_VALUES // size:
        raise InputError(
            f"duration/dt is {window.samples:,}, and a spectrum of these demes takes from 2 to "
            f"{_MOST_VALUES // size:,} samples a run; change `duration` or `dt`, or add `runs`",
            "simulation.duration",
        )
    return window


def _distance(theory: WaveNoise, start: Array, N: int) -> float:
    """From the uniform state to a start (deme, M), in standard deviations of a wave."""
    squares = theory.waves.mean_over_modes(theory.waves.project((start - theory.x).T) ** 2).T
    return math.sqrt(N * relative(squares, theory.structure_factor).max())


def _advance(task: tuple[_Ensemble, range], state: Arrays | None) -> TaskProgress:
    (spec, meter), numbers = task
    block = state or run_block.begin(spec, numbers)
    if not run_block.fill(spec, block, runs.STEP_SECONDS):
        return TaskProgress(block, run_block.share_done(spec, block))
    samples = block["samples"].reshape(len(numbers), spec.samples, -1, len(meter.x))
    totals = reduce(wave_totals.merged, map(meter.totals, samples))
    tallies = [block["events"].sum(), np.isfinite(block["absorbed"]).sum()]
    return TaskProgress(totals | {"tallies": np.array(tallies, dtype=float)}, 1.0)


def _combine(left: Arrays, right: Arrays) -> Arrays:
    return wave_totals.merged(left, right) | {"tallies": left["tallies"] + right["tallies"]}


def _simulate(table: Table, case: Case, ensemble: _Ensemble, count: int, runner: Runner) -> None:
    spec, meter = ensemble
    totals = runs.fold_blocks(
        runner, "ensemble", _advance, _combine, ensemble, spec, count, most_counts=_CHOSEN_VALUES
    )
    events, absorbed = totals["tallies"]
    runs.record_totals(table, float(events), 0)
    add_absorbed(table, spec, int(absorbed), count)
    _add_measurements(table, meter, totals)
    _judge(table, case, meter, totals)


def _add_measurements(table: Table, meter: WaveMeter, totals: Arrays) -> None:
    means = run_means.unpacked(totals)
    power, mean = means["power"].estimate(), means["mean"].estimate()
    structure = means["moments"].estimate(run_means.variance)
    local = means["deme"].estimate(run_means.variance)
    table.add("simulated", BY_WAVE_AND_FREQUENCY, power.value, convention=CONVENTION)
    table.add("error", BY_WAVE_AND_FREQUENCY, power.error, long_name="standard error")
    table.add("simulated_structure_factor", BY_WAVE, structure.value)
    table.add("simulated_structure_factor_error", BY_WAVE, structure.error)
    add_by_strategy(table, **with_errors(simulated_mean=mean, simulated_deme_variance=local))


def _judge(table: Table, case: Case, meter: WaveMeter, totals: Arrays) -> None:
    """Every band of waves is held to each of the tests. A gap is named by its worst band."""
    (ratio, error), kappa = meter.ratios(totals), meter.waves.laplacian
    starts = wave_totals.band_starts(meter.waves)
    lowest, highest = kappa[starts], kappa[np.append(starts[1:], len(kappa)) - 1]
    significance = np.nan_to_num(relative(ratio - 1, error))
    worst, each = significance[0].argmax(axis=0), np.arange(len(meter.x))
    add_by_strategy(table, band_ratio=ratio[0, worst, each], band_error=error[0, worst, each])
    gaps = []
    for test, (what, tolerance) in enumerate(_TESTS.items()):
        off = is_off(ratio[test], error[test], tolerance)
        band, i = np.unravel_index((significance[test] * off).argmax(), off.shape)
        if off.any():
            place = " to ".join(dict.fromkeys(f"{k:.3g}" for k in (lowest[band], highest[band])))
            gap = f"{ratio[test, band, i] - 1:+.1%} ± {error[test, band, i]:.1%}"
            gaps.append(f"{what} of {case.strategies[i]} at κ = {place} is off by {gap}")
    table.summary["agrees"] = not gaps if np.isfinite(ratio).any() else None
    if gaps:
        table.warnings.append(f"the ensemble disagrees with the theory; {'; '.join(gaps)}")
