"""The runs of `escape`: blocks of them, which stream their endings to the file."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qcyc.arrays import Array, Arrays
from qcyc.commands.common import runs
from qcyc.commands.escape.problem import PassageProblem
from qcyc.commands.plan import Runner
from qcyc.errors import JobError
from qcyc.master.proofs import never_true
from qcyc.model.presence import possible_strategies
from qcyc.model.shares import variables_in
from qcyc.simulation import passage_block
from qcyc.simulation.frozen import is_frozen
from qcyc.simulation.passage_spec import End, PassageSpec
from qcyc.simulation.statistics.passage_times import NO_OUTCOME, Passages, Tally
from qcyc.simulation.statistics.pooling import summed
from qcyc.tasks import Store, TaskProgress

_SMALL_BLOCK, _LARGE_BLOCK = 256, 8192  # runs. The last of a block leave lanes idle
_MOST_COUNTS = 2**19  # runs times strategies in a block, which bounds the memory
_LEAST_BLOCKS = 16  # if there are enough runs, so that cores can share them


class Endings(NamedTuple):
    """Of every run, on disk."""

    time: Store
    outcome: Store
    n: Store
    environment: Store | None  # the values of its variables


@dataclass(frozen=True, eq=False)
class PassageRuns:
    problem: PassageProblem
    spec: PassageSpec

    def changed(self, **changes: Any) -> PassageRuns:
        """With other values in the `spec`."""
        return replace(self, spec=replace(self.spec, **changes))

    def few(self, runner: Runner, name: str, count: int) -> Passages:
        """The first `count` runs, in one block."""
        task = (self, range(count))
        found = runner.fold(name, _simulate, [task], lambda only, _: only, total=count, unit="run")
        return Passages(**found)

    def many(self, runner: Runner, name: str, count: int, done: Passages) -> tuple[Tally, Endings]:
        """`count` runs, of which the first are `done` already. `name` is unique in the case."""
        kinetics, space = self.spec.kinetics, self.spec.kinetics.space
        variables = (count, len(space.variables.switching + space.variables.continuous))
        endings = Endings(
            runner.store(f"passage_time_{count}", (count,), np.float64),
            runner.store(f"passage_outcome_{count}", (count,), np.int64),
            runner.store(f"passage_state_{count}", (count, space.counted_species), np.int64),
            runner.store(f"passage_environment_{count}", variables, float)
            if variables[1]
            else None,
        )

        def receive(piece: Arrays) -> None:
            first, states = int(piece["first"]), piece["n"]
            endings.time.write([first], piece["time"])
            endings.outcome.write([first], piece["outcome"])
            endings.n.write([first, 0], states[:, : space.counted_species].astype(np.int64))
            if endings.environment is not None:
                values = [*variables_in(kinetics, states).values()]
                endings.environment.write([first, 0], np.stack(values, axis=-1, dtype=float))

        tallies, left = [], count - len(done.time)
        if len(done.time):
            receive(_piece(0, done))
            tallies.append(Tally.of(done, len(self.problem.outcomes)))
        if left:
            most = min(max(left // _LEAST_BLOCKS, _SMALL_BLOCK), _LARGE_BLOCK)
            most = max(min(most, _MOST_COUNTS // len(self.spec.start)), 1)
            size = math.ceil(left / math.ceil(left / most))  # so that the blocks are equal
            total = runner.fold(
                name,
                _simulate_and_tally,
                runs.Blocks(self, count, size, first=len(done.time)),
                _join,
                total=left,
                unit="run",
                warm=partial(passage_block.warm, self.spec, size),
                receive=receive,
            )
            tallies.append(Tally(**total))
        return tallies[0].joined(tallies[1]) if len(tallies) > 1 else tallies[0], endings


def _simulate(task: tuple[PassageRuns, range], state: Arrays | None) -> TaskProgress:
    """A step of a block of runs, whose result holds the fields of Passages."""
    job, block = task
    problem, spec = job.problem, job.spec
    state = state or passage_block.begin(spec, block)
    if not passage_block.fill(spec, state, runs.STEP_SECONDS):
        return TaskProgress(state, passage_block.share_done(spec, state))
    end, time, n = state["end"], state["time"], summed(spec.sampled, state["n"])
    outcome = np.where(end == End.MET, problem.outcome(n), NO_OUTCOME)
    if problem.kinetics.space.variables.names:  # the spec's last condition is a dead end
        stuck = (outcome == NO_OUTCOME) & is_frozen(problem.kinetics, n)
        end = np.where(stuck & (end == End.MET), End.ABSORBED, end)
    if (disputed := (end == End.MET) & (outcome == NO_OUTCOME)).any():  # only through exp or log
        raise JobError(
            f"round-off decides a condition in the state {n[disputed][0].tolist()}; "
            "move its threshold a little"
        )
    trapped = (end == End.ABSORBED) | _cannot_end(problem, n, end == End.CUT_OFF)
    passages = Passages(outcome, np.where(trapped, np.inf, time), state["events"], state["work"], n)
    return TaskProgress(passages._asdict(), 1.0)


def _cannot_end(problem: PassageProblem, n: Array, asked: Array) -> Array:
    """(run,): which `asked` runs have lost, for good, strategies that every outcome needs."""
    present, lost = n > 0, np.zeros(len(n), bool)
    at_start = possible_strategies(problem.kinetics, problem.start)
    for support in np.unique(present[asked], axis=0):
        possible = possible_strategies(problem.kinetics, support)
        if (possible != at_start).any() and never_true(problem, possible):
            lost |= asked & (present == support).all(axis=1)
    return lost


def _simulate_and_tally(task: tuple[PassageRuns, range], state: Arrays | None) -> TaskProgress:
    job, block = task
    step = _simulate(task, state)
    if step.done < 1:
        return step
    passages = Passages(**step.arrays)
    tally = Tally.of(passages, len(job.problem.outcomes))
    return TaskProgress(tally._asdict(), 1.0, _piece(block.start, passages))


def _piece(first: int, passages: Passages) -> Arrays:
    return {
        "first": np.array(first),
        "time": passages.passage_time,
        "outcome": passages.outcome,
        "n": passages.n,
    }


def _join(left: Arrays, right: Arrays) -> Arrays:
    return Tally(**left).joined(Tally(**right))._asdict()
