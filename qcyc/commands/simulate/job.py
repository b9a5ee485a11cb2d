"""The runs of `simulate` from plan to result, whatever the kind of model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common import runs
from qcyc.commands.common.cost import Cost, announce
from qcyc.commands.common.facts import add_facts, by_name
from qcyc.commands.plan import Plan, Runner
from qcyc.commands.simulate.absorption import until_absorbed
from qcyc.commands.simulate.averaging import Averaging, Kind
from qcyc.commands.simulate.deterministic import DeterministicPath
from qcyc.commands.simulate.ensemble import PIECE, Ensemble
from qcyc.commands.simulate.findings import add_findings
from qcyc.config import Case, Simulation
from qcyc.flow.orbits.mean_path import Forecast
from qcyc.model import Kinetics
from qcyc.noise.window import Window
from qcyc.results.table import Table
from qcyc.simulation.run_spec import RunSpec
from qcyc.simulation.statistics.time_averages import Batches

_BURNT_IN = Averaging(Kind.WINDOW, "`burn_in` is given")


class Work(NamedTuple):
    """The runs in a settled window, and what is to be made of them."""

    averaging: Averaging
    ensemble: Ensemble
    cost: Cost
    path: DeterministicPath | None = None


@dataclass(frozen=True, eq=False)
class Job(ABC):
    """The runs of a case, before their window is settled. Each kind of model has a subclass."""

    case: Case
    start: Array  # (M,): the counts, in one deme if there are several; then any environment

    @property
    def settings(self) -> Simulation:
        return self.case.simulation or Simulation()

    @property
    def runs(self) -> int:
        return self.settings.runs or 1

    @property
    def burn_in(self) -> float:
        return self.settings.burn_in or 0.0

    @property
    def kinetics(self) -> Kinetics:
        return self.case.model().kinetics(self.case.N)

    @property
    def total_start(self) -> Array:
        """(strategy,): the counts at the start, in all demes together."""
        return self.start[: len(self.case.strategies)].astype(np.int64)

    @abstractmethod
    def foresee(self) -> Averaging | None:
        """What is known of the averages before any run. None if only trial runs can tell."""

    @abstractmethod
    def arrange(self, averaging: Averaging, table: Table) -> Work:
        """Settle the window, and record in the table how the runs are made."""

    @abstractmethod
    def try_out(self, work: Work, runner: Runner) -> Averaging:
        """The averages that the `work` can give, as trial runs find them."""

    def kept(self, spec: RunSpec) -> int:
        """The number of runs whose samples are stored."""
        return self.runs if self.settings.keep is None else min(self.settings.keep, self.runs)

    def spec(self, window: Window, visited: Array | None, step: float | None = None) -> RunSpec:
        """Runs with a sample at the window's end too, which pass the shares `visited`."""
        case, closed = self.case, Window(window.samples + 1, window.dt)
        return runs.make_run_spec(case, self.start, closed, self.burn_in, step, visited)

    def batches(self, spec: RunSpec, skipped: int) -> Batches:
        """How the runs' samples are averaged, after the first `skipped`."""
        observables = tuple(self.case.observe.values())
        return Batches.of(self.runs, spec.samples, observables, skipped, len(self.start))

    def with_path(
        self, work: Work, flow: Kinetics, start: Array, forecast: Forecast, table: Table
    ) -> Work:
        """With the `flow`'s path from the shares `start`, and its cost by that `forecast`."""
        spec, batches, stored = work.ensemble.spec, work.ensemble.batches, work.ensemble.kept > 0
        path = DeterministicPath(flow, start, spec.burn_in, spec.dt, batches, stored)
        cost = path.cost(forecast)
        if not self.case.point:
            announce(table, "the deterministic path", cost)
        return work._replace(
            path=path, cost=Cost(work.cost.seconds + cost.seconds, work.cost.advice)
        )


def plan(table: Table, job: Job) -> Plan:
    """Arrange the job's runs as far as is possible before any is made."""
    case, foreseen = job.case, _BURNT_IN if job.settings.burn_in is not None else job.foresee()
    add_facts(table, rule=case.rule, N=case.N)
    table.summary["start"] = by_name(case.strategies, job.total_start)
    work = job.arrange(foreseen or Averaging(Kind.NONE), table)
    needs_trials = foreseen is None or work.averaging.needs_scouts
    return Plan(
        table,
        partial(_work, table, job, work, needs_trials),
        disk=work.ensemble.disk,
        memory=64 * max(PIECE, len(work.ensemble.spec.start)),
        seconds=work.cost.seconds,
        advice=work.cost.advice,
    )


def _ended_by_absorption(table: Table, job: Job, work: Work, runner: Runner) -> Work:
    """With a window that ends soon after the last absorption, and averages of the final states."""
    spec = work.ensemble.spec
    if spec.step is not None:  # a leap is no way to time an absorption
        return work
    keeps_dt = job.settings.dt is not None or job.case.is_synchronous
    found = until_absorbed(spec, job.runs, work.cost.seconds, keeps_dt, runner)
    if found is None:
        return work
    spec, first_absorbed = found
    times = {"duration": spec.span, "dt": spec.dt}
    table.attrs |= times
    table.summary["simulation"] |= times
    batches = job.batches(spec, first_absorbed)
    ensemble = replace(work.ensemble, spec=spec, batches=batches, kept=job.kept(spec))
    path = work.path and replace(work.path, dt=spec.dt, batches=batches)
    return work._replace(ensemble=ensemble, path=path)


def _work(table: Table, job: Job, work: Work, needs_trials: bool, runner: Runner) -> None:
    case = job.case
    if needs_trials:
        later = replace(table, warnings=[])  # most of its warnings have been given already
        work = job.arrange(job.try_out(work, runner), later)
        table.warnings += [text for text in later.warnings if text not in table.warnings]
    if work.averaging.may_be_absorbed and job.settings.duration is None:
        work = _ended_by_absorption(table, job, work, runner)
    spec, kept = work.ensemble.spec, work.ensemble.kept
    if kept < job.runs and job.settings.keep is None:
        table.warnings.append(
            f"`n` holds {kept:,} of the {job.runs:,} runs, as each takes "
            f"{8e-6 * spec.samples * len(spec.start):,.0f} MB; all count in the averages, and "
            "`simulation.keep` can ask for more"
        )
    if kept and len(case.populations) > 1:
        table.add("population_name", "population_name", list(case.populations))
    totals = work.ensemble.simulate(runner, table)
    path_sums = work.path.integrate(runner, table, case.observe_in_flow) if work.path else None
    if work.averaging.settled:  # the transient, which the path would explain, is left out
        path_sums = None
    add_findings(table, case, work.averaging, work.ensemble, totals, path_sums)
