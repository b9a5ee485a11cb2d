"""The second part of a job: the long work of the points that have any, such as ensembles."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial

from qcyc.commands.plan import Plan
from qcyc.commands.registry import Command
from qcyc.config import Experiment
from qcyc.errors import InputError
from qcyc.execution.bar import PATIENCE, progress_bar
from qcyc.execution.dispatcher import Dispatcher
from qcyc.execution.interleave import Work, run_together
from qcyc.execution.runner import PointRunner
from qcyc.execution.stage import Perform, Stage
from qcyc.execution.workers.pools import NO_ANSWER
from qcyc.job.points import Point, as_refusal, located, plans
from qcyc.job.warning_log import WarningLog
from qcyc.results.table import Table

_MOST_APART = 8  # unswept cases that are worked on in turn, with a bar for each of their stages
_WORTH_WORKERS = 0.3  # seconds of estimated work


@dataclass
class LongWork:
    command: Command
    experiment: Experiment
    dispatcher: Dispatcher
    plans: dict[int, Plan]  # those at hand, by the number of their point
    warnings: WarningLog
    progress: bool

    def run(self, points: Sequence[Point]) -> None:
        journal = self.dispatcher.workspace.journal
        pending = [point for point in points if not journal.is_finished(point.number)]
        if pending and (len(points) > _MOST_APART or any(point.values for point in pending)):
            self._together(points, pending)
        else:
            for point in pending:
                self._alone(point)
                self.dispatcher.workspace.saver.save_if_due()

    def _together(self, points: Sequence[Point], pending: Sequence[Point]) -> None:
        """Under one bar, and the longest first, so that no core is left to finish alone."""
        statuses = self.dispatcher.workspace.journal.statuses
        weights = [statuses[point.number].seconds for point in points]
        left = [weights[point.number] for point in pending]
        if not all(left):  # the command gives no estimate
            weights, left = [1.0] * len(points), [1.0] * len(pending)
        self.dispatcher.pool.begin(
            sys.maxsize if sum(left) > _WORTH_WORKERS else 1, self.dispatcher.memory
        )
        total = sum(weights)
        works = [Work(partial(self._finish, p), weights[p.number] / total) for p in pending]
        works.sort(key=lambda work: -work.weight)
        before = 1 - sum(left) / total
        noun = "point" if any(point.values for point in points) else "case"
        label = f"{len(points):,} {noun}{'s' * (len(points) > 1)}" if self.progress else None
        with progress_bar(label, share=before) as show:
            run_together(works, self.dispatcher, lambda share: show(before + share))

    def _alone(self, point: Point) -> None:
        """With a bar for each stage, and a clock for any long wait between two."""

        def start_clock() -> None:
            clock.enter_context(progress_bar(self._label(point, "working"), delay=PATIENCE))

        def perform(stage: Stage) -> None:
            clock.close()
            self._run_stage(point, plan.table, stage)
            start_clock()

        with ExitStack() as clock:
            start_clock()
            plan = self._plan(point)
            self._finish(point, perform, plan)

    def _run_stage(self, point: Point, table: Table, stage: Stage) -> None:
        self.warnings.add(point.case, table.warnings)
        label, total = self._label(point, stage.name), stage.total or len(stage.tasks)
        with progress_bar(label, total, stage.unit, stage.share_done) as show:

            def report(share: float) -> None:
                self.warnings.add(point.case, table.warnings)
                show(share)

            self.dispatcher.run(stage, report)

    def _label(self, point: Point, name: str) -> str | None:
        return self.warnings.prefix(point.case) + name if self.progress else None

    def _plan(self, point: Point) -> Plan:
        plan = self.plans.pop(point.number, None) or next(plans(self.command, [point]))
        if isinstance(plan, InputError):
            raise located(plan, self.experiment, point)
        return plan

    def _finish(self, point: Point, perform: Perform, plan: Plan | None = None) -> None:
        """Do a point's work, and record its table."""
        workspace, plan = self.dispatcher.workspace, plan or self._plan(point)
        try:
            if plan.work is not None:
                plan.work(PointRunner(point.number, workspace, perform))
        except NO_ANSWER as error:
            if point.values:
                plan = Plan(Table(warnings=plan.table.warnings), refusal=as_refusal(error))
            elif isinstance(error, InputError):
                raise located(error, self.experiment, point) from None
            else:
                raise
        status = replace(workspace.journal.statuses[point.number])
        status.refuse(plan.refusal)
        workspace.record(point.number, status, plan.table)
        if not point.values:
            self.warnings.add(point.case, plan.table.warnings)
