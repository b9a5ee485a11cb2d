"""Trial runs that find how long a process with an environment or demes takes to forget its start.

Effort is counted in events and never by the clock, so the result does not depend on the machine.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.runs import STEP_SECONDS
from qcyc.commands.plan import Runner
from qcyc.commands.simulate.averaging import SCOUT_SECONDS, SOON_ABSORBED, Averaging, Kind
from qcyc.commands.simulate.ensemble import PIECE, sampled_quantities
from qcyc.commands.simulate.job import Work
from qcyc.commands.simulate.sample_times import samples_to_skip, trial_in_rounds
from qcyc.commands.simulate.scouting import joined
from qcyc.config import Case, Simulation
from qcyc.errors import JobError
from qcyc.noise.window import Window
from qcyc.simulation import cost, run_block
from qcyc.simulation.run_spec import RunSpec
from qcyc.simulation.statistics.pooling import by_deme, pooled, summed
from qcyc.simulation.statistics.settling import Survival, has_settled, summarise
from qcyc.tasks import TaskProgress

FIRST_TRIAL = 16.0  # the length of the first trial runs, over the shortest time scale
_GROUP = 24  # trial runs from each start
_SAMPLES = 4 * 127  # of each; with a prime, they fall on every phase of a period
_FIRST_PERIODS = 16
_MOST_ROUNDS, _MOST_STARTS = 16, 4  # the starts are of the species, and as many of the environment
_KEPT = 0.7  # of the first group, that must keep all their species
_NEARLY = 0.9  # the share of a strategy whose pure state could not be left
_SCALES = (0.2, 4.0)  # of the densities, in the other starts
_EXPLOSION = 1e4  # times the largest count that is foreseen
_SECONDS_IN_DEMES = 90.0  # a fair cost there, where runs are made one at a time
# With a `duration` it is at most so many times the runs' own cost, or these few seconds. Runs for
# which that is too little are hardly longer than their transient.
_MULTIPLE_IN_DEMES, _BRIEF_SECONDS = 32, 2.0
_FEW_RUNS = 100  # whose errors are large enough for half of the trial runs' length to be ample
_LENGTHS = 8  # of a trial run, that the averages cover in all, where the duration is chosen


def transient(length: float, runs: int) -> float:
    """The time to leave out of that many runs, where trial runs of that length have settled."""
    return length / 2 if runs <= _FEW_RUNS else length


def wanted_duration(length: float, runs: int) -> float:
    """The duration to choose for that many runs, where trial runs of that length have settled."""
    return transient(length, runs) + length * max(_LENGTHS / runs, 1)


def _starts(spec: RunSpec, survival: Survival, chosen: bool) -> list[Array]:
    """The runs' own start, then other values of the environment, and unless `chosen` far states."""
    kinetics, space, demes = spec.kinetics, spec.kinetics.space, by_deme(spec, spec.start)
    start = demes[0]  # unless `chosen`, they all start alike
    columns, x = np.arange(len(start)), kinetics.densities(start)
    switched = [
        np.where(columns == i, number, start)
        for i in range(space.counted_species, space.counted)
        for number in (0, int(kinetics.ceilings[i]))
        if number != start[i]
    ]
    far = []
    if not chosen and space.has_densities:
        is_species = columns < space.counted_species
        far = [np.where(is_species, np.where(x > 0, x, 1.0) * scale, x) for scale in _SCALES]
    elif not chosen:
        for i in np.flatnonzero(survival.home.varying):
            pure = np.where(space.population == space.population[i], columns == i, x)
            can_leave = survival.before_loss(pure[None, None]).all()
            far.append(pure if can_leave else _NEARLY * (pure - x) + x)
    counts = [kinetics.nearest_state(kinetics.project(each)) for each in far[:_MOST_STARTS]]
    return [spec.start, *switched[:_MOST_STARTS], *(np.tile(n, len(demes)) for n in counts)]


def _budget(work: Work, settings: Simulation) -> float:
    """The forecast seconds that trial runs may take. They may always cost as much as the runs."""
    own = work.cost.seconds
    if not work.ensemble.spec.demes:
        return max(SCOUT_SECONDS, own)
    in_proportion = max(_MULTIPLE_IN_DEMES * own, _BRIEF_SECONDS) if settings.duration else math.inf
    return max(min(_SECONDS_IN_DEMES, in_proportion), own)


def tried(case: Case, work: Work, first_length: float, runner: Runner) -> Averaging:
    """The averages that the runs of the `work` can give.

    Groups of trial runs begin in different states. From `first_length` on their length doubles,
    until the groups agree with one another or a fair cost is spent.
    """
    like, runs = work.ensemble.spec, work.ensemble.runs
    settings, period = case.simulation or Simulation(), case.model().environment.period
    chosen = case.near is not None or not isinstance(settings.start, str) or bool(settings.start_in)
    whole = pooled(like)
    survival = Survival.of(whole.kinetics, whole.start)
    starts, length = _starts(like, survival, chosen), first_length
    if period:
        length = _FIRST_PERIODS * period * math.ceil(length / (_FIRST_PERIODS * period))
    budget, scouts = _budget(work, settings), _GROUP * len(starts)
    if like.demes and like.visited is not None:  # among very many, even one round is too much
        events = cost.events(like, scouts, like.visited) * length / like.span
        if (needed := cost.seconds(replace(like, samples=_SAMPLES), scouts, events)) > budget:
            took = f"would take over {needed:,.0f} seconds in these demes, longer than the runs"
            return Averaging(Kind.NONE, f"trial runs to judge them {took}")
    for number in range(1, _MOST_ROUNDS + 1):
        window = Window(_SAMPLES, length / _SAMPLES)
        if case.is_synchronous:
            length = (window := trial_in_rounds(length, _SAMPLES, period)).duration
        label, spec = f"trial runs, round {number}", replace(like, dt=window.dt)
        tasks = [
            replace(spec, samples=window.samples, start=start, name=f"{like.name}/{label}/{group}")
            for group, start in enumerate(starts)
        ]
        warm = partial(run_block.warm, tasks[0], _GROUP)
        found = runner.fold(label, _advance, tasks, joined, total=scouts, unit="run", warm=warm)
        if found["failed"][0]:
            reason = "longer trial runs grow without bound, or meet an error"
            return Averaging(Kind.WINDOW, reason)
        groups = [n[survival.before_loss(n)[:, -1]] for n in found["n"][~found["failed"]]]
        if len(groups[0]) < _KEPT * _GROUP or np.isfinite(found["absorbed"][0]).all():
            return SOON_ABSORBED
        values = [
            np.nan_to_num(sampled_quantities(whole, tuple(case.observe.values()), n), posinf=0.0)
            for n in groups
            if len(n) >= _GROUP / 4
        ]
        columns = [each[: len(whole.start)] for each in values]
        seen = np.ptp(columns[0][..., window.samples // 2 :], axis=(1, 2)) > 0
        if seen[survival.home.varying].all() and has_settled(columns):
            settled = summarise(values[0], spec.dt, whole_periods=bool(period))
            return Averaging(Kind.ATTRACTOR if chosen else Kind.PROCESS, settled=settled)
        spent = cost.seconds(tasks[0], scouts, float(found["events"].sum()))
        budget -= spent
        if settings.duration and transient(2 * length, runs) >= settings.duration:
            return Averaging(Kind.NONE, _too_short(length))
        if 2 * spent > budget:
            break
        length *= 2
    reason = f"trial runs still showed where they began after a time of {tasks[0].span:.2g}"
    return Averaging(Kind.NONE, reason)


def after_transient(
    averaging: Averaging, window: Window, count: int, period: float | None
) -> tuple[Averaging, int]:
    """The averages that `count` runs in this window can give, and the samples to leave out."""
    if not (settled := averaging.settled):
        return averaging, 0
    skipped = samples_to_skip(window, transient(settled.length, count), period)
    if (window.samples - skipped) * window.dt * count < settled.length / 4:
        return Averaging(Kind.NONE, _too_short(settled.length)), 0
    return averaging, skipped


def _too_short(length: float) -> str:
    """Why a given duration gives no long-run averages, if trial runs need at least that length."""
    return (
        f"the `duration` is too short, as trial runs need a time of {length:.3g} or more to forget "
        "their start; leave it out, or lengthen it"
    )


def _begin(spec: RunSpec) -> Arrays:
    """One group, which holds only a few samples of every deme, and all those of their sums."""
    state = run_block.begin(spec, range(_GROUP), max(PIECE // (_GROUP * len(spec.start)), 2))
    shape = (_GROUP, spec.samples, spec.kinetics.space.strategies)
    return state | {"summed": np.zeros(shape, spec.number_type)}


def _advance(spec: RunSpec, state: Arrays | None) -> TaskProgress:
    """A step of one group. It goes further than the runs may, so its errors stop no job."""
    state, S = state or _begin(spec), spec.kinetics.space.counted_species
    assert spec.visited is not None
    foreseen = max(
        spec.kinetics.counts(spec.visited)[:, :S].max(),
        by_deme(spec, spec.start)[:, :S].max(),
        spec.N,
    )
    try:
        done = run_block.fill(spec, state, STEP_SECONDS)
        failed = by_deme(spec, state["samples"])[..., :S].max() > _EXPLOSION * foreseen
    except JobError:
        done = failed = True
    if done:
        first, n = int(state["first"]), summed(spec, state["samples"])
        state["summed"] = state["summed"].copy()  # the last state may be on its way to the disk
        state["summed"][:, first : first + n.shape[1]] = n
    if not failed and (not done or run_block.slide(spec, state)):
        return TaskProgress(state, run_block.share_done(spec, state))
    found = {"n": state["summed"], "absorbed": state["absorbed"], "failed": np.array(failed)}
    found["events"] = state["events"] * (not failed)
    return TaskProgress({name: array[None] for name, array in found.items()}, 1.0)
