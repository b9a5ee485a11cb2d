"""`simulate` with an environment: the plan of its runs, for which no one flow sets the times."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common import runs
from qcyc.commands.plan import Runner
from qcyc.commands.simulate import sample_times as times
from qcyc.commands.simulate import trial_runs as trials
from qcyc.commands.simulate.averaging import Averaging, Kind
from qcyc.commands.simulate.ensemble import Ensemble
from qcyc.commands.simulate.job import Job, Work
from qcyc.flow.orbits import mean_path
from qcyc.flow.orbits.cost import compiled_if_large
from qcyc.model import Kinetics
from qcyc.model.populations import MOST_PLAYERS
from qcyc.noise.window import Window
from qcyc.results.table import Table
from qcyc.simulation.run_spec import RunSpec
from qcyc.simulation.statistics.settling import Survival
from qcyc.simulation.statistics.time_averages import Batches

_LEAST_VISITED = 16  # states, at which the method is chosen


class InEnvironment(Job):
    """Runs whose state holds variables, or the time."""

    @property
    def period(self) -> float | None:
        return self.case.model().environment.period

    @cached_property
    def modes(self) -> Array:
        return times.modes_at(self.case.model(), self.kinetics, self.start)

    @cached_property
    def usual(self) -> Window:
        return times.usual_window(self.case.model(), self.kinetics, self.modes, self.settings)

    @cached_property
    def mean_field(self) -> Kinetics:
        """Where the environment switches, that of the model with it held still."""
        model = self.case.model()
        return compiled_if_large(
            (model.held() if self.case.variables.switching else model).kinetics()
        )

    def foresee(self) -> Averaging | None:
        """Only that the averages are over the recorded window can be known before any run."""
        repeat = times.repeat_of(self.usual.dt, self.period)
        if self.case.variables.has_time and not self.period:
            return Averaging(Kind.WINDOW, "the model depends on the time, with no `period`")
        fewest = times.repeat_of(1, self.period) if self.case.is_synchronous else None
        if repeat and repeat < (fewest or times.FEWEST_PHASES):
            return Averaging(Kind.WINDOW, "`dt` samples too few phases of the period")
        return None

    def _visited(self, forecast: mean_path.Forecast, span: float) -> Array:
        """(time, M): states that the runs are likely to pass through."""
        kinetics, space = self.kinetics, self.kinetics.space
        x = np.repeat(forecast.shares, math.ceil(_LEAST_VISITED / len(forecast.shares)), axis=0)
        x = np.minimum(x, MOST_PLAYERS / np.array(kinetics.players)[space.population[: x.shape[1]]])
        if space.variables.switching:
            x = kinetics.with_variables(x)
            draws = np.random.default_rng(0).integers(2**30, size=x.shape)
            for i in range(space.counted_species, space.counted):
                x[:, i] = draws[:, i] % (kinetics.ceilings[i] + 1)
            if space.variables.has_time:
                x[:, -1] = np.linspace(0.0, span, len(x))
        return x

    def try_out(self, work: Work, runner: Runner) -> Averaging:
        first_length = float(trials.FIRST_TRIAL / np.abs(self.modes).max())
        return trials.tried(self.case, work, first_length, runner)

    def arrange(self, averaging: Averaging, table: Table) -> Work:
        case, settings, window = self.case, self.settings, self.usual
        table.attrs["switching_variables"] = len(case.variables.switching)
        if averaging.settled and settings.duration is None:
            duration = trials.wanted_duration(averaging.settled.length, self.runs)
            keeps_dt = settings.dt is not None or case.is_synchronous
            window = times.lengthened(window, duration, self.runs, self.period, keeps_dt)
        averaging, skipped = trials.after_transient(averaging, window, self.runs, self.period)
        x, flow = self.kinetics.densities(self.start), self.mean_field
        span = self.burn_in + window.duration
        forecast = mean_path.forecast(flow, x[: flow.space.strategies], span)
        visited = self._visited(forecast, span)
        spec = self.spec(window, visited)
        cost = runs.describe_runs(table, case, spec, self.runs, window.duration, visited)
        survival = Survival.of(self.kinetics, self.start) if averaging.settled else None
        ensemble = Ensemble(spec, self.runs, self.kept(spec), self.batches(spec, skipped), survival)
        work = Work(averaging, ensemble, cost)
        if case.variables.switching or not ensemble.kept:
            return work
        if settings.start_shares is not None:
            x = flow.with_variables(settings.start_shares)
        return self.with_path(work, flow, x, forecast, table)

    def batches(self, spec: RunSpec, skipped: int) -> Batches:
        """Each holds whole periods if it can, so that the season is not taken for noise."""
        batches = super().batches(spec, skipped)
        repeat = times.repeat_of(spec.dt, self.period) or 1
        return replace(batches, length=repeat * math.ceil(batches.length / repeat))
