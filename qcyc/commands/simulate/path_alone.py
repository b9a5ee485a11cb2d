"""`simulate` with no runs: the deterministic path alone, which needs no N."""

from __future__ import annotations

from functools import partial

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common import starts
from qcyc.commands.common.cost import Cost, announce
from qcyc.commands.common.facts import by_name
from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.commands.plan import Plan, Runner
from qcyc.commands.simulate.deterministic import DeterministicPath
from qcyc.commands.simulate.ensemble import PIECE
from qcyc.config import Case, Simulation, limits
from qcyc.flow.attractors import modes_of
from qcyc.flow.equilibria.kinds import modes_on_clock
from qcyc.flow.orbits import mean_path
from qcyc.flow.orbits.cost import compiled_if_large
from qcyc.model.shares import on_shares
from qcyc.noise.window import window_on_clock
from qcyc.results.table import Table
from qcyc.simulation.statistics.time_averages import Batches


def prepare(case: Case) -> Plan:
    """Check the case, and plan its path."""
    settings, table = case.simulation or Simulation(), Table.of(case.strategies)
    mean_field, start = compiled_if_large(case.model().kinetics()), _start(table, case, settings)
    modes = modes_on_clock(modes_of(mean_field, start), case.is_synchronous)
    if period := case.model().environment.period:
        modes = np.append(modes, 2j * np.pi / period)
    if settings.duration and not modes.any():  # any sampling will do
        modes = np.array([1 / settings.duration])
    window = window_on_clock(case.is_synchronous, modes, settings.duration, settings.dt)
    fix = "shorten it, or raise `dt`"
    limits.check(window.samples, limits.SAMPLES, "samples", fix, "simulation.duration")
    times = {"duration": window.duration, "dt": window.dt, "burn_in": settings.burn_in or 0.0}
    chosen = [key for key in ("duration", "dt") if getattr(settings, key) is None]
    table.attrs |= {"rule": case.rule, "runs": 0, **times}
    table.summary |= {"rule": case.rule, "N": None, "start": _by_name(case, start)}
    table.summary["path"] = times | {"chosen": chosen}

    samples = window.samples + 1
    batches = Batches(samples, samples, ())
    path = DeterministicPath(mean_field, start, times["burn_in"], window.dt, batches, stored=True)
    seconds = path.cost(mean_path.forecast(mean_field, start, path.span)).seconds
    cost = Cost(seconds, "a shorter duration would shorten it")
    if not case.point:
        announce(table, "the deterministic path", cost)
    work = partial(_work, table, case, path)
    disk = 8 * samples * (len(start) + len(case.observe) + 1)
    return Plan(table, work, disk, 64 * PIECE, seconds=cost.seconds, advice=cost.advice)


def _start(table: Table, case: Case, settings: Simulation) -> Array:
    """(M,): the shares or densities at which the path begins."""
    held = case.model().held()
    if settings.start_shares is not None:
        species = settings.start_shares
    elif not isinstance(settings.start, str):
        species = held.kinetics(case.N).densities(settings.start)
    elif case.variables.names:
        species = starts.held_start(table, case)
    else:
        reference = ReferencePoint.of(case, held)
        table.warnings += reference.warnings
        species = starts.starting_point(reference)
    return case.model().kinetics().with_variables(species)


def _by_name(case: Case, x: Array) -> dict[str, float]:
    return by_name(case.columns, x[: len(case.columns)])


def _work(table: Table, case: Case, path: DeterministicPath, runner: Runner) -> None:
    path.integrate(runner, table, case.observe_in_flow)

    def last_row(name: str) -> Array:
        stored = table.variables[name].data
        return stored.read([path.batches.samples - 1, 0], [1, stored.shape[1]])[0]

    end = last_row("deterministic")
    if path.variables:
        end = np.append(end, last_row("deterministic_environment"))
    table.summary["end"] = _by_name(case, end)
    if names := list(case.observe):
        start = np.array(on_shares(case.observe_in_flow.values(), path.start))
        table.summary["observed_start"] = by_name(names, start)
        table.summary["observed_end"] = by_name(names, last_row("observed_deterministic"))
