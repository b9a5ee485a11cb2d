"""`qcyc spectrum`: the predicted spectrum, and an ensemble to check it against."""

from __future__ import annotations

import math

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common import runs
from qcyc.commands.common.reference_point import ReferencePoint, mix
from qcyc.commands.plan import Plan
from qcyc.commands.spectrum.agreement import add_ensemble
from qcyc.commands.spectrum.ensemble import Ensemble
from qcyc.commands.spectrum.prediction import add_point, add_theory
from qcyc.commands.spectrum.validity import check_theory, check_window
from qcyc.config import Case, Simulation
from qcyc.errors import InputError
from qcyc.flow.equilibria.basin import Basin
from qcyc.model import Model
from qcyc.noise.peaks import bands
from qcyc.noise.theory import LinearNoise
from qcyc.noise.window import Window, choose_window, damping, rounded
from qcyc.results.table import Table
from qcyc.simulation.leap.step_size import dynamic_limit, stationary_limit

_BURN_IN_DECAYS = 4  # the variance then lacks 0.03%
_MOST_VALUES = 2 * 10**7  # samples times strategies squared: the size of the cross-spectra


def prepare(case: Case) -> Plan:
    model, table = case.model(), Table.of(case.strategies)
    settings = case.simulation or Simulation(runs=0)
    if settings.runs:
        model.kinetics(case.N)
    reference = ReferencePoint.of(case, model)
    point = reference.point
    table.warnings += reference.warnings
    add_point(table, case, point)
    if settings.runs is None:
        table.warnings.append("`simulation` gives no `runs`, so there is no ensemble")

    theory, basin = None, None
    if point is not None and point.stable:
        theory = LinearNoise.at(model.kinetics(), point.x)
        basin = check_theory(table, case, model, reference, theory, bool(settings.runs))
    else:
        table.warnings.append(_no_theory(reference))
    if not settings.runs or (point is None and isinstance(settings.start, str)):
        add_theory(table, case, point, theory, None)
        return Plan(
            table, refusal=None if theory else InputError(_no_theory(reference), "parameters")
        )

    ensemble = _plan_ensemble(table, case, settings, model, reference, theory, basin)
    add_theory(table, case, point, theory, ensemble.window)
    size = 8 * ensemble.window.samples * len(case.strategies) ** 2
    return Plan(
        table,
        lambda runner: add_ensemble(table, ensemble, ensemble.run(runner)),
        disk=6 * size,
        memory=20 * size,
    )


def _no_theory(reference: ReferencePoint) -> str:
    what = "there is no mixed fixed point"
    if reference.point is not None:
        what = f"the fixed point {mix(reference.point.x)} is not stable ({reference.point.kind})"
    return f"{what}, so the linear theory gives no spectrum; {reference.alternatives()}"


def _plan_ensemble(
    table: Table,
    case: Case,
    settings: Simulation,
    model: Model,
    reference: ReferencePoint,
    theory: LinearNoise | None,
    basin: Basin | None,
) -> Ensemble:
    assert settings.runs and case.N
    mean_field, start = model.kinetics(), runs.starting_counts(case, settings, reference)
    centre = reference.point.x if reference.point else start / case.N
    modes = (
        reference.point.eigenvalues
        if reference.point
        else np.linalg.eigvals(mean_field.jacobian(centre))
    )
    window = _window(modes, settings, len(centre))
    burn_in = settings.burn_in
    if burn_in is None:
        burn_in = _burn_in(modes, theory, (start - case.N * centre) / math.sqrt(case.N))

    visited = centre[None]
    if theory is None or not isinstance(settings.start, str):
        visited = runs.forecast(mean_field, start / case.N, burn_in + window.duration)
    step = None
    if settings.method == "leap":
        longest = dynamic_limit(mean_field, visited)
        longest = stationary_limit(theory.J, theory.B, longest) if theory else longest
        step = runs.leap_step(settings, longest, table)
    spec = runs.make_run_spec(case, model, start, window, burn_in, step)
    runs.describe_runs(table, case, spec, settings.runs, window.duration, visited)

    limits = bands(theory.peaks.frequency if theory else np.full(len(centre), np.nan), modes)
    if theory is not None and theory.axes.size:
        check_window(table, theory, window, burn_in, limits[theory.x > 0].max())
    return Ensemble(spec, settings.runs, centre, limits, basin)


def _window(modes: Array, settings: Simulation, M: int) -> Window:
    window = choose_window(modes, settings.duration, settings.dt)
    most = _MOST_VALUES // M**2
    if not 2 <= window.samples <= most:
        raise InputError(
            f"duration/dt is {window.samples:,}, and a spectrum of {M} strategies takes from 2 to "
            f"{most:,} samples a run; change `duration` or `dt`",
            "simulation.duration",
        )
    return window


def _burn_in(modes: Array, theory: LinearNoise | None, offset: Array) -> float:
    """Long enough to forget a start that is `offset`, in ξ, from the fixed point."""
    if not modes.any():
        return 0.0
    away = 0.0
    if theory is not None and theory.axes.size:
        away = float(np.linalg.norm(np.linalg.pinv(theory.axes) @ offset))
    return rounded((_BURN_IN_DECAYS + math.log(max(away, 1.0))) / damping(modes), up=True)
