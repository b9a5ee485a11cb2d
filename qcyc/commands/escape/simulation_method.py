"""`escape` by simulation: how many runs to make, and how far to follow them.

A few trial runs come first, so that a hopeless job stops early. Effort is counted in events and
never by the clock, so the result does not depend on the machine.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qcyc.arrays import Arrays
from qcyc.commands.common import runs
from qcyc.commands.common.cost import Cost, announce
from qcyc.commands.common.facts import add_facts, mix
from qcyc.commands.escape.datasets import add_datasets
from qcyc.commands.escape.passage_runs import Endings, PassageRuns
from qcyc.commands.plan import Runner
from qcyc.results.table import Table
from qcyc.simulation import cost
from qcyc.simulation.statistics import rare_passages
from qcyc.simulation.statistics.passage_times import NO_OUTCOME, Passages, Tally, estimate
from qcyc.simulation.statistics.pooling import by_deme
from qcyc.simulation.statistics.rare_passages import ROUGH, Detour

ADVICE = "fewer runs, a smaller N or a cap in `simulation.duration` would shorten it"
FAIR_SECONDS = 20.0  # by the forecast: of the trial runs together, and of runs that are added
DEFAULT_RUNS = 1000  # they give an exponential time's mean to 3%

_TRIAL_RUNS = 16
_PATIENCE = 200  # a run may take this many times the work of the longest trial that ended
_LEAST_EVENTS = 2**22  # whose work a run is allowed
_DETOUR_PART = 1 / 8  # of a fair effort, for the trial runs from one detour
_LEAST_GROWTH, _MOST_GROWTH = 2, 8  # of the default number of runs, from one round to the next
_MOST_COUNTS = 2**23  # in `passage_state`, which bounds the default number of runs
_SECONDS_A_RUN = 1e-6  # besides its events
_ENOUGH_ENDINGS, _FEWEST_ENDINGS = 100, 10  # with one outcome, for the mean time given it
_SURE = -math.log(0.05)  # the expected number of endings at which seeing none has a chance of 5%
_TIMES = ("mean_time", "time_deviation", "conditional_time")
_REMEDIES = (
    "use `escape.method=exact` if the states are few enough, sweep over smaller N and "
    "extrapolate log10_mean_time, or choose a nearer target"
)


@dataclass(frozen=True, eq=False)
class Simulator:
    passages: PassageRuns
    runs: int | None  # None leaves their number to be chosen
    detours: Sequence[Detour] = ()

    @property
    def seconds(self) -> float:
        """A guess before the trial runs: those of a neutral game last a time of about N."""
        spec = self.passages.spec
        states = by_deme(spec.sampled, spec.start)
        events = cost.event_rate(spec.kinetics, states) * len(states) * min(spec.cap, spec.N)
        return min(events * (self.runs or DEFAULT_RUNS) * spec.seconds_per_event, FAIR_SECONDS)

    @property
    def _cap(self) -> float | None:
        return self.passages.problem.cap

    @property
    def _fair_work(self) -> float:
        """Of one trial run."""
        return FAIR_SECONDS / (_TRIAL_RUNS * self.passages.spec.seconds_per_work)

    def work(self, table: Table, runner: Runner) -> None:
        """Simulate, and add the datasets and warnings to the table."""
        count = self.runs or DEFAULT_RUNS
        passages = self.passages.changed(most_work=self._fair_work)
        trials = done = passages.few(runner, "trial runs", min(_TRIAL_RUNS, count))
        cut_short = trials.unfinished & (trials.time < passages.spec.cap)
        hopeless = cut_short.any() and bool((trials.outcome == NO_OUTCOME).all())
        if hopeless:
            table.warnings.append(self._no_ending(trials))
        if hopeless and self._cap is None:
            count = len(trials.time)
        else:
            most_work = np.inf if self._cap else _most_work(trials, self._fair_work)
            passages = passages.changed(most_work=most_work)
            done = trials.none() if cut_short.any() else trials
            if len(done.time) < count:
                forecast = _cost(passages, trials, count)
                announce(table, "to judge by the first, the runs", forecast)

        tally, endings = passages.many(runner, "runs", count, done)
        found = estimate(tally, endings.time)
        if tally.is_complete:
            delays = self._delays(table, runner, tally, count)
            found = rare_passages.with_detours(found, count, delays)
            while tally.is_complete and (more := self._more_runs(found, tally, count)):
                count = more
                tally, endings = passages.many(runner, f"{count:,} runs", count, done)
                found = rare_passages.with_detours(estimate(tally, endings.time), count, delays)
            found = self._judged(table, found, count, delays) if tally.is_complete else found
        self._record(table, found, tally, endings)
        if tally.unfinished and (self._cap or not hopeless):
            table.warnings.append(self._censored(tally, count, passages.spec.most_work))

    def _delays(
        self, table: Table, runner: Runner, tally: Tally, count: int
    ) -> list[tuple[float, float]]:
        """For each detour that matters, a bound on its chance, and the mean time from there."""
        attempts, delays = float(tally.events) / count, []
        most_work = max(_DETOUR_PART * self._fair_work, _PATIENCE * float(tally.work) / count)
        for number, detour in enumerate(d for d in self.detours if d.matters(attempts)):
            name, spec = f"trial runs from detour {number + 1}", self.passages.spec
            changes = {"start": detour.counts, "cap": np.inf, "name": f"{spec.name}/{name}"}
            trials = self.passages.changed(most_work=most_work, **changes).few(
                runner, name, _TRIAL_RUNS
            )
            stray = f"a run may stray to {mix(spec.kinetics.densities(detour.counts))}"
            if np.isinf(trials.time).any():
                table.warnings.append(
                    f"{stray}, from where it may never end; none did, so the times are those of "
                    "the runs that end, and the true mean may be infinite"
                )
            elif trials.unfinished.any():
                delays.append((detour.most_chance(attempts), np.inf))
                table.warnings.append(
                    f"{stray}, and trial runs from there lasted over {trials.time.max():.2g}. Such "
                    "runs may carry the mean time and be too rare to meet, so the times are NaN, "
                    f"but for the lower bound `mean_time_bound`; {_REMEDIES}"
                )
            else:
                delays.append((detour.most_chance(attempts), float(trials.time.mean())))
        return delays

    def _more_runs(self, found: Arrays, tally: Tally, count: int) -> int:
        """A larger default number of runs, if it is needed and can be afforded; otherwise 0."""
        if self.runs is not None:
            return 0
        spec, endings = self.passages.spec, found["probability"] * count
        seconds = float(tally.work) * spec.seconds_per_work + count * _SECONDS_A_RUN
        stored = count * len(self.passages.problem.start)
        affordable = min(FAIR_SECONDS / seconds, _MOST_COUNTS / stored)
        wanted = rare_passages.shortfall(found)
        if wanted <= 1:  # a rare outcome alone is worth only a little more effort
            wanted = _ENOUGH_ENDINGS / endings[endings > 0].min()
            affordable *= _DETOUR_PART
        growth = math.floor(min(2 * wanted, _MOST_GROWTH, affordable))
        return count * growth if wanted > 1 and growth >= _LEAST_GROWTH else 0

    def _judged(
        self, table: Table, found: Arrays, count: int, delays: list[tuple[float, float]]
    ) -> Arrays:
        """The estimates, with NaN for those that the runs cannot give."""
        withheld = dict.fromkeys(_TIMES, np.array(any(math.isinf(time) for _, time in delays)))
        mean_is_rough, deviation_is_rough = rare_passages.roughness(found) > ROUGH
        if deviation_is_rough and count >= DEFAULT_RUNS // 10 and not withheld["mean_time"]:
            verdict = "it and its error are rough"
            if self.runs is None:
                verdict = "the times that hang on them most are NaN"
                withheld = dict.fromkeys(_TIMES, mean_is_rough) | {"time_deviation": np.array(True)}
            table.warnings.append(
                f"the mean time hangs on rare long runs, of which {count:,} runs hold too few, so "
                f"{verdict}; give many more `runs`, or {_REMEDIES}"
            )
        endings = np.rint(found["probability"] * count)
        if self.runs is None and (few := (endings > 0) & (endings < _FEWEST_ENDINGS)).any():
            withheld["conditional_time"] = withheld["conditional_time"] | few
            names = ", ".join(np.array(self.passages.problem.outcomes)[few])
            table.warnings.append(
                f"too few runs ended with {names} for a mean time given that, which is NaN; "
                "give more `runs`"
            )
        found = dict(found)
        for name, unknown in withheld.items():
            for key in found.keys() & {name, f"{name}_error", f"log10_{name}"}:
                found[key] = np.where(unknown, np.nan, found[key])
        return found

    def _record(self, table: Table, found: Arrays, tally: Tally, endings: Endings) -> None:
        add_datasets(table, self.passages.problem, found)
        meaning = "when the run ended; NaN if it was cut off, and infinite if it can never end"
        table.add("passage_time", "run", endings.time, long_name=meaning)
        meaning = "place of its outcome, or -1"
        table.add("passage_outcome", "run", endings.outcome, long_name=meaning)
        meaning = "counts when the run ended, or was cut off"
        table.add("passage_state", ("run", "strategy"), endings.n, long_name=meaning)
        if endings.environment is not None:
            variables = self.passages.spec.kinetics.space.variables
            table.add("variable", "variable", list(variables.switching + variables.continuous))
            dims, meaning = ("run", "variable"), "the environment at that time"
            table.add("passage_environment", dims, endings.environment, long_name=meaning)
        (count,) = endings.time.shape
        add_facts(table, runs=count, unfinished=int(tally.unfinished))
        runs.record_totals(table, float(tally.events), 0)
        if tally.trapped:
            table.warnings.append(
                f"{tally.trapped} of {count} runs came to states from which no condition can "
                "come true, so the mean time is infinite; `conditional_time` is that of the others"
            )

    def _no_ending(self, trials: Passages) -> str:
        watched = trials.time[trials.unfinished].sum()
        onward = "`simulation.duration` sets how long to follow each run"
        if self._cap is None:
            onward = f"so the job stops here; {onward}"
        else:
            onward = "but the job goes on to the cap in `simulation.duration`"
        return (
            f"no run has ended in a trial of {len(trials.time)}, with {trials.events.sum():.1e} "
            f"events and a time of {watched:.3g} in all, {onward}. If escape is a rare event, the "
            f"mean time is above {watched / _SURE:.2g} (95% confidence), and may be far above or "
            f"infinite; {_REMEDIES}"
        )

    def _censored(self, tally: Tally, count: int, most_work: float) -> str:
        if self._cap:
            when, fix = f"at the cap of {self._cap:g}", "lengthen"
        else:
            when = f"after the work of {most_work:.1e} events"
            fix = "follow them further with"
        return (
            f"{tally.unfinished} of {count} runs were unfinished {when}, so there is no mean "
            "time: only the survival curve, and lower bounds on the mean and on each outcome's "
            f"chance; {fix} `simulation.duration`, {_REMEDIES}"
        )


def _cost(passages: PassageRuns, trials: Passages, count: int) -> Cost:
    """A forecast for that many runs, from the trials."""
    cap, spec = passages.problem.cap, passages.spec
    work = np.minimum(trials.work, spec.most_work)
    if cap:
        work = work * np.maximum(cap / np.where(trials.unfinished, trials.time, np.inf), 1)
    else:
        work = np.where(trials.unfinished, spec.most_work, work)
    mean = work.mean()
    if cap and not trials.unfinished.all():  # as if the time were exponential
        mean = min(mean, trials.work.sum() / (~trials.unfinished).sum())
    return Cost(float(mean) * count * spec.seconds_per_work, ADVICE)


def _most_work(trials: Passages, fair: float) -> float:
    """The work after which a run with no cap is given up: far more than any trial that ended."""
    longest = trials.work[~trials.unfinished].max()
    return float(max(_PATIENCE * longest, _LEAST_EVENTS if trials.unfinished.any() else fair))
