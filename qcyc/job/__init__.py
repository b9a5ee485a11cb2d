"""A command from start to end: read the config, check every case, do the work, keep the result."""

from __future__ import annotations

import errno
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from qcyc.commands.reading import read_experiment
from qcyc.commands.registry import COMMANDS, Command
from qcyc.config import Experiment, Overrides, Source, Text
from qcyc.config.reader import random_seed
from qcyc.errors import JobError
from qcyc.execution.bar import PATIENCE, progress_bar
from qcyc.execution.blas import one_thread
from qcyc.execution.dispatcher import Dispatcher
from qcyc.execution.resume.workspace import Workspace, with_seed
from qcyc.execution.workers.choice import open_pool
from qcyc.job import footprint
from qcyc.job.findings import announce, refuse_if_empty, tables_of
from qcyc.job.points import Point, points_of
from qcyc.job.preparation import Preparation
from qcyc.job.report import describe
from qcyc.job.warning_log import WarningLog
from qcyc.job.work import LongWork
from qcyc.results import provenance, writer
from qcyc.results.layout import is_result
from qcyc.results.output import checked_output
from qcyc.results.result import Result
from qcyc.results.table import Table
from qcyc.text import printable


def run(
    command: str,
    config: Source,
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
    source, replay_warnings = _source(config)
    drawn = random_seed()
    with progress_bar("reading" if progress else None, delay=PATIENCE):
        experiment = read_experiment(command, source, overrides, draw_seed=lambda: drawn)
    target = checked_output(output, config if source is config else None)
    warnings = WarningLog(experiment.cases)
    with warnings.listening(), _resources_explained(output), Workspace(target) as workspace:
        experiment = with_seed(experiment, drawn, workspace.find(command, experiment, drawn))
        footprint.check_count(experiment)
        points = points_of(experiment)
        warnings.add_to_all(replay_warnings)
        with one_thread(), open_pool(jobs, scheduler) as pool:
            record["resumed"] = workspace.begin()
            dispatcher = Dispatcher(pool, workspace)
            _compute(COMMANDS[command], experiment, points, dispatcher, warnings, progress)
        record["worker_cpus"] = workspace.cpus
        record["config_warnings"] = sorted({t for case in experiment.cases for t in case.warnings})
        warnings.add_to_all(provenance.mixture(workspace.cpus))
        with progress_bar("writing" if progress else None, delay=PATIENCE):
            workspace.saver.save()
            tables = tables_of(points, workspace.journal, warnings)
            _publish(COMMANDS[command], experiment, record, tables, workspace)
        return Result(Path(output).expanduser())


def _compute(
    command: Command,
    experiment: Experiment,
    points: list[Point],
    dispatcher: Dispatcher,
    warnings: WarningLog,
    progress: bool,
) -> None:
    """Check every point, and then do the long work, until the journal has all their tables."""
    workspace, journal = dispatcher.workspace, dispatcher.workspace.journal
    preparation = Preparation(command, experiment, dispatcher)
    preparation.run(points, progress)
    refuse_if_empty(experiment, points, journal)
    footprint.check(workspace, experiment.source)
    dispatcher.memory = max(status.memory for status in journal.statuses.values())
    announce(points, journal, warnings)
    LongWork(command, experiment, dispatcher, preparation.kept, warnings, progress).run(points)
    refuse_if_empty(experiment, points, journal)


def _publish(
    command: Command,
    experiment: Experiment,
    record: Mapping[str, Any],
    tables: Mapping[str, Table],
    workspace: Workspace,
) -> None:
    def write(report: str) -> None:
        with workspace.publishing() as draft:
            made = provenance.end(record)
            writer.write(draft, command.name, experiment.text, made, tables, report)

    summaries = {name: t.summary | {"warnings": t.warnings} for name, t in tables.items()}
    try:
        report = "\n".join([*map(printable, experiment.descriptions), describe(command, summaries)])
    except Exception:
        write("")  # a fault in the layout of a table must not cost the result
        raise
    write(report)


def _source(config: Source) -> tuple[Source, list[str]]:
    """The config, or the one that a result file holds and the reasons why a replay may differ."""
    if not isinstance(config, str | os.PathLike) or not is_result(config):
        return config, []
    stored = Result(config)
    return Text(stored.config, os.fspath(config)), provenance.differences(stored.provenance)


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
