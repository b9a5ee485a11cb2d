"""`simulate` in one population with no environment, where the flow sets the times of the runs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common import runs
from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.commands.plan import Runner
from qcyc.commands.simulate.averaging import (
    NO_FLOW,
    Averaging,
    fit_window,
    foresee,
    samples_every_round,
    scouted,
    window_without_flow,
)
from qcyc.commands.simulate.ensemble import Ensemble
from qcyc.commands.simulate.job import Job, Work
from qcyc.flow.attractors import modes_of, turnover_time
from qcyc.flow.equilibria.kinds import modes_on_clock
from qcyc.flow.orbits import mean_path
from qcyc.flow.orbits.cost import compiled_if_large, terms
from qcyc.model import Kinetics
from qcyc.model.bare_process import too_many_strategies
from qcyc.model.populations import MOST_PLAYERS
from qcyc.noise.window import Window, window_on_clock
from qcyc.results.table import Table
from qcyc.simulation import few_present
from qcyc.simulation.leap.step_size import PathDrift, longest_step
from qcyc.simulation.run_spec import FEWEST_FOR_BATCHES, RunSpec

_MOST_PATH_TERMS = 1e8  # of a large flow, times the duration; that takes about a second
_NO_PATH = (
    "the deterministic path is left out, since among so many strategies it would take far longer "
    "than the runs; `simulation.runs=0` gives it alone"
)
_STAND_IN_DECAYS = 64  # in a given duration, where the flow has no time scale


@dataclass(frozen=True, eq=False)
class WellMixed(Job):
    """Runs whose long run is judged by the flow's attractors, and by scouts sent from them."""

    reference: ReferencePoint | None  # if the start comes from a fixed point

    @cached_property
    def mean_field(self) -> Kinetics | None:
        """None for a game too large to have formulas."""
        model = self.case.model()
        return compiled_if_large(model.kinetics()) if model.has_formulas else None

    @property
    def shares(self) -> Array:
        """(M,): those of the start."""
        return self.kinetics.densities(self.start)

    def _usual_window(self, averaging: Averaging) -> Window:
        """The window that was given, with what is absent chosen from the flow's time scales."""
        home, duration, dt = averaging.home, self.settings.duration, self.settings.dt
        if self.reference and self.reference.point:
            modes = self.reference.point.modes
        elif self.mean_field:
            modes = modes_of(self.mean_field, self.shares)
            modes = modes_on_clock(modes, self.case.is_synchronous)
        else:
            return window_without_flow(self.case, self.runs)
        if self.case.is_synchronous and home and home.period and samples_every_round(self.settings):
            dt = 1.0
        if home and (duration is None or not modes.any()):
            if home.modes is not None:
                modes = home.modes
            elif home.period:
                modes = np.array([(1 + 2j * np.pi) / home.period])
            elif not modes.any():
                modes = np.array([1 / home.relaxation])
        if duration is None and home and averaging.landscape and modes.any():
            # However weak the flow, chance alone moves a population right across in this time.
            turnover = averaging.landscape.face.turnover_time(home.states[0])
            slowest = 1 / (turnover * max(averaging.landscape.counts(home).sum(), 1))
            too_slow = (modes.real != 0) & (np.abs(modes.real) < slowest)
            modes = np.where(too_slow, -slowest + 1j * modes.imag, modes)
        if duration and not modes.any():  # any sampling will do
            modes = np.array([_STAND_IN_DECAYS / duration])
        elif self.mean_field and not modes.any():  # nothing but chance moves the population
            drift_time = turnover_time(self.mean_field, self.shares) * max(self.start.sum(), 1)
            modes = np.array([-1 / drift_time])
        return window_on_clock(self.case.is_synchronous, modes, duration, dt)

    def _affordable(self, span: float) -> float:
        """For how much of the runs' span the flow is followed.

        Runs among the strategies present cost the same for any number of strategies, and the flow
        costs their square. It is then followed only at a fair cost, and where it is of use.
        """
        kinetics = self.kinetics
        if not self.mean_field:
            return 0.0
        if self.settings.method == "leap" or not few_present.pays(kinetics, self.start, span, None):
            return span
        if self.settings.keep == 0 and self.start.sum() < FEWEST_FOR_BATCHES:
            return 0.0
        is_large = max(kinetics.space.blocks) >= few_present.ALWAYS_FROM
        return min(span, _MOST_PATH_TERMS / terms(self.mean_field)) if is_large else span

    def _runs_in(self, window: Window, table: Table) -> tuple[RunSpec, mean_path.Forecast]:
        """The runs in this window, and where they will go. The table gets any warnings."""
        case, settings, mean_field = self.case, self.settings, self.mean_field
        assert case.N is not None
        span, step, drift = self.burn_in + window.duration, None, None
        forecast = mean_path.Forecast(self.shares[None], 0.0, complete=False)
        follows_flow = self._affordable(span) > 0
        if mean_field and follows_flow:
            forecast = mean_path.forecast(mean_field, self.shares, self._affordable(span))
            # The runs stop where they pass the limit on players.
            possible = forecast.shares.max(axis=1) <= MOST_PLAYERS / case.N
            ceiling = forecast.shares[possible].max(initial=1.0)
            forecast = forecast._replace(shares=np.minimum(forecast.shares, ceiling))
        if settings.method == "leap":
            if not mean_field:
                raise too_many_strategies(len(self.start), "the leap")
            times, shares = mean_path.in_detail(mean_field, forecast)
            drift = PathDrift.along(mean_field, times, shares, span, case.N)
            point = self.reference.point if self.reference else None
            limit = longest_step(mean_field, shares, point.x if point else None)
            step = runs.leap_step(settings, limit if settings.step else drift.limit(limit), table)
        spec = self.spec(window, forecast.shares if follows_flow else None, step)
        if drift and spec.step:
            table.warnings += drift.warnings(spec.step)
        return spec, forecast

    def foresee(self) -> Averaging:
        return foresee(self.case, self.start, self.reference, self.runs)

    def try_out(self, work: Work, runner: Runner) -> Averaging:
        spec, seconds = work.ensemble.spec, work.cost.seconds
        return scouted(work.averaging, self.case, spec, self.runs, seconds, runner)

    def arrange(self, averaging: Averaging, table: Table) -> Work:
        case, settings, usual = self.case, self.settings, self._usual_window(averaging)
        if not self.mean_field and settings.burn_in is None:
            table.warnings.append(
                f"the averages include the transient, since {NO_FLOW}; "
                "give `simulation.burn_in` to leave it out"
            )
        spec, forecast = self._runs_in(usual, scratch := Table())
        averaging, window = fit_window(averaging, settings, usual, spec)
        if window != usual:
            spec, forecast = self._runs_in(window, scratch := Table())
        table.warnings += scratch.warnings
        cost = runs.describe_runs(table, case, spec, self.runs, window.duration, forecast.shares)
        long_run, kept = averaging.long_run, self.kept(spec)
        skipped = min(math.ceil(long_run.transient / spec.dt), window.samples) if long_run else 0
        territory = long_run.outlook.territory if long_run else None
        ensemble = Ensemble(spec, self.runs, kept, self.batches(spec, skipped), territory)
        work = Work(averaging, ensemble, cost)
        # The errors of a single run's plain averages draw on the path.
        helps_errors = self.runs == 1 and forecast.complete and long_run is None
        if not self.mean_field or not (kept or helps_errors):
            return work
        if self._affordable(spec.span) < spec.span:
            table.warnings += [_NO_PATH] * bool(kept)
            return work
        shares = self.shares if settings.start_shares is None else settings.start_shares
        if not np.array_equal(shares > 0, self.start > 0):  # then it goes elsewhere than the runs
            forecast = mean_path.forecast(self.mean_field, shares, spec.span)
        return self.with_path(work, self.mean_field, shares, forecast, table)
