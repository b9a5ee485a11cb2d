"""How the commands that simulate make their runs: the method, its record, and blocks of runs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common.cost import Cost, announce
from qcyc.commands.common.starts import counts_by_deme, record_start
from qcyc.commands.plan import Runner
from qcyc.config import Case, Simulation
from qcyc.errors import InputError
from qcyc.model.shares import population_sizes
from qcyc.noise.window import Window, rounded
from qcyc.results.table import Table
from qcyc.simulation import cost, run_block
from qcyc.simulation.leap.step_size import steps_in
from qcyc.simulation.run_spec import RunSpec
from qcyc.simulation.statistics.pooling import pooled
from qcyc.tasks import TaskProgress

STEP_SECONDS = 1.0  # between returns to the job, for progress and checkpoints
_FEW_PLAYERS = 100  # of a strategy; with fewer, a leap changes its rates too much
_BLOCKS_IN_DEMES = 32  # at the least, so that cores can share runs that are made one at a time
_COUNTS_IN_DEMES = 2**19  # in one sample of a block

Job = TypeVar("Job")


def refuse_leap(case: Case) -> None:
    """Refuses `method: leap` for a case with an environment or with demes."""
    leaps = case.simulation is not None and case.simulation.method == "leap"
    if leaps and (case.variables.names or case.graph):
        what = "demes" if case.graph else "an environment or rates that depend on `t`"
        message = f"is `leap`, which cannot take {what}"
        raise InputError(f"{message}; use `gillespie`, which is exact", "simulation.method")


def make_run_spec(
    case: Case,
    start: Array,
    window: Window,
    burn_in: float,
    step: float | None,
    visited: Array | None = None,
) -> RunSpec:
    """Runs with `window.samples` samples. A leap's step is shortened to divide dt.

    With demes, `start` and `visited` are of one deme.
    """
    if step is not None:
        step = window.dt / steps_in(window.dt, step)
    assert case.seed is not None
    model = case.model()
    return RunSpec(
        model.kinetics(case.N),
        counts_by_deme(case, start).ravel() if model.demes else start,
        window.dt,
        window.samples,
        burn_in,
        case.seed,
        case.stream,
        step,
        model.fitness_bound(),
        visited,
        tuple(case.strategies),
        model.demes,
    )


def leap_step(settings: Simulation, limit: float, table: Table) -> float:
    """The user's step, or else `limit`, the longest that the dynamics allow."""
    if settings.step is None:
        return rounded(limit, up=False)
    if min(settings.step, settings.dt or np.inf) > 2 * limit:
        table.warnings.append(
            f"the leap's step of {settings.step:g} is too long for these dynamics, and biases "
            f"the result; use {rounded(limit, up=False):g} or less, or leave `step` out"
        )
    return settings.step


def describe_runs(
    table: Table, case: Case, spec: RunSpec, runs: int, duration: float, visited: Array
) -> Cost:
    """Record how the runs are made. They are likely to pass through the shares `visited`."""
    settings = case.simulation or Simulation()
    leaps = spec.step is not None
    times = {"duration": duration, "dt": spec.dt, "burn_in": spec.burn_in}
    if spec.step is not None:
        times["step"] = spec.step
    facts = {"method": settings.method, "runs": runs, **times}
    chosen = [key for key, time in times.items() if time and getattr(settings, key) is None]
    table.attrs |= {**facts, "approximate": int(leaps), "seed": str(spec.seed)}
    table.summary["simulation"] = {
        **facts,
        "approximate": leaps,
        "seed": spec.seed,
        "chosen": chosen,
    }
    whole = pooled(spec)
    record_start(table, case, whole.kinetics, whole.start)
    counts, words = visited * population_sizes(spec.kinetics), spec.kinetics.space.words
    fewest = counts[:, visited.max(axis=0) > 0].min(initial=np.inf)
    if leaps and fewest < _FEW_PLAYERS:
        table.warnings.append(
            f"a {words.strategy} has only about {fewest:.0f} {words.players} at times, and the "
            "leap is not accurate for so few; use `method: gillespie`, or a larger N"
        )
    if leaps and case.model().kinetics().process.may_jump:
        table.warnings.append(
            "the rates hold a comparison, and the leap assumes that they are smooth; if the runs "
            "meet a jump in them its results can be far off, so check with `method: gillespie`"
        )
    if settings.step is not None and not leaps:
        table.warnings.append("`step` has no effect, as the method is not `leap`")
    return _cost_of_runs(table, case, spec, runs, visited)


@np.errstate(over="ignore")
def _cost_of_runs(table: Table, case: Case, spec: RunSpec, runs: int, visited: Array) -> Cost:
    events = cost.events(spec, runs, visited)
    advice = "fewer runs or a shorter duration would shorten it"
    if spec.step is None and not (case.is_synchronous or case.graph or case.variables.names):
        advice = (
            "`simulation.method=leap` is approximate, and its cost does not grow with N; "
            f"otherwise {advice}"
        )
    estimate = Cost(cost.seconds(spec, runs, events), advice)
    if not case.point:  # a sweep warns once, of all its points
        unit = "rounds" if case.is_synchronous else "events"
        proviso = "" if case.model().mutates else "unless the runs are absorbed first, "
        announce(table, f"{proviso}about {events:.1g} {unit}", estimate)
    return estimate


def record_totals(table: Table, events: float, halved: int) -> None:
    """Add the number of events in all runs, and warn of the leaps that had to be `halved`."""
    table.attrs["events"] = table.summary["events"] = int(events) if events < 2**63 else events
    if halved:
        table.attrs["halved_steps"] = halved
        table.warnings.append(
            f"{halved:,} leaps were shortened to keep a count from going negative; near the "
            "boundary the leap is not accurate, so check with `method: gillespie`"
        )


def _block_size(spec: RunSpec, runs: int) -> int:
    """The runs in a block. It does not depend on the workers, so the order of sums is fixed."""
    usual = 64 if runs > 128 else 32
    if spec.demes:
        return max(min(usual, runs // _BLOCKS_IN_DEMES, _COUNTS_IN_DEMES // len(spec.start)), 1)
    return usual


@dataclass(frozen=True)
class Blocks(Sequence[tuple[Job, range]]):
    """The tasks (job, some runs), made on demand so that their number costs no memory."""

    job: Job
    runs: int
    size: int
    first: int = 0  # the runs before it are left out

    def __len__(self) -> int:
        return len(range(self.first, self.runs, self.size))

    def __getitem__(self, index: Any) -> Any:
        first = range(self.first, self.runs, self.size)[index]
        return self.job, range(first, min(first + self.size, self.runs))


def fold_blocks(
    runner: Runner,
    name: str,
    advance: Callable[[tuple[Job, range], Arrays | None], TaskProgress],
    combine: Callable[[Arrays, Arrays], Arrays],
    job: Job,
    spec: RunSpec,
    runs: int,
    *,
    most_counts: int | None = None,
    receive: Callable[[Arrays], None] | None = None,
) -> Arrays:
    """Make that many runs of `spec` in blocks, and give the blocks' results combined.

    Each task of `Runner.fold` is the `job` with the numbers of a block's runs. Where a block keeps
    all its samples, `most_counts` bounds the numbers that it holds.
    """
    size = _block_size(spec, runs)
    if most_counts is not None:
        size = max(min(size, most_counts // (spec.samples * len(spec.start))), 1)
    blocks, warm = Blocks(job, runs, size), partial(run_block.warm, spec, min(size, runs))
    return runner.fold(
        name, advance, blocks, combine, total=runs, unit="run", warm=warm, receive=receive
    )
