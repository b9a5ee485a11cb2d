"""`simulate` in demes: the plan of its runs, whose averages are of all demes together."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcyc.arrays import Array
from qcyc.commands.common import runs
from qcyc.commands.common.reference_point import ReferencePoint
from qcyc.commands.common.starts import counts_by_deme
from qcyc.commands.plan import Runner
from qcyc.commands.simulate import trial_runs as trials
from qcyc.commands.simulate.averaging import FAIR_SECONDS, Averaging, Kind
from qcyc.commands.simulate.ensemble import Ensemble
from qcyc.commands.simulate.job import Job, Work
from qcyc.commands.simulate.sample_times import without_slowest
from qcyc.flow.orbits import mean_path
from qcyc.flow.orbits.cost import compiled_if_large
from qcyc.model import Kinetics
from qcyc.model.populations import MOST_PLAYERS
from qcyc.noise.average_scatter import average_scatter
from qcyc.noise.wave_noise import WaveNoise
from qcyc.noise.wave_validity import smallest_demes
from qcyc.noise.window import Window, choose_window, rounded
from qcyc.results.table import Table
from qcyc.simulation import cost
from qcyc.simulation.run_spec import RunSpec
from qcyc.simulation.statistics.pooling import pooled
from qcyc.simulation.statistics.settling import Settled, Survival

_COUNTS_IN_A_RUN = 2**23  # beyond which a chosen dt is lengthened
_FEWEST_SAMPLES = 64  # that are then left
_COUNTS_KEPT, _MOST_IN_ONE = 2**25, 2**27  # stored by default: in all runs, or in a single one
_DECAYS = 16.0  # of the slowest wave, that stand for trial runs which have settled
_ROUGH_THEORY = 4.0  # times its tolerance, within which the linear theory still gives time scales
_GROWTH_TIMES = 2.0  # in which a pattern grows from noise, that the first trial runs last


@dataclass(frozen=True, eq=False)
class InDemes(Job):
    """Its `start` is that of each deme, but for `simulation.start_in`."""

    reference: ReferencePoint | None  # if the start comes from a fixed point

    @property
    def total_start(self) -> Array:
        return self.by_deme.sum(axis=0)

    @cached_property
    def mean_field(self) -> Kinetics:
        return compiled_if_large(self.case.model().kinetics())

    @cached_property
    def by_deme(self) -> Array:
        return counts_by_deme(self.case, self.start)

    @property
    def is_uniform(self) -> bool:
        return bool((self.by_deme == self.start).all())

    @cached_property
    def shares(self) -> Array:
        """(M,): those of the start, over all demes."""
        return self.kinetics.densities(self.by_deme.mean(axis=0))

    @cached_property
    def theory(self) -> WaveNoise:
        """About the fixed point at which the runs begin, or else about their mean start."""
        point = self.reference.point if self.reference else None
        return WaveNoise.at(self.case.model(), point.x if point else self.shares)

    @cached_property
    def modes(self) -> Array:
        """The rates that set the time scales. Chance alone moves a deme in a time of about N."""
        assert self.case.N is not None
        modes = self.theory.telling_modes
        if not self.theory.modes[0].any():
            modes = np.append(modes[modes != 0], -1 / self.case.N)
        return without_slowest(modes[modes != 0])

    def try_out(self, work: Work, runner: Runner) -> Averaging:
        """The totals hardly show a pattern until it has grown, so trial runs must outlast that."""
        assert self.case.N is not None
        length, growth = trials.FIRST_TRIAL / np.abs(self.modes).max(), self.theory.pattern_growth
        if self.reference and growth > 0:
            length = max(length, _GROWTH_TIMES * math.log(self.case.N + 10) / growth)
        return trials.tried(self.case, work, float(length), runner)

    def foresee(self) -> Averaging | None:
        """Runs need no trial if they begin in a uniform state where the linear theory holds."""
        case, reference = self.case, self.reference
        assert case.N is not None
        if not (reference and reference.point and reference.point.stable and self.is_uniform):
            return None
        if not self.theory.is_stable or any(other.stable for other in reference.others):
            return None
        change, spread = smallest_demes(case.model(), self.theory, case.N)
        if not reference.point.x.all() or max(change.N / _ROUGH_THEORY, spread.N) > case.N:
            return None
        size = case.N * len(self.by_deme)
        scatter = average_scatter(self.theory.linear(0.0)) / [[math.sqrt(size)], [size]]
        scatter = np.hstack([scatter, np.full((2, len(case.observe)), np.nan)])
        length = _DECAYS / -self.theory.leading.real.max()
        settled = Settled(float(length), scatter, np.zeros_like(scatter), by_theory=True)
        return Averaging(Kind.ATTRACTOR, "about the uniform state", settled=settled)

    def _window(self, settled: Settled | None) -> Window:
        """What is not given is chosen for the time scales, the averages, the cost and the disk."""
        settings = self.settings
        window = choose_window(self.modes, settings.duration, settings.dt)
        duration = window.duration
        if settled and settings.duration is None:
            spec = self.spec(window, self.shares[None])
            seconds = cost.seconds(spec, self.runs, cost.events(spec, self.runs, self.shares[None]))
            fair = duration * FAIR_SECONDS / max(seconds, 1e-300)
            wanted = min(trials.wanted_duration(settled.length, self.runs), fair)
            duration = max(duration, wanted, 1.5 * settled.length)
        dt, most = window.dt, max(_COUNTS_IN_A_RUN // self.by_deme.size, _FEWEST_SAMPLES)
        if settings.dt is None and duration > most * dt:
            dt = rounded(duration / most, up=True)
        samples = math.ceil(duration / dt - 1e-9)
        return Window(samples, duration / samples if settings.duration and not settings.dt else dt)

    def kept(self, spec: RunSpec) -> int:
        """By default they are as many as take little of the disk."""
        if self.settings.keep is not None:
            return super().kept(spec)
        counts = spec.samples * len(spec.start)
        return min(max(_COUNTS_KEPT // counts, int(counts <= _MOST_IN_ONE)), self.runs)

    def arrange(self, averaging: Averaging, table: Table) -> Work:
        window = self._window(averaging.settled)
        averaging, skipped = trials.after_transient(averaging, window, self.runs, None)
        forecast = mean_path.forecast(self.mean_field, self.shares, self.burn_in + window.duration)
        visited = np.minimum(forecast.shares, MOST_PLAYERS / max(self.kinetics.players))
        spec = self.spec(window, visited)
        its_cost = runs.describe_runs(table, self.case, spec, self.runs, window.duration, visited)
        whole, kept = pooled(spec), self.kept(spec)
        survival = Survival.of(whole.kinetics, whole.start) if averaging.settled else None
        ensemble = Ensemble(spec, self.runs, kept, self.batches(spec, skipped), survival)
        work = Work(averaging, ensemble, its_cost)
        if not (kept and self.is_uniform):  # else every deme follows the flow of one
            return work
        x = self.shares if self.settings.start_shares is None else self.settings.start_shares
        return self.with_path(work, self.mean_field, x, forecast, table)
