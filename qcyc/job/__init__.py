"""A command from start to end: read the config, check every case, do the work, keep the result."""

from __future__ import annotations

import errno
import importlib
import logging
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from qcyc.commands.plan import Plan
from qcyc.commands.reading import read_experiment
from qcyc.config import Case, Experiment, Overrides, Text
from qcyc.errors import InputError, JobError
from qcyc.execution import resources
from qcyc.execution.blas import one_thread
from qcyc.execution.resume.workspace import Workspace, draw_seed, with_seed
from qcyc.execution.runner import CaseRunner
from qcyc.execution.workers.pools import open_pool
from qcyc.results import provenance, writer
from qcyc.results.output import checked_output, default_output
from qcyc.results.result import Result, is_result

__all__ = ["default_output", "run"]

log = logging.getLogger("qcyc")
Config = str | os.PathLike[str] | Mapping[str, Any]


def run(
    command: str,
    config: Config,
    overrides: Overrides = (),
    output: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Result:
    """Without `output`, the result is in a temporary file that lasts as long as it does."""
    if output is None:
        folder = tempfile.TemporaryDirectory(prefix="qcyc-", ignore_cleanup_errors=True)
        with ExitStack() as on_failure:
            path = Path(on_failure.enter_context(folder), f"{command}.h5")
            result = run(command, config, overrides, path, jobs, scheduler, progress)
            on_failure.pop_all()
        return result.owning(folder)
    record = provenance.begin()
    source, doubts = _source(config)
    drawn = draw_seed()
    experiment = read_experiment(command, source, overrides, draw_seed=lambda: drawn)
    target = checked_output(output, config if source is config else None)
    with one_thread(), _resources_explained(output), Workspace(target) as workspace:
        experiment = with_seed(experiment, drawn, workspace.find(command, experiment, drawn))
        plans = _prepare(command, experiment)
        resources.check_disk(sum(plan.disk for plan in plans), workspace.size(), target)
        memory = max(plan.memory for plan in plans)
        resources.check_memory(memory, experiment.source)
        warnings = _Warnings(experiment.cases, plans)
        warnings.add_to_all(doubts)
        with open_pool(jobs, scheduler, memory) as pool:
            record["resumed"] = workspace.begin()
            for case, plan in zip(experiment.cases, plans, strict=True):
                if plan.work is not None:
                    label = warnings.prefix(case) if progress else None
                    with _located(experiment, case):
                        plan.work(CaseRunner(case.name, pool, workspace, label, warnings.show))
                    warnings.show()
        _refuse_if_empty(experiment, plans)
        record["worker_cpus"] = workspace.cpus
        warnings.add_to_all(provenance.mixture(workspace.cpus))
        tables = {c.name: plan.table for c, plan in zip(experiment.cases, plans, strict=True)}
        with workspace.publishing() as draft:
            writer.write(draft, command, experiment.text, provenance.end(record), tables)
        return Result(Path(output).expanduser())


def _source(config: Config) -> tuple[Config | Text, list[str]]:
    """The config, or the one that a result file holds and the reasons why a replay may differ."""
    if not isinstance(config, str | os.PathLike) or not is_result(config):
        return config, []
    stored = Result(config)
    return Text(stored.config, os.fspath(config)), provenance.differences(stored.provenance)


def _prepare(command: str, experiment: Experiment) -> list[Plan]:
    module = importlib.import_module(f"qcyc.commands.{command}.command")
    plans = []
    for case in experiment.cases:
        with _located(experiment, case):
            plans.append(module.prepare(case))
    _refuse_if_empty(experiment, plans)
    return plans


def _refuse_if_empty(experiment: Experiment, plans: Sequence[Plan]) -> None:
    refusals = [plan.refusal for plan in plans if plan.refusal is not None]
    if len(refusals) == len(plans):
        with _located(experiment, experiment.cases[0]):
            raise refusals[0]


@contextmanager
def _located(experiment: Experiment, case: Case) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise experiment.locate(error, case) from None


@contextmanager
def _resources_explained(output: str | os.PathLike[str]) -> Iterator[None]:
    advice = "the same command then carries on"
    try:
        yield
    except MemoryError:
        raise JobError(f"memory ran out; free some or lower -j, and {advice}") from None
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "the disk is full; free some space" if full else "mend that"
        raise JobError(f"{output}: not written ({error}): {fix}, and {advice}") from None


class _Warnings:
    """Shows each warning of each case once, as soon as it is seen."""

    def __init__(self, cases: Sequence[Case], plans: Sequence[Plan]) -> None:
        self._plans = list(zip(cases, plans, strict=True))
        self._shown: set[tuple[str, str]] = set()

    def prefix(self, case: Case) -> str:
        return f"{case.name}: " if len(self._plans) > 1 else ""

    def show(self) -> None:
        for case, plan in self._plans:
            for text in plan.table.warnings:
                if (case.name, text) not in self._shown:
                    self._shown.add((case.name, text))
                    log.warning("%s%s", self.prefix(case), text)

    def add_to_all(self, texts: Sequence[str]) -> None:
        for text in texts:
            log.warning("%s", text)
            for case, plan in self._plans:
                plan.table.warnings.append(text)
                self._shown.add((case.name, text))
        self.show()
