"""`qcyc spectrum`: the predicted spectrum, and an ensemble to check it against.

The theory is that of a stable fixed point or, where the point is unstable or `near` lies on a
limit cycle, of that cycle.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common import runs
from qcyc.commands.common.facts import mix
from qcyc.commands.common.reference_point import ReferencePoint, prefetch
from qcyc.commands.plan import Plan, Runner
from qcyc.commands.spectrum import in_demes, sampling
from qcyc.commands.spectrum.agreement import judge
from qcyc.commands.spectrum.ensemble import Ensemble
from qcyc.commands.spectrum.in_rounds import beyond_point, rivals_of_point
from qcyc.commands.spectrum.measurements import add_measurements
from qcyc.commands.spectrum.prediction import (
    add_no_prediction,
    add_point,
    add_prediction,
    grids_for_modes,
)
from qcyc.commands.spectrum.validity import check_config, check_theory
from qcyc.config import Case
from qcyc.errors import InputError
from qcyc.flow.orbits import mean_path
from qcyc.model import Model
from qcyc.noise.design import Design
from qcyc.noise.linear_noise import LinearNoise
from qcyc.noise.prediction import Prediction
from qcyc.noise.run_totals import Attraction
from qcyc.noise.window import Window
from qcyc.results.table import Table
from qcyc.simulation.leap.step_size import PathDrift, dynamic_limit, longest_step, stationary_limit

if TYPE_CHECKING:
    from qcyc.noise.stable_cycle import StudiedCycle

__all__ = ["prefetch", "prepare"]


def prepare(case: Case) -> Plan:
    """Work out the theory and judge it. The plan's work is the ensemble, if the case has one."""
    if case.graph:
        return in_demes.prepare(case)
    model, table = case.model(), Table.of(case.columns)
    if _runs(case):
        model.kinetics(case.N)  # refuses bad rates before the search
        runs.refuse_leap(case)
    reference = ReferencePoint.of(case, model) if case.has_fixed_points else None
    table.warnings += reference.warnings if reference else []
    add_point(table, case, model, reference.point if reference else None)
    check_config(table, case)
    if reference is None:
        return _in_changing_environment(table, case)
    if case.is_synchronous:
        return _in_rounds(table, case, model, reference)
    if reference.point is not None and reference.point.stable:
        return _with_stable_point(table, case, reference, Prediction(model, reference.point))
    return _without_stable_point(table, case, model, reference)


def _in_changing_environment(table: Table, case: Case) -> Plan:
    """Under a `period`, or with a variable that switches."""
    from qcyc.commands.spectrum.environments import study  # numba is slow to import

    design, basin, visited, refusal = study(table, case)
    if design is None or visited is None:
        return Plan(table, refusal=refusal)
    return _planned(table, case, design, basin, None, visited)


def _in_rounds(table: Table, case: Case, model: Model, reference: ReferencePoint) -> Plan:
    """In discrete generations, only a stable point has a theory."""
    if reference.point is None or not reference.point.stable:
        return _no_theory(table, case, model, reference, beyond_point(reference))
    prediction = Prediction(model, reference.point)
    table.warnings += rivals_of_point(prediction, case.near)
    return _about_point(table, case, reference, prediction)


def _with_stable_point(
    table: Table, case: Case, reference: ReferencePoint, prediction: Prediction
) -> Plan:
    """About the point, unless `near` picks a cycle that coexists with it."""
    model, near = prediction.model, case.near
    if not prediction.may_have_rival(near):
        return _about_point(table, case, reference, prediction)
    # The search below is quick once numba is loaded, which only runs or a sweep would repay.
    is_brief = near is None and not (reference.others or case.point or _runs(case))
    if is_brief and prediction.basin.surely_holds_corners():
        return _about_point(table, case, reference, prediction)
    from qcyc.commands.spectrum import attractor  # numba is slow to import

    cycles, doubts = attractor.find_cycles(case, model, reference)
    table.warnings += attractor.unsettled_orbit(doubts)
    if (
        cycles
        and near is not None
        and cycles[0].is_nearer_than(model.space, prediction.point.x, near)
    ):
        if studied := attractor.study(model, cycles):
            return _about_cycle(table, case, model, reference, studied)
        return _no_theory(
            table, case, model, reference, [attractor.why_unresolved(model, cycles[0])]
        )
    if cycles:
        table.warnings.append(
            "the fixed point is not the only attractor, and the population may live on a stable "
            f"limit cycle, which `near` can pick: {attractor.name_cycles(table, case, cycles)}"
        )
    elif near is not None and prediction.fluctuates and (model.space.sizes(near) > 0).all():
        table.warnings.append(
            "the flow from `near` does not lead to the fixed point that is studied, which is the "
            "nearest; `simulation.start` can put runs where it does lead"
        )
    return _about_point(table, case, reference, prediction)


def _without_stable_point(
    table: Table, case: Case, model: Model, reference: ReferencePoint
) -> Plan:
    """About a stable cycle, if there is one."""
    point, findings = reference.point, []
    neutral = point is not None and point.stability == "neutral"
    if not neutral and model.space.dimension > 1:
        from qcyc.commands.spectrum import attractor  # numba is slow to import

        search = attractor.find_cycles(case, model, reference)
        cycles, findings = search.cycles, search.warnings
        if cycles and (studied := attractor.study(model, cycles)):
            table.warnings += findings
            return _about_cycle(table, case, model, reference, studied)
        if cycles:
            findings.append(attractor.why_unresolved(model, cycles[0]))
    return _no_theory(table, case, model, reference, findings)


def _runs(case: Case) -> int:
    return (case.simulation and case.simulation.runs) or 0


def _about_point(
    table: Table, case: Case, reference: ReferencePoint, prediction: Prediction
) -> Plan:
    reference.summarise(table, case)
    basin = check_theory(table, case, reference, prediction, bool(_runs(case)))
    if not _runs(case):
        add_prediction(table, case, prediction, None)
        return Plan(table)
    design = sampling.about_point(table, case, prediction.model, reference, prediction.linear)
    add_prediction(table, case, prediction, design.window)
    return _with_ensemble(table, case, prediction.model, design, basin, prediction.linear)


def _about_cycle(
    table: Table, case: Case, model: Model, reference: ReferencePoint, studied: StudiedCycle
) -> Plan:
    # These compile the flow, and numba is slow to import.
    from qcyc.commands.spectrum.attractor import name_cycles
    from qcyc.commands.spectrum.cycle import HARMONICS, add_cycle, add_cycle_spectrum
    from qcyc.commands.spectrum.cycle_validity import check_cycle

    if others := name_cycles(table, case, studied.others):
        table.warnings.append(
            f"the flow has {len(studied.others) + 1} stable cycles, and the one through "
            f"{mix(studied.cycle.x)} is taken; `near` can pick another: {others}"
        )
    add_cycle(table, case, studied)
    reference.summarise(table, case)
    basin = check_cycle(table, case, reference, studied)
    if not _runs(case):
        add_cycle_spectrum(table, case, studied.noise, None)
        return Plan(table)
    design = sampling.about_cycle(table, case, model, reference, studied, HARMONICS)
    add_cycle_spectrum(table, case, studied.noise, design.window)
    return _with_ensemble(table, case, model, design, basin, None)


def _why_no_linear_theory(reference: ReferencePoint, model: Model) -> str:
    point = reference.point
    if point is None:
        what = "there is no mixed fixed point"
        if model.space.has_densities:
            what = "no fixed point could be stable"
    elif not point.smooth:
        what = f"the flow has a kink, and so no Jacobian, at the fixed point {mix(point.x)}"
    elif not point.stable:
        what = f"the fixed point {mix(point.x)} is not stable ({point.kind})"
    else:
        return f"`near` picks a cycle, and not the stable point {mix(point.x)}"
    return f"{what}, so the linear theory gives no spectrum; {reference.alternatives()}"


def _no_theory(
    table: Table, case: Case, model: Model, reference: ReferencePoint, findings: list[str]
) -> Plan:
    """An ensemble alone, or else a refusal. `findings` are those of the search for a cycle."""
    point, reason = reference.point, _why_no_linear_theory(reference, model)
    table.warnings += [*findings, reason]
    has_start = point is not None or (
        case.simulation and not isinstance(case.simulation.start, str)
    )
    design = None
    if _runs(case) and has_start:
        design = sampling.about_point(table, case, model, reference, None)
    modes = point.modes if point else np.zeros(1)
    add_no_prediction(table, case, grids_for_modes(case, modes, None, design and design.window))
    if design is None:
        # A refusal is all that is shown, so it carries what the search for a cycle found.
        return Plan(table, refusal=InputError("; ".join([reason, *findings]), "parameters"))
    return _with_ensemble(table, case, model, design, None, None)


def _with_ensemble(
    table: Table,
    case: Case,
    model: Model,
    design: Design,
    basin: Attraction | None,
    theory: LinearNoise | None,
) -> Plan:
    settings, mean_field = case.simulation, model.kinetics()
    assert settings and settings.runs and case.N
    sampled = Window(design.window.samples + design.stagger, design.window.dt)
    span, at_point = design.burn_in + sampled.duration, isinstance(settings.start, str)
    forecast, step = mean_path.Forecast(design.centre[None], span, True), None
    if theory is None or not at_point:
        forecast = mean_path.forecast(
            mean_field, model.kinetics(case.N).densities(design.start), span
        )
    visited = forecast.shares
    if settings.method == "leap":
        times, path = mean_path.in_detail(mean_field, forecast)
        if theory is not None:
            longest = dynamic_limit(mean_field, path)
            longest = stationary_limit(theory.J, theory.B, longest, model.space.lift)
        elif design.meter is not None:
            drift = PathDrift.along(mean_field, times, path, span, case.N)
            longest = drift.limit(dynamic_limit(mean_field, path))
            table.warnings += drift.warnings(longest)
        else:
            longest = longest_step(mean_field, path, design.centre if at_point else None)
        step = runs.leap_step(settings, longest, table)
    return _planned(table, case, design, basin, step, visited)


def _planned(
    table: Table,
    case: Case,
    design: Design,
    basin: Attraction | None,
    step: float | None,
    visited: Array,
) -> Plan:
    """The ensemble, by leaps of `step` if it is given. Its runs pass `visited` (state, M)."""
    settings = case.simulation
    assert settings and settings.runs
    sampled = Window(design.window.samples + design.stagger, design.window.dt)
    spec = runs.make_run_spec(case, design.start, sampled, design.burn_in, step, visited)
    cost = runs.describe_runs(table, case, spec, settings.runs, design.window.duration, visited)
    ensemble = Ensemble(spec, settings.runs, design, basin, tuple(case.observe.values()))
    size = 8 * sampled.samples * len(case.columns) ** 2
    work = partial(_simulate, table, case, ensemble)
    return Plan(table, work, 6 * size, 20 * size, seconds=cost.seconds, advice=cost.advice)


def _simulate(table: Table, case: Case, ensemble: Ensemble, runner: Runner) -> None:
    totals = ensemble.run(runner)
    add_measurements(table, case, ensemble, totals)
    judge(table, case, ensemble, totals.means["bands"].estimate())
