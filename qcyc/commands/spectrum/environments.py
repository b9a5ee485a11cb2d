"""`qcyc spectrum` about a forced orbit, and under a switching environment, which has no theory."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common import starts
from qcyc.commands.common.facts import add_facts, add_numbers, by_name, mix
from qcyc.commands.spectrum import sampling
from qcyc.commands.spectrum.observed_theory import add_observed_on_orbit
from qcyc.commands.spectrum.prediction import add_linear, add_no_prediction, grids_for_modes
from qcyc.commands.spectrum.spectral_tables import add_multipliers
from qcyc.commands.spectrum.validity import another_basin, least_N, record_verdict, requirements
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.flow.attractors import modes_of
from qcyc.flow.forced.period_map import ForcedOrbit
from qcyc.flow.forced.search import ForcedOrbits, choose_orbit, find_forced_orbits
from qcyc.model import Kinetics
from qcyc.model.finite_size import finite_size
from qcyc.noise import design
from qcyc.noise.design import Design
from qcyc.noise.forced_noise import ForcedNoise
from qcyc.noise.forced_validity import OrbitBasin, judge_forced
from qcyc.noise.linear_noise import diagonal
from qcyc.noise.window import choose_window
from qcyc.results.table import Table

_DRAWN = 256  # phases of the orbit that are stored
_NUDGE = 1e-6  # of a variable, for the slope of its rate


class Study(NamedTuple):
    """What is left to do: the runs, if there are any, or else perhaps a refusal."""

    design: Design | None = None
    basin: OrbitBasin | None = None
    visited: Array | None = None  # (state, M): where the runs will be
    refusal: InputError | None = None


def study(table: Table, case: Case) -> Study:
    """Add the theory of a case with a `period` or a switching variable to the table."""
    if case.variables.switching:
        add_facts(table, regime="switching")
        reason = "a switching environment has noise of order 1, so there is no linear theory"
        name = case.variables.switching[0]
        fix = f"hold it at one value with the override environment.{name}=VALUE"
        return _ensemble_alone(table, case, reason, fix, f"environment.{name}")
    near = None if case.near is None else np.append(case.near, 0.0)
    found = find_forced_orbits(case.model(), near, quick=bool(case.point))
    orbit = choose_orbit(found)
    if orbit is None:
        reason = "; ".join(["no orbit of one period or two is stable", *found.doubts])
    elif not orbit.kinetics.propensities(orbit.outline).any():
        reason = f"nothing fluctuates on the stable orbit, which is absorbed at {mix(orbit.x[:-1])}"
    elif theory := ForcedNoise.about(orbit):
        return _about_orbit(table, case, theory, found)
    else:
        reason = (
            "the stable orbit is too sharp, or too nearly unstable, for its noise to be resolved"
        )
    return _ensemble_alone(table, case, reason, "change the parameters", "parameters")


def _ensemble_alone(table: Table, case: Case, reason: str, fix: str, key: str) -> Study:
    settings, model = case.simulation, case.model()
    if not (settings and settings.runs):
        add_no_prediction(table, case, grids_for_modes(case, np.zeros(1), None, None))
        fix = f"give N and `simulation.runs` for the spectrum of an ensemble, or {fix}"
        return Study(refusal=InputError(f"{reason}; {fix}", key))
    lines = ", which shows the forcing's own lines" * case.is_periodic
    table.warnings.append(f"{reason}; the spectrum is the ensemble's alone{lines}")
    start, _ = starts.find_start(table, case)
    finite = model.kinetics(case.N)
    x, modes = finite.densities(start), _time_scales(case, finite, start)
    window = sampling.checked(choose_window(modes, settings.duration, settings.dt), model)
    burn_in = settings.burn_in
    if burn_in is None:
        burn_in = design.burn_in_about_point(modes, math.sqrt(finite.N or 1), finite.N or 1)
    columns = starts.shown_columns(finite.space)
    limits, bands = design.bands_about_point(None, modes, window, len(columns))
    add_no_prediction(table, case, grids_for_modes(case, modes, None, window))
    return Study(
        Design(x[columns], start, window, burn_in, limits, bands, None, columns=columns),
        None,
        x[None],
    )


def _time_scales(case: Case, finite: Kinetics, start: Array) -> Array:
    """As eigenvalues: those of the start with its environment held, and the environment's own."""
    model, space, x = case.model(), finite.space, finite.densities(start)
    modes = [modes_of(model.held().kinetics(), x[: space.counted_species])]
    states = np.tile(start, (len(space.environments), 1))
    states[:, space.counted_species : space.counted] = space.environments
    rates = finite.propensities(states) * finite.N
    for column in range(space.counted_species, space.counted):
        leaving = rates @ (finite.process.changes[:, column] != 0)
        modes.append(-2 * leaving.mean(keepdims=True))
    for column in range(space.counted, space.counted + len(case.variables.continuous)):
        step = _NUDGE * (abs(x[column]) or 1.0) * np.eye(len(x))[column]
        modes.append((finite.flow(start + step) - finite.flow(start))[[column]] / step[column])
    if period := model.environment.period:
        modes.append(np.array([-1 + 2j * np.pi]) / period)
    found = np.concatenate(modes)
    return -np.abs(found[found != 0].real) + 1j * found[found != 0].imag if found.any() else found


def _about_orbit(table: Table, case: Case, theory: ForcedNoise, found: ForcedOrbits) -> Study:
    orbit, settings = theory.orbit, case.simulation
    rivals = [other for other in found.orbits if other.stable and other is not orbit]
    _add_orbit(table, case, theory, rivals)
    table.warnings += [f"the orbit may not be the only attractor: {why}" for why in found.doubts]
    needs = requirements(table, case, judge_forced(theory, finite_size(case.model())))
    basin = None
    if rivals or found.doubts or orbit.laps > 1:  # a doubled orbit can slip by a period
        basin = OrbitBasin(theory)
        needs.append(another_basin(basin.limit(min(least_N(case, needs), case.N or math.inf))))
    record_verdict(table, case, "the linear theory about the orbit", needs)

    plan = sampling.about_orbit(table, case, theory) if settings and settings.runs else None
    fine = theory.frequencies(coarse=bool(case.point))
    grids = grids_for_modes(case, theory.modes, fine, plan.window if plan else None)
    cross = theory.cross_power(grids.omega)
    fine_P = diagonal(cross if grids.omega is fine else theory.cross_power(fine))
    correlation = theory.correlation(grids.sampling.dt, grids.lags_needed)
    add_linear(table, case, grids, cross, fine_P, correlation, theory.peaks)
    if case.observe:
        add_observed_on_orbit(table, case, theory, grids)
    table.summary["cycle"] = None
    return Study(plan, basin, orbit.outline)


def _add_orbit(table: Table, case: Case, theory: ForcedNoise, rivals: list[ForcedOrbit]) -> None:
    orbit = theory.orbit
    add_facts(table, regime="forced", kind="periodic orbit")
    add_numbers(table, cycle_period=orbit.period)
    table.add("x", "strategy", theory.x, long_name="the mean of the orbit")
    table.summary["x"] = by_name(case.columns, theory.x)
    phases = np.arange(_DRAWN) / _DRAWN
    table.add("phase", "phase", 2 * np.pi * phases, units="radian")
    states = orbit.at(orbit.period * phases)
    table.add("orbit", ("phase", "strategy"), states[:, :-1], long_name="from t = 0, once round")
    steps = theory.fine
    variances = diagonal(theory.lift @ steps.covariance @ theory.lift.T)
    along = np.column_stack([np.interp(states[:, -1], steps.edges, own) for own in variances.T])
    table.add("orbit_variance", ("phase", "strategy"), along, long_name="of ξ at each phase")
    add_multipliers(table, "multiplier", orbit.multipliers, long_name="Floquet multipliers")
    table.summary["other_cycles"] = [
        {"period": other.period, "x": by_name(case.columns, other.x[:-1])} for other in rivals
    ]
    if rivals and case.near is None:
        named = "; ".join(f"period {o.period:.6g} from {mix(o.x[:-1])}" for o in rivals)
        table.warnings.append(
            f"the flow has {len(rivals) + 1} stable orbits, and that from {mix(orbit.x[:-1])} is "
            f"taken; `near`, a state at t = 0, can pick another: {named}"
        )
